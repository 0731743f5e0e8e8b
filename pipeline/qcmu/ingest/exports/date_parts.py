"""A date that is given in parts: in several columns, or as a day's number under a month's title."""

import datetime as dt
from dataclasses import replace

import numpy as np

from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.cells.dates import is_date, read_day, split_moment
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import heading
from qcmu.ingest.vocabulary import key, words


def with_whole_date(block: Block) -> Block:
    """The block with one more column, the date, if no column holds a whole one."""
    columns = block.body.columns
    parts = [at for at, each in enumerate(block.headings) if "date" in each.ranks]
    if not parts or any(holds_dates(columns[at]) for at in parts):
        return block
    parts.sort(key=lambda at: block.headings[at].ranks["date"])
    years = [at for at, each in enumerate(block.headings) if "year" in each.ranks]
    if years:
        cells = (columns[at].cells(slice(None)) for at in (years[0], *parts[:2]))
        return _with_dates(block, Column.of("-".join(each).strip("-") for each in zip(*cells, strict=True)))
    days = columns[parts[0]]
    numbers = [int(cell) for cell in days.cells(slice(None)) if _is_day(cell)]
    # Days that start again are of another month or level.
    if len(parts) > 1 or not numbers or numbers != sorted(numbers) or not (month := _month_of(block)):
        return block
    dates = days.map(lambda text: f"{month:%Y-%m}-{int(text):02}" if _is_day(text) else text)
    # A form has 31 rows in any month.
    entered = np.logical_or.reduce([each.filled for each in columns if each is not days])
    return _with_dates(block, dates).take(entered | ~days.where(_is_day))


def _is_day(text: str) -> bool:
    return text.isdecimal() and len(text) < 3


def _with_dates(block: Block, dates: Column) -> Block:
    return replace(
        block,
        body=replace(block.body, columns=[*block.body.columns, dates]),
        headings=[*block.headings, heading("Date")],
    )


def _month_of(block: Block) -> dt.date | None:
    """From a title such as "Month: March 2026", or such a month alone, or the sheet's name. An expiry is not it."""
    months = set()
    for line in (*block.above, (block.body.title,)):
        cells = [part.strip() for cell in line if cell for part in ([cell] if is_date(cell) else cell.split(":", 1))]
        cells = list(filter(None, cells))
        for before, cell in zip(["", *cells], cells, strict=False):
            day = read_day(split_moment(cell)[0])
            if (date := day.under(None)) and (key(before) in words("month_word") or (day.whole_month and not before)):
                months.add(date.replace(day=1))
    return months.pop() if len(months) == 1 else None
