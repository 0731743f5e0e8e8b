"""The formulas, rounding and the formula grammar, as pure functions."""
