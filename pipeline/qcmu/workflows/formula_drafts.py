"""A row of calculated.csv taken apart into its inputs, each matched to a test, and put together again."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qcmu.editing.csv_rows import new_csv
from qcmu.language.messages import Message, joined, say, verbatim
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.model.names import name_key
from qcmu.model.resources import SAMPLES
from qcmu.workflows.editing import Edit, FieldFault, RefusedEditError, RowEdit, TableRow, edit_table, table_rows
from qcmu.workflows.formula_trials import QcTest, Trial, qc_test_named, trial_of
from qcmu.workflows.live import LabState

GIVEN = "="  # in place of a test: the input's value and uncertainty are typed
# What exports call the inputs of the ready formulas. A match is only proposed.
_USUAL_NAMES = {
    "sodium": ("Na", "Na+", "Natrium", "Sodio"),
    "potassium": ("K", "K+", "Kalium", "Potasio"),
    "chloride": ("Cl", "Cl-", "Chlorid", "Chlorure", "Cloruro"),
    "bicarbonate": ("HCO3", "TCO2", "CO2", "Bicarbonat", "Bicarbonato"),
    "calcium": ("Ca", "Calcio"),
    "albumin": ("Alb", "Albumine", "Albúmina"),
    "glucose": ("Glu", "Gluc", "Glukose", "Glucosa"),
    "urea": ("Harnstoff", "Urée"),
    "creatinine": ("Crea", "Creat", "Kreatinin", "Créatinine", "Creatinina"),
    "cholesterol": ("Chol", "Total cholesterol", "Cholesterin"),
    "hdl cholesterol": ("HDL", "HDL-C"),
    "triglycerides": ("TG", "Trig", "Triglyceride"),
    "iron": ("Fe", "Eisen", "Fer", "Hierro"),
}


@dataclass(frozen=True, slots=True)
class FormulaInput:
    name: str  # in the formula
    test: str = ""  # or GIVEN; empty while it is not matched
    values: str = ""  # one for each point, with ; between
    u: str = ""  # only if it is given


def ready_title(name: str) -> Message:
    """A ready formula's name, in any language."""
    female, male = say("female"), say("male")
    titles = (
        say("Anion gap"),
        say("Anion gap without potassium"),
        say("Calculated osmolality"),
        say("Adjusted calcium"),
        joined(say("Adjusted calcium"), "(mg/dL)"),
        say("Creatinine clearance"),
        say("Fractional excretion of sodium"),
        say("pH from hydrogen ion"),
        say("pH by Henderson-Hasselbalch"),
        say("Elimination constant"),
        *(
            say("eGFR ({details})", details=joined(equation, sex, unit, by=", "))
            for equation in ("MDRD", "CKD-EPI 2021")
            for sex in (female, male)
            for unit in (None, say("from {unit}", unit="mg/dL"))
        ),
        *(say("LDL cholesterol ({details})", details=details) for details in ("Friedewald", "Friedewald, mg/dL")),
        say("Albumin/creatinine ratio"),
        say("Transferrin saturation"),
    )
    return next((title for title in titles if str(title) == name), verbatim(name))


