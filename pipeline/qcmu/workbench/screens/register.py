"""The register: every examination with its evidence or its reason, and the way in for one that has no QC."""

from flask import request

from qcmu.language.messages import say
from qcmu.workbench.forms import Field, Form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.one_test import names_of_tests

screen = Screen("register", under="all_tests")

_EVIDENCE = {
    "counts": say("Cells are counted"),
    "duplicates": say("Patients' samples in duplicate"),
    "verification": say("Verification of a new method"),
}


@screen.page("/register")
def show() -> Reply:
    return _page(_form())


@screen.action("/register")
def add() -> Reply:
    form = _form().posted()
    if form.complete():
        # A count is described in one row, and the others are typed or pasted as many.
        return go_to(
            "tables.edit" if form["table"] == "counts" else "studies.grid",
            table=form["table"],
            name=form["name"],
            new="yes",
        )
    return _page(form), REFUSED


def _names() -> list[str]:
    return names_of_tests(visit.state, results) if (results := visit.state.results) else []


def _form() -> Form:
    name = Field("name", say("Test"), say("Its name on the record."), required=True, suggestions=_names())
    evidence = Field("table", say("Evidence"), required=True, choices=_EVIDENCE)
    return Form([name, evidence], {"name": request.args.get("name", "")})


def _page(form: Form) -> str:
    return render("register.html", form=form, results=visit.state.results, linked=set(_names()))
