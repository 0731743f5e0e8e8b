"""A sheet whose days run across the top, with a row for each test and level. It is rewritten with a row a result."""

import datetime as dt
from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from qcmu.ingest import limits
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.dates import is_date, read_day, split_moment
from qcmu.ingest.cells.numbers import is_number, is_result
from qcmu.ingest.exports.blocks import Block, Line
from qcmu.ingest.exports.level_names import is_level, split_level
from qcmu.ingest.exports.titles import labels_in, month_in, next_month
from qcmu.ingest.formats.grid import Column, Grid
from qcmu.ingest.headings import heading, is_unit, split_unit
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.language.messages import say
from qcmu.model.source import TEXT_ROLES, Source

_LEAST_DAY_NUMBERS = 5
_LEAST_DATES = 3
_NAMING = ("measurand", "level", "unit")
_OF_STATISTICS = ("target_mean", "target_sd", "mean", "sd", "cv", "other")
# A row under one of these labels says something of each day's results.
_OF_THE_DAY = {*TEXT_ROLES, "time", "status", "accepted", "rejected"}


def has_days_across(grid: Grid) -> bool:
    """Whether a row of days stands over results, before any row that is a result with its own date."""
    for start in range(0, min(len(grid), limits.TITLE_ROWS), 20):
        lines = grid.lines(slice(start, start + 26))
        for at, line in enumerate(lines[:20]):
            if days := _day_columns(line):
                below = [row for row in lines[at + 1 : at + 7] if any(is_result(row[day]) for day in days)]
                return bool(below) and not any(_is_written_date(cell) for cell in below[0][: days[-1] + 1])
            if any(map(_is_written_date, line[:2])) and sum(map(is_number, line)) > 2:
                return False
        if any(map(_is_written_date, lines[-1])):
            return False
    return False


def blocks_by_day(grid: Grid, source: Source) -> Iterator[Block]:
    """One for each row of days. A month or a label in the titles holds until another is given."""
    lines = grid.lines(slice(None))
    first = next(at for at, line in enumerate(lines) if _day_columns(line))
    left = _day_columns(lines[first])[0]
    tops = [first] + [
        at
        for at in range(first + 1, len(lines))
        if _day_columns(lines[at]) and (lines[at][:left] == lines[first][:left] or _is_headings(lines[at][:left]))
    ]
    month, start = None, 0
    above: list[Line] = []
    for top, end in pairwise([*tops, len(lines)]):
        days = _day_columns(lines[top])
        while end < len(lines) and end > top + 1 and _is_title(lines[end - 1], days):
            end -= 1
        titles = [*lines[start:top], lines[top][: days[0]]]
        dates = {day: lines[top][day] for day in days}
        if not is_date(dates[days[0]]):
            month = next_month(titles, month) if month else _first_month(grid, titles, source)
            dates = {day: f"{month:%Y-%m}-{_day_number(text):02}" for day, text in dates.items()}
        above += lines[start:top]
        block = _row_per_result(grid.take(slice(top + 1, end)), lines[top], dates)
        yield replace(block, header_row=int(grid.rows[top]), above=tuple(above))
        start = end


def _is_title(line: Line, days: Iterable[int]) -> bool:
    cells = [line[day] for day in days if line[day]]
    return not cells or (len(cells) < 4 and (bool(labels_in(line)) or not any(map(is_result, cells))))


def _is_written_date(text: str) -> bool:
    return not is_number(text) and is_date(text)


def _is_headings(labels: Line) -> bool:
    return all(heading(cell).ranks or is_date(cell) for cell in labels if cell)


@lru_cache(maxsize=4096)
def _day_number(text: str) -> int:
    """Of 7, 07., 7th, Day 7 or Mon 7. Else 0."""
    said = tokens(text.removesuffix(".0")) if len(text) < 20 else ()
    said = tuple(word for word in said if word not in words("date_filler") and "date" not in heading(word).ranks)
    digits = said[0].rstrip("stndrh") if len(said) == 1 else ""
    return int(digits) if digits.isdecimal() and len(digits) < 3 and int(digits) <= 31 else 0


def _day_columns(line: Line) -> list[int]:
    """The columns of a row of days: dates side by side, or numbers that count up through a month."""
    filled = [at for at, cell in enumerate(line) if cell]
    if len(filled) < _LEAST_DATES:
        return []
    dates = [at for at in filled if _is_written_date(line[at])]
    numbers = [at for at in filled if _day_number(line[at])]
    steps = [_day_number(line[later]) - _day_number(line[earlier]) for earlier, later in pairwise(numbers)]
    counts_up = len(numbers) >= _LEAST_DAY_NUMBERS and min(steps) > 0 and np.median(steps) == 1
    days = numbers if counts_up else dates if len(dates) >= _LEAST_DATES else []
    others = [at for at in filled if at not in days]
    if not days or any(days[0] < at < days[-1] or is_number(line[at]) for at in others):
        return []
    return days


