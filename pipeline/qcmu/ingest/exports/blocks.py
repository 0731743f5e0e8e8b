"""Where a sheet's tables are: the row of headings, and the rows beneath it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError, settle
from qcmu.ingest.cells.date_columns import holds_dates, split_dates
from qcmu.ingest.cells.dates import is_date, read_time
from qcmu.ingest.cells.numbers import holds_results, is_number
from qcmu.ingest.exports.level_names import is_level
from qcmu.ingest.formats.grid import Column, Grid, Indices, Mask
from qcmu.ingest.headings import Heading, heading, split_unit
from qcmu.ingest.vocabulary import key
from qcmu.model.errors import InputError
from qcmu.model.source import Source

Line = tuple[str, ...]

_USUAL_TOP = 24


@dataclass(frozen=True, kw_only=True)
class Block:
    body: Grid
    headings: Sequence[Heading]  # one for each column, with no text where there is none
    header_row: int | None = None
    above: Sequence[Line] = ()
    width: int = 0  # in a text file, the cells that a row may have
    faults: Column | None = None  # for each row, why it does not fit its format

    def take(self, rows: Indices | Mask) -> "Block":
        return replace(self, body=self.body.take(rows), faults=self.faults.take(rows) if self.faults else None)

    def label(self, at: int) -> str | int:
        """What lab.toml would call this column."""
        text = self.headings[at].text
        return text if text and sum(key(each.text) == key(text) for each in self.headings) == 1 else at + 1


def find_blocks(grid: Grid, source: Source) -> Iterator[Block]:
    """Usually one. Exports that were joined end to end may change their columns on the way."""
    for _ in range(limits.BLOCKS):
        lines = grid.lines(slice(_USUAL_TOP))
        if not all(any(map(is_date, line)) for line in lines[-_USUAL_TOP // 2 :]):
            lines = grid.lines(slice(limits.TITLE_ROWS + _USUAL_TOP))
        at = None if source.header is False else _header_at(lines, source)
        if at is None:
            yield _without_header(grid, lines, source)
            return
        names, depth = _headings(lines, at)
        # Sorting a sheet can leave results above its headings.
        first = _pattern(lines[at + depth]) if at + depth < len(lines) else ""
        results_above = [row for row in range(at) if "d" in first and "n" in first and _pattern(lines[row]) == first]
        block = Block(
            body=grid.take(np.r_[results_above, at + depth : len(grid)] if results_above else slice(at + depth, None)),
            headings=_with_elements([heading(name) for name in names]),
            header_row=int(grid.rows[at]),
            above=lines[:at],
            width=0 if grid.widths is None else int(grid.widths[at : at + depth].max()),
        )
        end = _next_table(block, lines[at], source)
        yield block if end is None else block.take(np.arange(end))
        if end is None:
            return
        grid = block.body.take(slice(end, None))
    raise InputError(f"{grid.origin}: its columns change more than {limits.BLOCKS} times. {limits.SPLIT}")


def _with_elements(headings: list[Heading]) -> list[Heading]:
    """With no mean beside them, N and S are nitrogen and sulfur."""
    if any(each.ranks.keys() & {"mean", "value", "measurand"} for each in headings):
        return headings
    return [replace(each, ranks={}) if each.name in ("N", "S") else each for each in headings]


def _pattern(line: Line) -> str:
    return "".join("d" if is_date(cell) else "n" if is_number(cell) else "-" for cell in line)


def _date_columns(line: Line, source: Source) -> list[int]:
    named = source.columns.get("date")
    if isinstance(named, int):
        return [named - 1] if 0 < named <= len(line) else []
    if named:
        return [at for at, cell in enumerate(line) if key(cell) == key(named) or named == str(at + 1)]
    return [at for at, cell in enumerate(line) if cell and {"date", "time"} & heading(cell).ranks.keys()]


def _known_headings(line: Line, source: Source) -> int:
    """0 for a row that cannot be the headings."""
    filled = [cell for cell in line if cell]
    if len(filled) < 2 or any(is_date(cell) or (is_number(cell) and not cell.isdigit()) for cell in filled):
        return 0
    named = {key(str(each)) for each in source.columns.values()}
    roles = {min(heading(cell).ranks, default="") for cell in filled if not cell.endswith(":")} - {""}
    return len(roles) + sum(key(cell) in named or is_level(cell) for cell in filled if not cell.isdigit())


def _header_at(lines: Sequence[Line], source: Source) -> int | None:
    best, best_score = None, (False, 0, 0)
    dated_rows = 0
    for at, line in enumerate(lines[: limits.TITLE_ROWS]):
        filled = sum(map(bool, line))
        if any(map(is_date, line)):
            dated_rows += filled > 2 and any(map(is_number, line))
            if dated_rows and (best_score[0] or best_score[1] >= 3):
                break
            continue
        known = _known_headings(line, source)
        over_dates = any(
            is_date(below[column]) for column in _date_columns(line, source) for below in lines[at + 1 : at + 13]
        )
        words_only = filled > 1 and not any(map(is_number, line))
        over_data = words_only and any(map(is_date, lines[at + 1] if at + 1 < len(lines) else ()))
        if not (known or (words_only and (over_dates or over_data or source.header))):
            continue
        if known < 3 and not over_dates and _recurs(line, lines[at + 1 : at + 13]):
            continue
        score = (over_dates and filled > 1, known + over_data, filled)
        if score > best_score and (score[0] or score[1] >= 2 or over_data or source.header):
            best, best_score = at, score
    return best


def _recurs(line: Line, below: Sequence[Line]) -> bool:
    """A row that shares a cell with the results is one of them, and may be a patient's."""
    dated = [each for each in below if any(map(is_date, each))]
    return any(cell and not heading(cell).ranks and cell == each[at] for each in dated for at, cell in enumerate(line))