def ready_formulas() -> dict[str, dict[str, str]]:
    with (SAMPLES / "ready-formulas.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def stated_inputs(cells: Mapping[str, str], tests: list[QcTest], *, saved: bool) -> list[FormulaInput]:
    """The inputs of a row of calculated.csv, each matched to a test or given.

    In a saved row, a name stays what it is even if that test has no QC this month.
    """
    names, inputs = _names_in(cells.get("formula", "")), []
    for name in names:
        rest = set(names) - {name}  # k may be a constant beside K
        others = _assignments(cells.get("other_inputs", ""), without=rest)
        points = [_assignments(point, without=rest) for point in cells.get("at", "").split("|") if point.strip("; ")]
        if (given := _assigned(name, others, [])) is not None:
            value, u = (*re.split(r" ?(?:±|\+/?[-−]) ?", given, maxsplit=1), "")[:2]
            values = [_assigned(name, point, []) or value for point in points]
            inputs.append(
                FormulaInput(name, GIVEN, "; ".join(values if len(set(values)) > 1 else values[:1] or [value]), u)
            )
        else:
            test = (qc_test_named(_test_part(name), tests) or _test_part(name)) if saved else _proposed(name, tests)
            inputs.append(
                FormulaInput(name, test, "; ".join(filter(None, (_assigned(name, point, tests) for point in points))))
            )
    return inputs


def inputs_of(formula: str, known: Sequence[FormulaInput], tests: list[QcTest]) -> list[FormulaInput]:
    """One for each name in the formula. While that cannot be read, the known ones stay."""
    by_name = {given.name: given for given in known}
    return [by_name.get(name) or FormulaInput(name, _proposed(name, tests)) for name in _names_in(formula)] or list(
        known
    )


def _names_in(formula: str) -> tuple[str, ...]:
    try:
        return parse_formula(formula).names
    except FormulaError:
        return ()


def _test_part(name: str) -> str:
    """[Vancomycin #1] is the first of two results of Vancomycin."""
    return re.sub(r"(?<=.) ?#[0-9]+$", "", name)


def _proposed(name: str, tests: list[QcTest]) -> str:
    candidates = (name, _test_part(name), *_USUAL_NAMES.get(name_key(name), ()))
    return next(filter(None, (qc_test_named(candidate, tests) for candidate in candidates)), "")


def _assignments(cell: str, *, without: set[str]) -> dict[str, str]:
    pairs = (item.partition("=") for item in cell.split(";") if item.strip())
    found = {re.sub(r"^\[(.*)\]$", r"\1", name.strip()): text.strip() for name, _, text in pairs}
    return {name: text for name, text in found.items() if name not in without}


def _assigned(name: str, assignments: Mapping[str, str], tests: list[QcTest]) -> str | None:
    def meaning(spelling: str) -> str:
        return name_key(qc_test_named(spelling, tests) or spelling)

    return assignments.get(name) or next(
        (text for typed, text in assignments.items() if meaning(typed) == meaning(name)), None
    )


def cells_of(typed: Mapping[str, str], inputs: Sequence[FormulaInput], tests: list[QcTest]) -> dict[str, str]:
    """The row, with each matched test's own name in the formula. A fault's row is its input's place."""
    try:
        formula = parse_formula(typed["formula"])
    except FormulaError as error:
        raise RefusedEditError([FieldFault(None, "formula", error.message)]) from None
    names = {given.name: _written_name(given, tests) for given in inputs}
    values = {given.name: [text.strip() for text in re.split("[;|]", given.values) if text.strip()] for given in inputs}
    _refuse_gaps(inputs, names, values)
    text = formula.text
    for step in reversed(formula.steps):
        if step.name and (name := names[step.name]) != step.name:
            unit = f"{{{'|'.join(step.units)}}}" if step.units else ""
            text = (
                text[: step.start]
                + (name if re.fullmatch("[A-Za-z][A-Za-z0-9]*", name) else f"[{name}]")
                + unit
                + text[step.end :]
            )
    in_points = [given.name for given in inputs if len(values[given.name]) > (given.test == GIVEN)]
    points = [
        "; ".join(f"{names[name]}={values[name][min(number, len(values[name]) - 1)]}" for name in in_points)
        for number in range(max((len(values[name]) for name in in_points), default=0))
    ]
    others = [
        f"{given.name}={values[given.name][0]}{f'±{given.u}' * bool(given.u and '±' not in values[given.name][0])}"
        for given in inputs
        if given.test == GIVEN
    ]
    return {**typed, "formula": text, "at": " | ".join(points), "other_inputs": "; ".join(others)}


def _written_name(given: FormulaInput, tests: list[QcTest]) -> str:
    test = _test_part(given.name)
    if given.test in ("", GIVEN, test, qc_test_named(given.name, tests), qc_test_named(test, tests)):
        return given.name
    return given.test + given.name.removeprefix(test)


def _refuse_gaps(inputs: Sequence[FormulaInput], names: Mapping[str, str], values: Mapping[str, list[str]]) -> None:
    faults = []
    most = max(map(len, values.values()), default=0)
    at_points = most > 1 or any(values[given.name] for given in inputs if given.test != GIVEN)
    for place, given in enumerate(inputs):
        twins = [other for other in inputs if other is not given and names[other.name] == names[given.name]]
        if not given.test:
            faults.append(FieldFault(place, "test", say("Choose where {name} comes from.", name=given.name)))
        elif twins and names[given.name] != given.name:
            problem = say(
                "{name} uses this test too. For two results of it, write [{test} #1] and [{test} #2].",
                name=twins[0].name,
                test=given.test,
            )
            faults.append(FieldFault(place, "test", problem))
        elif not values[given.name] and (at_points or given.test == GIVEN):
            faults.append(FieldFault(place, "values", say("Give {name} a value.", name=given.name)))
        elif 1 < len(values[given.name]) < most:
            faults.append(FieldFault(place, "values", say("Give {name} one value, or {n}.", name=given.name, n=most)))
    if faults:
        raise RefusedEditError(faults)


def try_formula(state: LabState, cells: Mapping[str, str]) -> Trial:
    return trial_of(state, "calculated.csv", new_csv([list(cells), list(cells.values())]))


def formula_edit(
    state: LabState, row: TableRow | None, cells: Mapping[str, str] | None, what: Message, *, convert: bool
) -> Edit:
    """Prepare to add, change or, with no cells, remove a calculated result.

    Its goal, which the tables hold under its name, goes with it.
    """
    old, new = name_key(row.cells.get("name", "")) if row else None, name_key(cells["name"]) if cells else None
    if (
        cells
        and new != old
        and new in {name_key(other.cells.get("name", "")) for other in table_rows(state.root, "calculated")}
    ):
        raise RefusedEditError([FieldFault(None, "name", say("Another calculated result has this name."))])
    if cells and (fault := try_formula(state, cells).fault):
        raise RefusedEditError([FieldFault(None, "", fault)])
    change = RowEdit(cells or {}, row.id if row else None, remove=cells is None)
    edit = edit_table(state.root, "calculated", [change], what=what, convert=convert)
    is_its_own = state.results and old in {name_key(result.name) for result in state.results.calculated}
    for table in ("measurands", "goals") if is_its_own and new != old else ():
        goals = [
            RowEdit({"measurand": cells["name"]} if cells else {}, goal.id, remove=cells is None)
            for goal in table_rows(state.root, table)
            if name_key(goal.cells.get("measurand", "")) == old
        ]
        if goals:
            edit += edit_table(state.root, table, goals, what=say("Its goal goes with it."), convert=convert)
    return edit
