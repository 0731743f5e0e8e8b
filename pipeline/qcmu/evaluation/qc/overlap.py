"""Results that stand in more than one file or sheet.

Each export is compared with those before it whose days, tests and instruments it shares. One that another holds whole
is not compared again, so that a folder of year-to-date exports costs one comparison a file.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcmu.evaluation.qc.arrays import DAY, QcTable
from qcmu.evaluation.qc.matching import (
    NO_PAIRS,
    Clock,
    Pairs,
    Series,
    chance_of_equal,
    is_beyond_chance,
    keys_of,
    listed_rows,
    most_decimals,
    ranks,
    rounded_values,
)
from qcmu.metrology.groups import Flags, Numbers

PLAIN_SHARE = 0.9  # of the shared days' rows
LEAST_SHARE = 2 / 3  # where so many matches are beyond chance
LEAST_SHARE_OF_RARE = 1 / 3  # where equal results are rare
RARE = 0.2
ODDS = 500
ODDS_IF_LIKELY = 15  # where their times or their spans already suggest one run
PLAIN_MOMENTS = 7


@dataclass(frozen=True, eq=False)
class Export:
    """The single results of one file or sheet."""

    table: QcTable
    series: Series
    span: slice
    _labels: dict[int, set[int]] = field(default_factory=dict)

    @property
    def singles(self) -> Numbers | slice:
        """Its rows, as a slice where that will do."""
        others = self.table.invalid[self.span] | (self.table.n[self.span] > 0)
        return np.flatnonzero(~others) + int(self.span.start) if others.any() else self.span

    @cached_property
    def _when(self) -> tuple[int, int, int, Clock]:
        times = self.table.time[self.singles]
        first, last = (int(times.min()) // DAY, int(times.max()) // DAY) if len(times) else (1, 0)
        return len(times), first, last, Clock.of(times)

    def __len__(self) -> int:
        return self._when[0]

    @property
    def days(self) -> tuple[int, int]:
        return self._when[1:3]

    @property
    def clock(self) -> Clock:
        return self._when[3]

    def labels(self, place: int) -> set[int]:
        """Its tests, levels, controls, lots or instruments."""
        if place not in self._labels:
            self._labels[place] = self.series.present(place, self.span)
        return self._labels[place]

    @cached_property
    def _by_day(self) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        rows = listed_rows(self.singles).astype(np.int32)
        days = (self.table.time[rows] // DAY).astype(np.int32)
        order = np.argsort(days, kind="stable")
        return rows[order], days[order]

    def between(self, first: int, last: int) -> Numbers:
        rows, days = self._by_day
        return rows[np.searchsorted(days, first) : np.searchsorted(days, last, side="right")]

    def is_apart_from(self, other: "Export") -> bool:
        labels = ((self.labels(place), other.labels(place)) for place in reversed(range(len(self.series.columns))))
        return any(own and theirs and own.isdisjoint(theirs) for own, theirs in labels)


def overlaps(exports: Sequence[Export]) -> Iterator[Pairs]:
    """Rows of one export, and the same results in another."""
    days = np.array([export.days for export in exports]).reshape(-1, 2)
    is_held = np.zeros(len(exports), dtype=np.bool_)
    for place, second in enumerate(exports):
        starts, ends = np.maximum(days[:place, 0], second.days[0]), np.minimum(days[:place, 1], second.days[1])
        meeting = np.flatnonzero((starts <= ends) & ~is_held[:place])
        is_paired = np.zeros(second.span.stop - second.span.start, dtype=np.bool_)
        for earlier in meeting[np.argsort((starts - ends)[meeting], kind="stable")].tolist():
            first = exports[earlier]
            if first.is_apart_from(second):
                continue
            own = second.between(starts[earlier], ends[earlier])
            if is_paired[own - second.span.start].all():
                continue
            in_first, in_second = _Comparison(first, second, first.between(starts[earlier], ends[earlier]), own).pairs()
            is_new = ~is_paired[in_second - second.span.start]
            is_paired[in_second - second.span.start] = True
            is_held[earlier] = len(in_first) == len(first)
            is_held[place] |= len(in_second) == len(second) and not is_held[earlier]
            yield in_first[is_new], in_second[is_new]


class _Comparison:
    """The rows that two exports have for the series and the stretch of time that both cover."""

    def __init__(self, first: Export, second: Export, of_first: Numbers, of_second: Numbers) -> None:
        self.table, self.exports = first.table, (first, second)
        self.clock = Clock(max(first.clock.step, second.clock.step), first.clock.is_real and second.clock.is_real)
        rows = np.concatenate((of_first, of_second)).astype(np.int64)
        is_second = np.arange(len(rows)) >= len(of_first)
        known = [bool(first.labels(place) and second.labels(place)) for place in range(len(first.series.columns))]
        series = keys_of([column for column, is_known in zip(first.series.of(rows), known, strict=True) if is_known])
        times = self.table.time[rows] // self.clock.step
        shared = (np.bincount(series, is_second) * np.bincount(series, ~is_second) > 0).take(series)
        self.rows, self.is_second, self.series, self.times = (
            rows[shared],
            is_second[shared],
            series[shared],
            times[shared],
        )
        self.ids = self.table.result_id[self.rows]
        decimals = np.full(int(series.max(initial=0)) + 1, 10, dtype=np.int8)
        if len(self.rows):
            np.minimum.at(decimals, self.series, most_decimals(self.table, self.rows, 2 * self.series + self.is_second))
        # Whole numbers on one side may be a short run of round values, so nothing is rounded to them.
        self.values = rounded_values(self.table, self.rows, np.where(decimals, decimals, 10).take(self.series))

    def pairs(self) -> Pairs:
        if not len(self.rows):
            return NO_PAIRS
        free = np.ones(len(self.rows), dtype=np.bool_)
        units = self.table.unit.of(self.rows)
        units = units * (units[self.is_second].any() and units[~self.is_second].any())
        by_id = self._paired(free, self.ids != 0, [self.ids, self.times * self.clock.step // DAY])
        equal = self._paired(free, free, [self.times, self.values])
        at_one_time = self._paired(free, free, [self.times, units])
        if len(by_id[0]) and self._rows_shared() <= 2 * len(by_id[0]):
            # The same id on another day is the same result only here, where ids are seen to hold.
            moved = self._paired(free, self.ids != 0, [self.ids])
            found = [by_id, moved, *(self._unless_ids_differ(pairs) for pairs in (equal, at_one_time))]
        elif self._are_one_run(equal, at_one_time):
            found = [by_id, equal, self._unless_ids_differ(at_one_time)]
        else:
            found = [by_id, equal] if self.clock.identifies else [by_id]
        in_first, in_second = (np.concatenate(side) for side in zip(*found, strict=True))
        return self.rows[in_first], self.rows[in_second]

    def _paired(self, free: Flags, wanted: Flags, columns: list[NDArray[Any]]) -> Pairs:
        """The free rows that agree in these columns, which are then free no more. Replicates pair off one by one."""
        places = np.flatnonzero(free & wanted)
        split = len(places) - int(self.is_second[places].sum())
        if split in (0, len(places)):
            return NO_PAIRS
        keys = keys_of([self.series[places], *(column[places] for column in columns)])
        rejected = self.table.rejected[self.rows[places]]
        keys = keys * len(keys) + np.append(
            ranks(keys[:split], rejected[:split]), ranks(keys[split:], rejected[split:])
        )
        _, in_first, in_second = np.intersect1d(keys[:split], keys[split:], assume_unique=True, return_indices=True)
        pairs = places[in_first], places[split + in_second]
        free[pairs[0]] = free[pairs[1]] = False
        return pairs

    def _unless_ids_differ(self, pairs: Pairs) -> Pairs:
        first, second = self.ids[pairs[0]], self.ids[pairs[1]]
        agree = (first == second) | (first == 0) | (second == 0)
        return pairs[0][agree], pairs[1][agree]

    def _rows_shared(self, side: Any = min) -> int:
        """How many rows the smaller side, or the larger, has from the later start to the earlier end."""
        times = (self.times[~self.is_second], self.times[self.is_second])
        start, end = max(own.min() for own in times), min(own.max() for own in times)
        return int(side(((own >= start) & (own <= end)).sum() for own in times))

    def _are_one_run(self, equal: Pairs, at_one_time: Pairs) -> bool:
        """Whether the two are exports of the same results, and not of two analysers or of a day's replicates."""
        matched, shared = len(equal[0]), self._rows_shared()
        if self.clock.identifies:
            return 2 * (matched + len(at_one_time[0])) >= shared
        if not matched:
            return False
        moments = len(np.unique(self.times[equal[0]]))
        if matched >= PLAIN_SHARE * shared and moments >= PLAIN_MOMENTS:
            return True
        if len(self._unless_ids_differ(equal)[0]) < matched or (moments == 1 and 2 * matched < self._rows_shared(max)):
            return False
        if matched >= PLAIN_SHARE * shared:
            return matched > 1 or self.clock.is_real or all(len(export) == 1 for export in self.exports)
        chance = float(chance_of_equal(self.series, self.times, self.values).mean())
        if chance > RARE:
            return matched >= LEAST_SHARE * shared and is_beyond_chance(matched, shared, chance, odds=ODDS)
        are_paired = matched + len(at_one_time[0]) >= PLAIN_SHARE * self._rows_shared(max)
        odds = ODDS_IF_LIKELY if are_paired and (self.clock.is_real or self._follow_on()) else ODDS
        return matched >= LEAST_SHARE_OF_RARE * shared and is_beyond_chance(matched, shared, chance, odds=odds)

    def _follow_on(self) -> bool:
        """Whether one takes over from the other: each has more days of its own than they share."""
        (start, end), (next_start, next_end) = sorted(export.days for export in self.exports)
        return min(next_start - start, next_end - end) > end - next_start
