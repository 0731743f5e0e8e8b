"""Standard uncertainties into u_Proc and U."""

import math
from typing import NamedTuple


class Combined(NamedTuple):
    u_bias: float | None  # what went into u_proc
    u_cal: float | None
    u_proc: float
    U: float
    U_uncorrected: float | None
    terms: dict[str, float]  # those whose squares sum to (U_stated/k)²

    @property
    def U_stated(self) -> float:
        return self.U if self.U_uncorrected is None else self.U_uncorrected


def combine(
    *,
    u_imp: float,
    u_cal: float | None,
    u_bias: float | None,
    k: float,
    uncorrected: tuple[float, float] | None = None,
) -> Combined:
    """In quadrature (White 2008). `uncorrected` is a significant bias that nobody removed, and its u_Bias."""
    terms = {"u_imp": u_imp}
    if u_cal is not None:
        terms["u_cal"] = u_cal
    if u_bias is not None:
        terms["u_bias"] = u_bias
    u_proc = math.hypot(*terms.values())
    if uncorrected is None:
        return Combined(u_bias, u_cal, u_proc, k * u_proc, None, terms)
    terms |= {"u_bias": uncorrected[1], "bias": abs(uncorrected[0])}
    return Combined(u_bias, u_cal, u_proc, k * u_proc, k * math.hypot(*terms.values()), terms)
