"""A series is one control lot on one instrument. These work on many series at once, laid end to end."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qcmu.metrology.daily import Flags, Floats, Ints

MAD_TO_SD = 1.4826
FAR_FROM_MEDIAN = 5
FAR_IN_A_SHORT_SERIES = 10
FAR_FROM_NEIGHBOURS = 4
MIN_RESULTS = 10
SHORT_SERIES = 20
NEIGHBOURING_DAYS = 5  # with results, on each side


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


def reporting_steps(*, values: Floats, decimals: NDArray[np.int8], starts: Ints) -> Floats:
    """The reporting step of each series."""
    places = np.maximum.reduceat(decimals, starts).astype(np.int64)
    steps: Floats = (10.0**-places).astype(np.float64)
    ends = np.append(starts[1:], len(values))
    glance = np.minimum(starts[:, None] + np.arange(8), ends[:, None] - 1)
    could_be_larger = ~(np.rint(values[glance] / steps[:, None]) % 10).any(axis=1)
    for series in np.flatnonzero(could_be_larger):
        own = values[starts[series] : ends[series]]
        steps[series] = reporting_step(values=own, decimals=int(places[series]), varies=bool(own.min() < own.max()))
    return steps


def medians(*, values: Floats, starts: Ints) -> Floats:
    ordered = values.copy()
    bounds = [*starts.tolist(), len(values)]
    for start, end in pairwise(bounds):
        ordered[start:end].sort()
    ends = np.array(bounds[1:])
    found: Floats = (ordered[(starts + ends - 1) // 2] + ordered[(starts + ends) // 2]) / 2
    return found


def gross_outliers(*, values: Floats, days: Ints, starts: Ints, steps: Floats) -> Flags:
    """Results far from their series' median and from the days around them. Each series is in date order."""
    counts = np.diff(starts, append=len(values))
    distance = np.abs(values - np.repeat(medians(values=values, starts=starts), counts))
    robust_sd = MAD_TO_SD * (medians(values=distance, starts=starts) + steps / 2)
    far = np.where(counts < SHORT_SERIES, FAR_IN_A_SHORT_SERIES, FAR_FROM_MEDIAN) * robust_sd
    found: Flags = distance > np.repeat(np.where(counts < MIN_RESULTS, np.inf, far), counts)
    for series in np.flatnonzero(np.logical_or.reduceat(found, starts)):
        own = slice(starts[series], starts[series] + counts[series])
        # A sustained shift carries the running median with it, so it is never taken for blunders.
        found[own] &= np.abs(values[own] - _running_median(values[own], days[own])) > (
            FAR_FROM_NEIGHBOURS * robust_sd[series]
        )
    return found


def _running_median(values: Floats, days: Ints) -> Floats:
    """For each result, the centred running median of daily medians."""
    _, starts, day_of = np.unique(days, return_index=True, return_inverse=True)
    daily = np.pad(medians(values=values, starts=starts), NEIGHBOURING_DAYS, constant_values=np.inf)
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(daily, 2 * NEIGHBOURING_DAYS + 1), axis=1)
    filled, day = np.isfinite(windows).sum(axis=1), np.arange(len(starts))
    running: Floats = (windows[day, (filled - 1) // 2] + windows[day, filled // 2]) / 2
    return running[day_of]
