"""Repeatability from samples measured twice (Dahlberg 1940)."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import fdtri

from qcmu.language.messages import say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet

Pair = tuple[float, float]
_DAHLBERG = "Dahlberg 1940"
_FAR = 7.5  # median absolute differences, which is five SDs of a difference

MEAN = Equation("mean", "mean", None, say("Mean of the pairs"), OWN, "imprecision", "mean", "figures/mean")
SQUARES = Equation("squares", "D", None, say("Sum of the squared differences"), OWN, "imprecision", "number")
RELATIVE_SQUARES = SQUARES.but(
    id="relative_squares", symbol="R", label=say("The same, with each difference divided by its pair's mean")
)
SD = Equation("sd", "s_r", "sqrt(D / (2 * n))", say("Repeatability"), _DAHLBERG, "imprecision", states="figures/sd")
CV = SD.but(
    id="cv_percent",
    symbol="CV_r",
    formula="100 * sqrt(R / (2 * n))",
    label=say("Repeatability as a CV"),
    unit="percent",
    states="figures/cv_percent",
)
F_LIMIT = Equation("f_limit", "F", None, say("The largest ratio that chance explains"), "Fisher's F", "goal", "number")


class Scatter(NamedTuple):
    mean: float
    sd: float
    cv_percent: float | None
    grows: bool  # a constant CV fits the pairs better than a constant SD


def scatter_of(sheet: Worksheet, pairs: Sequence[Pair], *, has_cv: bool) -> Scatter:
    means, n = [(first + second) / 2 for first, second in pairs], len(pairs)
    differences = [first - second for first, second in pairs]
    mean = sheet.note(MEAN, statistics.fmean(means), n=n)
    sd = sheet.step(SD, D=sheet.note(SQUARES, math.fsum(difference**2 for difference in differences), n=n), n=n)
    if not has_cv or min(means) <= 0:
        return Scatter(mean, sd, None, grows=False)
    relative = math.fsum((difference / size) ** 2 for difference, size in zip(differences, means, strict=True))
    cv = sheet.step(CV, R=sheet.note(RELATIVE_SQUARES, relative, n=n), n=n)
    # The normal likelihood is the higher for the model whose SDs have the smaller geometric mean.
    return Scatter(mean, sd, cv, grows=cv / 100 * statistics.geometric_mean(means) < sd)


def largest_variance_ratio(sheet: Worksheet, *, dof: int, other_dof: int, alpha: float) -> float:
    """One-sided."""
    return sheet.note(F_LIMIT, float(fdtri(dof, other_dof, 1 - alpha)), alpha=alpha, df1=dof, df2=other_dof)


def far_apart(differences: Sequence[float], *, least: float = 0.0) -> list[bool]:
    """Which differences dwarf the others, as a slip of the keyboard would. `least` is the smallest usual one."""
    usual = max(statistics.median(map(abs, differences)), least)
    return [usual > 0 and abs(difference) > _FAR * usual for difference in differences]
