"""A sheet of cells. A column holds each distinct text once, so that each is interpreted once."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qcmu.ingest import limits
from qcmu.language.messages import Message, say, verbatim
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

ERROR_TEXT = re.compile(r"#(?:NULL!|DIV/0!|VALUE!|REF!|NAME\?|NUM!|N/A|SPILL!|CALC!)|Err:\d+")
NOT_CALCULATED = "(a formula with no saved result)"

_FIRST_ROWS, _FEW_TEXTS, _QUICKLY_LISTED = 2_000, 8, 256
_NO_FORM = verbatim("")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0-\x08\x0e-\x1f\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\u2060\ufeff]")
_KEPT_AS_TEXT = re.compile(r'="(.*)"')


# How a workbook shows a cell. CONTINUED is the second or a later row of a merged cell.
STRUCK, HIDDEN, CONTINUED = 1, 2, 4


class WorkbookValue(str):
    """A workbook's own number or date. It is written here with a point or as ISO, whatever the lab's custom."""

    __slots__ = ()


def tidy(text: str) -> str:
    """One line of visible characters, with no space around it."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", re.sub(r"\s*[^\S ]\s*", " ", _INVISIBLE.sub("", text)))
    text = text.strip()
    return kept[1].strip() if text.startswith("=") and (kept := _KEPT_AS_TEXT.fullmatch(text)) else text


