"""A level's results as n, mean and squares for each series and month, from which any window is put together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.rows import Rows
from qcmu.metrology.daily import months
from qcmu.metrology.groups import Floats, Ints, end_to_end, numbered, parents, places
from qcmu.metrology.imprecision import Summary

_NEVER = np.iinfo(np.int64).max


class Part(NamedTuple):
    """What is pooled: a control lot, or its part after so many bias corrections, or with one reagent lot."""

    control_lot: int
    corrections: int
    reagent_lot: int = 0


Lots = dict[Part, dict[int, Summary]]  # each by instrument


class Parting(NamedTuple):
    """What divides a control lot into parts."""

    corrections: Sequence[int]  # their days
    reagent_lots: int = 1  # the count of their labels, where they divide it

    def numbers(self, rows: Rows) -> Ints:
        """For each row, the number of its Part."""
        numbers = rows.control_lot.astype(np.int64) * (len(self.corrections) + 1)
        if self.corrections:
            # A month's summary goes to the side that has most of its days.
            numbers += np.searchsorted(self.corrections, (rows.day + _last_days(rows) + 1) // 2, side="right")
        return numbers * self.reagent_lots + rows.reagent_lot if self.reagent_lots > 1 else numbers

    def part(self, number: int) -> Part:
        number, reagent_lot = divmod(number, self.reagent_lots)
        return Part(*divmod(number, len(self.corrections) + 1), reagent_lot)


class Cells:
    def __init__(self, rows: Rows, table: QcTable, parting: Parting) -> None:
        part, month = parting.numbers(rows), months(rows.day)
        order, cells = end_to_end(rows.instrument, part, month)
        row = places(order, cells.starts)
        part, instrument, month = part.take(row), rows.instrument.take(row), month.take(row)
        series = numbered(part, instrument)
        parts = {number: parting.part(number) for number in set(part.tolist())}
        self._series = [
            (parts[number], instrument_number)
            for number, instrument_number in zip(
                parents(series, part).tolist(), parents(series, instrument).tolist(), strict=True
            )
        ]
        self._first_month = int(month.min())
        shape, cell = (int(month.max()) - self._first_month + 1, len(self._series)), (month - self._first_month, series)

        # Sums of deviations from one of the results keep the digits that sums of large results would lose.
        self._origin = float(rows.value[len(rows) // 2])
        n = squares = None
        if np.count_nonzero(rows.n):
            n = np.maximum(rows.n, 1).astype(np.float64)
            squares = np.where(rows.n > 1, (n - 1) * table.sd[rows.index] ** 2, 0.0)
        self._n, self._mean, self._squares = np.zeros((3, *shape))
        self._n[cell], self._mean[cell], self._squares[cell] = cells.summaries(
            order, rows.value - self._origin, n, squares
        )
        self._first, self._last = np.full(shape, _NEVER), np.full(shape, -_NEVER)
        self._first[cell] = np.minimum.reduceat(rows.day[order], cells.starts)
        self._last[cell] = np.maximum.reduceat(_last_days(rows)[order], cells.starts)

    def lots(self, window: range) -> Lots:
        """Over these months since 1970."""
        months_in = self._slice(window)
        counts, means = self._n[months_in], self._mean[months_in]
        n = counts.sum(axis=0)
        mean = (counts * means).sum(axis=0) / np.maximum(n, 1)
        squares = (self._squares[months_in] + counts * (means - mean) ** 2).sum(axis=0)
        found: Lots = {}
        summaries = map(Summary, n.astype(np.int64).tolist(), (mean + self._origin).tolist(), squares.tolist())
        for (part, instrument), summary in zip(self._series, summaries, strict=True):
            if summary.n:
                found.setdefault(part, {})[instrument] = summary
        return found

    def by_lot_and_month(self, window: range) -> tuple[list[int], Floats, Floats, Floats]:
        """The instruments; then n, mean and squares, with a column for each and a row for each part in each month."""
        months_in = self._slice(window)
        parts = {part: place for place, part in enumerate(dict.fromkeys(part for part, _ in self._series))}
        numbers, columns = np.unique([instrument for _, instrument in self._series], return_inverse=True)
        cells = np.stack([self._n[months_in], self._mean[months_in], self._squares[months_in]])
        spread = np.zeros((3, cells.shape[1], len(parts), len(numbers)))
        spread[:, :, [parts[part] for part, _ in self._series], columns] = cells
        n, mean, squares = spread.reshape(3, -1, len(numbers))
        return numbers.tolist(), n, mean + self._origin, squares

    def span(self, window: range) -> tuple[int, int]:
        """The first and last day with results. The months must hold some."""
        months_in = self._slice(window)
        return int(self._first[months_in].min()), int(self._last[months_in].max())

    def spans(self, window: range) -> dict[tuple[Part, int], tuple[int, int]]:
        """The same for each part on each instrument."""
        months_in = self._slice(window)
        days = zip(self._first[months_in].min(axis=0).tolist(), self._last[months_in].max(axis=0).tolist(), strict=True)
        return {series: span for series, span in zip(self._series, days, strict=True) if span[0] <= span[1]}

    def _slice(self, window: range) -> slice:
        return slice(max(window.start - self._first_month, 0), max(window.stop - self._first_month, 0))


def _last_days(rows: Rows) -> Ints:
    """A summary dated the first of a month stands for all of it."""
    if not np.count_nonzero(rows.n):
        return rows.day
    month = months(rows.day).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(np.int64) for start in (month, month + 1))
    return np.where((rows.n > 0) & (rows.day == first), following - 1, rows.day)
