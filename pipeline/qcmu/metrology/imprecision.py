"""Imprecision: summaries of results, how they pool, and the least that the reporting step allows."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Summary(NamedTuple):
    n: int
    mean: float
    squares: float  # the sum of squared deviations from the mean

    @property
    def sd(self) -> float:
        """The sample SD. It needs two results."""
        return math.sqrt(self.squares / (self.n - 1))


def mean_of(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def root_mean_square(values: Sequence[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def summarise(values: Sequence[float]) -> Summary:
    """In two passes: the one-pass formula loses every digit on NIST's NumAcc data."""
    mean = mean_of(values)
    return Summary(len(values), mean, math.fsum((each - mean) ** 2 for each in values))


def merged(parts: Sequence[Summary]) -> Summary:
    """The summary of all their results together, with the differences between their means."""
    if len(parts) == 1:
        return parts[0]
    n = sum([part.n for part in parts])
    mean = math.fsum([part.n * part.mean for part in parts]) / n
    return Summary(n, mean, math.fsum([part.squares + part.n * (part.mean - mean) ** 2 for part in parts]))


def pooled_sd(*, lots: Sequence[Summary]) -> float:
    """√(Σ(n−1)s² / Σ(n−1)): each control lot has its own true value, so their means' differences stay out."""
    return math.sqrt(math.fsum([lot.squares for lot in lots]) / sum([lot.n - 1 for lot in lots]))


def between_and_within(*, instruments: Sequence[Summary]) -> tuple[float, float]:
    """The SD of instruments' means, and √(Σs²/m), after ISO/TS 20914."""
    return summarise([each.mean for each in instruments]).sd, root_mean_square([each.sd for each in instruments])


def resolution_floor(*, step: float) -> float:
    """The SD of rounding to this step (GUM F.2.2.1)."""
    return step / math.sqrt(12)


def log10_uncertainty(*, relative: float) -> float:
    """A small relative uncertainty in log10 units."""
    return relative / math.log(10)
