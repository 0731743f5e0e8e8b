"""A calculated result or a budget that is being typed: the tests that it may use, and what it would give."""

import re
from dataclasses import dataclass

from qcmu.language.messages import Message
from qcmu.model.budgets import BudgetResult
from qcmu.model.calculated import CalculatedResult
from qcmu.model.findings import Finding
from qcmu.model.names import name_key
from qcmu.model.results import Results
from qcmu.render.index.entries import Entry, entries_of
from qcmu.workflows.editing import table_rows
from qcmu.workflows.live import LabState


@dataclass(frozen=True, slots=True)
class Trial:
    results: tuple[CalculatedResult | BudgetResult, ...] = ()
    fault: Message | None = None  # what was mistyped: it cannot be saved so
    findings: tuple[Finding, ...] = ()  # such as an input that has no QC this month


def trial_of(state: LabState, file: str, content: bytes) -> Trial:
    """What this file would give, in place of all the lab's calculated results and budgets."""
    others = [
        held.name for held in (state.inputs.files if state.inputs else ()) if held.kind in ("calculated", "budgets")
    ]
    tried = state.trying({**dict.fromkeys(others), file: content})
    if (results := tried.results) is None:
        return Trial(fault=tried.problem.message if tried.problem else None)
    reasons = {gap.name: gap.reason for gap in results.not_evaluated}
    for finding in results.findings:
        if finding.code == "input_set_aside" and finding.origin and finding.origin.file == file:
            return Trial(fault=reasons.get(finding.measurand or "", finding.message))
    found: tuple[CalculatedResult | BudgetResult, ...] = (*results.calculated, *results.budgets)
    names = {result.name for result in found}
    about = (
        finding
        for finding in results.findings
        if finding.measurand in names or finding.code == "calculated_not_evaluated"
    )
    return Trial(
        found, None, tuple(finding for finding in about if finding.severity != "note" and finding.code != "goal_absent")
    )


@dataclass(frozen=True, slots=True)
class QcTest:
    """A test, or one control material of it, that can give an input its uncertainty."""

    name: str  # as a formula writes it, such as "Creatinine @ Urine"
    unit: str
    spellings: frozenset[str]  # the keys of the names that mean it


def qc_tests(state: LabState, results: Results) -> list[QcTest]:
    tests: dict[str, QcTest] = {}
    listed = {row.origin: row.measurand for row in state.lab.tables.measurands} if state.lab else {}
    for test in results.measurands:
        whole = listed.get(test.definition.origin) or test.name.rpartition(" (")[0] * bool(test.procedure) or test.name
        if name_key(whole) != name_key(test.name):
            tests.setdefault(whole, QcTest(whole, "", frozenset(map(name_key, (whole, *test.definition.aliases)))))
        names = (test.name, *(test.definition.aliases if name_key(whole) == name_key(test.name) else ()))
        tests[test.name] = QcTest(test.name, test.unit or "", frozenset(map(name_key, names)))
        controls = dict.fromkeys(level.control for level in test.levels if level.control)
        for control in controls if len(controls) > 1 else ():
            spellings = frozenset(name_key(f"{name}{at}{control}") for name in names for at in ("@", " @ "))
            tests[f"{test.name} @ {control}"] = QcTest(f"{test.name} @ {control}", test.unit or "", spellings)
    return sorted(tests.values(), key=lambda test: name_key(test.name))


def qc_test_named(name: str, tests: list[QcTest]) -> str:
    """The name of the test that this spelling means. Empty if there is none."""
    return next((test.name for test in tests if name_key(name) in test.spellings), "")


@dataclass(frozen=True, slots=True)
class DerivedEntries:
    """A row of calculated.csv or a budget's file, with what it gives this month."""

    name: str
    formula: str  # without its inputs' units
    entries: list[Entry]  # one for each procedure; none if it could not be read
    row_id: str = ""
    file: str = ""


def derived_entries(state: LabState, results: Results) -> list[DerivedEntries]:
    assert state.lab and state.inputs
    entries = {entry.name: entry for entry in entries_of(results) if entry.kind or entry.reason}
    procedures = [test.procedure for test in results.measurands if test.procedure]
    found = []
    for row in table_rows(state.root, "calculated"):
        name = row.cells.get("name", "")
        names = dict.fromkeys((name, *(f"{name} ({part})" for part in (*procedures, row.origin))))
        own = [entries[candidate] for candidate in names if candidate in entries]
        found.append(DerivedEntries(name, re.sub("{.*?}", "", row.cells.get("formula", "")), own, row_id=row.id))
    budgets = {budget.file: budget for budget in state.lab.tables.budgets}
    evaluated = {budget.file: budget.name for budget in results.budgets}
    for file in (file.name for file in state.inputs.files if file.kind == "budgets"):
        budget = budgets.get(file)
        name = evaluated.get(file) or (budget.name if budget else file)
        own = [entries[name]] if name in entries else []
        found.append(DerivedEntries(name, budget.formula if budget else "", own, file=file))
    return found
