"""Unquoted decimal commas in a comma-separated file: 4,9 fills two cells, and the result would be read as 4."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, leave_open, question
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.table import Table, names_text, understand
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.language.messages import say
from qcmu.model.source import Source

_FEWEST_ROWS = 10
_MOST_ROWS = 20_000
_FEWEST_ENDINGS = 4  # a flag or a code has fewer values than decimals do
_MOST_LEVELS = 7
_MOST_DECIMALS = 4
_SERIES = ("measurand", "level", "control", "control_lot")
_BEYOND_CHANCE = -3.7  # a one-sided z for p = 0.0001


def understand_with_decimals(block: Block, source: Source) -> Table:
    """The table, with its results made whole again if they were split."""
    table = understand(block, source)
    if block.body.separator != "," or source.split_decimals is False:
        return table
    results = {result.at for result in table.results}
    for at in sorted(results):
        if at + 1 in results or at + 1 >= len(block.body.columns) or not _all_whole(table.block.body.columns[at]):
            continue
        if not source.split_decimals:
            if not _seems_split(table, at):
                continue
            _ask(block, at)
        return understand(_joined(block, at), source.model_copy(update={"decimal": "."}))
    return table


def _all_whole(column: Column) -> bool:
    return not any("." in text or "," in text for text in column.sample(50))


def _split_rows(block: Block, at: int) -> Mask:
    body = block.body
    rows = body.columns[at].where(lambda text: text.lstrip("-<>").isdecimal())
    rows &= body.columns[at + 1].where(lambda text: text.isascii() and text.isdigit() and len(text) <= 15)
    if body.widths is not None and 2 * (long := body.widths > block.width).sum() > len(body):
        return rows & long
    return rows if (shifted := _shifted_rows(block, at)) is None else rows & shifted


def _shifted_rows(block: Block, at: int) -> Mask | None:
    """Where 5,0 is written 5, those few rows are shorter, and what follows the result stands a cell earlier."""
    body = block.body
    if body.widths is None or not len(body):
        return None
    longer: Mask = body.widths > body.widths.min()
    if longer.mean() < 0.7 or any(text.endswith("0") for text in body.columns[at + 1].take(longer).texts):
        return None
    later = body.columns[at + 2].take(longer).texts if at + 2 < len(body.columns) else [""]
    return longer if set(body.columns[at + 1].take(~longer).texts) <= set(later) else None


def _seems_split(table: Table, at: int) -> bool:
    block = table.block
    rows = np.flatnonzero(_split_rows(block, at))
    if len(rows) < max(_FEWEST_ROWS, len(block.body) / 4):
        return False
    rows = rows[:_MOST_ROWS]
    endings, after = block.body.columns[at + 1].cells(rows), block.headings[at + 1]
    if len(set(endings)) < _FEWEST_ENDINGS:
        return False
    too_long = block.body.widths is not None and (block.body.widths[rows] > block.width).all()
    if too_long or names_text(block, at + 1) or _shifted_rows(block, at) is not None:
        return True
    if "level" in after.ranks:
        return len(set(endings)) > _MOST_LEVELS
    if _are_spread_like_decimals(endings):
        return True
    # Under any other heading: 4,9 and 5,1 lie close together, so decimals fall where the whole number rises.
    series = [block.body.columns[column].codes[rows] for role in _SERIES for column in table.roles.get(role, ())]
    parts = pd.DataFrame(
        {
            "whole": [float(text.lstrip("-<>")) for text in block.body.columns[at].cells(rows)],
            "decimals": [float(f"0.{text}") for text in endings],
        }
    )
    whole, decimals = (parts - parts.groupby([rows * 0, *series]).transform("mean")).to_numpy().T
    if not whole.any():
        return bool(decimals.any()) and len(set(endings)) < len(endings)
    spread = np.sqrt((whole @ whole) * (decimals @ decimals))
    steps_of_one = whole.std() < 2
    return bool(steps_of_one and spread and whole @ decimals / spread * np.sqrt(len(rows)) < _BEYOND_CHANCE)


def _are_spread_like_decimals(endings: list[str]) -> bool:
    """They begin with any digit, 0 too, in no order. Racks begin at 1, and a counter climbs."""
    widths, firsts = set(map(len, endings)), np.bincount([int(text[0]) for text in endings], minlength=10)
    is_trimmed = not any(text.endswith("0") for text in set(endings) - {"0"})
    if max(widths) > _MOST_DECIMALS or not (len(widths) == 1 or is_trimmed):
        return False
    steps = np.diff([int(text) for text in endings])
    is_even = np.count_nonzero(firsts) >= min(8, len(endings) // 2) and firsts.max() <= 0.35 * len(endings)
    return bool(firsts[0] and is_even and np.isin(steps, (0, 1)).mean() < 0.5 and (steps < 0).mean() > 0.25)


def _ask(block: Block, at: int) -> None:
    seen = say(
        "Every result under {heading} is a whole number, with digits in the next cell. "
        "A decimal comma without quotes may have cut each result in two.",
        heading=quoted(str(block.label(at))),
    )
    choices = [
        choice(say("The digits are the result's decimals"), split_decimals=True),
        choice(say("The results are whole numbers"), split_decimals=False),
    ]
    asked = question(block.body.origin, "split_decimals:", seen, choices, columns=[at, at + 1])
    leave_open(asked, say("Meanwhile the digits are read as decimals."))


def _joined(block: Block, at: int) -> Block:
    """In each split row, the later cells move back by one."""
    body, rows = block.body, _split_rows(block, at)
    whole, decimals = body.columns[at : at + 2]
    pairs, codes = np.unique(
        whole.codes.astype(np.int64) * len(decimals.distinct) + decimals.codes, return_inverse=True
    )
    places = zip(*np.divmod(pairs, len(decimals.distinct)), strict=True)
    numbers = Column.of(f"{whole.texts[first]}.{decimals.texts[second]}" for first, second in places).take(codes)
    moved = [numbers, *body.columns[at + 2 :], Column.constant("", len(body))]
    columns = [
        *body.columns[:at],
        *(old.replaced(rows, new) for old, new in zip(body.columns[at:], moved, strict=True)),
    ]
    return replace(
        block, body=replace(body, columns=columns, widths=None if body.widths is None else body.widths - rows)
    )
