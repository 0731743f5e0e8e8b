"""An uncertainty between and beyond the concentrations at which it is known."""

import math

Known = tuple[float, float]  # a concentration and its standard uncertainty


def in_squares(*, at: float, below: Known | None, above: Known | None) -> float:
    """u² linear in c², as for a constant and a proportional part. Below the levels u holds; above them, the CV."""
    if below is not None and above is not None and above[0] > 0:
        low = max(below[0], 0.0)  # a blank may read a little below zero
        part = (max(at, 0.0) ** 2 - low**2) / (above[0] ** 2 - low**2)
        return math.sqrt(below[1] ** 2 + part * (above[1] ** 2 - below[1] ** 2))
    if below is not None and below[0] > 0:
        return below[1] * at / below[0]
    return _only(below, above)


def in_line(*, at: float, below: Known | None, above: Known | None) -> float:
    """u linear in c, and held outside the levels: for a quantity whose zero means nothing."""
    if below is not None and above is not None:
        return below[1] + (at - below[0]) / (above[0] - below[0]) * (above[1] - below[1])
    return _only(below, above)


def _only(below: Known | None, above: Known | None) -> float:
    known = below or above
    if known is None:
        raise ValueError("An uncertainty must be known at some concentration.")
    return known[1]
