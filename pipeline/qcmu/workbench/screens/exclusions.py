"""A test's Levey-Jennings chart, and the exclusion of results that were picked in it."""

import json
from contextlib import suppress
from datetime import date

from flask import abort, request

from qcmu.language.messages import Message, listed, say
from qcmu.model.levels import Level
from qcmu.render.formats import Formats
from qcmu.render.pdf.charts_qc import MARKS
from qcmu.workbench.chart_marks import qc_chart
from qcmu.workbench.forms import Field, Form, edit_rows, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.tables import listing
from qcmu.workbench.screens.test import chosen_test, render_test
from qcmu.workbench.visit import visit
from qcmu.workflows.excluding import (
    RELEASED_WARNING,
    PickedResults,
    comments_on_outliers,
    exclusion_rows,
    heed_warning,
    picked_point,
    picked_span,
    points_shown,
    suggested_outliers,
)
from qcmu.workflows.one_test import LabTest, LevelChange, changes_in_U

screen = Screen("exclusions", under="test")
_DECISION = ("reason", "released")


@screen.page("/test/chart")
def chart() -> Reply:
    return _chart_page(chosen_test(), _span_form())


@screen.action("/test/chart")
def pick() -> Reply:
    test, form = chosen_test(), _span_form().posted()
    level, picked = _level(test), _posted_picks()
    first, last = _day(form["span_from"] or form["span_to"]), _day(form["span_to"] or form["span_from"])
    if first and last and first <= last and test.measurand and level:
        instrument = request.args.get("instrument", "")
        span = picked_span(test.measurand, level, instrument, first, last, beside=visit.results.measurands)
        picked += span
        if not span:
            form.refuse(say("No result of these days is in use."), "span_from")
    elif form["span_from"] or form["span_to"]:
        form.refuse(say("It must be a date, and not before the first."), "span_to")
    elif not picked:
        form.refuse(say("Select results in the chart or the list, or enter a span of days."))
    return (_chart_page(test, form), REFUSED) if form.refused else _review_page(_decision_form(), picked, picked)


@screen.page("/exclude")
def suggested() -> Reply:
    picked = list(suggested_outliers(visit.results, request.args.get("name")))
    if not picked:
        visit.notify(say("No gross outlier is left."), "note")
        return _go_back()
    return _review_page(_decision_form(), picked, picked)


@screen.action("/exclude")
def exclude() -> Reply:
    form, picked, offered = _decision_form().posted(), _posted_picks(), _posted_picks("offered")
    # U after is seen before it is saved, so a changed selection is shown first.
    if sorted(picked) != sorted(_posted_picks("tried")) and picked:
        visit.notify(say("The figures are now those of the ticked results. Nothing is saved yet."), "note")
        return _review_page(form, offered, picked)
    if not picked:
        form.refuse(say("Tick at least one result."))
    if form.complete():
        with form.refusals():
            heed_warning(form["released"], confirmed=bool(form["confirmed"]))
            decision = {name: form[name] for name in _DECISION} | {"by": visit.person()}
            save_edit(edit_rows("exclusions", exclusion_rows(picked, decision), _what(picked)), why=form["reason"])
            return _go_back()
    return _review_page(form, offered, picked), REFUSED


def _go_back() -> Reply:
    if name := request.args.get("name"):
        return go_to("exclusions.chart", name=name, level=request.args.get("level"))
    return go_to("findings.show")


def _day(text: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(text)
    return None


def _level(test: LabTest) -> Level | None:
    with_outliers = (level for level in test.levels if level.outliers and not level.outliers.excluded)
    asked = (level for level in test.levels if level.id == request.args.get("level"))
    return next(iter([*asked, *with_outliers, *test.levels]), None)


def _posted_picks(field: str = "picked") -> list[PickedResults]:
    try:
        return [PickedResults(*map(str, json.loads(text))) for text in request.form.getlist(field)]
    except (ValueError, TypeError):
        abort(400)


def _span_form() -> Form:
    return Form([Field("span_from", say("From"), kind="day"), Field("span_to", say("To"), kind="day")], id="span")


def _decision_form() -> Form:
    reason, released = table_fields("exclusions", *_DECISION)
    return Form(
        [
            Field("reason", reason.label, say("What really happened. Printed in the record."), reason.kind, True),
            Field("released", released.label, released.help, required=True, choices=released.choices),
            Field("confirmed", say("Exclude them all the same"), kind="check"),
        ]
    )


def _what(picked: list[PickedResults]) -> Message:
    return say("Exclusion from {tests}", tests=listed(dict.fromkeys(result.measurand for result in picked), 4))


def _chart_page(test: LabTest, form: Form) -> str:
    level, window, drawn, results = _level(test), visit.results.window, None, {}
    first, last = _day(request.args.get("first", "")), _day(request.args.get("last", ""))
    if level and level.points and test.measurand:
        days = level.points.time.astype("datetime64[D]")
        first, last = sorted((first or days.min().item(), last or days.max().item()))
        first, last = (min(max(day, window.start), window.end) for day in (first, last))
        shown = points_shown(level.points, request.args.get("instrument", ""), first, last)
        drawn = qc_chart(Formats(visit.language), level, shown, first, last)
        results = {dot.place: picked_point(test.measurand, level, dot.place) for dot in drawn.dots}
    return render_test(
        "test_chart.html",
        test,
        level=level,
        chart=drawn,
        marks=MARKS,
        results=results,
        first=first,
        last=last,
        form=form,
        ticked=set(_posted_picks()),
        outliers=sum(1 for _ in suggested_outliers(visit.results, test.name)),
        exclusions=listing("exclusions", test),
        lots=listing("lots", test),
    )


def _review_page(form: Form, offered: list[PickedResults], picked: list[PickedResults]) -> str:
    changes: list[LevelChange] | None = None
    trial = Form([])
    with trial.refusals():
        rows = exclusion_rows(picked, {"reason": "Trial"})
        changes = changes_in_U(visit.state, edit_rows("exclusions", rows, _what(picked), trial=True))
    context = {"offered": offered, "picked": picked, "changes": changes, "problem": trial.problem}
    return render(
        "exclude.html", form=form, warning=RELEASED_WARNING, comments=comments_on_outliers(visit.results), **context
    )
