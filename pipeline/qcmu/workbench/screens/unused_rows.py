"""Data: the rows that are not used, each faulty one with its remedy."""

import json
from collections import Counter

from flask import abort, request

from qcmu.language.messages import say, say_n
from qcmu.model.tables import Origin
from qcmu.workbench.forms import Field, Form, RowForm, edit_rows, save_edit, table_fields, whole_row_form
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import RowEdit
from qcmu.workflows.exports import short_name
from qcmu.workflows.unused_rows import REASON_NAMES, exclusions_of, own_row, table_of

screen = Screen("unused_rows", under="data")
_ON_A_PAGE = 100


def _reason_form() -> Form:
    field = Field("reason", say("Reason for leaving a row out"), say("Printed in the record."), required=True)
    return Form([field], {"reason": visit.language.text(say("The row cannot be read"))})


@screen.page("/data/rows")
def show() -> Reply:
    return _page(_reason_form())


def _page(form: Form) -> str:
    file = request.args.get("name") or None
    rows = [row for row in visit.results.rows_not_used if file in (None, row.file)]
    counted = Counter(row.reason for row in rows)
    counts = {reason: counted[reason] for reason in REASON_NAMES if counted[reason]}
    reason = request.args.get("reason", "")
    reason = reason if reason in counts else next(iter(counts), "")
    start = max(request.args.get("start", 0, type=int), 0)
    return render(
        "unused_rows.html",
        form=form,
        file=file,
        counts=counts,
        reason=reason,
        reasons=REASON_NAMES,
        rows=[row for row in rows if row.reason == reason][start : start + _ON_A_PAGE],
        start=start,
        step=_ON_A_PAGE,
        short_name=short_name,
        table_of=table_of,
        place_of=lambda row: json.dumps([row.file, row.row, row.sheet]),
    )


@screen.action("/data/rows")
def leave_out() -> Reply:
    """One row by its own button, or else all the faulty rows that the page showed."""
    form = _reason_form().posted()
    try:
        rows = [Origin(*json.loads(place)) for place in request.form.getlist("row") or request.form.getlist("shown")]
    except (ValueError, TypeError):
        abort(400)
    if form.complete():
        with form.refusals():
            what = say_n("Left out {n} row of an export.", "Left out {n} rows of exports.", len(rows))
            exclusions = exclusions_of(rows, reason=form["reason"], by=visit.person())
            save_edit(edit_rows("exclusions", exclusions, what), why=form["reason"])
    if form.refused:
        return _page(form), REFUSED
    return go_to("unused_rows.show", name=request.args.get("name"))


def _row_form() -> tuple[Origin, RowForm]:
    origin = Origin(request.args.get("file", ""), request.args.get("row", type=int), request.args.get("sheet", ""))
    table, row = table_of(origin.file) or abort(404), own_row(visit.root, origin) or abort(404)
    return origin, whole_row_form(table, table_fields(table), row)


@screen.page("/data/row")
def row() -> Reply:
    origin, form = _row_form()
    return render("faulty_row.html", origin=origin, form=form)


@screen.action("/data/row")
def mend() -> Reply:
    origin, form = _row_form()
    if "remove" in request.form:
        with form.refusals():
            removal = RowEdit(id=request.form["remove"], remove=True)
            save_edit(edit_rows(form.table, [removal], say("Removed a faulty row.")))
    else:
        form.posted().save(say("Mended a faulty row."))
    if form.refused:
        return render("faulty_row.html", origin=origin, form=form), REFUSED
    return go_to("unused_rows.show")
