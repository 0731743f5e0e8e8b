"""This month: what to do next, and every test at a glance."""

from datetime import date
from typing import Any

from flask import redirect, url_for

from qcmu.language.messages import say
from qcmu.render.index.page import overview_of
from qcmu.workbench.pages import NAVIGATION, Reply, Screen, render
from qcmu.workbench.remedies import without_file_names
from qcmu.workbench.visit import visit
from qcmu.workflows.next_steps import Step, next_steps

screen = Screen("month")


@screen.page("/")
def show() -> Reply:
    places = NAVIGATION | {"offers": say("Offered goals")}
    return render(
        "month.html",
        steps=_steps(),
        places=places,
        address_for=_address,
        remedy_text=without_file_names,
        **overview_of(visit.results),
    )


@screen.page("/next")
def next_step() -> Reply:
    """Every confirmation leads here, so that one task follows another without a way back to the list."""
    steps = _steps()
    return redirect((_address(steps[0]) if steps else None) or url_for("month.show"), 303)


def _steps() -> list[Step]:
    return next_steps(visit.state, visit.results, date.today())


def _address(step: Step) -> str | None:
    endpoint = "unused_rows.show" if step.page == "faulty_rows" else f"{step.place}.{step.page}"
    about: dict[str, Any] = dict(step.about)
    return url_for(endpoint, **about) if visit.may(endpoint) else None
