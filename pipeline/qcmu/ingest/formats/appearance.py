"""How a sheet looks to its keeper, beyond the values of its cells. Each format's reader fills in an Appearance."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from qcmu.ingest import limits
from qcmu.ingest.formats.grid import CONTINUED, HIDDEN, STRUCK, Grid, WorkbookValue, check_size, grid_of_rows
from qcmu.ingest.formats.number_formats import COMPARISONS, as_shown, changes_meaning
from qcmu.language.messages import Message, say
from qcmu.model.tables import Origin

Cell = tuple[int, int]  # its row and column, from 0
Rows = list[list[str]]

_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_REFERENCE = re.compile(r"(\$?)([A-Za-z]{1,3})(\$?)(\d+)")
_OPERAND = r'-?\d*\.?\d+(?:E[-+]?\d+)?|"[^"]*"|TRUE|FALSE|\$?[A-Z]{1,3}\$?\d+|'
_COMPARISON = re.compile(rf" *({_OPERAND}) *({'|'.join(COMPARISONS)}) *({_OPERAND}) *", re.IGNORECASE)


class Area(NamedTuple):
    """From its first row and column to its last."""

    top: int
    left: int
    bottom: int
    right: int

    def cells(self, rows: Rows) -> Iterator[Cell]:
        for row in range(self.top, min(self.bottom + 1, len(rows))):
            yield from ((row, column) for column in range(self.left, min(self.right + 1, len(rows[row]))))


@dataclass(frozen=True, slots=True)
class Style:
    code: str = ""  # the number format
    struck: bool = False

    def __bool__(self) -> bool:
        """Whether it changes what a cell says."""
        return self.struck or changes_meaning(self.code)


@dataclass(frozen=True, slots=True)
class ConditionalFormat:
    areas: Sequence[Area]
    # All must hold. They are written for the first cell, as `$E2="x"`; in `<100`, the cell itself is compared.
    comparisons: Sequence[str]
    style: Style


@dataclass(slots=True)
class Appearance:
    hidden: bool = False
    texts: dict[Cell, str] = field(default_factory=dict)  # in place of the value: an error, or what is not struck out
    styles: dict[Cell, Style] = field(default_factory=dict)  # only those that change what a cell says
    merged: list[Area] = field(default_factory=list)
    hidden_areas: list[Area] = field(default_factory=list)
    conditional: list[ConditionalFormat] = field(default_factory=list)

    def hide_rows(self, first: int, last: int) -> None:
        self.hidden_areas.append(Area(first, 0, last, limits.COLUMNS))

    def hide_columns(self, first: int, last: int) -> None:
        self.hidden_areas.append(Area(0, first, limits.ROWS, last))

    def add_runs(self, cell: Cell, runs: Iterable[tuple[str, bool]]) -> None:
        """Text in pieces, each struck out or not. Beside a piece that is not, one that is has been corrected."""
        runs = [(text, struck) for text, struck in runs if text]
        if any(struck and text.strip() for text, struck in runs):
            kept = "".join(text for text, struck in runs if not struck).strip()
            if kept:
                self.texts[cell] = kept
            self.styles[cell] = Style(self.styles.get(cell, Style()).code, struck=not kept)

    def add_raised(self, cell: Cell, runs: Iterable[tuple[str, bool]]) -> None:
        """Text in pieces, each a superscript or not. Run together, 140² would be 1402, and 10³ would be 103."""
        text = "".join(text.translate(_RAISED) if raised else text for text, raised in runs).strip()
        if re.fullmatch(r"[-+−]?[0-9.,]+[⁰¹²³⁴-⁹]+", text):
            self.texts.setdefault(cell, text)


def cell_at(reference: str) -> Cell:
    """B3 is (2, 1)."""
    letters, digits = re.findall(r"([A-Z]*)\$?(\d*)", reference.upper().lstrip("$"))[0]
    column = 0
    for letter in letters:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(digits or 0) - 1, column - 1


def area_at(reference: str) -> Area:
    """B3, B3:C9, B:C or 3:9."""
    (top, left), (bottom, right) = cell_at(reference.partition(":")[0]), cell_at(reference.rpartition(":")[2])
    return Area(
        max(top, 0), max(left, 0), limits.ROWS if bottom < 0 else bottom, limits.COLUMNS if right < 0 else right
    )


def grid_as_seen(origin: Origin, rows: Rows, appearance: Appearance, *, title: str, form: Message) -> Grid:
    """The rows are changed."""
    height = max(len(rows), max((row + 1 for row, _ in appearance.texts), default=0))
    width = max(max(map(len, rows), default=0), max((column + 1 for _, column in appearance.texts), default=0))
    if appearance == Appearance(hidden=appearance.hidden):
        return replace(grid_of_rows(origin, rows, title=title, form=form), hidden=appearance.hidden)
    check_size(origin, height, min(width, limits.COLUMNS), limits.SHEET_CELLS)
    rows += [[] for _ in range(height - len(rows))]
    for line in rows:
        line += [""] * (width - len(line))
    for (row, column), text in appearance.texts.items():
        rows[row][column] = text
    marks = np.zeros((height, width), dtype=np.uint8)
    all_applied = _apply_styles(rows, appearance, marks)
    for area in appearance.hidden_areas:
        marks[area.top : area.bottom + 1, area.left : area.right + 1] |= HIDDEN
    _fill_merged(rows, appearance.merged, marks)
    grid = grid_of_rows(origin, rows, title=title, form=form)
    columns = [
        replace(column, marks=marks[grid.rows - 1, at]) if marks[:, at].any() else column
        for at, column in enumerate(grid.columns)
    ]
    unseen = say(
        "A conditional format that strikes out cells, or changes what a number says, could not be worked out. "
        "The cells were read without it."
    )
    return replace(grid, columns=columns, hidden=appearance.hidden, unseen=() if all_applied else (unseen,))


def _apply_styles(rows: Rows, appearance: Appearance, marks: np.ndarray) -> bool:
    """False if a conditional format's rule is beyond the comparisons that are understood."""
    styles, all_applied = dict(appearance.styles), True
    for rule in reversed(appearance.conditional):
        comparisons = [found for text in rule.comparisons if (found := _COMPARISON.fullmatch(text))]
        if not comparisons or len(comparisons) < len(rule.comparisons):
            all_applied = False
            continue
        for cell in (cell for area in rule.areas for cell in area.cells(rows) if rows[cell[0]][cell[1]]):
            if all(_holds(comparison, rows, cell, rule.areas[0]) for comparison in comparisons):
                own = styles.get(cell, Style())
                styles[cell] = Style(rule.style.code or own.code, rule.style.struck or own.struck)
    for (row, column), style in styles.items():
        if row < len(rows) and column < len(rows[row]) and (text := rows[row][column]):
            marks[row, column] |= STRUCK * style.struck
            number = _number(text)
            if number is not None and (shown := as_shown(number, style.code)) is not None:
                rows[row][column] = WorkbookValue(shown or text)
                marks[row, column] |= HIDDEN * (not shown)
            elif re.fullmatch(r"0[.,]\d+", text) and (as_shown(1.0, style.code) or "").endswith("%"):
                rows[row][column] = f"{text} (as text, in a cell for percentages)"
    return all_applied


