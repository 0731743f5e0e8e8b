"""A QC level in nested groups: control lots hold series, series hold blocks, and blocks hold days.

A series is one control lot on one instrument. A block is its part with one reagent lot. Where an instrument's
recorded lots divide no series, calendar quarters stand in for them, and failing those each series' two halves.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from qcmu.metrology.daily import Days, Flags, Floats, Ints, by_day, changes, months, numbered, parents, sums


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


@dataclass(frozen=True, slots=True, kw_only=True)
class Strata:
    days: Days  # grouped by block
    day_deviation: Floats  # from its block's mean
    blocks: Groups
    series: Groups
    lot_n: Floats
    instrument: Ints  # of each series, numbered from 0; series, blocks and days are in its order
    blocking: Ints  # of each block
    shared: Ints  # of each block: equal for the same reagent lot or stretch of time on any instrument

    def blockings(self) -> set[Blocking]:
        """Those that divide some series."""
        divided = np.bincount(self.blocks.parent)[self.blocks.parent] > 1
        return {Blocking(code) for code in set(self.blocking[divided].tolist())}


def stratify(
    *,
    series: Ints,
    lot: Ints,
    instrument: Ints,
    reagent_lot: Ints,
    day: Ints,
    value: Floats,
    n: Floats | None,
    squares: Floats | None,
) -> Strata:
    """Series must be numbered in order of their instruments."""
    instrument_of = numbered(parents(series, instrument))
    label = _block_labels(series, instrument_of, reagent_lot, day)
    days = by_day(group=numbered(series, label), day=day, value=value, n=n, squares=squares)
    block_n = sums(days.group, days.n)
    block_mean = sums(days.group, days.n * days.mean) / block_n
    block_row = days.row[changes(days.group)]
    blocks, series_n, series_mean = _gather(block_n, block_mean, series[block_row])
    all_series, lot_n, _ = _gather(series_n, series_mean, numbered(parents(blocks.parent, lot[block_row])))
    return Strata(
        days=days,
        day_deviation=days.mean - block_mean[days.group],
        blocks=blocks,
        series=all_series,
        lot_n=lot_n,
        instrument=instrument_of,
        blocking=label[block_row] % len(Blocking),
        shared=numbered(label[block_row]),
    )


def _gather(n: Floats, mean: Floats, parent: Ints) -> tuple[Groups, Floats, Floats]:
    """The groups, and the count and mean of each of their parents."""
    parent_n = sums(parent, n)
    parent_mean = sums(parent, n * mean) / parent_n
    return Groups(n=n, mean=mean, parent=parent, deviation=mean - parent_mean[parent]), parent_n, parent_mean


def _block_labels(series: Ints, instrument_of: Ints, reagent_lot: Ints, day: Ints) -> Ints:
    """For each row, a label whose remainder is its Blocking."""

    def tagged(number: Ints, blocking: Blocking) -> Ints:
        return number * len(Blocking) + int(blocking)

    def undivided(label: Ints) -> Flags:
        """For each series: the label divides no series of its instrument."""
        differs = np.zeros(len(instrument_of), dtype=np.bool_)
        differs[series.compress(label != parents(series, label).take(series))] = True
        divided = np.zeros(instrument_of[-1] + 1, dtype=np.bool_)
        divided[instrument_of[differs]] = True
        return ~divided[instrument_of]

    label = tagged(reagent_lot, Blocking.REAGENT_LOTS)
    recorded = reagent_lot >= 0
    if recorded.all() and not undivided(label).any():
        return label
    quarter = tagged(months(day) // 3, Blocking.QUARTERS)
    label = np.where(recorded, label, quarter) if recorded.any() else quarter
    if not (pending := undivided(label)).any():
        return label
    label = np.where(pending[series], quarter, label)
    if not (pending := undivided(label)).any():
        return label
    middle = sums(series, day.astype(np.float64)) / sums(series)
    return np.where(pending[series], tagged((day > middle[series]).astype(np.int64), Blocking.HALVES), label)
