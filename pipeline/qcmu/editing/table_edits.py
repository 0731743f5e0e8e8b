"""Rows added to, changed in or removed from one of the lab's tables.

The edited file is read again by the reader that a report uses. Unless every cell then means what was typed, and every
other row what it meant before, the edit is refused.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from qcmu.editing.csv_rows import with_rows
from qcmu.editing.edits import Edit, FieldFault, NeedsConversionError, RefusedEditError, Rewrite, conflict
from qcmu.editing.table_files import (
    TableFile,
    blank_table,
    first_file_name,
    identified,
    shown_cells,
    table_file,
    table_files,
    typed_file_name,
)
from qcmu.editing.text_files import TextFile
from qcmu.editing.typed_cells import Custom, file_spelling, plain_spelling
from qcmu.ingest.cells.numbers import marks_proved
from qcmu.ingest.tables.typed_rows import Row
from qcmu.ingest.tables.values import NUMERIC, cell_kinds, read_values
from qcmu.language.messages import Message, say
from qcmu.model.column_labels import with_labels
from qcmu.model.errors import InputError
from qcmu.model.names import name_key, unit_key
from qcmu.model.source import Source
from qcmu.model.tables import Origin


@dataclass(frozen=True, slots=True)
class RowEdit:
    cells: Mapping[str, str] = field(default_factory=dict)
    id: str | None = None  # None adds a row
    remove: bool = False


@dataclass(frozen=True, slots=True)
class _Change:
    place: int  # among the rows that were given
    row: Row | None  # None: a new one
    cells: dict[str, str] | None  # only those that change, in their plain spelling; None removes the row


def edit_table(
    lab: Path,
    kind: str,
    rows: Sequence[RowEdit],
    *,
    what: Message,
    decimal: str = ".",
    date_order: str | None = None,
    convert: bool = False,
) -> Edit:
    stored = table_files(lab, kind)
    files = _editable(lab, kind, stored, rows, convert=convert)
    known, faults = identified(files), list[FieldFault]()
    changes: dict[str, list[_Change]] = {file.name: [] for file in files}
    for place, edit in enumerate(rows):
        if edit.id and edit.id not in known:
            raise conflict(files[0].name if files else first_file_name(kind))
        file, row = known[edit.id] if edit.id else (files[-1], None)
        cells = None if edit.remove else _changed_cells(kind, row, edit, Custom(decimal, date_order), place, faults)
        if cells or (cells is None and row):
            changes[file.name].append(_Change(place, row, cells))
    if kind == "measurands":
        _refuse_second_definitions(files, changes)
    before = {file.name: file.content for file in stored}
    after = {file.name: file.content for file in files if file.name in before or convert}
    for file in (file for file in files if changes[file.name]):
        after[file.name] = _edited(file, changes[file.name], faults)
    if faults:
        raise RefusedEditError(faults)
    names = [name for name in after | before if before.get(name) != after.get(name)]
    again = partial(edit_table, lab, kind, rows, what=what, decimal=decimal, date_order=date_order, convert=convert)
    return Edit(what, tuple(Rewrite(name, before.get(name), after.get(name)) for name in names), again)


def _editable(
    lab: Path, kind: str, stored: list[TableFile], rows: Sequence[RowEdit], *, convert: bool
) -> list[TableFile]:
    """The table's files, with those that are edited as CSV. New rows go into the last."""
    known, adding = identified(stored), any(not edit.id for edit in rows)
    edited = {known[edit.id][0].name for edit in rows if edit.id in known and edit.id}
    files = list(stored)
    if adding and not (files and files[-1].is_csv):
        if files and "/" not in files[-1].name:
            edited.add(files[-1].name)
        else:
            name = first_file_name(kind) if not files else typed_file_name(kind)
            files = [file for file in files if file.name != name] + [
                next((file for file in files if file.name == name), table_file(lab, name, kind, blank_table(kind)))
            ]
    editable: list[TableFile] = []
    for file in files:
        editable += _converted(lab, file, [*files, *editable], convert) if file.name in edited else [file]
    return editable


def _converted(lab: Path, file: TableFile, beside: Sequence[TableFile], consent: bool) -> list[TableFile]:
    if file.is_csv:
        return [file]
    if not consent:
        raise NeedsConversionError(
            say(
                "{file} is a workbook, which qcmu does not edit. It can be turned into a CSV file that Excel opens "
                "too. The original is kept.",
                file=file.name,
            )
        )
    # Under its new name, a file may no longer get what lab.toml says of the workbook.
    sheets = file.as_csv(taken=[other.name for other in beside if other is not file])
    parts = [table_file(lab, name, file.kind, content) for name, content in sheets.items()]
    with suppress(InputError):
        read_as = [[(row.values, row.faults.keys()) for row in part.table.as_typed] for part in (file, *parts)]
        if read_as[0] == [row for rows in read_as[1:] for row in rows]:
            return parts
    raise InputError(say("{file} would not mean the same as a CSV file. Edit it in Excel.", file=file.name))


