"""Goals from biological variation, total error, and when two results differ."""

import math

TIERS = {"optimal": 0.25, "desirable": 0.5, "minimum": 0.75}
ONE_SIDED_95 = 1.65
TWO_SIDED_95 = 1.96


def within(*, value: float, limit: float) -> bool:
    """Equality is met, also where binary arithmetic has missed it in the last digits."""
    return value <= limit * (1 + 1e-9)


def imprecision_goal(*, cvi: float, tier: str) -> float:
    """The largest standard uncertainty, in the terms of CVI."""
    return TIERS[tier] * cvi


def bias_goal(*, cvi: float, cvg: float, tier: str) -> float:
    return TIERS[tier] / 2 * math.hypot(cvi, cvg)


def total_error(*, bias: float, sd: float) -> float:
    return abs(bias) + ONE_SIDED_95 * sd


def sigma_metric(*, allowable: float, bias: float, sd: float) -> float:
    return (allowable - abs(bias)) / sd


def smallest_difference(*, u_first: float, u_second: float, k: float) -> float:
    """Give it u_Imp alone: a constant bias cancels in a difference."""
    return k * math.hypot(u_first, u_second)


def reference_change_value(*, cva: float, cvi: float, z: float) -> float:
    """All as fractions."""
    return z * math.sqrt(2) * math.hypot(cva, cvi)


def log_normal_change_value(*, cva: float, cvi: float, z: float) -> tuple[float, float]:
    """The rise and the (negative) fall, all as fractions."""
    spread = z * math.sqrt(2 * math.log1p(cva**2 + cvi**2))
    return math.expm1(spread), math.expm1(-spread)
