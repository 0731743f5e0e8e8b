"""Whether results far from the median are only the long tail of skewed QC, and so no blunders."""

import math

import numpy as np
from scipy.special import ndtri

from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Flags, ratio, sums

MIN_RESULTS = 60
LEAST_SKEWNESS = 2.5  # in standard errors
QUANTILE = 0.95
MOST_ASYMMETRY = 6.0  # results piled up at a limit must not excuse any value whatever
FAR = 5.0  # SDs of the logarithms, as far as a gross outlier is from the median of symmetric results


def is_long_tail(obs: Observations, *, outlier: Flags, step: float) -> bool:
    """The other results are clearly skewed, and a log-normal curve through their quantiles reaches every outlier."""
    sound = ~outlier
    count = int(np.count_nonzero(sound))
    if obs.summarised or count < MIN_RESULTS:
        return False
    days, block = obs.strata.days, np.empty(len(sound), dtype=np.int64)
    block[days.order] = days.rows.spread(days.groups.of_row)
    weight = sound.astype(np.float64)
    deviation = obs.value - ratio(sums(block, obs.value * weight), sums(block, weight))[block]
    variance = float(np.mean(deviation[sound] ** 2))
    if variance <= max(step**2, obs.negligible):
        return False
    skewness = float(np.mean(deviation[sound] ** 3)) / variance**1.5
    if abs(skewness) < LEAST_SKEWNESS * math.sqrt(6 / count):
        return False

    deviation *= np.sign(skewness)
    low, median, high = np.quantile(deviation, [1 - QUANTILE, 0.5, QUANTILE]).tolist()
    short, long = median - low, min(high, float(deviation[sound].max())) - median
    if not 0 < short < long:
        return False
    asymmetry = min(long / short, MOST_ASYMMETRY)
    reach = median + long * (asymmetry ** (FAR / float(ndtri(QUANTILE))) - 1) / (asymmetry - 1)
    return bool(((deviation[outlier] > 0) & (deviation[outlier] < reach)).all())
