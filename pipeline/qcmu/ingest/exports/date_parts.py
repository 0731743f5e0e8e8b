"""A date that is given in parts: in several columns, or as a day's number under a month's title."""

from dataclasses import replace

import numpy as np

from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.titles import month_in
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import heading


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
    numbers = [int(cell) for cell in days.cells(slice(None)) if _is_day(cell)]
    month = month_in([*block.above, (block.body.title,)])
    # Days that start again are of another month or level.
    if len(parts) > 1 or not numbers or sorted(numbers) not in (numbers, numbers[::-1]) or not month:
        return block
    dates = days.map(lambda text: f"{month:%Y-%m}-{int(text):02}" if _is_day(text) else text)
    # A form has 31 rows in any month.
    entered = np.logical_or.reduce([column.filled for column in columns if column is not days])
    return _with_dates(block, dates).take(entered | ~days.where(_is_day))


def _is_day(text: str) -> bool:
    return text.isdecimal() and len(text) < 3


def _with_dates(block: Block, dates: Column) -> Block:
    return replace(
        block,
        body=replace(block.body, columns=[*block.body.columns, dates]),
        headings=[*block.headings, heading("Date")],
    )
