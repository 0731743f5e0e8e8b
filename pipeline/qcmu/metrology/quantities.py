"""An input of a formula, and its standard uncertainty by Type A or Type B evaluation (GUM 4.2 and 4.3)."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Distribution = Literal["normal", "rectangular", "triangular", "lognormal"]
HALF_WIDTH_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Quantity:
    value: float
    u: float  # absolute and standard; 0 for an exact number
    distribution: Distribution = "normal"
    dof: float = math.inf


def mean_of(readings: Sequence[float]) -> Quantity:
    """Type A: the mean, with s/√n on n − 1 degrees of freedom."""
    n = len(readings)
    return Quantity(value=statistics.fmean(readings), u=statistics.stdev(readings) / math.sqrt(n), dof=n - 1)
