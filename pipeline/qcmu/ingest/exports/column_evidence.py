"""What the results say of a column that was not used. Nothing here reads a heading or a word."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import bdtrc, fdtrc, ndtri

from qcmu.ingest.formats.grid import Indices, Mask
from qcmu.ingest.qc_table import Part

Floats = NDArray[np.float64]

SERIES = ("measurand", "unit", "level", "control", "control_lot", "instrument")
MOST_ROWS = 40_000  # of a larger table, a random sample is tested
_CHANCE = 2e-4  # that a column which explains nothing is said to split some series of a table
_LEAST_SHARE = 0.2  # of the variance of a series' normal scores: two equal groups, 1.1 SD apart
_LEAST_SHARE_IN_TURNS = 0.3  # for groups that follow each other in time, as drift parts those too
_USUAL_DRIFT = 0.15  # the correlation of one QC result with the next
_MOST_GROUPS = 12
_FEWEST_EXTRA = 2
_FEWEST_FIXED = 7
_FEWEST_AVERAGED = 10
_OUTLYING = 2.0  # robust SDs
_ORDINARY_TAIL = (1.2, 2.8)  # the nearest and the median of the results that a warning limit would flag


def numbered(length: int, labels: Sequence[Indices]) -> Indices:
    """For each row a number from 0, the same where all the labels are."""
    numbers = np.zeros(length, dtype=np.int64)
    for codes in labels:
        if length and codes.max() > codes.min():
            numbers = pd.factorize(numbers * (int(codes.max()) + 1) + codes)[0]
    return numbers


def usable_rows(part: Part) -> Mask:
    unsound = np.isnan(part.arrays["value"]) | part.text("problem").filled
    return np.asarray(np.logical_not(unsound | part.arrays.get("rejected", False)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Split:
    """Groups of results whose means clearly differ."""

    series: Mask  # those that are split
    low_row: int  # in the clearest of them, a row of the lowest group, and its mean
    low_mean: float
    high_row: int
    high_mean: float


class Evidence:
    """A table's usable results, series by series in order of time. A `groups` argument has a label for each."""

    def __init__(self, part: Part, roles: Sequence[str] = (*SERIES, "reagent_lot", "calibrator_lot")) -> None:
        rows = np.flatnonzero(usable_rows(part))
        self.sampled = len(rows) > MOST_ROWS
        if self.sampled:
            rows = rows[np.sort(np.random.default_rng(0).choice(len(rows), MOST_ROWS, replace=False))]
        series = numbered(len(rows), [part.texts[role].codes[rows] for role in roles if role in part.texts])
        order = np.lexsort((part.arrays["date"][rows], series))
        self.rows, self.series = rows[order], series[order]  # the rows are those of the part
        self.values: Floats = part.arrays["value"][self.rows]
        self.days = part.arrays["date"][self.rows].astype("datetime64[D]")
        self._steps = 10.0 ** -part.arrays["decimals"][self.rows].astype(np.float64)
        self.sizes = np.bincount(self.series)
        self._starts = np.cumsum(self.sizes) - self.sizes

    def _quantiles(self, values: Floats, *shares: float) -> list[Floats]:
        ordered = values[np.lexsort((values, self.series))]
        return [ordered[self._starts + np.rint(share * (self.sizes - 1)).astype(np.int64)] for share in shares]

    @cached_property
    def medians(self) -> Floats:
        return self._quantiles(self.values, 0.5)[0]

    @cached_property
    def spreads(self) -> Floats:
        """Each series' robust SD. Coarse results mostly equal their median, so a wider quantile stands in."""
        usual, wide = self._quantiles(np.abs(self.values - self.medians[self.series]), 0.68, 0.9)
        return np.asarray(np.maximum(np.where(usual > 0, usual, wide / 1.645), self._steps[self._starts] / 2))

    @cached_property
    def distances(self) -> Floats:
        """Of each result from its series' median, in robust SDs."""
        return np.asarray(np.abs(self.values - self.medians[self.series]) / self.spreads[self.series])

    @cached_property
    def _scores(self) -> Floats:
        """Normal scores, which no blunder can sway."""
        ranks = pd.Series(self.values).groupby(self.series).rank().to_numpy()
        scores: Floats = ndtri((ranks - 0.5) / self.sizes[self.series])
        return scores - (np.bincount(self.series, scores) / self.sizes)[self.series]

    def explains(self, groups: Indices) -> bool:
        """Whether the groups split some series, or hold a fair share of the variance of all."""
        cells = _Cells(self.series, groups)
        between, total = cells.squares(self._scores)
        by_chance = (len(cells.sizes) - len(self.sizes)) / max(len(groups) - len(self.sizes), 1)
        return bool(between.sum() > (by_chance + _LEAST_SHARE / 2) * total.sum() or self.split(groups))

    def split(self, groups: Indices) -> Split | None:
        """A one-way analysis of variance in each series, with fewer degrees of freedom where the results drift."""
        cells, n = _Cells(self.series, groups), self.sizes
        k = np.bincount(cells.series)
        tested = (k > 1) & (n >= 4 * k)
        if not tested.any():
            return None
        between, total = cells.squares(self._scores)
        within = np.maximum(total - between, 1e-12) / np.maximum(n - k, 1)
        share = (between - (k - 1) * within) / np.maximum(total, 1e-12)

        follows = self.series[1:] == self.series[:-1]
        residuals = self._scores - cells.means(self._scores)[cells.of_row]
        products = np.bincount(self.series[1:], residuals[1:] * residuals[:-1] * follows, len(n))
        drift = np.clip(products / (within * np.maximum(n - k, 1)), 0, 1)
        turns = np.maximum(np.bincount(self.series[1:], (groups[1:] != groups[:-1]) & follows, len(n)), 1)
        # How many times longer the groups' turns last than if they were dealt at random.
        lasting = np.maximum(n * (1 - np.bincount(cells.series, cells.sizes**2.0) / n**2) / turns, 1)
        # A rota comes round again, and its turns may be those of the calibrations, which would hide the drift.
        drift = np.where(turns >= k, np.maximum(drift, _USUAL_DRIFT), drift)
        f = between / np.maximum(k - 1, 1) / within / (1 + 2 * drift * (lasting - 1))
        chance = fdtrc(np.maximum(k - 1, 1), np.maximum(n - k, 1), f)

        least = np.where(k > _MOST_GROUPS, 0.8, np.where(lasting > 3, _LEAST_SHARE_IN_TURNS, _LEAST_SHARE))
        likely = tested & (share >= least) & (chance < 0.01)
        clear = np.flatnonzero(likely & (chance * tested.sum() < _CHANCE))
        for series in clear[np.argsort(chance[clear])][:20]:
            rows = slice(self._starts[series], self._starts[series] + n[series])
            if not _restates_results(self.values[rows], groups[rows]) and not _restates_dates(
                self.days[rows], groups[rows]
            ):
                means, own = cells.means(self.values), np.flatnonzero(cells.series == series)
                low, high = own[means[own].argmin()], own[means[own].argmax()]
                return Split(
                    series=likely,
                    low_row=int(self.rows[np.argmax(cells.of_row == low)]),
                    low_mean=float(means[low]),
                    high_row=int(self.rows[np.argmax(cells.of_row == high)]),
                    high_mean=float(means[high]),
                )
        return None

    def is_ordinary_tail(self, marked: Mask) -> bool:
        """Whether the marked results are just those that a warning limit would flag."""
        distances = self.distances[marked]
        return bool(distances.min() > _ORDINARY_TAIL[0] and np.median(distances) < _ORDINARY_TAIL[1])

    def are_outlying(self, marked: Mask, chance: float) -> bool:
        """Whether most marked results lie far out, and more of them than chance would have."""
        outlying = self.distances > _OUTLYING
        count, far = int(marked.sum()), int((outlying & marked).sum())
        usual = max(float(outlying[~marked].mean()), 0.05)
        return 2 * far >= count and bool(bdtrc(far - 1, count, usual) < chance) and not self.is_ordinary_tail(marked)

    def are_averages(self, marked: Mask) -> bool:
        """Whether each marked result is the mean of those since the last, or of those up to the next."""
        if self.sampled or not marked.any():
            return False
        parted = self.series[1:] != self.series[:-1]
        return any(
            self._are_means_of(marked, np.cumsum(np.r_[False, parted | cut])) for cut in (marked[:-1], marked[1:])
        )

    @cached_property
    def _at_a_months_edge(self) -> Mask:
        """The results of each series' first and last day in a month, where a summary would stand."""
        days = pd.Series(self.days.astype(np.int64))
        months = days.groupby([self.series, self.days.astype("datetime64[M]").astype(np.int64)])
        return np.asarray((days == months.transform("min")) | (days == months.transform("max")))

    def _are_means_of(self, marked: Mask, stretch: Indices) -> bool:
        counts = np.bincount(stretch, ~marked)[stretch[marked]]
        means = np.bincount(stretch, self.values * ~marked)[stretch[marked]] / np.maximum(counts, 1)
        steps = self._steps[marked]
        equal = (counts > 1) & (np.abs(self.values[marked] - means) <= 0.51 * steps)
        by_chance = np.minimum(steps / (2 * self.spreads[self.series[marked]]), 1)
        if equal.mean() < 0.9:
            return False
        stand_as_summaries = counts.min() >= _FEWEST_AVERAGED and self._at_a_months_edge[marked].all()
        return bool(stand_as_summaries or np.log(by_chance[equal]).sum() < np.log(_CHANCE))

    @cached_property
    def _series_days(self) -> Indices:
        days = self.days.astype(np.int64)
        return numbered(len(days), [self.series, days - days.min()])

    def are_extra(self, marked: Mask) -> bool:
        """Whether the marked results come on top of a fixed daily routine. A stand-in's take another's place."""
        if self.sampled or marked.sum() < _FEWEST_EXTRA:
            return False
        others = np.bincount(self._series_days, ~marked).astype(np.int64)
        usual = int(np.bincount(others).argmax())
        is_routine = usual > 0 and len(others) >= 15 and (others == usual).mean() >= 0.95
        return bool(is_routine and (others[self._series_days[marked]] == usual).all())

    def are_fixed(self, marked: Mask) -> bool:
        """Whether the marked rows hold one figure for each series, such as its target, beside results that vary."""
        series, values = self.series[marked], self.values[marked]
        follows = series[1:] == series[:-1]
        if follows.sum() < _FEWEST_FIXED or follows.mean() < 0.8 or np.diff(values)[follows].any():
            return False
        beside = ~marked & np.isin(self._series_days, self._series_days[marked])
        follows = np.diff(self.series[beside]) == 0
        moves = np.abs(np.diff(self.values[beside])) > 2.5 * self._steps[beside][1:]
        is_accompanied = np.isin(self._series_days[marked], self._series_days[beside]).mean() > 0.9
        return bool(is_accompanied and follows.any() and moves[follows].mean() > 0.2)

    def widen(self, marked: Mask) -> bool:
        """Whether the SD is larger with the marked results than without."""
        squares = self.distances**2
        return bool(marked.all() or not marked.any() or squares[marked].mean() >= squares[~marked].mean())

    def scatter_apart(self, groups: Indices) -> bool:
        """Whether, in some series, one group scatters several times as widely as another around the same values."""
        cells = _Cells(self.series, groups)
        quartiles = pd.Series(self.values).groupby(cells.of_row).quantile(np.array([0.25, 0.75])).to_numpy()
        low, high = quartiles[::2], quartiles[1::2]
        frame = pd.DataFrame({"low": low, "high": high, "width": np.maximum(high - low, self._steps.min())})
        ends = frame[cells.sizes >= 15].groupby(cells.series[cells.sizes >= 15]).agg(["min", "max"])
        widest = ends["width", "max"]
        return bool(((widest > 5 * ends["width", "min"]) & (ends["low", "max"] < ends["high", "min"] + widest)).any())


