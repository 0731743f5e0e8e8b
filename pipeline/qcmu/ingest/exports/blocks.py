"""Where a sheet's tables are: the row of headings, and the rows beneath it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.date_columns import from_unix_times, holds_dates, split_dates
from qcmu.ingest.cells.dates import is_date, read_time
from qcmu.ingest.cells.numbers import holds_results, is_number
from qcmu.ingest.exports.level_names import is_level
from qcmu.ingest.formats.grid import Column, Grid, Indices, Mask
from qcmu.ingest.headings import Heading, heading, split_unit
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.errors import InputError
from qcmu.model.source import Source

Line = tuple[str, ...]

_USUAL_TOP = 24
_SOUGHT_ROWS = 5_000  # for headings beyond the limit, so that the message can name the cause


@dataclass(frozen=True, kw_only=True)
class Block:
    """One table of a sheet: its headings, the rows beneath them, and what stands around it."""

    body: Grid
    headings: Sequence[Heading]  # one for each column, with no text where there is none
    header_row: int | None = None
    above: Sequence[Line] = ()
    width: int = 0  # in a text file, the cells that a row may have
    faults: Column | None = None  # for each row, why it does not fit its format
    has_days_across: bool = False  # its dates are its own, and a constant date only gave their month
    other_rows: Sequence[int] = ()  # those of the sheet that were no results, and are not in the body
    other_titles: Sequence[str] = ()  # the tests that bare titles seem to name, over the sheet's other tables
    stated: Mapping[str, str] = field(default_factory=dict)  # roles that the workbook's information sheet gives
    setup: Mapping[str, int] = field(default_factory=dict)  # columns that tell instruments of one name apart

    def take(self, rows: Indices | Mask) -> "Block":
        return replace(self, body=self.body.take(rows), faults=self.faults.take(rows) if self.faults else None)

    def label(self, at: int) -> str | int:
        """What lab.toml would call this column."""
        text = self.headings[at].text
        return text if text and sum(key(other.text) == key(text) for other in self.headings) == 1 else at + 1


def find_blocks(grid: Grid, source: Source) -> Iterator[Block]:
    """Usually one. Exports that were joined end to end may change their columns on the way."""
    for _ in range(limits.BLOCKS):
        lines = grid.lines(slice(_USUAL_TOP))
        if not all(any(map(is_date, line)) for line in lines[-_USUAL_TOP // 2 :]):
            lines = grid.lines(slice(limits.TITLE_ROWS + _USUAL_TOP))
        at = None if source.header is False else _header_at(lines, source)
        if at is None:
            yield _without_header(_with_unix_times(grid, [""] * len(grid.columns), source), source)
            return
        if len(lines) > limits.TITLE_ROWS and not any(
            is_date(cell) for line in lines[at:][:_USUAL_TOP] for cell in line
        ):
            _refuse_late_headings(grid, source)  # what looked like headings is one of many titles
        names, depth = _headings(lines, at)
        # Sorting a sheet can leave results above its headings.
        first = _pattern(lines[at + depth]) if at + depth < len(lines) else ""
        results_above = [row for row in range(at) if "d" in first and "n" in first and _pattern(lines[row]) == first]
        body = grid.take(np.r_[results_above, at + depth : len(grid)] if results_above else slice(at + depth, None))
        block = Block(
            body=_with_unix_times(body, names, source),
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
    problem = say("its columns change more than {limit} times.", limit=limits.BLOCKS)
    raise InputError(about(grid, joined(problem, limits.SPLIT)))


def about(grid: Grid, problem: Message) -> Message:
    return say("{place}: {problem}", place=grid.origin.message, problem=problem)


def _with_unix_times(body: Grid, names: Sequence[str], source: Source) -> Grid:
    """Only in a column of dates or times: elsewhere ten digits are a sample's number."""
    columns = list(body.columns)
    for at in _date_columns(tuple(names), source):
        columns[at] = from_unix_times(columns[at])
    return replace(body, columns=columns)


