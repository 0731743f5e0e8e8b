"""The three methods, as recipes over one set of components."""

from collections.abc import Callable
from dataclasses import dataclass

from qcmu.evaluation.levels import pooling
from qcmu.evaluation.qc.cells import Lots
from qcmu.evaluation.words import figure
from qcmu.metrology.bias import BiasTest
from qcmu.metrology.combining import Combined, combine
from qcmu.metrology.rounding import as_typed
from qcmu.model.bias import LevelBias
from qcmu.model.settings import Method

NEGLIGIBLE_U_BIAS = 0.1  # times u_Imp


@dataclass(frozen=True, slots=True, kw_only=True)
class Recipe:
    pool: Callable[[Lots], pooling.Pooled | None]
    test: Callable[[BiasTest, float], tuple[bool, str]]  # with alpha: is the bias significant, and why
    combine: Callable[[float, float | None, LevelBias, float], Combined]  # u_imp, u_cal, the bias and k
    bias_is_uncertainty: bool = False
    needs_calibrator: bool = False


def _t_test(test: BiasTest, alpha: float) -> tuple[bool, str]:
    p = "p < 0.0001" if test.p < 0.0001 else f"p = {figure(test.p)}"
    return test.p < alpha, f"{p}, which is {'' if test.p < alpha else 'not '}below α = {as_typed(alpha)}"


def _twice_u_bias(test: BiasTest, _alpha: float) -> tuple[bool, str]:
    significant = abs(test.bias) > 2 * test.u_bias
    return significant, f"it is {'' if significant else 'not '}larger than 2 × u_Bias"


def _uncorrected(bias: LevelBias) -> tuple[float, float] | None:
    return (bias.bias or 0.0, bias.u_bias or 0.0) if bias.state == "uncorrected" else None


def _white(u_imp: float, u_cal: float | None, bias: LevelBias, k: float) -> Combined:
    enters = bias.state in ("corrected", "uncorrected") and (bias.u_bias or 0.0) > NEGLIGIBLE_U_BIAS * u_imp
    return combine(
        u_imp=u_imp, u_cal=u_cal, u_bias=bias.u_bias if enters else None, k=k, uncorrected=_uncorrected(bias)
    )


def _iso20914(u_imp: float, u_cal: float | None, bias: LevelBias, k: float) -> Combined:
    u_bias = bias.u_bias if bias.state == "corrected" else None
    return combine(u_imp=u_imp, u_cal=u_cal, u_bias=u_bias, k=k, uncorrected=_uncorrected(bias))


def _nordtest(u_imp: float, _u_cal: float | None, bias: LevelBias, k: float) -> Combined:
    # The calibrator's error is part of the bias that was measured.
    return combine(u_imp=u_imp, u_cal=None, u_bias=bias.u_bias, k=k)


RECIPES: dict[Method, Recipe] = {
    "white": Recipe(pool=pooling.weighted, test=_t_test, combine=_white),
    "iso20914": Recipe(pool=pooling.unweighted, test=_twice_u_bias, combine=_iso20914, needs_calibrator=True),
    "nordtest": Recipe(pool=pooling.weighted, test=_t_test, combine=_nordtest, bias_is_uncertainty=True),
}
