"""This month: what to do next, and every test at a glance."""

from datetime import date

from qcmu.language.messages import say
from qcmu.render.index.page import overview_of
from qcmu.workbench.pages import NAVIGATION, Reply, Screen, render
from qcmu.workbench.visit import visit
from qcmu.workflows.next_steps import next_steps

screen = Screen("month")


@screen.page("/")
def show() -> Reply:
    steps = next_steps(visit.state, visit.results, date.today())
    return render(
        "month.html", steps=steps, places=NAVIGATION | {"offers": say("Offered goals")}, **overview_of(visit.results)
    )
