"""The rows of one of the lab's own tables, as they were typed."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError, quoted
from qcmu.ingest.cells.dates import is_date
from qcmu.ingest.formats.grid import ERROR_TEXT, NOT_CALCULATED, Grid
from qcmu.ingest.headings import is_unit, split_unit
from qcmu.ingest.tables.column_names import Line, column_names, heading_row, lacking_columns, required_columns
from qcmu.ingest.tables.keepers_marks import sheet_is_read, void_cells
from qcmu.ingest.vocabulary import data_file, key, keys, tokens, words
from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.errors import InputError
from qcmu.model.lab import PassedOver
from qcmu.model.schemas import TABLES
from qcmu.model.source import Source
from qcmu.model.spreadsheet_text import unguarded
from qcmu.model.tables import Origin

WHOLE_ROW = ""


@dataclass(slots=True)
class Row:
    origin: Origin
    content: str
    typed: dict[str, str]  # the filled cells, by column
    units: dict[str, str]  # those that the headings give, by column
    separator: str
    stored: frozenset[str] = frozenset()  # the columns whose cell is a workbook's own number
    marks: dict[str, str] = field(default_factory=dict)  # the decimal mark that each number was read with
    signs: dict[str, str] = field(default_factory=dict)  # the unit that is typed after a number, as its key
    faults: dict[str, Message] = field(default_factory=dict)  # by column, or under WHOLE_ROW
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Headings:
    """A sheet's row of headings."""

    origin: Origin
    names: list[str]  # the column that each heading names, or ""


def read_rows(name: str, kind: str, sheets: Sequence[Grid], source: Source) -> tuple[list[Row], list[PassedOver]]:
    if any(sheet.form == say("{format} workbook", format="XLSB") for sheet in sheets):
        raise InputError(
            say("{file}: in an XLSB workbook, qcmu cannot tell 2.1% from 0.021. Save it as .xlsx or .csv.", file=name)
        )
    rows: list[Row] = []
    passed_over: list[PassedOver] = []
    refusals: dict[Origin, NoTableError] = {}
    sheets = [sheet for sheet in sheets if len(sheet)]
    for sheet in sheets:
        limits.check(
            sheet.origin, len(sheet), limits.TABLE_ROWS, "rows", say("Remove those that are no longer needed.")
        )
        try:
            table = _Sheet(sheet, kind, source)
        except InputError as refusal:
            if isinstance(refusal, NoTableError):
                refusals[sheet.origin] = refusal
            elif sheet_is_read(sheet, source):
                raise
            continue
        if sheet_is_read(sheet, source):
            rows += table.rows(passed_over)
            passed_over += [PassedOver.at(sheet.origin, note) for note in sheet.unseen]
    if sheets and len(refusals) == len(sheets):
        raise next(iter(refusals.values()))
    reason = say("It holds no {table} table.", table=kind)
    return rows, passed_over + [PassedOver.at(place, reason) for place in refusals]


def headings_of(grid: Grid, kind: str, source: Source) -> Headings:
    """A sheet's row of headings. Raises NoTableError if it holds no such table."""
    sheet = _Sheet(grid, kind, source)
    return Headings(grid.at(sheet.header_at), sheet.names)


