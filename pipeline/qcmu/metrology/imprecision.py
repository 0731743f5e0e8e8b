"""Imprecision: summaries of results, how they join, and the least that the reporting step allows."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qcmu.language.messages import say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import SCRAP, Worksheet

POOLED_SD_FORMULA = "sqrt(Σ((n - 1) * s^2) / (Σ(n) - m))"

LOT_N = Equation("lot_n", "n", "Σ(n)", say("Results of the lot"), OWN, "imprecision", "count", "lots/{}/n", True)
LOT_MEAN = Equation(
    "lot_mean", "mean", "Σ(n * mean) / N", say("Mean of the lot"), OWN, "imprecision", "mean", "lots/{}/mean", True
)
LOT_SD = Equation(
    "lot_sd",
    "s",
    "sqrt(Σ((n - 1) * s^2 + n * (mean - mean_lot)^2) / (N - 1))",
    say("SD of the lot on all instruments"),
    OWN,
    "imprecision",
    states="lots/{}/sd",
    detail=True,
)
FLOOR = Equation(
    "floor", "s_rounding", "d / sqrt(12)", say("SD of rounding alone"), "GUM F.2.2.1", "imprecision", states="floor"
)
U_IMP = Equation("u_imp", "u_Imp", "max(s, s_rounding)", say("Imprecision"), OWN, "imprecision", states="u_imp")


class Summary(NamedTuple):
    """Results in the form that joins exactly with others."""

    n: int
    mean: float
    squares: float  # the sum of squared deviations from the mean

    @property
    def sd(self) -> float:
        """The sample SD. It needs two results."""
        return math.sqrt(self.squares / (self.n - 1))


class Scatter(NamedTuple):
    """Results as the record lists them."""

    n: float
    mean: float
    sd: float | None  # None for a single result


def summarise(values: Sequence[float]) -> Summary:
    """In two passes: the one-pass formula loses every digit on NIST's NumAcc data."""
    mean = math.fsum(values) / len(values)
    return Summary(len(values), mean, math.fsum([(value - mean) ** 2 for value in values]))


def merged(parts: Sequence[Summary]) -> Summary:
    """The summary of all their results together, with the differences between their means."""
    if len(parts) == 1:
        return parts[0]
    n = sum([part.n for part in parts])
    mean = math.fsum([part.n * part.mean for part in parts]) / n
    return Summary(n, mean, math.fsum([part.squares + part.n * (part.mean - mean) ** 2 for part in parts]))


def across_instruments(sheet: Worksheet, instruments: Sequence[Scatter], place: int) -> Scatter:
    """A control lot's n, mean and SD, as if its results on all instruments were one list."""
    if len(instruments) == 1:
        return instruments[0]
    return _across(sheet, instruments, place) if sheet.keep else _across_on_scrap(tuple(instruments))


@lru_cache(maxsize=64)
def _across_on_scrap(instruments: tuple[Scatter, ...]) -> Scatter:
    """Each method asks for the same lots, and so does each month of the trend once a lot has ended."""
    return _across(SCRAP, instruments, 0)


def _across(sheet: Worksheet, instruments: Sequence[Scatter], place: int) -> Scatter:
    counts, means, sds = zip(*instruments, strict=True)
    n = sheet.step(LOT_N, place, n=counts)
    mean = sheet.step(LOT_MEAN, place, n=counts, mean=means, N=n)
    known = [0.0 if sd is None else sd for sd in sds]
    return Scatter(n, mean, sheet.step(LOT_SD, place, n=counts, mean=means, s=known, mean_lot=mean, N=n))


def resolution_floor(*, step: float) -> float:
    return SCRAP.step(FLOOR, d=step)


def at_least_rounding(sheet: Worksheet, *, sd: float, step: float) -> float:
    """u_Imp: the SD, unless rounding to the reporting step alone would give more."""
    idle = sheet.keep and resolution_floor(step=step) <= sd
    floor = sheet.step(FLOOR.but(detail=True) if idle else FLOOR, d=step)
    u_imp = sheet.step(U_IMP.but(detail=True) if idle else U_IMP, s=sd, s_rounding=floor)
    if sheet.keep and not idle:
        sheet.comment(u_imp, say("The SD is less than rounding to the reporting step gives, so that is used."))
    return u_imp


def log10_uncertainty(*, relative: float) -> float:
    """A small relative uncertainty in log10 units."""
    return relative / math.log(10)