def _number(text: str) -> float | None:
    try:
        return float(text) if isinstance(text, WorkbookValue) else None
    except ValueError:
        return None


def _holds(comparison: re.Match[str], rows: Rows, cell: Cell, first: Area) -> bool:
    def operand(written: str) -> tuple[bool, float | str]:
        """As in Excel, any text is greater than any number, and case does not count."""
        row, column = cell
        if reference := _REFERENCE.fullmatch(written):
            row, column = cell_at(written)
            row += 0 if reference[3] else cell[0] - first.top
            column += 0 if reference[1] else cell[1] - first.left
        elif written:
            return (True, written.strip('"').casefold()) if written[0] in '"TFtf' else (False, float(written))
        text = rows[row][column] if 0 <= row < len(rows) and 0 <= column < len(rows[row]) else ""
        return (True, text.casefold()) if (number := _number(text)) is None else (False, number)

    left, right = operand(comparison[1]), operand(comparison[3])
    if left[0] != right[0]:
        left, right = ((False, 0.0) if side == (True, "") else side for side in (left, right))
    return COMPARISONS[comparison[2]](left, right)


def _fill_merged(rows: Rows, merged: Sequence[Area], marks: np.ndarray) -> None:
    """A date or a lot is often merged down over its results, and holds for each. What a merged cell covers is gone."""
    merged = [area for area in merged if area.top < len(rows) and area.left < len(rows[area.top])]
    for area in merged:
        for row, column in area.cells(rows):
            if (row, column) != (area.top, area.left):
                rows[row][column] = ""
    # A row with nothing of its own only makes the row above it taller.
    has_own = [any(line) for line in rows] if merged else []
    for area in merged:
        shown = (marks[area.top : area.bottom + 1, area.left] & HIDDEN == 0).any()
        marks[area.top, area.left] &= STRUCK if shown else STRUCK | HIDDEN
        for row in range(area.top + 1, min(area.bottom + 1, len(rows))):
            if has_own[row]:
                rows[row][area.left] = rows[area.top][area.left]
                marks[row, area.left] = marks[area.top, area.left] | CONTINUED
