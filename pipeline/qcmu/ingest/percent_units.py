"""For a test whose unit is %, such as haematocrit, 1.2 % may be of the value or in percentage points."""

from qcmu.model.names import unit_key

RELATIVE, ABSOLUTE = "%rel", "%abs"  # as unit_key gives the two spellings that say which

_LEAST_USUAL_CV = 1  # percent
_WIDEST_SPREAD = 0.2  # of the value
_NEAR_A_HUNDRED = 5


def sign_key(unit: str) -> str:
    """As unit_key, and "% rel." is "% rel"."""
    return unit_key(unit).removesuffix(".")


def readings_differ(value: float) -> bool:
    """Of a value near 100 %, a percentage is as many points."""
    return abs(abs(value) - 100) > _NEAR_A_HUNDRED


def could_be_points(percent: float, value: float) -> bool:
    """2.1 % beside an HbA1c of 5.6 % is an ordinary CV, and far too many points."""
    return percent < _LEAST_USUAL_CV or percent <= _WIDEST_SPREAD * abs(value)
