"""What tells one result from another, and when agreement between two sets of rows is more than chance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qcmu.evaluation.qc.arrays import DAY, Labels, QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.metrology.groups import Floats, Ints, Numbers, changes

Pairs = tuple[Numbers, Numbers]  # rows of the QC table, and for each another that is the same result
NO_PAIRS: Pairs = (np.array([], dtype=np.int64), np.array([], dtype=np.int64))
LEAST_CHANCE = 0.1  # that two results of one series are equal, however many decimals they have


class Series:
    """For any rows, the numbers of their test, level, control, lot and instrument."""

    def __init__(self, table: QcTable, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.columns = (table.measurand, table.level, table.control, table.control_lot, table.instrument)
        self._bare = [_without_leading_zeros(column) for column in self.columns]

    def of(self, rows: Numbers | slice) -> list[Numbers]:
        return [self._numbers(place, rows) for place in range(len(self.columns))]

    def present(self, place: int, span: slice) -> set[int]:
        """The numbers that one of the columns has in this stretch of rows, without blanks."""
        codes = self.columns[place].codes[span]
        starts = np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)
        rows = starts[np.unique(codes[starts], return_index=True)[1]] + span.start
        return set(self._numbers(place, rows).tolist()) - {0}

    def _numbers(self, place: int, rows: Numbers | slice) -> Numbers:
        if not place:
            return self._catalogue.test_numbers(rows) + 1
        numbers, bare = self.columns[place].of(rows), self._bare[place]
        return numbers if bare is None else bare.take(numbers)


def _without_leading_zeros(labels: Labels) -> Numbers | None:
    """A copy that was saved from Excel has lost them. None if no two labels differ only so."""
    numbers: dict[str, int] = {}
    bare = [numbers.setdefault(name.lstrip("0") or name, number) for number, name in enumerate(labels.names)]
    return None if len(numbers) == len(bare) else np.array(bare)


@dataclass(frozen=True, slots=True)
class Clock:
    """How finely an export gives its times."""

    step: int  # in seconds. Saving an export from Excel often cuts off its seconds.
    is_real: bool  # not 08:00:01 for every result

    @classmethod
    def of(cls, times: Ints) -> "Clock":
        sample = times[:: max(1, len(times) // 2000)]
        of_day = sample % DAY
        step = 1 if 2 * np.count_nonzero(of_day % 60) > len(sample) else 60 if of_day.any() else DAY
        days = len(np.unique(sample // DAY))
        return cls(step, step < DAY and (days < 3 or 3 * len(np.unique(of_day)) > min(days, 30)))

    @property
    def identifies(self) -> bool:
        return self.is_real and self.step == 1


def keys_of(columns: Sequence[NDArray[Any]]) -> Ints:
    """One number for each distinct row of these columns, in the order in which they first appear."""
    keys, count = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        is_small = column.dtype.kind == "i" and len(column) and column.min() >= 0 and column.max() < 2**15
        codes = column if is_small else pd.factorize(column, use_na_sentinel=False)[0]
        size = int(codes.max(initial=0)) + 1
        if count * size > 2**62:
            keys, count = pd.factorize(keys)[0], len(keys)
        keys, count = keys * size + codes, count * size
    return pd.factorize(keys)[0]


def first_places(keys: Ints) -> Ints:
    """For each of keys_of's keys, the place at which it first stands."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(keys), prepend=-1)).take(keys)


def ranks(keys: Ints, last: NDArray[np.bool_]) -> Ints:
    """0 for each key's first row, 1 for its second, and so on. Rows marked `last` come after the others."""
    order = np.argsort(2 * keys + last, kind="stable")
    place = np.arange(len(keys))
    ranked = np.empty(len(keys), dtype=np.int64)
    ranked[order] = place - np.maximum.accumulate(np.where(changes(keys[order]), place, 0))
    return ranked


def comparable_values(table: QcTable, rows: Numbers | slice) -> Floats:
    """Without a float's noise, and with one value for all that is not a number."""
    return np.nan_to_num(np.round(table.value[rows], 10), nan=np.inf) + 0.0


def most_decimals(table: QcTable, rows: Numbers, groups: Ints) -> NDArray[np.int8]:
    """For each row, the most decimals that its group has. A copy that Excel saved has only those that it showed."""
    most = np.zeros(int(groups.max()) + 1, dtype=np.int8)
    np.maximum.at(most, groups, table.decimals[rows])
    return np.minimum(most, 10).take(groups)


def rounded_values(table: QcTable, rows: Numbers, decimals: NDArray[np.int8]) -> Floats:
    """In units of the last decimal, with a half rounded as Excel does."""
    values = comparable_values(table, rows)
    units = np.floor(np.abs(values) * 10.0 ** decimals.astype(np.float64) + 0.500001)
    return np.asarray(np.sign(values) * units + 0.0)


def chance_of_equal(series: Ints, times: Ints, values: Floats) -> Floats:
    """For each row, how often its series has its value at other times."""

    def counts(*columns: NDArray[Any]) -> Ints:
        keys = keys_of(columns)
        return np.bincount(keys).take(keys)

    equal, others = counts(series, values) - counts(series, values, times), counts(series) - counts(series, times)
    return np.clip((equal + 0.25) / (others + 1), LEAST_CHANCE, 0.99)


def is_beyond_chance(matched: int, compared: int, chance: float, *, odds: float) -> bool:
    """Whether so many matches would come by chance less than once in `odds` times, by Chernoff's bound."""
    share = matched / max(compared, 1)
    if share <= chance:
        return False
    missed = (1 - share) * math.log((1 - share) / (1 - chance)) if share < 1 else 0.0
    return compared * (share * math.log(share / chance) + missed) > math.log(odds)


def all_pairs(found: Sequence[Pairs]) -> Pairs:
    firsts, seconds = zip(NO_PAIRS, *found, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds)


def listed_rows(rows: Numbers | slice) -> Numbers:
    return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows
