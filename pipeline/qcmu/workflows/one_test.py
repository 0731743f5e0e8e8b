"""One test of a lab: its rows in the lab's tables, what an edit does to U, and its record before it is issued."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qcmu.language.messages import Message
from qcmu.model.assessments import Assessment
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.names import name_key
from qcmu.model.results import Measurand, Results
from qcmu.model.tables import Definition
from qcmu.workflows.editing import Edit, TableRow, table_rows
from qcmu.workflows.live import LabState


@dataclass(frozen=True, slots=True, kw_only=True)
class LabTest:
    """A test that the lab runs, whether or not it has figures."""

    name: str
    definition: Definition
    measurand: Measurand | None = None
    assessments: tuple[Assessment, ...] = ()
    not_evaluated_because: Message | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def name_keys(self) -> set[str]:
        """All that it is called in the exports and tables."""
        return set(map(name_key, (self.name, self.definition.measurand, *self.definition.aliases)))

    @property
    def levels(self) -> tuple[Level, ...]:
        return self.measurand.levels if self.measurand else ()

    @property
    def unit(self) -> str:
        return (self.measurand.unit if self.measurand else None) or self.definition.unit

    @property
    def instruments(self) -> list[str]:
        return sorted({series.instrument for level in self.levels for series in level.series if series.instrument})


@dataclass(frozen=True, slots=True)
class LevelChange:
    """A level as it is and as it would be. None: it has no figure."""

    measurand: Measurand
    before: Level | None
    after: Level | None


def names_of_tests(state: LabState, results: Results) -> list[str]:
    """Without the calculated results and budgets."""
    assert state.lab
    derived = {row.name for row in state.lab.tables.calculated} | {budget.name for budget in state.lab.tables.budgets}
    gaps = {str(gap.name) for gap in results.not_evaluated} - derived
    return sorted(
        {measurand.name for measurand in results.measurands} | set(results.assessed_only()) | gaps, key=name_key
    )


def find_test(state: LabState, results: Results, name: str) -> LabTest | None:
    assert state.lab
    if name not in names_of_tests(state, results):
        return None
    measurand = next((measurand for measurand in results.measurands if measurand.name == name), None)
    listed = (row for row in state.lab.tables.measurands if name_key(row.measurand) == name_key(name))
    assessments = results.assessments_by_test().get(name, ())
    evaluated = measurand or next(iter(assessments), None)
    return LabTest(
        name=name,
        definition=evaluated.definition if evaluated else next(listed, Definition(measurand=name)),
        measurand=measurand,
        assessments=assessments,
        not_evaluated_because=next((gap.reason for gap in results.not_evaluated if str(gap.name) == name), None),
        findings=tuple(finding for finding in results.findings if finding.measurand == name),
    )


def rows_of_test(state: LabState, test: LabTest, table: str) -> list[TableRow]:
    """With the rows that hold for every test."""
    names = test.name_keys | {"", "*"}
    return [row for row in table_rows(state.root, table) if name_key(row.cells.get("measurand", "")) in names]


def definition_row(state: LabState, test: LabTest) -> TableRow | None:
    return next((row for row in table_rows(state.root, "measurands") if row.origin == test.definition.origin), None)


def changes_in_U(state: LabState, edit: Edit) -> list[LevelChange]:
    """Every level of the lab whose results or U the edit would change. Raises if it would leave no figure at all."""
    trial = state.trying(edit.contents)
    if trial.problem and state.results:
        raise trial.problem
    before, after = (
        {(test.name, level.id): (test, level) for test in results.measurands for level in test.levels}
        if results
        else {}
        for results in (state.results, trial.results)
    )
    changes = []
    for key, (measurand, _) in (before | after).items():
        old, new = (levels[key][1] if key in levels else None for levels in (before, after))
        if not old or not new or (old.n, old.U_stated) != (new.n, new.U_stated):
            changes.append(LevelChange(measurand, old, new))
    return changes


def record_preview(state: LabState, results: Results, name: str) -> Callable[[], bytes] | None:
    """A job that sets the record of this name, marked as a draft. None if there is no such record."""
    assert state.lab
    own: dict[str, Any] = {
        kind: tuple(test for test in getattr(results, kind) if test.name == name)
        for kind in ("measurands", "calculated", "budgets", "assessments")
    }
    if not any(own.values()):
        return None
    findings = tuple(finding for finding in results.findings if finding.measurand == name)
    alone = replace(results, draft=True, findings=findings, rows_not_used=(), series_rows=None, **own)
    return partial(_record, alone, state.lab.logo)


def _record(results: Results, logo: bytes | None) -> bytes:
    from qcmu.render.pdf.documents import render_first_record  # the server itself need not load WeasyPrint

    return render_first_record(results, logo)
