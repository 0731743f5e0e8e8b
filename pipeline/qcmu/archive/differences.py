"""Where stored results and results evaluated again are not the same."""

import math
from collections.abc import Iterator
from typing import Any

# Two machines' arithmetic may differ in the last digits. No record prints nine.
RELATIVE_TOLERANCE = 1e-9
# A difference of two equal numbers is noise of their size, not of its own: a bias of 1e-15 beside a mean of 7.
NOISE = 1e-13


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 120 else f"{text[:119]}…"


def _label(item: Any, position: int) -> str:
    names = (item.get(key) for key in ("name", "label", "file", "code")) if isinstance(item, dict) else ()
    return next((name for name in names if isinstance(name, str)), str(position))


def _same(stored: Any, again: Any, scale: float) -> bool:
    if _is_number(stored) and _is_number(again) and float in (type(stored), type(again)):
        return math.isclose(stored, again, rel_tol=RELATIVE_TOLERANCE, abs_tol=NOISE * scale)
    return type(stored) is type(again) and bool(stored == again)


def differences(stored: Any, again: Any, where: str = "", scale: float = 0.0) -> Iterator[str]:
    """A key that only `again` has is no difference: later versions add keys."""
    if isinstance(stored, dict) and isinstance(again, dict):
        scale = max((abs(each) for each in again.values() if isinstance(each, float)), default=0.0)
        for key, value in stored.items():
            place = f"{where}.{key}" if where else key
            if key in again:
                yield from differences(value, again[key], place, scale)
            else:
                yield f"{place}: stored {_shown(value)}, now absent"
    elif isinstance(stored, list) and isinstance(again, list):
        if len(stored) != len(again):
            yield f"{where}: stored {len(stored)} entries, now {len(again)}"
            return
        for position, (before, after) in enumerate(zip(stored, again, strict=True), 1):
            yield from differences(before, after, f"{where}[{_label(before, position)}]", scale)
    elif not _same(stored, again, scale):
        yield f"{where}: stored {_shown(stored)}, now {_shown(again)}"
