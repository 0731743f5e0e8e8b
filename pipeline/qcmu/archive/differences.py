"""Where stored results and results evaluated again are not the same. Words are never compared."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from qcmu.language.messages import Argument, Message, say
from qcmu.model.plain import Plain, without_words
from qcmu.model.results import Results
from qcmu.model.stored_results import MESSAGES

# Two machines' arithmetic may differ in the last digits. No record prints nine.
RELATIVE_TOLERANCE = 1e-9
# A difference of two equal numbers is noise of their size, not of its own: a bias of 1e-15 beside a mean of 7.
NOISE = 1e-13

_WORDS = ...  # what `without_words` leaves of a message
_NAMING_KEYS = ("name", "label", "file", "code", "measurand", "period")
# Another version may reach the same figures by other steps.
_LAYOUT_KEYS = frozenset(("format", "working", "working_steps"))
_FINDING_KEYS = ("code", "measurand", "level_id", "instrument", "severity", "open")


def results_differences(stored: Plain, again: Results, *, same_version: bool) -> list[Message]:
    """Each place where stored results differ from those that were evaluated again.

    Between versions, only figures, verdicts and findings count, under the keys that both have.
    """
    before = {key: value for key, value in stored.items() if key != MESSAGES}
    after = without_words(again)
    if not same_version:
        has_ids = all("id" in finding for finding in before["findings"])
        keys = ("id", *_FINDING_KEYS) if has_ids else _FINDING_KEYS
        before, after = ({**side, "findings": _identities(side["findings"], keys)} for side in (before, after))
    return differences(before, after, same_version=same_version)


def _identities(findings: Sequence[Plain], keys: Sequence[str]) -> list[Plain]:
    return sorted(({key: finding.get(key) for key in keys} for finding in findings), key=repr)


def differences(stored: Any, again: Any, *, same_version: bool) -> list[Message]:
    return list(_walk(stored, again, "", 0.0, same_version))


def _walk(stored: Any, again: Any, place: str, scale: float, same_version: bool) -> Iterator[Message]:
    if again is _WORDS:
        return
    if isinstance(stored, dict) and isinstance(again, dict):
        scale = max((abs(value) for value in again.values() if isinstance(value, float)), default=0.0)
        for key in {**stored, **again}:
            inner = f"{place}.{key}" if place else key
            if key in stored and key in again:
                if same_version or key not in _LAYOUT_KEYS:
                    yield from _walk(stored[key], again[key], inner, scale, same_version)
            elif same_version:
                yield _only_on_one_side(inner, is_stored=key in stored)
    elif isinstance(stored, list) and isinstance(again, list):
        if not same_version and again and all(item is _WORDS for item in again):
            return
        keys = _matching_keys(stored, again)
        before, after = _by_identity(stored, keys), _by_identity(again, keys)
        if same_version and before.keys() == after.keys() and list(before) != list(after):
            yield say("{place}: the order differs", place=place)
        for identity, item in {**after, **before}.items():
            inner = f"{place}[{_label(item, identity[-1])}]"
            if identity in before and identity in after:
                yield from _walk(item, after[identity], inner, scale, same_version)
            else:
                yield _only_on_one_side(inner, is_stored=identity in before)
    elif not _same(stored, again, scale):
        yield say("{place}: stored {stored}, now {now}", place=place, stored=_shown(stored), now=_shown(again))


def _only_on_one_side(place: str, *, is_stored: bool) -> Message:
    if is_stored:
        return say("{place}: stored, now absent", place=place)
    return say("{place}: not stored, now present", place=place)


def _matching_keys(stored: list[Any], again: list[Any]) -> list[str]:
    """What names the entries of a list on both sides, so that one more or less does not make all that follow differ."""
    entries = [item for item in (*stored[:1], *again[:1]) if isinstance(item, dict)]
    shared = [key for key in ("id", *_NAMING_KEYS) if all(entry.get(key, _WORDS) is not _WORDS for entry in entries)]
    return shared[:1] if "id" in shared else shared


def _by_identity(items: list[Any], keys: Sequence[str]) -> dict[tuple[str, int], Any]:
    identified, seen = {}, Counter[str]()
    for item in items:
        name = repr([item.get(key) for key in keys]) if isinstance(item, dict) else ""
        seen[name] += 1
        identified[name, seen[name]] = item
    return identified


def _label(item: Any, occurrence: int) -> str:
    entry = item if isinstance(item, dict) else {}
    names = [entry[key] for key in _NAMING_KEYS if isinstance(entry.get(key), str)]
    name = ", ".join(names) or str(entry.get("id") or "")
    return f"{name} #{occurrence}".strip() if occurrence > 1 or not name else name


def _same(stored: Any, again: Any, scale: float) -> bool:
    kinds = {type(stored), type(again)}
    if kinds in ({float}, {float, int}):
        return math.isclose(stored, again, rel_tol=RELATIVE_TOLERANCE, abs_tol=NOISE * scale)
    return len(kinds) == 1 and bool(stored == again)


def _shown(value: Any) -> Argument:
    if value is None:
        return say("nothing")
    text = repr(value)
    return text if len(text) <= 120 else f"{text[:119]}…"