def _headings(lines: Sequence[Line], at: int) -> tuple[list[str], int]:
    """The headings, and the rows that they take. "Glucose" above "L1" and "L2" gives "Glucose L1" and "Glucose L2"."""
    line = lines[at]
    below = lines[at + 1] if at + 1 < len(lines) else ()
    if sum(bool(cell) and not name for name, cell in zip(line, below, strict=False)) and all(
        is_level(cell) or heading(cell).ranks for cell in below if cell
    ):
        return [
            _joined(group, cell) if cell else name
            for name, group, cell in zip(line, _spanned(line), below, strict=True)
        ], 2
    counts = Counter(line)
    if at and any(count > 1 for cell, count in counts.items() if cell) and sum(map(bool, lines[at - 1])) > 1:
        groups = _spanned(lines[at - 1])
        return [
            _joined(group, cell) if cell and counts[cell] > 1 else cell
            for group, cell in zip(groups, line, strict=True)
        ], 1
    # In "Na, Unit, K, Unit", each repeated heading speaks of the column before it.
    if not any("value" in heading(cell).ranks for cell in line):
        owners = _spanned(tuple("" if heading(cell).ranks else split_unit(cell)[0] for cell in line))
        pairs = list(zip(owners, line, strict=True))
        repeated = {cell for cell in line if counts[cell] > 1 and heading(cell).ranks.keys() - {"date", "time"}}
        repeated -= {cell for owner, cell in pairs if not owner or pairs.count((owner, cell)) > 1}
        return [f"{owner} {cell}" if cell in repeated else cell for owner, cell in pairs], 1
    return list(line), 1


def _spanned(line: Line) -> list[str]:
    groups: list[str] = []
    for cell in line:
        groups.append(cell or (groups[-1] if groups else ""))
    return groups


def _joined(group: str, cell: str) -> str:
    name, unit = split_unit(group)
    if name == cell:
        return cell
    return f"{name} {f'Level {cell}' if cell.isdigit() else cell}".strip() + (f" [{unit}]" if unit else "")


def _next_table(block: Block, header: Line, source: Source) -> int | None:
    """Where, in the body, a table with other headings begins, with its titles."""
    columns = [at for at in _date_columns(header, source) if holds_dates(block.body.columns[at])]
    columns = columns or _date_columns(header, source)
    if not columns or not len(block.body):
        return None
    dated = split_dates(block.body.columns[columns[0]]).dated
    undated = np.flatnonzero(~dated)
    own = [key(cell) for cell in header]
    for index, line in zip(undated, block.body.lines(undated) if len(undated) else (), strict=True):
        if line != header and [key(cell) for cell in line] != own and _date_columns(line, source):
            known = _known_headings(line, source)
            below = block.body.lines(slice(index + 1, index + 4))
            if known and any(is_date(each[at]) for at in _date_columns(line, source) for each in below):
                start = index
                while (
                    start
                    and not dated[start - 1]
                    and not any(map(is_number, block.body.lines(slice(start - 1, start))[0][2:]))
                ):
                    start -= 1
                return int(start)
    return None


def _without_header(grid: Grid, lines: Sequence[Line], source: Source) -> Block:
    width = len(grid.columns) if grid.widths is None or not len(grid) else int(np.bincount(grid.widths).argmax())
    if source.header is False or any(str(each).isdigit() for each in source.columns.values()):
        return Block(body=grid, headings=[heading("")] * len(grid.columns), width=width)
    if any(sum(map(is_date, line)) > max(2, len(line) / 2) for line in lines[:10]):
        raise InputError(
            f"{grid.origin}: its dates run across a row, and they must run down a column. "
            "In Excel, copy the table and paste it into a new workbook with Transpose."
        )
    # Its cells are not quoted: any row may be a patient's.
    kinds: dict[str, list[int]] = {}
    for number, column in enumerate(grid.columns[:width], start=1):
        if column.filled.any():
            kinds.setdefault(_kind(column), []).append(number)
    if not {"dates", "numbers"} <= kinds.keys():
        raise NoTableError(
            f"{grid.origin}: no table of dates and results was found in it. "
            "Export it again as CSV or XLSX, or move it out of qc/."
        )
    example: dict[str, object] = {role: kinds[f"{role}s"][0] for role in ("date", "time") if f"{role}s" in kinds}
    example |= dict.fromkeys(("measurand", "value", "unit", "level", "control_lot"), "NUMBER")
    found = "; ".join(f"{kind} in {', '.join(map(str, numbers[:40]))}" for kind, numbers in kinds.items())
    raise InputError(
        f"{grid.origin}: it has no row of headings. Counted from 1, its columns have {found}. "
        "Give the number of each role's column, and leave out a role that it lacks. "
        + settle(grid.origin.file, header=False, columns=example).replace('"NUMBER"', "NUMBER")
    )


def _kind(column: Column) -> str:
    if holds_dates(column):
        return "dates"
    if holds_results(column):
        return "numbers"
    return "times" if all(":" in text and read_time(text) is not None for text in column.sample(20)) else "text"
