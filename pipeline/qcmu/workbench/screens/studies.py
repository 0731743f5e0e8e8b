"""A test's bias: its reference-material studies and EQA rounds, typed or pasted into a grid."""

from functools import partial
from itertools import count, takewhile

from flask import abort, request, url_for

from qcmu.language.messages import Message, joined, say
from qcmu.render.formats import Formats
from qcmu.render.pdf.charts_bias import crm_chart, eqa_chart
from qcmu.workbench.forms import Field, Form, edit_rows, from_form, save_edit, table_fields
from qcmu.workbench.pages import REFUSED, Reply, Screen, go_to, render
from qcmu.workbench.screens.tables import address_of, chosen_table, go_back, listing, title_of
from qcmu.workbench.screens.test import chosen_or_new_test, chosen_test, render_test
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import RefusedEditError
from qcmu.workflows.one_test import LabTest
from qcmu.workflows.studies import GridRow, entered_studies, grid_edits, own_columns, shared_columns

screen = Screen("studies", under="test")
_LEAST_ROWS = 6
_WHEN_NEEDED = say("Needed only for dates such as 03/04/2026.")
_DATE_ORDER = Field(
    "date_order",
    say("Dates are written"),
    _WHEN_NEEDED,
    choices={"dmy": say("Day first"), "mdy": say("Month first")},
)


@screen.page("/test/bias")
def show() -> Reply:
    test, formats = chosen_test(), Formats(visit.language)
    charts = {"crm_chart": partial(crm_chart, formats), "eqa_chart": partial(eqa_chart, formats)}
    entered = entered_studies(visit.state, test)
    return render_test("test_bias.html", test, entered=entered, rounds=listing("eqa", test), **charts)


@screen.page("/test/rows")
def grid() -> Reply:
    """For new rows of any table; or, given one of its rows, for a reference material's study."""
    test, table, row_id = chosen_or_new_test(), _grid_table(), request.args.get("row")
    if not row_id:
        return _page(test, table, _form(test, table, {"unit": test.unit}), [], {})
    for study in entered_studies(visit.state, test):
        if row_id in [row.id for row in study.rows]:
            return _page(test, table, _form(test, table, dict(study.shared)), list(study.rows), {})
    visit.notify(say("That row has been changed or removed meanwhile."), "note")
    return go_back(table, test)


@screen.action("/test/rows")
def save() -> Reply:
    test, table = chosen_or_new_test(), _grid_table()
    form, rows = _form(test, table, {}).posted(), _posted_rows(table)
    edits = grid_edits(test.name, {column: form[column] for column in shared_columns(table)}, rows)
    faults: dict[tuple[int, str], Message] = {}
    if not edits:
        form.refuse(say("Type or paste at least one row."))
    if form.complete():
        with form.refusals():
            try:
                what = joined(title_of(table), test.name, by=": ")
                save_edit(edit_rows(table, list(edits.values()), what, date_order=form["date_order"] or None))
                return go_to("test.show", name=test.name) if "new" in request.args else go_back(table, test)
            except RefusedEditError as error:
                faults = _mark(form, error, list(edits), table)
    return _page(test, table, form, rows, faults), REFUSED


def _grid_table() -> str:
    """Exclusions are entered only where their warning is given."""
    table = chosen_table()
    return abort(404) if table == "exclusions" else table


def _mark(form: Form, error: RefusedEditError, places: list[int], table: str) -> dict[tuple[int, str], Message]:
    """Marks the shared fields, and gives the faults of the grid by row and column."""
    faults = {}
    general: dict[tuple[Message, str], None] = {}
    for fault in error.faults:
        if fault.row is not None and fault.field in own_columns(table):
            faults[places[fault.row], fault.field] = fault.message
        else:
            general[fault.message, fault.field] = None
    if not form["date_order"] and any(column == "date" for _, column in faults):
        form.refuse(_WHEN_NEEDED, "date_order")
    for message, name in general:
        form.refuse(message, name)
    if not form.refused:
        form.refuse(say("Please correct what is marked."))
    return faults


def _form(test: LabTest, table: str, values: dict[str, str]) -> Form:
    offered = {"instrument": test.instruments, "applies_to": ["all", *(level.id for level in test.levels)]}
    shared = table_fields(table, *shared_columns(table), suggestions=offered) if shared_columns(table) else []
    return Form([*shared, _DATE_ORDER], values)


def _posted_rows(table: str) -> list[GridRow]:
    typed, fields = request.form, table_fields(table, *own_columns(table))
    return [
        GridRow(
            typed[f"{place}-id"],
            {field.name: from_form(typed.get(f"{place}-{field.name}", "").strip(), field.kind) for field in fields},
        )
        for place in takewhile(lambda place: f"{place}-id" in typed, count())
    ]


def _page(test: LabTest, table: str, form: Form, rows: list[GridRow], faults: dict[tuple[int, str], Message]) -> str:
    blank = max(_LEAST_ROWS - len(rows), 0 if request.method == "POST" else 2)
    return render(
        "test_rows.html",
        test=test,
        table=table,
        title=title_of(table),
        form=form,
        columns=table_fields(table, *own_columns(table)),
        rows=[*rows, *[GridRow("", {})] * blank],
        faults=faults,
        back=url_for("register.show") if "new" in request.args else address_of(table, test),
    )
