"""Any of the lab's tables, from its column definitions: its rows listed, added, changed and removed.

With `?name=` it shows one test's rows. A new table appears by itself, and needs only its line in TITLES.
"""

from dataclasses import dataclass, replace

from flask import abort, request, url_for

from qcmu.language.messages import Message, joined, say, verbatim
from qcmu.model.findings import KINDS
from qcmu.model.schemas import TABLES
from qcmu.model.tables import Origin
from qcmu.workbench.forms import Field, Form, RowForm, edit_rows, save_edit, table_fields, whole_row_form
from qcmu.workbench.pages import REFUSED, Reply, Screen, render
from qcmu.workbench.screens.test import chosen_or_new_test, chosen_test, render_test
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import Edit, RowEdit, TableRow, table_rows
from qcmu.workflows.one_test import LabTest, LevelChange, changes_in_U, rows_of_test

screen = Screen("tables", under="test")

TITLES: dict[str, Message] = {
    "measurands": say("Definitions"),
    "goals": say("Goals by level or date"),
    "calibrators": say("Calibrators by level or date"),
    "crm": say("Reference materials"),
    "eqa": say("EQA rounds"),
    "lots": say("Lot changes"),
    "exclusions": say("Exclusions"),
    "actions": say("Answers to findings"),
    "calculated": say("Calculated"),
    "meanings": say("Meanings of words and controls"),
    "counts": say("Cells counted"),
    "duplicates": say("Patients' samples in duplicate"),
    "verification": say("Verification of a new method"),
}
# The tab of a test on which a table is shown. Any other table is under "More".
_TABS = {"crm": "studies.show", "eqa": "studies.show", "lots": "exclusions.chart", "exclusions": "exclusions.chart"}


@dataclass(frozen=True, slots=True)
class Listing:
    """Rows of a table, the last entered first, with the columns that any of them fills."""

    table: str
    title: Message
    fields: list[Field]
    rows: list[TableRow]


def title_of(table: str) -> Message:
    return TITLES.get(table, verbatim(table))


def listing(table: str, test: LabTest | None, rows: list[TableRow] | None = None) -> Listing:
    if rows is None:
        rows = (rows_of_test(visit.state, test, table) if test else table_rows(visit.root, table))[::-1]
    filled = {column for row in rows for column in (*row.cells, *row.faults)}
    if test and all(row.cells.get("measurand") == test.name for row in rows):
        filled.discard("measurand")
    if all(row.cells.get("to") == row.cells.get("from") and "to" not in row.faults for row in rows):
        filled.discard("to")
    return Listing(table, title_of(table), [entry for entry in _fields(table, test) if entry.name in filled], rows)


def chosen_table() -> str:
    table = request.args.get("table", "")
    return table if table in TABLES else abort(404)


def address_of(table: str, test: LabTest | None) -> str:
    """Where the table's rows are seen."""
    if test is None:
        return url_for("tables.show", table=table)
    return url_for(_TABS.get(table, "tables.of_test"), name=test.name)


def go_back(table: str, test: LabTest | None) -> Reply:
    return "", 303, {"Location": address_of(table, test)}


@screen.page("/tables")
def show() -> Reply:
    table = chosen_table() if "table" in request.args else "lots"
    return render("tables.html", listing=listing(table, None), titles={name: title_of(name) for name in TABLES})


@screen.page("/test/more")
def of_test() -> Reply:
    test = chosen_test()
    tables = [name for name in TABLES if "measurand" in TABLES[name].columns and name not in (*_TABS, "measurands")]
    return render_test("test_more.html", test, listings=[listing(table, test) for table in tables])


@screen.page("/tables/row")
def edit() -> Reply:
    table, test = chosen_table(), _test()
    row = _row(table)
    if row is None and request.args.keys() & {"row", "at"}:
        visit.notify(say("That row has been changed or removed meanwhile."), "note")
        return go_back(table, test)
    return _row_page(_form(table, test, row), test, row)


@screen.action("/tables/row")
def save() -> Reply:
    table, test = chosen_table(), _test()
    row = _row(table)
    form = _form(table, test, row).posted()
    if form.save(joined(title_of(table), form["measurand"] or None, by=": ")):
        return go_back(table, test)
    return _row_page(form, test, row), REFUSED


@screen.page("/tables/remove")
def confirm_removal() -> Reply:
    return _removal_page(_removal_form())


@screen.action("/tables/remove")
def remove() -> Reply:
    form, test = _removal_form().posted(), _test()
    with form.refusals():
        save_edit(_removal())
        return go_back(chosen_table(), test)
    return _removal_page(form), REFUSED


def _test() -> LabTest | None:
    return chosen_or_new_test() if request.args.get("name") else None


def _row(table: str) -> TableRow | None:
    """By its id or, from a finding, by its place in its file."""
    place = Origin(request.args.get("file", ""), request.args.get("at", type=int), request.args.get("sheet", ""))
    rows = table_rows(visit.root, table)
    return next((row for row in rows if row.id == request.args.get("row") or row.origin == place), None)


def _fields(table: str, test: LabTest | None) -> list[Field]:
    levels = [level.level for level in test.levels if level.level] if test else []
    fields = table_fields(table, suggestions={"level": levels, "instrument": test.instruments if test else []})
    kinds = {code: kind.title for code, kind in KINDS.items()}
    return [replace(entry, choices=kinds) if entry.name == "finding" else entry for entry in fields]


def _form(table: str, test: LabTest | None, row: TableRow | None) -> RowForm:
    values = {"measurand": test.name} if test else {}
    # A finding's button may fill in the new row, as new-COLUMN.
    values |= {column: text for column in TABLES[table].columns if (text := request.args.get(f"new-{column}"))}
    return whole_row_form(table, _fields(table, test), row, values)


def _row_page(form: RowForm, test: LabTest | None, row: TableRow | None) -> str:
    back = address_of(form.table, test)
    return render("table_row.html", form=form, test=test, row=row, title=title_of(form.table), back=back)


def _removal_form() -> Form:
    return Form([Field("_why", say("Reason"), say("It stands in the history."))])


def _removal(*, trial: bool = False) -> Edit:
    table = chosen_table()
    rows = [RowEdit(id=row_id, remove=True) for row_id in dict.fromkeys(request.args.getlist("row")) if row_id]
    return edit_rows(table, rows, say("Removed from {table}", table=title_of(table)), trial=trial)


def _removal_page(form: Form) -> str:
    table, test = chosen_table(), _test()
    rows = [row for row in table_rows(visit.root, table) if row.id in request.args.getlist("row")]
    changes: list[LevelChange] | None = None
    trial = Form([])
    with trial.refusals():
        changes = changes_in_U(visit.state, _removal(trial=True))
    back, shown = address_of(table, test), listing(table, test, rows)
    return render("table_removal.html", form=form, listing=shown, changes=changes, problem=trial.problem, back=back)
