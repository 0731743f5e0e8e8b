"""The definitions and goals of all tests at once, and the joining of two names of one test."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from qcmu.ingest.discovery import table_of
from qcmu.language.messages import Message, joined, say
from qcmu.model.findings import Finding
from qcmu.model.names import name_key, unit_key
from qcmu.model.results import Measurand, Results
from qcmu.workflows.editing import Edit, FieldFault, RefusedEditError, RowEdit, table_rows
from qcmu.workflows.live import LabState


@dataclass(slots=True)
class DefinitionLine:
    """A row of measurands.csv, or the row that a test would have."""

    stored: dict[str, str]
    row_id: str | None = None
    records: list[str] = field(default_factory=list)  # the names of the results that it defines
    faults: dict[str, Message] = field(default_factory=dict)  # by column; "" for the whole line
    typed: dict[str, str] = field(default_factory=dict)  # the cells that a person has changed
    remove: bool = False
    key: str = ""  # finds it again after others have edited the table

    @property
    def cells(self) -> dict[str, str]:
        return self.stored | self.typed

    @property
    def name(self) -> str:
        return self.cells.get("measurand", "")

    @property
    def aliases(self) -> list[str]:
        return [alias.strip() for alias in self.stored.get("aliases", "").split(";") if alias.strip()]

    def take(self, typed: Mapping[str, str], shown: Mapping[str, str]) -> None:
        """Keeps the cells that differ from those that the person was shown, and marks any that others changed too."""
        for column, text in typed.items():
            if text == shown.get(column, ""):
                continue
            before, now = _one_line(shown.get(column, "")), _one_line(self.stored.get(column, ""))
            if _one_line(text) in (before, now):
                continue
            self.typed[column] = text.strip()
            self.faults.pop(column, None)
            if now != before:
                self.faults[column] = say("Someone else changed this too. It now reads: {text}", text=now or "–")


def _one_line(text: str) -> str:
    return " ".join(text.split())


def definition_lines(state: LabState) -> list[DefinitionLine]:
    """In the order of their names."""
    rows = table_rows(state.root, "measurands")
    by_origin = {row.origin: DefinitionLine(row.cells, row.id, faults=dict(row.faults)) for row in rows}
    unlisted: dict[tuple[str, str], DefinitionLine] = {}

    def without_row(name: str, unit: str | None) -> DefinitionLine:
        line = DefinitionLine({"measurand": name, "unit": unit or ""})
        return unlisted.setdefault((name_key(name), unit_key(unit or "")), line)

    if (results := state.results) and state.lab:
        exported = [str(name) for name in state.lab.qc["measurand"].cat.categories]
        units = Counter(origin for origin, _ in {(test.definition.origin, test.unit) for test in results.measurands})
        for test in results.measurands:
            line = by_origin.get(test.definition.origin) if test.definition.origin else None
            if line is None:
                line = without_row(_test_of(test.name, exported), test.unit)
            elif units[test.definition.origin] > 1 and _in_other_unit(line, test):
                line = without_row(line.name, test.unit)
            line.records.append(test.name)
        formulas = [row.name for row in state.lab.tables.calculated]
        for result in results.calculated:
            line = by_origin.get(result.definition.origin) if result.definition.origin else None
            (line or without_row(_test_of(result.name, formulas), result.unit)).records.append(result.name)
        known = {
            name_key(name) for line in (*by_origin.values(), *unlisted.values()) for name in (line.name, *line.aliases)
        }
        for gap in results.not_evaluated:
            if gap.name in exported and name_key(gap.name) not in known:
                without_row(gap.name, None).records.append(gap.name)
    lines = sorted([*by_origin.values(), *unlisted.values()], key=lambda line: name_key(line.name))
    seen: Counter[str] = Counter()
    for line in lines:
        key = f"{name_key(line.name)}|{unit_key(line.stored.get('unit', ''))}"
        seen[key] += 1
        line.key = f"{key}|{seen[key]}"
    return lines


def goals_in_rows(results: Results) -> dict[str, list[Message]]:
    """For each test that has rows in goals.csv, the goals that hold at its levels, in words."""
    return {
        test.name: list(dict.fromkeys(level.goal.basis for level in test.levels if level.goal.basis))
        for test in results.measurands
        if test.definition.goals
    }


def _test_of(record: str, tests: Sequence[str]) -> str:
    """A record of one unit or procedure is called "Glucose (mg/dL)"."""
    key = name_key(record)
    if key in map(name_key, tests):
        return record
    return max((test for test in tests if key.startswith(f"{name_key(test)} (")), key=len, default=record)


def _in_other_unit(line: DefinitionLine, test: Measurand) -> bool:
    return unit_key(line.stored.get("unit", "")) not in ("", unit_key(test.unit or ""))


def row_edits(lines: Sequence[DefinitionLine]) -> list[RowEdit]:
    return [RowEdit(line.typed if line.row_id else line.cells, line.row_id, line.remove) for line in lines]


def refuse_new_faults(state: LabState, edit: Edit, names: Sequence[str]) -> None:
    """Some faults show only beside the QC or the other rows: a wrong unit, one alias for two tests, or two goals.

    `names` are those of the edit's rows, in their order.
    """
    if state.results is None:
        return
    tried = state.trying(edit.contents)
    if tried.problem:
        raise tried.problem
    assert tried.results
    before = {finding.measurand for finding in _set_aside(state.results)}
    places = {name_key(name): place for place, name in enumerate(names)}
    if faults := [
        FieldFault(places.get(name_key(finding.measurand or "")), "", joined(finding.message, _where_to_mend(finding)))
        for finding in _set_aside(tried.results)
        if finding.measurand not in before
    ]:
        raise RefusedEditError(faults)


def _where_to_mend(finding: Finding) -> Message | None:
    in_goals = finding.origin is not None and table_of(finding.origin.file) == "goals"
    return say("That row is under “{screen}”.", screen=say("Goals by level or date")) if in_goals else None


def _set_aside(results: Results) -> Iterator[Finding]:
    for finding in results.findings:
        if (
            finding.code == "input_set_aside"
            and finding.origin
            and finding.origin.file.lower().startswith(("measurands", "goals", "calibrators"))
        ):
            yield finding


def joining(lines: Sequence[DefinitionLine], line: DefinitionLine, name: str) -> list[RowEdit]:
    """Makes a test's name another name of the test called `name`. If there is none, the test is renamed.

    Its cells fill those that the other leaves empty. A goal or a calibrator goes with its k, or not at all.
    """
    if ";" in line.name:
        raise _refused("test", say("A name with ; in it cannot be another name of a test."))
    others = [
        other for other in lines if other is not line and name_key(name) in map(name_key, (other.name, *other.aliases))
    ]
    if not others:
        aliases = [alias for alias in (*line.aliases, line.name) if name_key(alias) != name_key(name)]
        cells = {"measurand": name, "aliases": "; ".join(aliases)}
        parts = [part for part in lines if name_key(part.name) == name_key(line.name)]
        return [RowEdit(cells if part.row_id else part.stored | cells, part.row_id) for part in parts]
    unit = line.stored.get("unit", "")
    fitting = [other for other in others if len({unit_key(unit), unit_key(other.stored.get("unit", ""))} - {""}) < 2]
    if not fitting:
        problem = say(
            "{test} is in {unit}, and {other} in {other_unit}. Results in two units cannot be joined.",
            test=line.name,
            unit=unit,
            other=others[0].name,
            other_unit=others[0].stored["unit"],
        )
        raise _refused("name", problem)
    kept = fitting[0]
    own = {column.partition("_")[0] for column in kept.stored if column.startswith(("goal", "calibrator"))}
    cells = {
        column: text
        for column, text in line.stored.items()
        if not kept.stored.get(column) and column.partition("_")[0] not in own and column != "not_evaluated_because"
    }
    cells["aliases"] = "; ".join(dict.fromkeys((*kept.aliases, line.name, *line.aliases)))
    removed = [RowEdit(id=line.row_id, remove=True)] if line.row_id else []
    return [RowEdit(cells if kept.row_id else kept.stored | cells, kept.row_id), *removed]


def _refused(field_name: str, problem: Message) -> RefusedEditError:
    return RefusedEditError([FieldFault(None, field_name, problem)])


def naming(lines: Sequence[DefinitionLine], given: Sequence[tuple[DefinitionLine, str, str]]) -> list[RowEdit]:
    """Gives each of these lines a name and a unit, where one is typed. Its old name stays as another name."""
    edits, faults = [], []
    owners = {name_key(name): line.key for line in lines for name in (line.name, *line.aliases)}
    for place, (line, name, unit) in enumerate(given):
        cells = {"unit": unit} if unit else {}
        if name and name_key(name) != name_key(line.name):
            if owners.setdefault(name_key(name), line.key) != line.key or ";" in line.name:
                faults.append(FieldFault(place, "measurand", say("Use “Join or rename tests” for this name.")))
                continue
            cells = {**joining([line], line, name)[0].cells, **cells}
        edits.append(RowEdit(cells if line.row_id or not cells else line.stored | cells, line.row_id))
    if faults:
        raise RefusedEditError(faults)
    return edits