def _changed_cells(
    kind: str, row: Row | None, edit: RowEdit, custom: Custom, place: int, faults: list[FieldFault]
) -> dict[str, str]:
    kinds, shown = cell_kinds(kind), shown_cells(kind, row) if row else {}
    cells = {}
    for column, typed in edit.cells.items():
        if typed.strip() == shown.get(column, ""):
            continue
        plain = plain_spelling(kinds[column], typed, custom)
        if isinstance(plain, Message):
            faults.append(FieldFault(place, column, plain))
        else:
            cells[column] = plain
    return cells


def _refuse_second_definitions(files: Sequence[TableFile], changes: Mapping[str, Sequence[_Change]]) -> None:
    """A form that was opened before somebody else gave the test its row."""
    for file in files:
        taken = {_definition_key(row.typed) for row in file.table.as_typed}
        added = (change.cells for in_file in changes.values() for change in in_file if not change.row and change.cells)
        if any(_definition_key(cells) in taken for cells in added):
            raise conflict(file.name)


def _definition_key(cells: Mapping[str, str]) -> tuple[str, str]:
    return name_key(cells.get("measurand", "")), unit_key(cells.get("unit", ""))


def _edited(file: TableFile, changes: Sequence[_Change], faults: list[FieldFault]) -> bytes:
    (grid, headings), kinds = file.sheets[0], cell_kinds(file.kind)
    text, decimal = TextFile.read(file.name, file.content, file.source.encoding), _decimal_mark(file, grid.separator)
    for padded in (False, True):
        spelled = {
            change.place: change.cells
            and {name: file_spelling(kinds[name], cell, decimal, padded=padded) for name, cell in change.cells.items()}
            for change in changes
        }
        changed = {change.row.origin.row or 0: spelled[change.place] for change in changes if change.row}
        added = [spelled[change.place] or {} for change in changes if not change.row]
        content = with_rows(text, grid.separator, headings, changed, added)
        if not (found := list(_faults_after(file, replace(file, content=content), changes))):
            break
    already = {(fault.row, fault.field) for fault in faults}
    faults += [fault for fault in found if (fault.row, fault.field) not in already]
    return content


def _decimal_mark(file: TableFile, separator: str) -> str:
    kinds = cell_kinds(file.kind)
    numbers = (
        text.rstrip("% ") for row in file.table.as_typed for name, text in row.typed.items() if kinds[name] in NUMERIC
    )
    proved = marks_proved(numbers)
    return file.source.decimal or (proved if len(proved) == 1 else "," if separator == ";" else ".")


def _faults_after(before: TableFile, after: TableFile, changes: Sequence[_Change]) -> Iterator[FieldFault]:
    by_row = {change.row.origin.row: change for change in changes if change.row}
    kept = [(row, by_row.get(row.origin.row)) for row in before.table.as_typed]
    expected: list[tuple[Row | None, _Change | None]] = [
        *((row, change) for row, change in kept if not change or change.cells is not None),
        *((None, change) for change in changes if not change.row),
    ]
    unsafe = say("{file} would not read back as typed, so nothing was saved. Edit it in Excel.", file=before.name)
    rows_after = None
    with suppress(InputError):  # as when a new column's heading is one that lab.toml gives to another
        rows_after = len(after.table.as_typed)
    if rows_after != len(expected):
        yield FieldFault(changes[0].place, "", unsafe)
        return
    # A study's certificate, or its day, is carried down from the row that is edited.
    carried = {name for change in changes if change.row for name in change.cells or ()} if before.kind == "crm" else ()
    for (old, change), new in zip(expected, after.table.as_typed, strict=True):
        cells = (change.cells if change else None) or {}
        meant, place = _meaning(before.kind, old, cells), (change or changes[0]).place
        for column, fault in new.faults.items():
            if column in cells or not old or column not in old.faults:
                yield FieldFault(place, column if change else "", with_labels(before.kind, fault))
        if not old and before.kind != "crm":
            yield from _not_typed(before.name, new, cells, place)
        for column in (meant.keys() | cells.keys()) - new.faults.keys():
            if column in cells and cells[column] and new.values.get(column) != meant.get(column):
                yield FieldFault(place, column, unsafe)
            elif column not in cells and column not in carried and new.values.get(column) != meant.get(column):
                yield FieldFault(place, "", unsafe)


def _not_typed(file: str, new: Row, cells: Mapping[str, str], place: int) -> Iterator[FieldFault]:
    """A heading such as "result (mg/dL)", or a constant in lab.toml, speaks for every row that says nothing."""
    for column, value in new.values.items():
        if value and not cells.get(column):
            said = say("Left empty in {file}, this would read as {text}. Fill it in.", file=file, text=str(value))
            yield FieldFault(place, column, said)


def _meaning(kind: str, old: Row | None, cells: Mapping[str, str]) -> dict[str, object]:
    """The row's values once these cells are changed, as they are meant whatever the file's customs."""
    unit = {"unit": old.typed["unit"]} if old and "unit" in old.typed else {}
    typed = Row(Origin(kind), "", unit | {name: cell for name, cell in cells.items() if cell}, {}, ",")
    if cells:
        read_values(kind, kind, [typed], Source(decimal=".", date_order="ymd"))
    return (old.values if old else {}) | {name: typed.values.get(name) for name in cells}
