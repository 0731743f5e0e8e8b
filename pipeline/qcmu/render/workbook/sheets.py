"""A sheet as named columns and rows, and how its cells are written."""

import math
import re
from collections.abc import Sequence
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from qcmu.language.messages import Message, say
from qcmu.language.sentences import Language

YES_NO = {True: say("yes"), False: say("no")}
_HEADING_ROW = 2  # under the title and a line of explanation
_DAY_ZERO = date(1899, 12, 30)  # of a spreadsheet's dates
_MOST_DECIMALS = 8  # that fit in a column
_LINE_HEIGHT = 15
_ACCENT = "#17558A"
_FORMULA_FILL = "#E6EFF8"
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\]")
_LONGEST_NAME = 31
_SHORT_DATE = 14  # the built-in format that follows the reader's own settings


class Live(NamedTuple):
    """A formula, and qcmu's own result for viewers that do not calculate."""

    formula: str
    stored: float | str


Cell = Live | Message | str | float | bool | date | None
Cells = dict[str, Cell]  # a row, by its columns' keys


class Column(NamedTuple):
    key: str
    heading: Message | str  # a symbol is plain text
    width: int = 12
    kind: Literal["number", "count", "text", "prose", "date"] = "number"


class Table(NamedTuple):
    """What a sheet is, whatever its rows and language."""

    name: Message
    explanation: Message
    columns: Sequence[Column]
    frozen: int = 2  # the columns that stay in view


class Sheet:
    def __init__(self, table: Table, language: Language, taken: set[str]) -> None:
        """`taken` has the names of the book's other sheets: a translation may give two the same."""
        self.table = table
        self.name = _NOT_IN_A_NAME.sub(" ", language.text(table.name))[:_LONGEST_NAME].strip("' ")
        if self.name.casefold() in taken:
            self.name = f"{self.name[: _LONGEST_NAME - 3]} {len(taken) + 1}"
        taken.add(self.name.casefold())
        self.reference = "'{}'!".format(self.name.replace("'", "''"))
        self.letters = {column.key: xl_col_to_name(index) for index, column in enumerate(table.columns)}
        self.rows: list[Cells] = []
        self.referred_to = False

    def add(self, cells: Cells) -> int:
        self.rows.append(cells)
        return len(self.rows) - 1


class Place(NamedTuple):
    """One cell of a sheet."""

    sheet: Sheet
    row: int
    key: str

    def put(self, cell: Cell) -> None:
        self.sheet.rows[self.row][self.key] = cell

    def seen_from(self, other: "Place") -> str:
        """Its address in a formula of the other cell."""
        letter, number = self.sheet.letters[self.key], _HEADING_ROW + self.row + 2
        if (other.sheet, other.row) == (self.sheet, self.row):
            return f"{letter}{number}"
        self.sheet.referred_to = True
        return f"{'' if other.sheet is self.sheet else self.sheet.reference}${letter}${number}"


class Writer:
    def __init__(self, book: Any, caption: str, language: Language) -> None:
        self.book = book
        self.caption = caption
        self.text = cache(language.text)
        self.style = cache(self._style)

    def _style(self, kind: str, live: bool = False, decimals: int = 0) -> Any:
        heading = {"bold": True, "font_color": "#FFFFFF", "bg_color": _ACCENT, "text_wrap": True}
        styles: dict[str, dict[str, object]] = {
            "title": {"bold": True, "font_size": 14, "font_color": _ACCENT},
            "explanation": {"font_color": "#566270"},
            "heading": {**heading, "align": "left", "indent": 1},
            "number heading": {**heading, "align": "right"},
            "number": {
                "num_format": f"{0:.{decimals}f}" if decimals <= _MOST_DECIMALS else "0.0000E+00",
                "align": "right",
            },
            "count": {"align": "right"},
            # Formatted as text, a cell stays text even after somebody has edited it.
            "text": {"align": "left", "indent": 1, **({} if live else {"num_format": "@"})},
            "prose": {"align": "left", "indent": 1, "text_wrap": True},
            "date": {"num_format": _SHORT_DATE, "align": "right"},
        }
        return self.book.add_format({"valign": "top", **styles[kind], **({"bg_color": _FORMULA_FILL} if live else {})})

    def write(self, sheet: Sheet) -> None:
        columns, frozen = sheet.table.columns, sheet.table.frozen
        page = self.book.add_worksheet(sheet.name)
        self._write_text(page, 0, 0, f"{self.text(sheet.table.name)} · {self.caption}", self.style("title"))
        self._write_text(page, 1, 0, self.text(sheet.table.explanation), self.style("explanation"))
        page.set_row(0, 22)
        page.set_row(_HEADING_ROW, _LINE_HEIGHT * (3 if frozen else 1))
        for index, column in enumerate(columns):
            page.set_column(index, index, column.width)
            heading = "heading" if column.kind in ("text", "prose") else "number heading"
            self._write_text(page, _HEADING_ROW, index, self.text(column.heading), self.style(heading))
        places = {column.key: (index, column.kind) for index, column in enumerate(columns)}
        prose = [column for column in columns if column.kind == "prose"]
        for row, cells in enumerate(sheet.rows, _HEADING_ROW + 1):
            if prose:
                # Not every viewer fits a row to its wrapped text.
                lines = max(self._length(cells.get(column.key)) * 1.1 // column.width + 1 for column in prose)
                page.set_row(row, _LINE_HEIGHT * min(lines, 20))
            for key, cell in cells.items():
                if cell is not None and cell != "":
                    self._write_cell(page, row, *places[key], cell)
        if frozen:
            page.freeze_panes(_HEADING_ROW + 1, frozen)
            page.repeat_rows(_HEADING_ROW)
            page.repeat_columns(0, frozen - 1)
        # A filter invites sorting, which would leave other rows' formulas pointing at the wrong cells.
        if frozen and not sheet.referred_to:
            page.autofilter(_HEADING_ROW, 0, _HEADING_ROW + len(sheet.rows), len(columns) - 1)
        page.set_landscape()
        page.ignore_errors({"number_stored_as_text": "A:AZ", "formula_differs": "A:AZ", "formula_range": "A:AZ"})

    def _length(self, cell: Cell) -> int:
        return len(self.text(cell)) if isinstance(cell, str | Message) else 0

    def _write_cell(self, page: Any, row: int, column: int, kind: str, cell: Cell) -> None:
        cell = YES_NO[cell] if isinstance(cell, bool) else cell
        if isinstance(cell, str | Message):
            self._write_text(page, row, column, self.text(cell), self.style(kind))
        elif isinstance(cell, Live):
            style = self.style(kind, True, _decimals(cell.stored) if kind == "number" else 0)
            page.write_formula(row, column, cell.formula, style, cell.stored)
        elif isinstance(cell, date):
            page.write_number(row, column, (cell - _DAY_ZERO).days, self.style("date"))
        elif cell is not None and math.isfinite(cell):
            page.write_number(row, column, cell, self.style(kind, False, _decimals(cell) if kind == "number" else 0))

    def _write_text(self, page: Any, row: int, column: int, text: str, style: Any) -> None:
        text = text if text.isascii() else text.encode(errors="replace").decode()
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own rich-text markup, and write it unescaped.
            text += " "
        page.write_string(row, column, text, style)


def as_issued(result: object, *keys: str) -> Cells:
    return {key: getattr(result, key) for key in keys}


def _decimals(value: float | str) -> int:
    """Five significant digits are shown; the cell holds them all."""
    if isinstance(value, str) or not value:
        return 0
    return min(max(4 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS + 1)
