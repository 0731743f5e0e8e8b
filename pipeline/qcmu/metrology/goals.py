"""Goals from biological variation, total error, and when two results differ."""

from qcmu.language.messages import say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.metrology.working import within as within

TIERS = {"optimal": 0.25, "desirable": 0.5, "minimum": 0.75}
TWO_SIDED_95 = 1.96

_FRASER = "Fraser 2001"

# A limit that is a fraction is then multiplied by the mean: see `worked_amount` in evaluation/scale.py.
STATED_LIMIT = Equation("u_limit", "limit", "goal / k_goal", say("Limit for u"), OWN, "goal", states="goal/u_limit")
LIMIT_FROM_CVI = STATED_LIMIT.but(formula="f * CVI / 100", source=_FRASER)
U_ALLOWED = Equation(
    "U_allowed", "U_allowed", "k * limit", say("Limit for U"), OWN, "goal", states="goal/U_allowed", detail=True
)
U_JUDGED = Equation("u_judged", "u", "U_stated / k", say("Is the goal met?"), OWN, "goal", states="goal/u_judged")

STATED_BIAS_LIMIT = Equation(
    "bias_limit", "limit", "allowable", say("Limit for the bias"), OWN, "bias_goal", states="goal/bias_limit"
)
BIAS_LIMIT_FROM_CVI = STATED_BIAS_LIMIT.but(formula="f / 2 * sqrt(CVI^2 + CVG^2) / 100", source=_FRASER)
BIAS_JUDGED = Equation(
    "bias_judged", "|bias|", "abs(bias)", say("Is the goal met?"), OWN, "bias_goal", states="goal/bias_judged"
)

ALLOWABLE_ERROR = Equation(
    "allowable", "TEa", "allowable", say("Allowable total error"), OWN, "total_error", states="total_error/allowable"
)
TOTAL_ERROR = Equation(
    "total_error",
    "TE",
    "abs(bias) + 1.65 * u_Imp",
    say("Total error"),
    _FRASER,
    "total_error",
    states="total_error/total_error",
)
SIGMA = Equation(
    "sigma",
    "sigma",
    "(TEa - abs(bias)) / u_Imp",
    say("Sigma metric"),
    OWN,
    "total_error",
    "number",
    "total_error/sigma",
)

# With u_Imp alone: a constant bias cancels in a difference.
DIFFERENCE = Equation(
    "smallest_difference",
    "difference",
    "k * sqrt(u_1^2 + u_2^2)",
    say("Smallest difference between two results"),
    "White 2008",
    "difference",
    states="smallest_difference",
)
DIFFERENCE_OF_ROUNDED = DIFFERENCE.but(
    formula="k * sqrt(u_1^2 + u_2^2 + (d_1^2 + d_2^2) / 12)", source="White 2008; GUM F.2.2.1"
)

# The reference change value, and its log-normal form. All are in percent.
CVA = Equation("cva", "CVA", "100 * u_Imp / mean", say("Analytical CV"), OWN, "change", "percent", detail=True)
CVA_OF_LOGARITHMS = CVA.but(formula="100 * sqrt(exp((u_Imp * ln(10))^2) - 1)", detail=False)
CHANGE = Equation(
    "change", "RCV", "z * sqrt(2) * sqrt(CVA^2 + CVI^2)", say("Reference change value"), _FRASER, "change", "percent"
)
LOG_SPREAD = Equation(
    "change_sigma",
    "sigma",
    "sqrt(ln(1 + (CVA / 100)^2 + (CVI / 100)^2))",
    say("SD of the logarithms"),
    "Fokkema 2006",
    "change",
    "number",
)
RISE = LOG_SPREAD.but(
    id="change_rise",
    symbol="rise",
    formula="100 * (exp(z * sqrt(2) * sigma) - 1)",
    label=say("Smallest real rise"),
    unit="percent",
)
FALL = RISE.but(
    id="change_fall", symbol="fall", formula="100 * (exp(-z * sqrt(2) * sigma) - 1)", label=say("Smallest real fall")
)


def smallest_difference(
    *, u_first: float, u_second: float, k: float, steps: tuple[float, float] = (0.0, 0.0), sheet: Worksheet = SCRAP
) -> float:
    """`steps` are those to which the two results are rounded, where u does not hold that rounding already."""
    if any(steps):
        return sheet.step(DIFFERENCE_OF_ROUNDED, k=k, u_1=u_first, u_2=u_second, d_1=steps[0], d_2=steps[1])
    return sheet.step(DIFFERENCE, k=k, u_1=u_first, u_2=u_second)


def change_values(*, cva: float, cvi: float, z: float, sheet: Worksheet = SCRAP) -> tuple[float, float, float]:
    """The symmetric reference change value, and the log-normal rise and (negative) fall. All are in percent."""
    symmetric, sigma = sheet.step(CHANGE, z=z, CVA=cva, CVI=cvi), sheet.step(LOG_SPREAD, CVA=cva, CVI=cvi)
    return symmetric, sheet.step(RISE, z=z, sigma=sigma), sheet.step(FALL, z=z, sigma=sigma)
