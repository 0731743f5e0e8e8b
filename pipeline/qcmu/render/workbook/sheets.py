"""A sheet as named columns, so that a formula reads "{sd}/SQRT({n})" and not "H5/SQRT(F5)"."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any, Literal, NamedTuple

from xlsxwriter.utility import xl_col_to_name

from qcmu.language.messages import Message
from qcmu.language.sentences import Language
from qcmu.model.judgement import Goal
from qcmu.model.results import Measurand

_HEADING_ROW = 2  # under the title and a line of explanation
_DAY_ZERO = date(1899, 12, 30)  # of a spreadsheet's dates
_MOST_DECIMALS = 8  # that fit in a column
_LINE_HEIGHT = 15
_ACCENT = "#17558A"
_FORMULA_FILL = "#E6EFF8"


class Live(NamedTuple):
    """A formula, with {key} for a cell of its own row, and qcmu's own result for viewers that do not calculate."""

    formula: str
    stored: float | str | None


Cell = Live | Message | str | float | bool | date | None
Cells = dict[str, Cell]  # a row, by its columns' keys


class Column(NamedTuple):
    key: str
    heading: str
    width: int = 12
    kind: Literal["number", "count", "text", "prose", "date"] = "number"


class Sheet:
    def __init__(self, name: str, explanation: str, columns: Sequence[Column], *, frozen: int = 2) -> None:
        self.name = name
        self.explanation = explanation
        self.columns = columns
        self.frozen = frozen
        self.letters = {column.key: xl_col_to_name(index) for index, column in enumerate(columns)}
        self.rows: list[Cells] = []
        self.referred_to = False

    def add(self, *rows: Cells) -> "Rows":
        self.rows.extend(rows)
        return self.since(len(self.rows) - len(rows))

    def since(self, count: int) -> "Rows":
        """The rows that were added after the first so many."""
        return Rows(self, _HEADING_ROW + count + 2, _HEADING_ROW + len(self.rows) + 1)


@dataclass(frozen=True, slots=True)
class Rows:
    """Adjacent rows. `rows["sd"]` is the address of their cells in that column."""

    sheet: Sheet
    first: int
    last: int

    def __getitem__(self, key: str) -> str:
        self.sheet.referred_to = True
        letter = self.sheet.letters[key]
        end = f":${letter}${self.last}" if self.last > self.first else ""
        return f"'{self.sheet.name}'!${letter}${self.first}{end}"


class Writer:
    def __init__(self, book: Any, caption: str, language: Language) -> None:
        self.language = language
        self.book = book
        self.caption = caption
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
            "date": {"num_format": "yyyy-mm-dd", "align": "right"},
        }
        return self.book.add_format({"valign": "top", **styles[kind], **({"bg_color": _FORMULA_FILL} if live else {})})

    def write(self, sheet: Sheet) -> None:
        page = self.book.add_worksheet(sheet.name)
        self._write_text(page, 0, 0, f"{sheet.name} · {self.caption}", self.style("title"))
        page.write_string(1, 0, sheet.explanation, self.style("explanation"))
        page.set_row(0, 22)
        page.set_row(_HEADING_ROW, _LINE_HEIGHT * (3 if sheet.frozen else 1))
        for index, column in enumerate(sheet.columns):
            page.set_column(index, index, column.width)
            heading = "heading" if column.kind in ("text", "prose") else "number heading"
            page.write_string(_HEADING_ROW, index, column.heading, self.style(heading))
        places = {column.key: (index, column.kind) for index, column in enumerate(sheet.columns)}
        prose = [column for column in sheet.columns if column.kind == "prose"]
        for row, cells in enumerate(sheet.rows, _HEADING_ROW + 1):
            if prose:
                # Not every viewer fits a row to its wrapped text.
                lines = max(len(str(cells.get(each.key))) * 1.1 // each.width + 1 for each in prose)
                page.set_row(row, _LINE_HEIGHT * min(lines, 20))
            addresses = {key: f"{letter}{row + 1}" for key, letter in sheet.letters.items()}
            for key, cell in cells.items():
                if cell is not None and cell != "":
                    self._write_cell(page, row, *places[key], cell, addresses)
        if sheet.frozen:
            page.freeze_panes(_HEADING_ROW + 1, sheet.frozen)
            page.repeat_rows(_HEADING_ROW)
            page.repeat_columns(0, sheet.frozen - 1)
        # A filter invites sorting, which would leave other sheets' formulas pointing at the wrong rows.
        if sheet.frozen and not sheet.referred_to:
            page.autofilter(_HEADING_ROW, 0, _HEADING_ROW + len(sheet.rows), len(sheet.columns) - 1)
        page.set_landscape()
        page.ignore_errors({"number_stored_as_text": "A:AZ", "formula_differs": "A:AZ", "formula_range": "A:AZ"})

    def _write_cell(self, page: Any, row: int, column: int, kind: str, cell: Cell, addresses: dict[str, str]) -> None:
        if isinstance(cell, str | Message):
            self._write_text(page, row, column, self.language.text(cell), self.style(kind))
        elif isinstance(cell, Live):
            style = self.style(kind, True, _decimals(cell.stored) if kind == "number" else 0)
            page.write_formula(row, column, cell.formula.format_map(addresses), style, cell.stored)
        elif isinstance(cell, bool):
            page.write_string(row, column, yes_no(cell), self.style(kind))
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


def unit_of(measurand: Measurand) -> str:
    unit = measurand.unit or ""
    return f"log10 {unit}".strip() if measurand.scale == "log10" else unit


def goal_cells(goal: Goal) -> Cells:
    """For a row that has U_stated and k."""
    if goal.u_limit is None:
        return {"verdict": "not set"}
    met = Live('IF({U_stated}/{k}<={u_limit}*(1+1E-9),"met","not met")', goal.verdict.replace("_", " "))
    return {"u_limit": goal.u_limit, "verdict": met}


def yes_no(value: bool) -> str:
    return "yes" if value else "no"


def _decimals(value: float | str | None) -> int:
    """Five significant digits are shown; the cell holds them all."""
    if isinstance(value, str) or not value:
        return 0
    return min(max(4 - math.floor(math.log10(abs(value))), 0), _MOST_DECIMALS + 1)
