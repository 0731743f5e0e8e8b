"""Where stored results and results evaluated again are not the same."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

# Two machines' arithmetic may differ in the last digits. No record prints nine.
RELATIVE_TOLERANCE = 1e-9
# A difference of two equal numbers is noise of their size, not of its own: a bias of 1e-15 beside a mean of 7.
NOISE = 1e-13
_NAMING_KEYS = ("name", "label", "file", "code", "measurand", "period")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 120 else f"{text[:119]}…"


def _by_label(items: list[Any]) -> dict[str, Any]:
    """Matched by name, one entry more or less does not make all that follow it differ."""
    labelled, seen = {}, Counter[str]()
    for item in items:
        names = (item.get(key) for key in _NAMING_KEYS) if isinstance(item, dict) else ()
        name = ", ".join(each for each in names if isinstance(each, str))
        seen[name] += 1
        label = f"{name} #{seen[name]}".strip() if seen[name] > 1 or not name else name
        while label in labelled:
            label += "'"
        labelled[label] = item
    return labelled


def _same(stored: Any, again: Any, scale: float) -> bool:
    if _is_number(stored) and _is_number(again) and float in (type(stored), type(again)):
        return math.isclose(stored, again, rel_tol=RELATIVE_TOLERANCE, abs_tol=NOISE * scale)
    return type(stored) is type(again) and bool(stored == again)


def differences(stored: Any, again: Any, *, new_keys_count: bool) -> list[str]:
    """A later version adds keys to the results, and those are no difference."""
    return list(_walk(stored, again, "", 0.0, new_keys_count))


def _walk(stored: Any, again: Any, where: str, scale: float, new_keys_count: bool) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(again, dict):
        scale = max((abs(each) for each in again.values() if isinstance(each, float)), default=0.0)
        for key in {**stored, **again}:
            place = f"{where}.{key}" if where else key
            if key not in again:
                yield f"{place}: stored {_shown(stored[key])}, now absent"
            elif key in stored:
                yield from _walk(stored[key], again[key], place, scale, new_keys_count)
            elif new_keys_count:
                yield f"{place}: not stored, now {_shown(again[key])}"
    elif isinstance(stored, list) and isinstance(again, list):
        before, after = _by_label(stored), _by_label(again)
        if before.keys() == after.keys() and list(before) != list(after):
            yield f"{where}: the order differs"
        for label in {**before, **after}:
            if label in before and label in after:
                yield from _walk(before[label], after[label], f"{where}[{label}]", scale, new_keys_count)
            else:
                yield f"{where}[{label}]: {'stored, now absent' if label in before else 'not stored, now present'}"
    elif not _same(stored, again, scale):
        yield f"{where}: stored {_shown(stored)}, now {_shown(again)}"
