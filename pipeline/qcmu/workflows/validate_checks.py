"""One expected value against what the program answered."""

import json
from decimal import Decimal
from typing import Any

from qcmu.language.messages import Message, Number, joined, say, verbatim
from qcmu.metrology.rounding import as_typed, decimals_of, fixed
from qcmu.model.validation import Check, CheckOutcome

_MISSING = object()


def compare(check: Check, answer: Any) -> CheckOutcome:
    """Set an expected value against `answer`, which is the command's JSON, or None if it gave none."""
    found = _look_up(answer, check.at)
    number = _number(found)
    obtained, tolerance = _shown(found), say("exact")
    if check.number is not None:
        places = decimals_of(check.number)
        allowed = Decimal(check.tolerance) if check.tolerance else Decimal(5).scaleb(-places - 1)
        expected, tolerance = verbatim(Number(check.number)), joined("±", Number(f"{allowed:f}"), by="")
        passed = number is not None and abs(number - Decimal(check.number)) <= allowed
        obtained = obtained if number is None else verbatim(Number(fixed(found, places + 2)))
    elif check.between is not None:
        low, high = check.between
        expected, tolerance = say("{low} to {high}", low=Number(low), high=Number(high)), say("inside")
        passed = number is not None and Decimal(low) < number < Decimal(high)
        obtained = obtained if number is None else verbatim(Number(fixed(found, decimals_of(high) + 2)))
    elif check.contains is not None:
        expected, tolerance = verbatim(check.contains), say("contained")
        passed = isinstance(found, str) and check.contains in found
        obtained = expected if passed else obtained
    else:
        expected = _shown(check.equals)
        # In Python, True equals 1.
        passed = found == check.equals and isinstance(found, bool) == isinstance(check.equals, bool)
    return CheckOutcome(check=check, expected=expected, obtained=obtained, tolerance=tolerance, passed=passed)


def _look_up(found: Any, path: str) -> Any:
    for step in path.split("."):
        if isinstance(found, dict):
            found = found.get(step, _MISSING)
        elif isinstance(found, list) and step.isdecimal():
            found = found[int(step)] if int(step) < len(found) else _MISSING
        elif isinstance(found, list):
            key, _, value = step.partition("=")
            found = next((entry for entry in found if isinstance(entry, dict) and entry.get(key) == value), _MISSING)
        else:
            return _MISSING
    return found


def _number(found: Any) -> Decimal | None:
    if isinstance(found, bool) or not isinstance(found, int | float):
        return None
    number = Decimal(repr(found))
    return number if number.is_finite() else None


def _shown(found: Any) -> Message:
    if found is _MISSING:
        return say("no answer")
    if found is None:
        return say("none")
    if isinstance(found, bool):
        return say("yes") if found else say("no")
    if _number(found) is not None:
        return verbatim(Number(as_typed(found)))
    return verbatim((found if isinstance(found, str) else json.dumps(found))[:200])
