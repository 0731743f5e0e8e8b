"""For a test whose unit is %, such as haematocrit, 1.2 % may be of the value or in percentage points."""

from qcmu.ingest.asking import choice
from qcmu.language.messages import Argument, Message, say
from qcmu.model.names import is_percent, unit_key

RELATIVE, ABSOLUTE = "%rel", "%abs"  # as unit_key gives the two spellings that say which
AS_POINTS = choice(say("Percentage points"), sd_in_percent="absolute")
AS_SHARE = choice(say("A percentage of the value"), sd_in_percent="relative")

_SECONDS = {"s", "sec", "secs", "sek", "second", "seconds"}
_NEAR_A_HUNDRED = 5


def points_or_cv(text: str, column: Argument) -> Message:
    return say(
        "{text} under {column} is for a test in %, so it could be percentage points or a CV.", text=text, column=column
    )


def sign_key(unit: str) -> str:
    """As unit_key, and "% rel." is "% rel"."""
    return unit_key(unit).removesuffix(".")


def are_one_unit(first: str, second: str) -> bool:
    keys = {sign_key(first), sign_key(second)}
    return len(keys) == 1 or keys <= _SECONDS or all(map(is_percent, keys))


def readings_differ(value: float) -> bool:
    """Of a value near 100 %, a percentage is as many points."""
    return abs(abs(value) - 100) > _NEAR_A_HUNDRED
