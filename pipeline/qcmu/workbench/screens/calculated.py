"""Calculated: the lab's calculated results and budgets, and the form of one calculated result."""

from dataclasses import asdict, dataclass, replace

from flask import abort, request

from qcmu.language.messages import say
from qcmu.model.names import name_key
from qcmu.workbench.forms import Field, Form, save_edit, table_fields
from qcmu.workbench.input_forms import InputForm, choice_of_tests, posted_inputs, refusals
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.test import previewing
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import ConflictError, RefusedEditError, TableRow, table_rows
from qcmu.workflows.formula_drafts import (
    GIVEN,
    FormulaInput,
    cells_of,
    formula_edit,
    inputs_of,
    ready_formulas,
    ready_title,
    stated_inputs,
    try_formula,
)
from qcmu.workflows.formula_trials import QcTest, Trial, derived_entries, qc_tests

screen = Screen("calculated")
FORMULA_HELP = say(
    "As in Excel, such as Na + K - Cl. Put a name with spaces in [square brackets]. A {{unit}} is checked."
)
CORRELATIONS_HELP = say("Between inputs whose errors go together, such as Cl,HCO3=0.5.")
_OWN_CELLS = ("name", "unit", "decimals", "formula", "correlations")


@screen.page("/calculated")
def show() -> Reply:
    listed = derived_entries(visit.state, visit.results)
    asked = request.args.get("name", "")
    if found := next((item for item in listed if asked in (entry.name for entry in item.entries)), None):
        return go_to("budgets.edit", file=found.file) if found.file else go_to("calculated.edit", row=found.row_id)
    return render("calculated.html", listed=listed, ready={name: ready_title(name) for name in ready_formulas()})


@screen.page("/calculated/preview")
def preview_record() -> Reply:
    return previewing(request.args.get("name", ""), then="calculated.record")


@screen.page("/calculated/record")
def record() -> Reply:
    name = request.args.get("name", "")
    known = any(test.name == name for tests in (visit.results.calculated, visit.results.budgets) for test in tests)
    return render("calculated_record.html", name=name) if known else abort(404)


@dataclass
class _Draft:
    row: TableRow | None
    form: Form
    inputs: list[FormulaInput]
    input_forms: list[InputForm]
    tests: list[QcTest]

    def cells(self) -> dict[str, str]:
        return cells_of({name: self.form[name] for name in _OWN_CELLS}, self.inputs, self.tests)

    def trial(self) -> Trial:
        try:
            return try_formula(visit.state, self.cells() | {"name": self.form["name"] or "…"})
        except RefusedEditError as error:
            return Trial(fault=error.message if self.form["formula"] else None)

    def page(self) -> str:
        return render("formula.html", form=self.form, inputs=self.input_forms, trial=self.trial(), row=self.row)


def _draft() -> _Draft:
    """The row is named by its fingerprint; once somebody has changed it, by the name that it had."""
    rows, tests = table_rows(visit.root, "calculated"), qc_tests(visit.state, visit.results)
    row = next((row for row in rows if row.id == request.args.get("row")), None)
    if row is None and (was := request.form.get("was")):
        row = next((row for row in rows if name_key(row.cells.get("name", "")) == name_key(was)), None)
    cells = row.cells if row else ready_formulas().get(request.args.get("ready", ""), {})
    if cells and not row:
        cells = cells | {"name": visit.language.text(ready_title(cells["name"]))}
    helps = {"formula": FORMULA_HELP, "correlations": CORRELATIONS_HELP, "unit": None, "decimals": None, "name": None}
    form = Form([replace(field, help=helps[field.name]) for field in table_fields("calculated", *_OWN_CELLS)], cells)
    fields = [
        Field("test", say("Comes from"), choices={**choice_of_tests(tests), GIVEN: say("A value that I give")}),
        Field("values", say("Value"), kind="numbers"),
        Field("u", say("Standard uncertainty"), kind="amount"),
    ]
    if request.method == "POST":
        inputs = inputs_of(form.posted()["formula"], [FormulaInput(**typed) for typed in posted_inputs(fields)], tests)
    else:
        inputs = stated_inputs(cells, tests, saved=row is not None)
    return _Draft(
        row, form, inputs, [InputForm(place, fields, asdict(given)) for place, given in enumerate(inputs)], tests
    )


@screen.page("/calculated/formula")
def edit() -> Reply:
    draft = _draft()
    return abort(404) if "row" in request.args and not draft.row else draft.page()


@screen.action("/calculated/formula/try")
def preview() -> Reply:
    draft = _draft()
    return render("formula_trial.html", inputs=draft.input_forms, trial=draft.trial(), budget=False)


@screen.action("/calculated/formula")
def save() -> Reply:
    draft, removing = _draft(), "remove" in request.form
    if removing or draft.form.complete():
        with refusals(draft.form, draft.input_forms):
            if request.args.get("row") != (draft.row.id if draft.row else None):
                raise ConflictError(say("Someone else changed this meanwhile. Check what you typed, and save again."))
            name = draft.form["name"]
            what = say("Removed {name}.", name=name) if removing else say("Formula of {name}", name=name)
            convert = request.form.get("_convert") == "yes"
            save_edit(formula_edit(visit.state, draft.row, None if removing else draft.cells(), what, convert=convert))
            return go_to("calculated.show")
    return draft.page(), REFUSED