def _with_elements(headings: list[Heading]) -> list[Heading]:
    """With no mean beside them, N and S are nitrogen and sulfur."""
    if any(title.ranks.keys() & {"mean", "value", "measurand"} for title in headings):
        return headings
    return [replace(title, ranks={}) if title.name in ("N", "S") else title for title in headings]


def is_expiry(text: str) -> bool:
    return not (words("not_the_date") - {"lot", "reagent", "cal", "calibration"}).isdisjoint(tokens(text))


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
    named = {key(str(label)) for label in source.columns.values()}
    roles = {min(heading(cell).ranks, default="") for cell in filled if not cell.endswith(":")} - {""}
    return len(roles) + sum(key(cell) in named or is_level(cell) for cell in filled if not cell.isdigit())


def _header_at(lines: Sequence[Line], source: Source) -> int | None:
    best, best_score = None, (False, 0, 0)
    dated_rows = 0
    for at, line in enumerate(lines[: limits.TITLE_ROWS + 1]):
        filled = sum(map(bool, line))
        if any(map(is_date, line)):
            above = lines[at - 1] if at else ("",) * len(line)
            is_record = any(is_date(cell) and not is_expiry(name) for name, cell in zip(above, line, strict=True))
            dated_rows += is_record and filled > 2 and any(map(is_number, line))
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
    dated = [row for row in below if any(map(is_date, row))]
    return any(cell and not heading(cell).ranks and cell == row[at] for row in dated for at, cell in enumerate(line))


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
        if _are_levels(lines[at - 1]) and any("measurand" in heading(cell).ranks for cell in line if counts[cell] > 1):
            return list(line), 1  # whole tables, side by side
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


def _are_levels(titles: Line) -> bool:
    filled = [cell for cell in titles if cell]
    return len(set(filled)) == len(filled) > 1 and all(is_level(cell) and not is_number(cell) for cell in filled)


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
            if known and any(is_date(row[at]) for at in _date_columns(line, source) for row in below):
                start = index
                while (
                    start
                    and not dated[start - 1]
                    and not any(map(is_number, block.body.lines(slice(start - 1, start))[0][2:]))
                ):
                    start -= 1
                return int(start)
    return None


def _without_header(grid: Grid, source: Source) -> Block:
    width = len(grid.columns) if grid.widths is None or not len(grid) else int(np.bincount(grid.widths).argmax())
    if source.header is False or any(str(named).isdigit() for named in source.columns.values()):
        return Block(body=grid, headings=[heading("")] * len(grid.columns), width=width)
    _refuse_late_headings(grid, source)
    # Its cells are not quoted: any row may be a patient's.
    kinds: dict[str, list[int]] = {}
    for number, column in enumerate(grid.columns[:width], start=1):
        if column.filled.any():
            kinds.setdefault(_kind(column), []).append(number)
    if not {"dates", "numbers"} <= kinds.keys() or is_list_of_details(grid):
        problem = say(
            "no table of dates and results was found in it. Export it again as CSV or XLSX, or take it out of the lab."
        )
        raise NoTableError(about(grid, problem))
    example: dict[str, object] = {role: kinds[f"{role}s"][0] for role in ("date", "time") if f"{role}s" in kinds}
    example |= dict.fromkeys(("measurand", "value", "unit", "level", "control_lot"), "NUMBER")
    numbers = {kind: listed(found[:40], style="comma") for kind, found in kinds.items()}
    found = {
        "dates": say("dates in {columns}", columns=numbers["dates"]),
        "times": say("times in {columns}", columns=numbers.get("times", "")),
        "numbers": say("numbers in {columns}", columns=numbers["numbers"]),
        "text": say("text in {columns}", columns=numbers.get("text", "")),
    }
    seen = say(
        "it has no row of headings. Counted from 1, its columns have {kinds}.",
        kinds=joined(*(found[kind] for kind in kinds), by="; "),
    )
    advice = say("Give the number of each role's column, and leave out a role that it lacks.")
    answer = choice(advice, blanks=["NUMBER"], header=False, columns=example)
    raise refusal(question(grid.origin, "no_headings", seen, [answer], private=True))


