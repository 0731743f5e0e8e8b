"""A test: its uncertainty against its goal, the working, the methods side by side, its definition and its record."""

from functools import partial

from flask import Response, abort, request, url_for

from qcmu.language.messages import say
from qcmu.model.periods import first_day
from qcmu.model.tables import Definition
from qcmu.render.formats import Formats
from qcmu.render.index.entries import STATUSES, entries_of
from qcmu.render.pdf.charts_dots import dot_chart
from qcmu.workbench.chart_marks import trend_axes
from qcmu.workbench.forms import RowForm, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.remedies import finding_cards
from qcmu.workbench.screens.frame import wait_for
from qcmu.workbench.screens.reports import PDF_POLICY
from qcmu.workbench.visit import visit
from qcmu.workflows.definitions import refuse_new_faults
from qcmu.workflows.one_test import (
    LabTest,
    definition_row,
    find_test,
    names_of_tests,
    record_preview,
)

screen = Screen("test")


def chosen_test() -> LabTest:
    """The one that the address names. If the period has none of that name, the person is asked to choose."""
    test = find_test(visit.state, visit.results, request.args.get("name", ""))
    if test is None:
        visit.notify(say("This period has no test of that name."), "note")
        abort(go_to("test.show"))
    return test


def chosen_or_new_test() -> LabTest:
    """Where rows are entered, the address may name a test that the lab does not have yet."""
    name, results = request.args.get("name", "").strip(), visit.state.results
    if not (name and "new" in request.args):
        return chosen_test()
    known = find_test(visit.state, results, name) if results else None
    return known or LabTest(name=name, definition=Definition(measurand=name))


def render_test(template: str, test: LabTest, /, **context: object) -> str:
    """A page that extends test_frame.html."""
    return render(template, test=test, names=names_of_tests(visit.state, visit.results), **context)


@screen.page("/test")
def show() -> Reply:
    if not request.args.get("name"):
        names = set(names_of_tests(visit.state, visit.results))
        entries = [entry for entry in entries_of(visit.results) if entry.name in names]
        return render("test_choice.html", entries=entries, statuses=STATUSES)
    test = chosen_test()
    axes = partial(trend_axes, Formats(visit.language), period=visit.period)
    return render_test(
        "test.html",
        test,
        cards=finding_cards(test.findings),
        trend_axes=axes,
        dot_chart=partial(dot_chart, Formats(visit.language)),
        first_day=first_day,
    )


@screen.page("/test/working")
def working() -> Reply:
    return render_test("test_working.html", chosen_test())


@screen.page("/test/methods")
def methods() -> Reply:
    test = chosen_test()
    return render_test("test_methods.html", test, choices=visit.state.methods_of(test.name))


@screen.page("/test/definition")
def definition() -> Reply:
    test = chosen_test()
    return render_test("test_definition.html", test, form=_definition_form(test))


@screen.action("/test/definition")
def define() -> Reply:
    test = chosen_test()
    form = _definition_form(test).posted()
    with form.refusals():
        edit = form.edit(say("Definition of {test}", test=test.name))
        refuse_new_faults(visit.state, edit, [test.name])
        save_edit(edit)
        return go_to("test.show", name=test.name)
    return render_test("test_definition.html", test, form=form), REFUSED


def _definition_form(test: LabTest) -> RowForm:
    fields = [entry for entry in table_fields("measurands") if entry.name != "measurand"]
    new_row = {"measurand": test.definition.measurand, "unit": test.unit}
    return RowForm("measurands", fields, definition_row(visit.state, test), new_row)


def previewing(name: str, *, then: str) -> Reply:
    """Sets the record, and goes on to the page `then`, which shows it."""
    task = record_preview(visit.state, visit.results, name) or abort(404)
    job = visit.site.jobs.start(("record", name, visit.period), say("Preview of {test}", test=name), task)
    return wait_for(job, url_for(then, name=name))


@screen.page("/test/preview")
def preview() -> Reply:
    return previewing(chosen_test().name, then="test.record")


@screen.page("/test/record")
def record() -> Reply:
    return render_test("test_record.html", chosen_test())


@screen.page("/test/record.pdf")
def record_file() -> Reply:
    job = visit.site.jobs.latest(("record", request.args.get("name", ""), visit.period))
    if job is None or not isinstance(job.result, bytes):
        abort(404)
    return Response(job.result, mimetype="application/pdf", headers={"Content-Security-Policy": PDF_POLICY})
