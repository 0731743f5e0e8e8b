"""Calculated: the form of one bottom-up budget."""

from dataclasses import dataclass

from flask import abort, request

from qcmu.language.messages import say, verbatim
from qcmu.model.errors import QcmuError
from qcmu.render.vocabulary import DISTRIBUTIONS
from qcmu.workbench.forms import Field, Form, save_edit
from qcmu.workbench.input_forms import InputForm, choice_of_tests, posted_inputs, refusals
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.calculated import CORRELATIONS_HELP
from qcmu.workbench.visit import visit
from qcmu.workflows.budget_drafts import BudgetDraft, StoredBudget, new_budget, stored_budgets, try_budget
from qcmu.workflows.editing import edit_file
from qcmu.workflows.formula_trials import Trial, qc_tests

screen = Screen("budgets", under="calculated")
_FIELDS = (
    Field("name", say("Name"), required=True),
    Field("unit", say("Unit")),
    Field("decimals", say("Decimals")),
    Field(
        "formula",
        say("Formula"),
        say("As in Excel, such as mass / volume. Each name becomes an input."),
        "long_text",
        True,
    ),
    Field("description", say("Description"), kind="long_text"),
    Field("left_out", say("Sources left out"), say("Write each on a line of its own, as source: reason."), "long_text"),
    Field("correlations", say("Correlations"), CORRELATIONS_HELP),
    Field("coverage_factor", say("Coverage factor"), say("Leave it empty for the laboratory's."), "number"),
)
_KINDS = {
    "u": say("Standard uncertainty"),
    "U": say("A certificate's U and k"),
    "rectangular": say("Limits, rectangular"),
    "triangular": say("Limits, triangular"),
    "readings": say("Repeated readings"),
    "qc": say("A test's QC"),
    "poisson": say("A count"),
    "exact": say("Exact"),
}


def _input_fields() -> list[Field]:
    tests = [test for test in qc_tests(visit.state, visit.results) if " @ " not in test.name]
    shapes = {name: DISTRIBUTIONS[name] for name in ("normal", "rectangular", "triangular")}
    return [
        Field("values", say("Value"), kind="numbers"),
        Field("kind", say("Uncertainty"), choices=_KINDS),
        Field("amount", say("± or ± %"), kind="amount"),
        Field("k", verbatim("k"), kind="number"),
        Field("qc", say("Test"), choices=choice_of_tests(tests)),
        Field("unit", say("Unit")),
        Field("source", say("Source")),
        Field("effect", say("Effect"), choices={"systematic": say("Systematic"), "random": say("Random")}),
        Field("dof", say("Degrees of freedom"), kind="number"),
        Field("distribution", say("Distribution"), choices=shapes),
        Field("control", say("Control material")),
        Field("at", say("Relative u at"), kind="number"),
    ]


@dataclass
class _Draft:
    stored: StoredBudget
    form: Form
    budget: BudgetDraft
    input_forms: list[InputForm]

    def content(self) -> bytes:
        return self.stored.with_draft(self.budget)

    def trial(self) -> Trial:
        try:
            return try_budget(visit.state, self.stored.file, self.content())
        except QcmuError as error:
            return Trial(fault=error.message if self.form["formula"] else None)

    def page(self) -> str:
        return render("budget.html", form=self.form, inputs=self.input_forms, trial=self.trial(), stored=self.stored)


def _draft() -> _Draft:
    stored = next((budget for budget in stored_budgets(visit.root) if budget.file == request.args.get("file")), None)
    fields, form = _input_fields(), Form(_FIELDS)
    if request.method == "POST":
        budget = BudgetDraft(form.posted().values, posted_inputs(fields))
        budget.follow_formula()
    else:
        budget = stored.draft() if stored else abort(404) if "file" in request.args else BudgetDraft()
        form = Form(_FIELDS, budget.texts)
    input_forms = [InputForm(place, fields, given) for place, given in enumerate(budget.inputs)]
    return _Draft(stored or new_budget(visit.root, form["name"]), form, budget, input_forms)


@screen.page("/calculated/budget")
def edit() -> Reply:
    return _draft().page()


@screen.action("/calculated/budget/try")
def preview() -> Reply:
    draft = _draft()
    return render("formula_trial.html", inputs=draft.input_forms, trial=draft.trial(), budget=True)


@screen.action("/calculated/budget")
def save() -> Reply:
    draft, removing = _draft(), "remove" in request.form
    file, name = draft.stored.file, draft.form["name"]
    if removing or draft.form.complete():
        with refusals(draft.form, draft.input_forms):
            content = None if removing else draft.content()
            if content and (fault := try_budget(visit.state, file, content).fault):
                raise QcmuError(fault)
            what = say("Removed {name}.", name=name) if removing else say("Budget of {name}", name=name)
            save_edit(edit_file(visit.root, file, content, version=request.form.get("version", ""), what=what))
            return go_to("calculated.show")
    return draft.page(), REFUSED