def is_list_of_details(grid: Grid) -> bool:
    """An information sheet: each row begins with a label of its own, such as Lot, Expiry or Exported by."""
    if not 0 < len(grid) <= limits.TITLE_ROWS:
        return False
    labels = [next(filter(None, line)) for line in grid.lines(slice(None))]
    are_words = not any(is_date(label) or is_number(label) for label in labels)
    table_of_dates = any(
        sum(map(is_date, column.cells(slice(None)))) > max(3, len(grid) / 2) for column in grid.columns
    )
    return are_words and len(set(labels)) == len(labels) > 1 and not table_of_dates


def _refuse_late_headings(grid: Grid, source: Source) -> None:
    later = grid.lines(slice(limits.TITLE_ROWS, _SOUGHT_ROWS))
    for at, line in enumerate(later):
        columns = _date_columns(line, source) if not any(map(is_date, line)) else []
        below = (row[column] for column in columns for row in later[at + 1 : at + 4])
        if any(map(is_date, below)) and _known_headings(line, source):
            problem = say(
                "its headings are in row {row}, and at most {limit} filled rows may stand above them. "
                "Export it without those rows, or delete them in a copy.",
                row=int(grid.rows[limits.TITLE_ROWS + at]),
                limit=limits.TITLE_ROWS,
            )
            raise InputError(about(grid, problem))


def _kind(column: Column) -> str:
    if holds_dates(column):
        return "dates"
    if holds_results(column):
        return "numbers"
    return "times" if all(":" in text and read_time(text) is not None for text in column.sample(20)) else "text"


def side_by_side(block: Block, source: Source) -> list[Block]:
    """Tables with the same headings that stand next to each other. Each keeps its columns' numbers."""
    filled = [at for at, title in enumerate(block.headings) if title.text]
    names = [key(block.headings[at].text) for at in filled]
    width = len(set(names))
    if source.columns or not 1 < width < len(names) or names != names[:width] * (len(names) // width):
        return [block]
    tables = [filled[start : start + width] for start in range(0, len(filled), width)]
    columns, naming = block.body.columns, {"date", "measurand", "level", "control"}
    if not any("date" in block.headings[at].ranks for at in tables[0]):
        return [block]
    places = [place for place, at in enumerate(tables[0]) if naming & block.headings[at].ranks.keys()]

    def are_apart(first: list[int], second: list[int]) -> bool:
        return any(set(columns[first[place]].texts) & set(columns[second[place]].texts) <= {""} for place in places)

    # Tables of the same days, with nothing in them to tell them apart, may be levels or replicates.
    are_titled = any(_are_levels(line) and sum(map(bool, line)) == len(tables) for line in block.above[-1:])
    if not are_titled and not all(are_apart(*pair) for pair in combinations(tables, 2)):
        return [block]
    return [_only_columns(block, own, shared_titles=not _has_titles(block, tables[1][0])) for own in tables]


def _has_titles(block: Block, start: int) -> bool:
    return any(any(line[start:]) for line in block.above)


def _only_columns(block: Block, own: list[int], *, shared_titles: bool) -> Block:
    body, blank = block.body, Column.constant("", len(block.body))
    columns = [column if at in own else blank for at, column in enumerate(body.columns)]
    above = [tuple(cell if own[0] <= at <= own[-1] else "" for at, cell in enumerate(line)) for line in block.above]
    return replace(
        block,
        body=replace(body, columns=columns),
        headings=[title if at in own else heading("") for at, title in enumerate(block.headings)],
        above=block.above if shared_titles else [line for line in above if any(line)],
    ).take(np.logical_or.reduce([columns[at].filled for at in own]))
