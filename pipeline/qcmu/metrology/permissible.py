"""Haeckel, Wosniok and Gurr's permissible uncertainty, from a reference interval (Clin Chem Lab Med 2015)."""

from qcmu.language.messages import say
from qcmu.metrology.equations import Equation
from qcmu.metrology.working import SCRAP, Worksheet

PERMISSIBLE_K = 2.0  # the permissible uncertainty limits U
PERMISSIBLE_SOURCE = "Haeckel, Wosniok, Gurr, Clin Chem Lab Med 2015, doi 10.1515/cclm-2014-0874"
LEAST_RATIO = 1.01  # of an interval's ends; a narrower one has no permissible CV

_HAECKEL = "Haeckel 2015"

EMPIRICAL_CV = Equation(
    "empirical_cv",
    "CVE",
    "100 * sqrt(exp((ln(high / low) / 3.92)^2) - 1)",
    say("CV of the reference interval"),
    _HAECKEL,
    "goal",
    "percent",
)
PERMISSIBLE_CV = EMPIRICAL_CV.but(
    id="permissible_cv",
    symbol="pCV",
    formula="sqrt(CVE - 0.25) * (0.8 + 0.2 * sqrt(low * high) / mean)",
    label=say("Permissible CV"),
)
PERMISSIBLE_U = EMPIRICAL_CV.but(id="permissible_U", symbol="pU", formula="2.39 * pCV", label=say("Permissible U"))


def permissible_percent(*, low: float, high: float, at: float, sheet: Worksheet = SCRAP) -> float:
    """The permissible expanded uncertainty at a concentration above zero, in percent."""
    empirical = sheet.step(EMPIRICAL_CV, low=low, high=high)
    return sheet.step(PERMISSIBLE_U, pCV=sheet.step(PERMISSIBLE_CV, CVE=empirical, low=low, high=high, mean=at))
