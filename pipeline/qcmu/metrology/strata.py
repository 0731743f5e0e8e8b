"""A QC level in nested groups: control lots hold series, series hold blocks, and blocks hold days.

A series is one control lot on one instrument. A block is its part with one reagent lot. Where an instrument's
recorded lots divide no series, calendar quarters stand in for them, and failing those each series' two halves.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from qcmu.metrology.daily import Days, by_day, months
from qcmu.metrology.groups import Flags, Floats, Ints, Numbers, changes, numbered, sums


class Blocking(IntEnum):
    REAGENT_LOTS = 0
    QUARTERS = 1
    HALVES = 2


@dataclass(frozen=True, slots=True, kw_only=True)
class Groups:
    """Each array has one entry a group."""

    n: Floats
    mean: Floats
    parent: Ints  # the larger group that it lies in
    deviation: Floats  # of its mean from that group's


@dataclass(frozen=True, kw_only=True)
class Strata:
    days: Days  # grouped by block
    day_deviation: Floats  # from its block's mean
    blocks: Groups
    series: Groups
    lot_n: Floats
    instrument: Ints  # of each series, numbered from 0; series, blocks and days are in its order
    blocking: Ints  # of each block
    shared: Ints  # of each block: equal for the same reagent lot or stretch of time on any instrument

    @cached_property
    def blockings(self) -> set[Blocking]:
        """Those that divide some series."""
        divided = np.bincount(self.blocks.parent)[self.blocks.parent] > 1
        return {Blocking(code) for code in set(self.blocking[divided].tolist())}


def stratify(
    *,
    lot: Numbers,
    instrument: Numbers,
    reagent_lot: Numbers,
    day: Numbers,
    value: Floats,
    n: Floats | None,
    squares: Floats | None,
) -> Strata:
    label = _tagged(reagent_lot, Blocking.REAGENT_LOTS)
    if np.count_nonzero(unrecorded := reagent_lot < 0):
        label = np.where(unrecorded, _quarters(day), label)
    for stand_in in (Blocking.QUARTERS, Blocking.HALVES, None):
        days = by_day(instrument, lot, label, day=day, value=value, n=n, squares=squares)
        block_row = days.row.take(days.groups.starts)
        block_instrument, block_lot = instrument.take(block_row), lot.take(block_row)
        new_instrument = changes(block_instrument)
        new_series = new_instrument | changes(block_lot)
        divided = set(block_instrument[~new_series].tolist())
        if stand_in is None or len(divided) == np.count_nonzero(new_instrument):
            break
        others = _quarters(day) if stand_in is Blocking.QUARTERS else _halves(numbered(instrument, lot), day)
        label = np.where(np.isin(instrument, list(divided)), label, others)
    block_n = days.groups.sums(days.n)
    block_mean = days.groups.sums(days.n * days.mean) / block_n
    blocks, series_n, series_mean = _gather(block_n, block_mean, _counted(new_series))
    all_series, lot_n, _ = _gather(series_n, series_mean, numbered(block_lot[new_series]))
    block_label = label.take(block_row)
    return Strata(
        days=days,
        day_deviation=days.mean - days.groups.spread(block_mean),
        blocks=blocks,
        series=all_series,
        lot_n=lot_n,
        instrument=_counted(new_instrument[new_series]),
        blocking=block_label % len(Blocking),
        shared=numbered(block_label),
    )


def _gather(n: Floats, mean: Floats, parent: Ints) -> tuple[Groups, Floats, Floats]:
    """The groups, and the count and mean of each of their parents."""
    parent_n = sums(parent, n)
    parent_mean = sums(parent, n * mean) / parent_n
    return Groups(n=n, mean=mean, parent=parent, deviation=mean - parent_mean[parent]), parent_n, parent_mean


def _counted(new: Flags) -> Ints:
    return np.asarray(new.cumsum() - 1)


def _tagged(number: Numbers, blocking: Blocking) -> Ints:
    """A label whose remainder is its Blocking."""
    return number.astype(np.int64) * len(Blocking) + int(blocking)


def _quarters(day: Numbers) -> Ints:
    return _tagged(months(day) // 3, Blocking.QUARTERS)


def _halves(series: Ints, day: Numbers) -> Ints:
    middle = sums(series, day.astype(np.float64)) / sums(series)
    return _tagged((day > middle[series]).astype(np.int64), Blocking.HALVES)
