"""A date that is given in parts: in several columns, or as a day's number under a month's title."""

from dataclasses import replace

import numpy as np

from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.titles import bare_title, labels_in, month_in, next_month
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import heading

_OF_A_SERIES = {"measurand", "level", "control", "instrument"}


def with_whole_date(block: Block) -> Block:
    """The block with one more column, the date, if no column holds a whole one."""
    columns = block.body.columns
    parts = [at for at, title in enumerate(block.headings) if "date" in title.ranks]
    if not parts or any(holds_dates(columns[at]) for at in parts):
        return block
    parts.sort(key=lambda at: block.headings[at].ranks["date"])
    years = [at for at, title in enumerate(block.headings) if "year" in title.ranks]
    if years:
        cells = (columns[at].cells(slice(None)) for at in (years[0], *parts[:2]))
        return _with_dates(block, Column.of("-".join(date).strip("-") for date in zip(*cells, strict=True)))
    days = columns[parts[0]]
    dates = _days_in_months(block, days) if len(parts) == 1 and days.where(_is_day).any() else None
    if dates is None:
        return block
    # A form has 31 rows in any month.
    entered = np.logical_or.reduce([column.filled for column in columns if column is not days])
    return _with_dates(block, dates).take(entered | ~days.where(_is_day))


def _days_in_months(block: Block, days: Column) -> Column | None:
    """None without a month, or where a series' days start again with no title to say why."""
    month = month_in([*block.above, (block.body.title,)])
    naming = [at for at, title in enumerate(block.headings) if title.ranks.keys() & _OF_A_SERIES]
    dates, section = [], 0
    numbers: dict[tuple[object, ...], list[int]] = {}
    for text, line in zip(days.cells(slice(None)), block.body.lines(slice(None)), strict=True) if month else ():
        if month and _is_day(text):
            numbers.setdefault((section, *(line[at] for at in naming)), []).append(int(text))
            text = f"{month:%Y-%m}-{int(text):02}"
        elif month and ((following := next_month([line], month)) != month or labels_in(line) or bare_title(line)):
            month, section = following, section + 1
        dates.append(text)
    in_order = all(sorted(series) in (series, series[::-1]) for series in numbers.values())
    return Column.of(dates) if numbers and in_order else None


def _is_day(text: str) -> bool:
    return text.isdecimal() and len(text) < 3


def _with_dates(block: Block, dates: Column) -> Block:
    return replace(
        block,
        body=replace(block.body, columns=[*block.body.columns, dates]),
        headings=[*block.headings, heading("Date")],
    )
