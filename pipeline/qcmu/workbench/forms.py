"""Forms: their fields, what was typed into them, and what was wrong with it."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Self

from flask import request

from qcmu.language.messages import Message, Month, joined, say, verbatim
from qcmu.methods import METHOD_NAMES, method_named
from qcmu.metrology.typed_numbers import NumberError, read_number
from qcmu.model.column_labels import CHOICES, label_of
from qcmu.model.errors import QcmuError
from qcmu.model.schemas import TABLES
from qcmu.workbench.visit import visit
from qcmu.workflows.editing import (
    ConflictError,
    Edit,
    FieldFault,
    NeedsConversionError,
    RefusedEditError,
    RowEdit,
    TableRow,
    edit_table,
    from_commas,
    save,
    with_commas,
)
from qcmu.workflows.excluding import RELEASED_WARNING, heed_warning

_LONG_TEXTS = ("notes", "reason", "action", "formula")
_ISO_DAY = re.compile(r"(\d{4}-\d\d-\d\d)?")


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    label: Message
    help: Message | None = None
    # A column's kind in model/schemas.py, or long_text, check, hidden, account, password or new_password.
    kind: str = "text"
    required: bool = False
    choices: Mapping[str, Message] = field(default_factory=dict)  # it must be one of these
    suggestions: Sequence[str] = ()  # offered while typing

    def input_type(self, value: str) -> str:
        """A number stays text, for the browser's own field would drop a decimal comma or a % without a word."""
        if self.kind in ("day", "start", "end") and _ISO_DAY.fullmatch(value):
            return "date"
        return "text"


def in_form(plain: str, kind: str) -> str:
    """A field's text with this person's decimal mark. Behind the page, every number has a point."""
    return with_commas(kind, plain) if visit.language.decimal_mark == "," else plain


def from_form(typed: str, kind: str) -> str:
    return from_commas(kind, typed) if visit.language.decimal_mark == "," else typed


def in_list(plain: str, kind: str) -> str | date | Month:
    """A table's cell where it is only read."""
    if kind in ("day", "round", "start", "end"):
        with suppress(ValueError):
            if kind == "round" and len(plain) == len("2026-03"):
                return Month(f"{date.fromisoformat(f'{plain}-01'):%Y-%m}")
            return (datetime if "T" in plain else date).fromisoformat(plain)
    return in_form(plain, kind)


def table_fields(table: str, *columns: str, suggestions: Mapping[str, Sequence[str]] | None = None) -> list[Field]:
    """The fields for these columns of one of the lab's tables, or for all of them."""
    fields = []
    for name in columns or TABLES[table].columns:
        column, (label, help_line) = TABLES[table].columns[name], label_of(table, name)
        kind = "long_text" if name in _LONG_TEXTS else column.metadata["kind"]
        choices = ("yes", "no") if kind == "answer" else column.metadata.get("choices", ())
        labels = CHOICES | {method: method_named(method).title for method in METHOD_NAMES}
        labelled = {choice: labels.get(choice, verbatim(choice)) for choice in choices}
        offered = (suggestions or {}).get(name, ())
        fields.append(Field(name, label, help_line, kind, not column.nullable, labelled, offered))
    return fields


