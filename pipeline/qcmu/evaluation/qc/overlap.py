"""Results that stand in more than one export, and are to be counted once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.evaluation.qc.sorting import Numbers, distinct
from qcmu.evaluation.qc.table import DAY, Labels, QcTable
from qcmu.metrology.daily import Flags, Ints, changes, months

LEAST_SHARE = 0.9
LEAST_TIMESTAMPS = 3
LEAST_DAYS = 7


@dataclass(frozen=True)
class _Export:
    table: QcTable
    catalogue: Catalogue
    its: slice

    @property
    def rows(self) -> Ints:
        table, its = self.table, self.its
        return np.flatnonzero(~(table.invalid[its] | table.repeated[its] | (table.n[its] > 0))) + int(its.start)

    @cached_property
    def days(self) -> tuple[int, int]:
        times = self.table.time[self.rows]
        return (int(times.min()) // DAY, int(times.max()) // DAY) if len(times) else (1, 0)

    @cached_property
    def tests(self) -> set[int]:
        return set(distinct(self.catalogue.test_numbers(self.rows)))

    @cached_property
    def instruments(self) -> set[int]:
        return set(distinct(_loosely(self.table.instrument, self.its))) - {0}

    @cached_property
    def resolution(self) -> int:
        """In seconds. Saving an export from Excel often cuts off its seconds."""
        times = self.table.time[self.rows]
        return next(each for each in (DAY, 60, 1) if not (times % each).any())


def overlaps(table: QcTable, catalogue: Catalogue) -> Iterator[tuple[Numbers, Numbers]]:
    """For each two files or sheets that overlap, the rows of the first by name, and their copies in the second."""
    exports = [_Export(table, catalogue, its) for its in table.sheets] if len(table.sheets) > 1 else []
    spans = np.array([each.days for each in exports]).reshape(-1, 2)
    for place, second in enumerate(exports):
        meets = np.maximum(spans[:place, 0], second.days[0]) <= np.minimum(spans[:place, 1], second.days[1])
        for first in (exports[each] for each in np.flatnonzero(meets)):
            apart = first.instruments and second.instruments and first.instruments.isdisjoint(second.instruments)
            if not apart and first.tests & second.tests and (copies := _copies(first, second)):
                yield copies


def repeated_summaries(table: QcTable, catalogue: Catalogue) -> tuple[Numbers, Numbers]:
    """Summary rows, and their copies in later files. Two true summaries never agree in n, mean and SD."""
    rows = np.flatnonzero((table.n > 0) & ~table.invalid)
    keys = _keys([table.time[rows], table.value[rows], table.n[rows], table.sd[rows], *_series(table, catalogue, rows)])
    kept = rows[np.unique(keys, return_index=True)[1]][keys]
    copy = table.file.codes[kept] != table.file.codes[rows]
    return kept[copy], rows[copy]


def summaries_of_results(table: QcTable, catalogue: Catalogue, counted: Flags) -> Numbers:
    """Summary rows whose month's results are there as well, one by one."""
    if not (counted & (table.n > 0)).any():
        return np.array([], dtype=np.int64)
    rows = np.flatnonzero(counted)
    summary = table.n[rows] > 0
    test, level, control, lot, instrument = _series(table, catalogue, rows)
    known = [each for each in (level, control, lot, instrument) if each[summary].any() and each[~summary].any()]
    keys = _keys([months(table.time[rows] // DAY), test, *known])
    singles, summarised = np.bincount(keys, ~summary), np.bincount(keys, table.n[rows])
    return rows[summary & (singles >= LEAST_SHARE * summarised)[keys]]


def _copies(first: _Export, second: _Export) -> tuple[Numbers, Numbers] | None:
    table, catalogue = first.table, first.catalogue
    resolution = max(first.resolution, second.resolution)
    sides = [_comparable(first, second), _comparable(second, first)]
    times = [table.time[rows] // resolution for rows in sides]
    if not all(map(len, times)):
        return None
    start, end = max(each.min() for each in times), min(each.max() for each in times)
    kept, other = (rows[(each >= start) & (each <= end)] for rows, each in zip(sides, times, strict=True))
    if not len(kept) or not len(other):
        return None

    rows, split = np.concatenate((kept, other)), len(kept)
    test, level, control, lot, instrument = _series(table, catalogue, rows)
    known = [each for each in (level, control, lot, instrument) if each[:split].any() and each[split:].any()]
    keys = _keys([table.time[rows] // resolution, np.round(table.value[rows], 10), test, *known])
    # Equal rows of one file are replicates: its second pairs with the other file's second.
    ranks = [_ranks(keys[:split], table.rejected[kept]), _ranks(keys[split:], table.rejected[other])]
    keys = keys * len(rows) + np.concatenate(ranks)
    _, in_kept, in_other = np.intersect1d(keys[:split], keys[split:], assume_unique=True, return_indices=True)
    moments = len(np.unique(table.time[kept[in_kept]] // resolution))
    enough = moments >= (LEAST_DAYS if resolution == DAY else LEAST_TIMESTAMPS)
    if enough and len(in_kept) >= LEAST_SHARE * min(len(kept), len(other)):
        return kept[in_kept], other[in_other]
    return None


def _comparable(export: _Export, other: _Export) -> Numbers:
    """Its rows of the tests and instruments that the other file has too."""
    rows: Numbers = export.rows
    rows = rows[np.isin(export.catalogue.test_numbers(rows), list(other.tests))]
    if export.instruments and other.instruments:
        rows = rows[np.isin(_loosely(export.table.instrument, rows), [0, *other.instruments])]
    return rows


def _series(table: QcTable, catalogue: Catalogue, rows: Numbers) -> list[Numbers]:
    labels = (table.level, table.control, table.control_lot, table.instrument)
    return [catalogue.test_numbers(rows), *(_loosely(each, rows) for each in labels)]


def _loosely(labels: Labels, rows: Numbers | slice) -> Numbers:
    """A copy that was saved from Excel has lost its leading zeros."""
    numbers: dict[str, int] = {}
    bare = [numbers.setdefault(name.lstrip("0") or name, number) for number, name in enumerate(labels.names)]
    return labels.of(rows) if len(numbers) == len(bare) else np.array(bare).take(labels.of(rows))


def _keys(columns: list[np.ndarray]) -> Ints:
    """One number for each distinct row of these columns, in the order in which they first appear."""
    keys = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        codes, values = pd.factorize(column, use_na_sentinel=False)
        keys = pd.factorize(keys * len(values) + codes)[0]
    return keys


def _ranks(keys: Ints, rejected: Flags) -> Ints:
    """0 for each key's first row, 1 for its second, and so on. Its rejected rows come last."""
    order = np.argsort(2 * keys + rejected, kind="stable")
    place = np.arange(len(keys))
    ranks = np.empty(len(keys), dtype=np.int64)
    ranks[order] = place - np.maximum.accumulate(np.where(changes(keys[order]), place, 0))
    return ranks