class _Cells:
    """The groups within each series."""

    def __init__(self, series: Indices, groups: Indices) -> None:
        width = int(groups.max()) + 1
        self._series_of_row = series
        self.of_row, keys = pd.factorize(series.astype(np.int64) * width + groups)
        self.series, self.sizes = keys // width, np.bincount(self.of_row)

    def means(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.of_row, values) / self.sizes)

    def squares(self, centred: Floats) -> tuple[Floats, Floats]:
        """For each series, the sum of squares between its groups and in all."""
        between = np.bincount(self.series, self.sizes * self.means(centred) ** 2)
        return np.asarray(between), np.asarray(np.bincount(self._series_of_row, centred**2))


def _restates_results(values: Floats, groups: Indices) -> bool:
    """High and low flags, or a rounded score, cut one bell curve into slices."""
    slices = sorted((values[groups == group] for group in np.unique(groups)), key=np.mean)
    gaps = np.array([slices[at + 1].min() - slices[at].max() for at in range(len(slices) - 1)])
    if (gaps < 0).any():
        return False
    if len(slices) > 3:
        return bool(np.median(gaps) < 0.5 * values.std() or all(np.ptp(cut) == 0 for cut in slices))
    if len(slices) == 3 and 2 * len(slices[1]) > len(values):
        return bool(gaps.max() < values.std())
    sizes = np.array([len(cut) for cut in slices]) / len(values)
    if len(slices) == 2 and sizes.min() > 0.25:
        return False  # two halves that do not overlap are likelier two controls than a flag
    heights = np.r_[0, np.exp(-(ndtri(np.cumsum(sizes)[:-1]) ** 2) / 2) / np.sqrt(2 * np.pi), 0]
    of_a_bell = (np.diff(heights) ** 2 / sizes).sum()
    found = (sizes * (np.array([cut.mean() for cut in slices]) - values.mean()) ** 2).sum() / values.var()
    return bool(found < of_a_bell + 0.12)


def _restates_dates(days: NDArray[np.datetime64], groups: Indices) -> bool:
    """A run's, week's or month's number: what varies with it is imprecision."""
    count = len(np.unique(groups))
    numbers = days.astype(np.int64)
    weeks = ((numbers + weekday) // 7 for weekday in range(7))
    periods = (numbers, days.astype("datetime64[M]").astype(np.int64), *weeks)
    return count > 2 and any(
        len(np.unique(period)) == count == numbered(len(groups), [period - period.min(), groups]).max() + 1
        for period in periods
    )