class Form:
    def __init__(self, fields: Iterable[Field], values: Mapping[str, str] | None = None, *, id: str = "form") -> None:
        """`values` are those that are stored now. Two forms on one page need two ids."""
        self.id, self.fields = id, {entry.name: entry for entry in fields}
        self.stored = dict(values or {})
        self.values = dict(self.stored)
        self.faults: dict[str, Message] = {}  # by field
        self.problem: Message | None = None  # of the form as a whole
        self.ask_to_convert = False

    def __getitem__(self, name: str) -> str:
        return self.values.get(name, "")

    @property
    def refused(self) -> bool:
        return bool(self.faults or self.problem)

    def posted(self) -> Self:
        """Takes what was typed. A field that the page did not show keeps its value."""
        for name, entry in self.fields.items():
            if name in request.form or entry.kind == "check":
                typed = request.form.get(name, "").replace("\r\n", "\n")
                self.values[name] = typed if entry.kind.endswith("password") else from_form(typed.strip(), entry.kind)
        return self

    def refuse(self, message: Message, name: str | None = None) -> None:
        if name is not None and name in self.fields and self.fields[name].kind != "hidden":
            self.faults.setdefault(name, message)
        else:
            self.problem = joined(self.problem, message)

    def complete(self) -> bool:
        """Marks each empty field that is required, and each choice that was not offered."""
        for name, entry in self.fields.items():
            if (entry.required and not self[name]) or (entry.choices and self[name] not in ("", *entry.choices)):
                self.refuse(say("Fill it in."), name)
        return not self.refused

    def number(self, name: str) -> float | None:
        """With a decimal point or comma. None if it is empty or, which marks the field, no number."""
        try:
            return read_number(self[name]) if self[name] else None
        except NumberError as error:
            self.refuse(error.message, name)
            return None

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Shows on the form whatever the block is refused with, and goes on after the block."""
        try:
            yield
        except RefusedEditError as error:
            for fault in error.faults:
                self.refuse(fault.message, fault.field)
            if not self.refused:
                self.refuse(error.message)
        except QcmuError as error:
            self.ask_to_convert = isinstance(error, NeedsConversionError)
            self.refuse(error.message)


class RowForm(Form):
    """For one row of one of the lab's tables: `row` as it stands now, or None for a new one.

    Only the cells that the person changed are saved, so nobody's form undoes another's work on the same row.
    """

    def __init__(
        self,
        table: str,
        fields: Iterable[Field],
        row: TableRow | None = None,
        values: Mapping[str, str] | None = None,
        *,
        id: str = "form",
    ) -> None:
        """`values` are the cells that a new row starts with, whether or not they have a field."""
        super().__init__(fields, row.cells if row else values, id=id)
        self.table, self.row_id = table, row.id if row else ""
        self._shown_id, self._shown = self.row_id, dict(self.stored)
        self.faults = {name: fault for name, fault in row.faults.items() if name in self.fields} if row else {}

    @property
    def shown(self) -> str:
        """The row as this page shows it, which comes back with the form."""
        return json.dumps([self.row_id, {name: self.stored.get(name, "") for name in self.fields}])

    def posted(self) -> Self:
        super().posted()
        self.faults = {}
        with suppress(ValueError, TypeError):
            shown_id, cells = json.loads(request.form.get("_shown", ""))
            self._shown_id, self._shown = str(shown_id), dict(cells)
        for name in self.fields:
            if self.row_id and self[name] == self._shown.get(name, ""):
                self.values[name] = self.stored.get(name, "")
        return self

    def edit(self, what: Message) -> Edit:
        """Not yet saved, so that it can be tried. Raises what `refusals` shows."""
        if self._shown_id != self.row_id:
            self._mark_others_changes()
            raise ConflictError(say("Someone else changed this meanwhile. Check what you typed, and save again."))
        cells = {name: text for name, text in self.values.items() if name in TABLES[self.table].columns}
        if self.row_id:
            cells = {name: text for name, text in cells.items() if text != self.stored.get(name, "")}
        return edit_rows(
            self.table, [RowEdit(cells, id=self.row_id or None)], what, date_order=visit.language.date_order
        )

    def save(self, what: Message) -> bool:
        """False if it was refused, which the form then shows."""
        with self.refusals():
            save_edit(self.edit(what))
        return not self.refused

    def _mark_others_changes(self) -> None:
        for name, entry in self.fields.items():
            now = self.stored.get(name, "")
            if now not in (self._shown.get(name, ""), self[name]):
                self.fields[name] = replace(
                    entry, help=say("It now reads: {text}", text=in_form(now, entry.kind) or "–")
                )
                self.refuse(say("Someone else changed this too."), name)


class _ExclusionForm(RowForm):
    """However an exclusion is entered, it asks whether patients' results were released, and warns if they were."""

    def edit(self, what: Message) -> Edit:
        if not self["released"]:
            raise RefusedEditError([FieldFault(None, "released", say("Fill it in."))])
        heed_warning(self["released"], confirmed=bool(self["confirmed"]))
        return super().edit(what)


def whole_row_form(
    table: str, fields: Iterable[Field], row: TableRow | None, values: Mapping[str, str] | None = None
) -> RowForm:
    """For a row of any table, with all of its columns."""
    if table != "exclusions":
        return RowForm(table, fields, row, values)
    asked = [replace(entry, required=True) if entry.name == "released" else entry for entry in fields]
    confirmed = Field("confirmed", say("Exclude them all the same"), RELEASED_WARNING, kind="check")
    after = [entry.name for entry in asked].index("released") + 1
    return _ExclusionForm(table, [*asked[:after], confirmed, *asked[after:]], row, values)


def edit_rows(
    table: str, rows: Sequence[RowEdit], what: Message, *, date_order: str | None = None, trial: bool = False
) -> Edit:
    """With this person's consent to convert a workbook if the form carries it.

    A `trial` is never saved, so it needs no consent.
    """
    convert = trial or request.form.get("_convert") == "yes"
    return edit_table(visit.root, table, rows, what=what, date_order=date_order, convert=convert)


def save_edit(edit: Edit, why: str | None = None) -> None:
    """Under this person's name, and by default for the reason that the form gives."""
    entry = save(visit.root, edit, by=visit.person(), why=request.form.get("_why", "") if why is None else why)
    visit.refresh()
    visit.notify(say("Saved.") if entry else say("Nothing was changed."), "clear" if entry else "note")
