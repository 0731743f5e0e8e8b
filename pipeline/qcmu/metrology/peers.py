"""How far each instrument reads from the others, and how far it may before it stands out."""

import statistics
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from qcmu.metrology.groups import Flags, Floats
from qcmu.metrology.imprecision import summarise

ALPHA = 0.02  # for a whole fleet, over all its levels
MOST_OUTSIDE = 0.25  # of a fleet


class Deviations(NamedTuple):
    """One value for each instrument. It is NaN for one that never ran a lot in the same month as another."""

    mean: Floats
    variance: Floats  # of that mean, from chance alone
    sd_within: float  # of single results, about their instrument's deviation


def deviations(*, n: Floats, mean: Floats, squares: Floats, in_service: Flags) -> Deviations:
    """Each row is a control lot in one month, and each column an instrument.

    Within a row an instrument is set against the median of those in service, or against the other if they are two.
    """
    serving = (n > 0) & in_service
    count = serving.sum(axis=1, keepdims=True)
    ordered = np.sort(np.where(serving, mean, np.inf), axis=1)
    middle = (np.take_along_axis(ordered, place, axis=1) for place in (np.maximum(count - 1, 0) // 2, count // 2))
    median = np.where(count > 0, sum(middle) / 2, 0.0)
    n = np.where(count > in_service, n, 0.0)
    gap = (mean - median) * np.where(in_service & (count == 2), 2, 1)

    total, rows = n.sum(axis=0), (n > 0).sum(axis=0)
    weight = n / np.maximum(total, 1)
    deviation = (weight * gap).sum(axis=0)
    departures = np.where(n > 0, gap - deviation, 0.0) ** 2
    own_squares = np.where(n > 0, squares + n * departures, 0.0).sum(axis=0)
    within = own_squares.sum() / max(np.maximum(total - 1, 0).sum(), 1)
    between_rows = departures.sum() / max(np.maximum(rows - 1, 0).sum(), 1)
    # Results of one month share a calibration and a reagent lot, so few months fix a mean less well than n says.
    variance = np.maximum(
        np.maximum(within, own_squares / np.maximum(total - 1, 1)) / np.maximum(total, 1),
        between_rows * (weight**2).sum(axis=0),
    )
    return Deviations(np.where(total > 0, deviation, np.nan), variance, float(np.sqrt(within)))


def limits(found: Deviations, *, allowed: float | None, alpha: float) -> Floats:
    """The allowable difference, but never less than chance explains. With none, it is set by the instruments' peers."""
    if allowed is None:
        return np.maximum(_among_peers(found.mean, found.variance, alpha), found.sd_within)
    return np.asarray(np.maximum(ndtri(1 - alpha / (2 * len(found.mean))) * np.sqrt(found.variance), allowed))


def _among_peers(deviation: Floats, variance: Floats, alpha: float) -> Floats:
    """For three or more. The peers are those left by Rosner's generalised ESD test (Technometrics 1983;25:165).

    An instrument with fewer results than most gets a wider limit.
    """
    extra = np.maximum(variance - statistics.median(variance.tolist()), 0.0)
    rest = np.ones(len(deviation), dtype=np.bool_)
    of_peers = centre, reach = _prediction(deviation, extra, alpha)
    for _ in range(max(int(MOST_OUTSIDE * len(deviation)), 1)):
        farthest = int(np.where(rest, np.abs(deviation - centre) / np.maximum(reach, 1e-300), -1).argmax())
        rest[farthest] = False
        centre, reach = _prediction(deviation[rest], extra, alpha)
        if abs(deviation[farthest] - centre) > reach[farthest]:
            of_peers = centre, reach
    return abs(of_peers[0]) + of_peers[1]


def _prediction(peers: Floats, extra: Floats, alpha: float) -> tuple[float, Floats]:
    """Their mean, and how far from it the farthest of one more than they may lie."""
    m, mean, squares = summarise(peers.tolist())
    t = stdtrit(m - 1, 1 - alpha / (2 * (m + 1)))
    return mean, t * np.sqrt(squares / (m - 1) * (1 + 1 / m) + extra)