class _Sheet:
    def __init__(self, grid: Grid, kind: str, source: Source) -> None:
        self.grid, self.kind, self.source = grid, kind, source
        self.constants = {name: text for name, text in source.constants.items() if name in TABLES[kind].columns}
        self.lines = grid.lines(slice(None))
        self.header_at = heading_row(self.lines, kind, source)
        self.header = self.lines[self.header_at]
        self.names, self.idle = column_names(self.header, kind, source)
        self._check_headings()

    def _check_headings(self) -> None:
        place = self.grid.at(self.header_at).message
        for name in filter(None, self.names):
            if self.names.count(name) > 1:
                raise InputError(
                    say("{place}: two columns are headed {name}. Remove or rename one.", place=place, name=name)
                )
        required, missing = required_columns(self.kind), lacking_columns(self.names, self.kind, self.source)
        if missing:
            alike = [
                say("Is {heading} meant for {name}?", heading=quoted(cell), name=meant)
                for cell, name in zip(self.header, self.names, strict=True)
                if not name and (meant := self._meant(cell) or "") in missing
            ]
            error = NoTableError if 2 * len(missing) > len(required) else InputError
            lacking = say("{place}: no column is headed {names}.", place=place, names=listed(missing, style="or"))
            names = listed(required, style="comma")
            needed = say("The {table} table needs {names} in its row of headings.", table=self.kind, names=names)
            raise error(joined(lacking, *alike, needed))

    def _meant(self, heading: str) -> str | None:
        """The absent column that an unknown heading looks like."""
        absent = {key(name): name for name in TABLES[self.kind].columns if name not in self.names}
        close = difflib.get_close_matches(key(split_unit(heading)[0]), absent, n=1, cutoff=0.74)
        return absent[close[0]] if close else None

    def rows(self, passed_over: list[PassedOver]) -> Iterator[Row]:
        grid = self.grid
        units = {
            name: unit
            for name, cell in zip(self.names, self.header, strict=True)
            if name and (unit := split_unit(cell)[1])
        }
        unknown = {
            at: self._meant(self.header[at]) for at, name in enumerate(self.names) if not (name or at in self.idle)
        }
        width = len(self.header) if grid.widths is None else int(grid.widths[self.header_at])
        filled: set[int] = set()
        stored = {
            name: column.spread(column.stored)
            for name, column in zip(self.names, grid.columns, strict=True)
            if column.stored is not None
        }
        void_rows, struck = void_cells(grid, self.header_at + 1, self.names, self.kind, self.source)
        for index in range(self.header_at + 1, len(self.lines)):
            line = self.lines[index]
            typed = {
                name: unguarded(cell).strip() for name, cell in zip(self.names, line, strict=True) if name and cell
            }
            if index == self.header_at + 1 and _is_units(typed):
                units |= {name: unit for name, cell in typed.items() if is_unit(unit := cell.strip("()[]"))}
                continue
            if index in void_rows or self._is_not_a_row(line, typed):
                continue
            typed = {name: cell for name, cell in typed.items() if (index, name) not in struck}
            row = Row(grid.at(index), grid.content(line), self.constants | typed, units, grid.separator)
            row.stored = frozenset(name for name, rows in stored.items() if rows[index])
            for name, cell in typed.items():
                if cell == NOT_CALCULATED or ERROR_TEXT.fullmatch(cell):
                    row.faults[name] = say(
                        "{name} is {typed}. Mend its formula, or type its value.", name=name, typed=quoted(cell)
                    )
            if any(line[width:]):
                row.faults[WHOLE_ROW] = say(
                    "It has more cells than there are headings. "
                    "Put quotes around any cell that has a {separator} in it.",
                    separator=quoted(grid.separator),
                )
            for at in (at for at in unknown if line[at] and at < width):
                if meant := unknown[at]:
                    row.faults[self.header[at]] = joined(
                        say("{heading} is not a column of this table.", heading=quoted(self.header[at])),
                        say("Did you mean {name}?", name=meant),
                    )
                elif self.kind == "exclusions" and self.header[at] and not _is_remark(self.header[at]):
                    row.faults[self.header[at]] = say(
                        "An exclusion cannot be narrowed by {heading}, so this one might leave out too much. "
                        "Empty that cell, or head the column notes.",
                        heading=quoted(self.header[at]),
                    )
                else:
                    filled.add(at)
            yield row
        passed_over += [
            PassedOver.at(
                grid.origin, say("It is not a column of the {table} table.", table=self.kind), self.header[at] or at + 1
            )
            for at in sorted(filled)
            if not _is_remark(self.header[at])
        ]

    def _is_not_a_row(self, line: Line, typed: dict[str, str]) -> bool:
        """Repeated headings, a fence or a remark, or statistics beneath the replicates."""
        first = next(cell for cell in line if cell)
        repeats = all(key(cell) == key(self.header[self.names.index(name)]) for name, cell in typed.items())
        if repeats or first.startswith(("# ", "```")):
            return True
        if self.kind == "measurands":
            return key(first) in ("total", "totals") and "unit" not in typed
        dated = any(is_date(typed.get(name, "")) for name in ("date", "from"))
        labels = (set(tokens(cell)) for name, cell in typed.items() if name in ("date", "from") or cell == first)
        return (
            not dated
            and "row" not in typed
            and "formula" not in typed
            and any(said and said <= words("statistic") for said in labels)
        )


def _is_remark(heading: str) -> bool:
    return key(heading) in keys(data_file("headings")["tables"]["notes"])


def _is_units(typed: dict[str, str]) -> bool:
    if any(key(typed.get(name, "")) for name in ("measurand", "name", "reason", "kind")):
        return False
    return all(is_unit(cell.strip("()[]")) or not key(cell) or "yy" in key(cell) for cell in typed.values())
