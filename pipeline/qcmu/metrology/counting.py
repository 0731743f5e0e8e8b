"""Exact 95 % intervals for what is counted: Garwood's (1936) for a count, Clopper and Pearson's (1934) for a share."""

from scipy.special import betaincinv, gammaincinv

from qcmu.language.messages import say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import SCRAP, Worksheet

TAIL = 0.025
_GARWOOD, _CLOPPER_PEARSON = "Garwood 1936", "Clopper and Pearson 1934"
_LOWER, _UPPER = say("Lower end of the exact 95 % interval"), say("Upper end of the exact 95 % interval")

U_COUNT = Equation(
    "u_count", "u", "sqrt(x)", say("Standard uncertainty"), OWN, "uncertainty", "number", "figures/u_standard"
)
POISSON_LOW = Equation("poisson_low", "low", None, _LOWER, _GARWOOD, "uncertainty", "number", "figures/low")
POISSON_HIGH = Equation("poisson_high", "high", None, _UPPER, _GARWOOD, "uncertainty", "number", "figures/high")
SHARE = Equation("percent", "p", "100 * x / n", say("Percentage"), OWN, "uncertainty", "percent", "figures/percent")
BINOMIAL_LOW = POISSON_LOW.but(id="binomial_low", source=_CLOPPER_PEARSON, unit="percent")
BINOMIAL_HIGH = POISSON_HIGH.but(id="binomial_high", source=_CLOPPER_PEARSON, unit="percent")


def poisson_interval(*, count: int, sheet: Worksheet = SCRAP) -> tuple[float, float]:
    """
    >>> [round(end, 3) for end in poisson_interval(count=10)]
    [4.795, 18.39]
    """
    if count:
        low = sheet.note(POISSON_LOW, float(gammaincinv(count, TAIL)), x=count)
    else:
        low = sheet.step(POISSON_LOW.but(formula="0"))
    return low, sheet.note(POISSON_HIGH, float(gammaincinv(count + 1, 1 - TAIL)), x=count)


def binomial_interval(*, count: int, of: int, sheet: Worksheet = SCRAP) -> tuple[float, float, float]:
    """The share and the ends of its interval, in percent."""
    share = sheet.step(SHARE, x=count, n=of)
    if count:
        low = sheet.note(BINOMIAL_LOW, 100 * float(betaincinv(count, of - count + 1, TAIL)), x=count, n=of)
    else:
        low = sheet.step(BINOMIAL_LOW.but(formula="0"))
    if count < of:
        high = sheet.note(BINOMIAL_HIGH, 100 * float(betaincinv(count + 1, of - count, 1 - TAIL)), x=count, n=of)
    else:
        high = sheet.step(BINOMIAL_HIGH.but(formula="100"))
    return share, low, high