def _first_month(grid: Grid, titles: Sequence[Line], source: Source) -> dt.date:
    stated = read_day(split_moment(source.constants.get("date", ""))[0]).under(None)
    file_name = grid.origin.file.rpartition("/")[2].rpartition(".")[0]
    if month := month_in([*titles, (grid.title,)]) or stated or month_in([(grid.title,), (file_name,)]):
        return month
    seen = say("Its days are numbered across the top, and no title names their month and year.")
    choices = [
        choice(say("Write the month and year above the table, or in the sheet's name.")),
        choice(say("Give the month."), blanks=["YYYY-MM"], constants={"date": "YYYY-MM"}),
    ]
    raise refusal(question(grid.origin, "month_of_days", seen, choices))


def _row_per_result(rows: Grid, top: Line, dates: dict[int, str]) -> Block:
    left = min(dates)
    lines = rows.lines(slice(None))
    of_the_day: dict[str, list[int]] = {}
    names_by_row: dict[int, dict[str, str]] = {}
    written: dict[str, str] = {}
    for row, line in enumerate(lines):
        label = next(filter(None, reversed(line[:left])), "")
        speaks_of_day = bool(heading(label).ranks.keys() & _OF_THE_DAY)
        if not any(line[day] for day in dates) or (speaks_of_day and sum(map(bool, line)) == 2 and line[left]):
            written = _names_after(written, labels_in(line) or _names_of(line[:left], top))
        elif speaks_of_day:
            of_the_day.setdefault(label, []).append(row)
        elif any(is_result(line[day]) for day in dates) and not _is_statistic(label):
            written = names_by_row[row] = _names_after(written, _names_of(line[:left], top))

    places = [(row, day) for row in names_by_row for day in dates if lines[row][day].strip("-–")]
    cells = Column.stacked(rows.columns)
    columns = {"Date": Column.of(dates[day] for _, day in places)}
    for role in dict.fromkeys(role for names in names_by_row.values() for role in names):
        columns[role] = Column.of(names_by_row[row].get(role, "") for row, _ in places)
    for label, said_in in of_the_day.items():
        # Where such a row comes again and again, each speaks of the results that it follows, or that it heads.
        heads = said_in[0] < min(names_by_row, default=0)
        own = {row: said_in[min(bisect(said_in, row) - heads, len(said_in) - 1)] for row in names_by_row}
        columns[label] = cells.take(np.array([day * len(rows) + own[row] for row, day in places], dtype=np.int64))
    columns["Result"] = cells.take(np.array([day * len(rows) + row for row, day in places], dtype=np.int64))
    numbers = rows.rows[np.array([row for row, _ in places], dtype=np.int64)]
    body = replace(rows, rows=numbers, columns=list(columns.values()), widths=None, open_row=0)
    others = [int(number) for row, number in enumerate(rows.rows) if row not in names_by_row]
    return Block(body=body, headings=[heading(name) for name in columns], has_days_across=True, other_rows=others)


def _names_after(before: dict[str, str], names: dict[str, str]) -> dict[str, str]:
    """An empty cell repeats the one above, but a new test has its own level and unit."""
    if names.get("measurand", before.get("measurand")) != before.get("measurand") and "measurand" in before:
        before = {role: text for role, text in before.items() if role not in (*_NAMING, "control_lot", "control")}
    return before | names


def _is_statistic(label: str) -> bool:
    """Mean, SD, Target, Z-score and the like, alone or after a name. Total protein is a test."""
    said = {word for word in tokens(label) if not word.isdigit()}
    roles = {role for text in (label, label.rpartition(" ")[2]) if len(text) > 1 for role in heading(text).ranks}
    return (bool(said) and said <= words("statistic")) or not roles.isdisjoint(_OF_STATISTICS)


def _names_of(labels: Line, top: Line) -> dict[str, str]:
    """What the cells to the left of a row's results say: by their headings, or else by their look."""
    names: dict[str, str] = {}
    for cell, above in zip(labels, top, strict=False):
        ranks = heading(above).ranks
        role = next((role for role in TEXT_ROLES if role in ranks), "")
        if not cell or "value" in heading(cell).ranks or key(cell).rstrip("0123456789") in words("replicate"):
            continue
        if role not in ("", "measurand"):
            names[role] = cell
        elif ranks.keys() - {"date", "measurand"} or (is_number(cell) and not role and (above or not is_level(cell))):
            continue
        elif is_unit(cell) and "measurand" in names:
            names["unit"] = cell
        elif role or "measurand" not in names or is_level(cell):
            name, unit = split_unit(cell)
            named = zip(_NAMING, (*split_level(name), unit), strict=True)
            names |= {role: text for role, text in named if text}
        else:
            names[above or "control"] = cell
    return names
