"""A series is one control lot on one instrument. These work on many series at once, laid end to end."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qcmu.metrology.groups import Flags, Floats, Ints, Stretches

MAD_TO_SD = 1.4826
FAR_FROM_MEDIAN = 5
FAR_IN_A_SHORT_SERIES = 10
FAR_FROM_NEIGHBOURS = 4
MIN_RESULTS = 10
SHORT_SERIES = 20
NEIGHBOURING_DAYS = 5  # with results, on each side
_GLANCE = np.arange(8)  # the first results of a series, which nearly always settle its step


def reporting_step(*, values: Floats, decimals: int, varies: bool) -> float:
    """That of the last decimal typed, or a larger power of ten where the results differ and all are multiples of it."""
    places = decimals
    if varies and 0 < float(np.abs(values).max()) * 10.0**decimals < 1e15:
        whole = np.rint(values * 10.0**decimals).astype(np.int64)
        # Nearly always the first few results settle it.
        while not (whole[:16] % 10).any() and not (whole % 10).any():
            whole //= 10
            places -= 1
    return 10.0**-places


def reporting_steps(*, values: Floats, decimals: NDArray[np.int8], series: Stretches) -> Floats:
    """The reporting step of each series."""
    starts, ends = series.starts, series.starts + series.lengths
    places = np.maximum.reduceat(decimals, starts).astype(np.int64)
    steps: Floats = (10.0**-places).astype(np.float64)
    glance = np.minimum(starts[:, None] + _GLANCE, ends[:, None] - 1)
    could_be_larger = ~(np.rint(values[glance] / steps[:, None]) % 10).any(axis=1)
    for at in could_be_larger.nonzero()[0]:
        own = values[starts[at] : ends[at]]
        steps[at] = reporting_step(values=own, decimals=int(places[at]), varies=bool(own.min() < own.max()))
    return steps


def medians(*, values: Floats, series: Stretches) -> Floats:
    ordered, starts = values.copy(), series.starts
    for start, end in pairwise([*starts.tolist(), len(values)]):
        ordered[start:end].sort()
    found: Floats = (ordered[starts + (series.lengths - 1) // 2] + ordered[starts + series.lengths // 2]) / 2
    return found


def gross_outliers(*, values: Floats, days: Ints, series: Stretches, steps: Floats) -> Flags:
    """Results far from their series' median and from the days around them. Each series is in date order."""
    starts, counts = series.starts, series.lengths
    distance = np.abs(values - series.spread(medians(values=values, series=series)))
    robust_sd = MAD_TO_SD * (medians(values=distance, series=series) + steps / 2)
    far = np.where(counts < SHORT_SERIES, FAR_IN_A_SHORT_SERIES, FAR_FROM_MEDIAN) * robust_sd
    found: Flags = distance > series.spread(np.where(counts < MIN_RESULTS, np.inf, far))
    for at in np.logical_or.reduceat(found, starts).nonzero()[0]:
        own = slice(starts[at], starts[at] + counts[at])
        # A sustained shift carries the running median with it, so it is never taken for blunders.
        found[own] &= np.abs(values[own] - _running_median(values[own], days[own])) > (
            FAR_FROM_NEIGHBOURS * robust_sd[at]
        )
    return found


def _running_median(values: Floats, days: Ints) -> Floats:
    """For each result, the centred running median of daily medians."""
    of_a_day = Stretches.of(days)
    daily = np.pad(medians(values=values, series=of_a_day), NEIGHBOURING_DAYS, constant_values=np.inf)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(daily, 2 * NEIGHBOURING_DAYS + 1), axis=1)
    filled, day = np.isfinite(windows).sum(axis=1), np.arange(len(of_a_day))
    running: Floats = (windows[day, (filled - 1) // 2] + windows[day, filled // 2]) / 2
    return of_a_day.spread(running)