@dataclass(frozen=True)
class Column:
    codes: Indices  # for each row, its place in `distinct`
    distinct: pa.Array
    stored: Mask | None = None  # for each distinct text, whether it is a WorkbookValue
    marks: NDArray[np.uint8] | None = None  # for each row, the sum of its STRUCK, HIDDEN and CONTINUED

    @classmethod
    def of(cls, cells: Iterable[str]) -> "Column":
        places: dict[str | tuple[str], int] = {}
        codes = [places.setdefault((cell,) if type(cell) is WorkbookValue else cell, len(places)) for cell in cells]
        stored = np.array([isinstance(key, tuple) for key in places], dtype=bool)
        texts = pa.array([key[0] if isinstance(key, tuple) else key for key in places], pa.string())
        return cls(np.array(codes, dtype=np.int32), texts, stored if stored.any() else None)

    @classmethod
    def constant(cls, text: str, length: int) -> "Column":
        return cls(np.ndarray(length, np.int32, bytes(4), strides=0), _only(text))

    @classmethod
    def stacked(cls, columns: Sequence["Column"]) -> "Column":
        """The rows of each column in turn, with all that is known of their cells."""
        texts = cls.of(text for column in columns for text in column._typed(column.texts))
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)])
        marked = any(column.marks is not None for column in columns)
        marks = np.concatenate([column._all_marks() for column in columns]) if marked else None
        return replace(texts.take(codes), marks=marks)

    def marked(self, mark: int) -> Mask:
        return self._all_marks() & mark > 0

    def _all_marks(self) -> NDArray[np.uint8]:
        return np.zeros(len(self.codes), dtype=np.uint8) if self.marks is None else self.marks

    @cached_property
    def texts(self) -> list[str]:
        return list(self.distinct.to_pylist())

    @cached_property
    def filled(self) -> Mask:
        bounds = bytes_of(self.distinct)[0]
        return self.spread(bounds[1:] > bounds[:-1])

    def spread(self, by_text: NDArray[Any]) -> NDArray[Any]:
        """From one entry for each distinct text to one for each row."""
        if len(by_text) == 1 or (
            len(by_text) and by_text.dtype == bool and np.count_nonzero(by_text) in (0, len(by_text))
        ):
            return np.full(len(self.codes), by_text[0])
        return by_text.take(self.codes)

    def where(self, test: Callable[[str], object]) -> Mask:
        return self.spread(np.array([bool(test(text)) for text in self.texts], dtype=bool))

    def map(self, change: Callable[[str], str]) -> "Column":
        texts = [change(text) for text in self.texts]
        if texts == self.texts:
            return self
        changed = Column.of(self._typed(texts))
        return replace(changed, codes=self.spread(changed.codes), marks=self.marks)

    def _typed(self, texts: list[str]) -> list[str]:
        if self.stored is None:
            return texts
        return [WorkbookValue(text) if stored else text for text, stored in zip(texts, self.stored, strict=True)]

    def as_text(self) -> "Column":
        """Where a lot stored as a number and the same lot typed as text are one."""
        return self if self.stored is None else Column.of(self.texts).take(self.codes)

    def take(self, rows: Indices | Mask | slice) -> "Column":
        """These rows, with nothing left of the others."""
        codes = self.codes[rows]
        marks = None if self.marks is None else self.marks[rows]
        used = _used(codes, len(self.distinct))
        if np.count_nonzero(used) == len(used):
            return Column(codes, self.distinct, self.stored, marks)
        stored = None if self.stored is None else self.stored[used]
        if np.count_nonzero(used) == len(used) - (first := int(used.argmax())):  # as when only the heading goes
            return Column(np.subtract(codes, first, dtype=np.int32), self.distinct[first:], stored, marks)
        places = np.cumsum(used, dtype=np.int32) - np.int32(1)
        return Column(places.take(codes), self.distinct.filter(pa.array(used)), stored, marks)

    def replaced(self, rows: Mask, other: "Column") -> "Column":
        """This column, with the other's cells in those rows."""
        if not rows.any():
            return self
        both = Column.of([*self._typed(self.texts), *other._typed(other.texts)])
        codes = np.where(rows, other.codes + len(self.distinct), self.codes)
        return replace(both.take(codes), marks=self.marks)

    def cells(self, rows: Indices | slice) -> list[str]:
        if len(self.distinct) <= _QUICKLY_LISTED:
            return list(map(self.texts.__getitem__, self.codes[rows].tolist()))
        return list(self.distinct.take(pa.array(np.ascontiguousarray(self.codes[rows]))).to_pylist())

    def sample(self, size: int = 200) -> list[str]:
        """Filled cells from all through the column."""
        if self.filled.all():
            return self.cells(slice(None, None, max(1, len(self.codes) // size)))
        rows = np.flatnonzero(self.filled)
        return self.cells(rows[:: max(1, len(rows) // size)])


@lru_cache(maxsize=16)
def _only(text: str) -> pa.Array:
    return pa.array([text], pa.string())


def bytes_of(texts: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """Where each text begins and the last ends, and their UTF-8 end to end. numpy searches it faster than pyarrow."""
    _, offsets, content = texts.buffers()
    if not len(texts) or content is None:
        return np.zeros(len(texts) + 1, dtype=np.int32), np.zeros(0, dtype=np.uint8)
    bounds = np.frombuffer(offsets, np.int32, texts.offset + len(texts) + 1)[texts.offset :]
    return bounds - bounds[0], np.frombuffer(content, np.uint8)[bounds[0] : bounds[-1]]


def _used(codes: Indices, count: int) -> Mask:
    """Which of 0, 1, ... occur. A long column mostly shows in its first rows all that it has."""
    used = np.zeros(count, dtype=bool)
    used[codes[:_FIRST_ROWS]] = True
    if len(codes) > _FIRST_ROWS and len(unseen := (~used).nonzero()[0]) < _FEW_TEXTS:
        used[unseen] = [np.count_nonzero(codes == code) > 0 for code in unseen.tolist()]
    else:
        used[codes[_FIRST_ROWS:].astype(np.intp)] = True
    return used


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The rows that are not blank."""

    origin: Origin
    rows: Indices  # as the file's own editor numbers them
    columns: Sequence[Column]
    title: str = ""  # the sheet's name, even if it is the only one
    hidden: bool = False  # the workbook does not show this sheet
    unseen: tuple[Message, ...] = ()  # what its keeper may see of it, and qcmu cannot
    form: Message = _NO_FORM  # for people: the format, encoding and separator
    separator: str = ""
    widths: Indices | None = None  # in a text file, the cells that each row has
    open_row: int = 0  # in a text file, the last row if no line end follows it

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, rows: Indices | Mask | slice) -> "Grid":
        widths = None if self.widths is None else self.widths[rows]
        return replace(
            self, rows=self.rows[rows], columns=[column.take(rows) for column in self.columns], widths=widths
        )

    def lines(self, rows: Indices | slice) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells(rows) for column in self.columns), strict=True))

    def at(self, index: int) -> Origin:
        return replace(self.origin, row=int(self.rows[index]))

    def content(self, cells: Sequence[str]) -> str:
        return (self.separator.replace("\t", ",") or ",").join(cells).rstrip(self.separator + ",")[:1000]


def make_grid(origin: Origin, columns: Sequence[Column], widths: Indices | None = None) -> Grid:
    """From every row of a file, blank ones too, with its cells as they stand there."""
    length = len(columns[0].codes) if columns else 0
    limits.check(origin, length, limits.ROWS, "rows")
    columns = [_tidied(origin, column) for column in columns]
    grid = Grid(origin=origin, rows=np.arange(1, length + 1, dtype=np.int32), columns=columns, widths=widths)
    filled = np.zeros(length, dtype=bool)
    for column in columns:
        filled |= column.filled
        if filled.all():
            return grid
    return grid.take(filled)


def grid_of_rows(
    origin: Origin, rows: Sequence[Sequence[str]], *, title: str = "", form: Message = _NO_FORM, ragged: bool = False
) -> Grid:
    width = max(map(len, rows), default=0)
    if width > limits.COLUMNS:
        width = max((at + 1 for row in rows for at, cell in enumerate(row) if cell), default=0)
    check_size(origin, len(rows), width, limits.TEXT_CELLS if ragged else limits.SHEET_CELLS)
    columns = [Column.of([row[at] if at < len(row) else "" for row in rows]) for at in range(width)]
    widths = np.array([len(row) for row in rows], dtype=np.int32) if ragged else None
    return replace(make_grid(origin, columns, widths), title=tidy(title), form=form)


def check_size(origin: Origin, height: int, width: int, cells: int) -> None:
    remedy = say("Delete any stray cells far from the table, or export it in several smaller files.")
    limits.check(origin, width, limits.COLUMNS, "columns", remedy)
    limits.check(origin, height * width, cells, "cells", remedy)


def _tidied(origin: Origin, column: Column) -> Column:
    bounds, content = bytes_of(column.distinct)
    is_ascii = content.min(initial=32) >= 32 and content.max(initial=32) < 127
    lengths = bounds[1:] - bounds[:-1] if is_ascii else pc.utf8_length(column.distinct).to_numpy()
    if lengths.max(initial=0) > limits.CELL_LENGTH:
        row = int(np.argmax(column.codes == lengths.argmax())) + 1
        raise InputError(
            say(
                "{place}: a cell has {count:,} characters, and the limit is {limit:,}. "
                "The file may be damaged: export it again.",
                place=replace(origin, row=row).message,
                count=int(lengths.max()),
                limit=limits.CELL_LENGTH,
            )
        )
    if is_ascii:
        # A space or a = counts only at either end of a text.
        suspects = ((content == ord(" ")) | (content == ord("="))).nonzero()[0]
        text = bounds.searchsorted(suspects, side="right")
        if not ((suspects == bounds[text - 1]) | (suspects + 1 == bounds[text])).any():
            return column
    return column.map(tidy)
