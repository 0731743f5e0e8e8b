"""For a test whose unit is %, such as haematocrit, 1.2 % may be of the value or in percentage points."""

from qcmu.ingest.asking import choice
from qcmu.language.messages import Argument, Message, say
from qcmu.model.names import is_percent, unit_key

RELATIVE, ABSOLUTE = "%rel", "%abs"  # as unit_key gives the two spellings that say which
READINGS = (
    choice(say("Percentage points"), sd_in_percent="absolute"),
    choice(say("A percentage of the value"), sd_in_percent="relative"),
)

_LEAST_USUAL_CV = 1  # percent
_WIDEST_SPREAD = 0.2  # of the value
_NEAR_A_HUNDRED = 5


def points_or_cv(text: str, column: Argument) -> Message:
    return say(
        "{text} under {column} is for a test in %, so it could be percentage points or a CV.", text=text, column=column
    )


def sign_key(unit: str) -> str:
    """As unit_key, and "% rel." is "% rel"."""
    return unit_key(unit).removesuffix(".")


def are_one_unit(first: str, second: str) -> bool:
    """Headings cut a unit short in their own ways, such as s and sec."""
    shorter, longer = sorted(map(sign_key, (first, second)), key=len)
    return longer.startswith(shorter) or (is_percent(first) and is_percent(second))


def readings_differ(value: float) -> bool:
    """Of a value near 100 %, a percentage is as many points."""
    return abs(abs(value) - 100) > _NEAR_A_HUNDRED


def could_be_points(percent: float, value: float) -> bool:
    """2.1 % beside an HbA1c of 5.6 % is an ordinary CV, and far too many points."""
    return percent < _LEAST_USUAL_CV or percent <= _WIDEST_SPREAD * abs(value)
