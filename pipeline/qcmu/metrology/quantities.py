"""A formula's inputs and replicates as plain values, and Type A evaluation (GUM 4.2). It loads without NumPy."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Distribution = Literal["normal", "rectangular", "triangular", "lognormal", "poisson"]
HALF_WIDTH_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Quantity:
    value: float
    u: float  # absolute and standard; 0 for an exact number
    distribution: Distribution = "normal"
    dof: float = math.inf


@dataclass(frozen=True, slots=True, kw_only=True)
class Replicate:
    value: float
    u_systematic: float
    u_random: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Replicates:
    n: int
    each: tuple[Replicate, ...]
    sd: float
    u_systematic: float  # the simplified u_S′
    u_systematic_exact: float
    u_random: float  # s/√n
    u_random_budget: float
    nearly_constant: bool  # each systematic term varies by at most 10 % among the replicates
    uncorrelated: bool  # the systematic inputs
    form: Literal["simplified", "exact"]
    chi_squared: float | None  # None where the budget predicts no scatter
    p: float  # of so much scatter or more, if the budget is complete
    scatter_exceeds_budget: bool


def mean_of(readings: Sequence[float]) -> Quantity:
    """Type A: the mean, with s/√n on n − 1 degrees of freedom."""
    n = len(readings)
    return Quantity(value=statistics.fmean(readings), u=statistics.stdev(readings) / math.sqrt(n), dof=n - 1)
