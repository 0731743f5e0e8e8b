"""What changed between two evaluations, each in the form of results.json. The older may be an earlier version's."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from qcmu.metrology.rounding import significant
from qcmu.model.findings import KINDS
from qcmu.model.revision import Change

Plain = Mapping[str, Any]
# Says how one level, point or budget changed.
Comparison = Callable[[Plain, Plain], Iterator[str]]

# From month to month every figure moves a little. U is mentioned when it moves by more than this.
NOTABLE = 0.05
_VERDICTS = {"met": "goal now met", "not_met": "goal now not met", "no_goal": "goal removed"}


def changes_in_period(before: Plain, after: Plain) -> list[Change]:
    """Between two revisions of one period: every test whose figures or findings differ."""
    return _changes(before, after, _any_difference, ("action", "review", "note"))


def changes_since_earlier(before: Plain, after: Plain) -> list[Change]:
    """Since an earlier period: what a reviewer would want to be told."""
    return _changes(before, after, _notable_difference, ("action", "review"))


def _changes(before: Plain, after: Plain, compare: Comparison, severities: tuple[str, ...]) -> list[Change]:
    """New actions come first."""
    old_tests, new_tests = _tests(before), _tests(after)
    old_findings, new_findings = _open_findings(before, severities), _open_findings(after, severities)
    answered = {(each["measurand"], each["code"]) for each in after["findings"] if not each["open"]}
    ranked = []
    for name in {**new_tests, **old_tests, **new_findings, **old_findings}:
        old, new = old_findings.get(name, {}), new_findings.get(name, {})
        sentences = list(_test_changes(old_tests.get(name), new_tests.get(name), compare))
        arisen = [code for code in new if code not in old or (new[code] == "action" != old[code])]
        sentences += [f"New finding: {_title(code)}." for code in arisen]
        if name in new_tests or name not in old_tests:
            for code in (code for code in old if code not in new):
                sentences.append(f"{'Answered' if (name, code) in answered else 'No longer found'}: {_title(code)}.")
        if sentences:
            change = Change(subject=name or "The laboratory", text=" ".join(sentences))
            ranked.append((all(new[code] != "action" for code in arisen), change.subject.casefold(), change))
    return [change for *_, change in sorted(ranked, key=lambda each: each[:2])]


def _tests(results: Plain) -> dict[str | None, Plain]:
    return {each["name"]: each for kind in ("measurands", "calculated", "budgets") for each in results[kind]}


def _open_findings(results: Plain, severities: tuple[str, ...]) -> dict[str | None, dict[str, str]]:
    """For each test, its codes with their gravest severity."""
    found: dict[str | None, dict[str, str]] = {}
    for severity in severities:
        for each in results["findings"]:
            if each["open"] and each["severity"] == severity:
                found.setdefault(each["measurand"], {}).setdefault(each["code"], severity)
    return found


def _title(code: str) -> str:
    title = KINDS[code].title if code in KINDS else code
    return title if title[1:2].isupper() else title[0].lower() + title[1:]


def _figures(test: Plain) -> dict[str, Plain]:
    """By id, each with a label."""
    if "levels" in test:
        return {each["id"]: each for each in test["levels"]}
    if "points" in test:
        return {each["id"]: {**each, "label": f"Point {each['id']}"} for each in test["points"]}
    return {"": {**test, "label": "Result"}}


def _test_changes(before: Plain | None, after: Plain | None, compare: Comparison) -> Iterator[str]:
    if before is None or after is None:
        if before is not after:
            yield "Newly evaluated." if after else "No longer evaluated."
        return
    sentences = [
        f"{key.capitalize()}: {before.get(key) or 'none'} → {after.get(key) or 'none'}."
        for key in ("unit", "method", "scale", "formula")
        if before.get(key) != after.get(key)
    ]
    old, new = _figures(before), _figures(after)
    for key, figure in (old | new).items():
        if key not in old or key not in new:
            sentences.append(f"{figure['label']}: {'new' if key in new else 'no longer evaluated'}.")
        elif differences := list(compare(old[key], new[key])):
            sentences.append(f"{figure['label']}: {', '.join(differences)}.")
    yield from sentences
    if compare is _any_difference:
        if edited := _edited_cells(before.get("definition", {}), after.get("definition", {})):
            yield f"Edited: {', '.join(edited)}."
        elif not sentences and _differs(before, after):
            yield "Details of its record changed, and not its uncertainty."


def _edited_cells(before: Plain, after: Plain) -> list[str]:
    return [key for key in after if key != "origin" and key in before and before[key] != after[key]]


def _differs(before: Any, after: Any) -> bool:
    """But for a row's place in its table, and for keys that only one version writes."""
    if before == after:
        return False
    if isinstance(before, dict) and isinstance(after, dict):
        return any(_differs(before[key], after[key]) for key in before.keys() & after.keys() - {"origin"})
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        return any(map(_differs, before, after))
    return True


def _stated(figure: Plain) -> float:
    return float(figure.get("U_stated", figure["U"]))


def _moved(what: str, before: float | None, after: float | None) -> Iterator[str]:
    """With as many digits as it takes to see the difference; one that six do not show is not worth a line."""
    for digits in range(3, 7):
        old, new = ("none" if each is None else significant(each, digits) for each in (before, after))
        if old != new:
            yield f"{what} {old} → {new}"
            return


def _standing(before: Plain, after: Plain) -> Iterator[str]:
    old, new = (each.get("goal", {}).get("verdict") for each in (before, after))
    if old != new and new in _VERDICTS:
        yield _VERDICTS[new]
    if before.get("provisional", False) != after.get("provisional", False):
        yield "now provisional" if after.get("provisional") else "no longer provisional"


def _any_difference(before: Plain, after: Plain) -> Iterator[str]:
    if before.get("n") != after.get("n"):
        yield f"n {before.get('n')} → {after.get('n')}"
    for key in ("mean", "value"):
        yield from _moved(key, before.get(key), after.get(key))
    yield from _moved("U", _stated(before), _stated(after))
    yield from _moved("allowed U", *(each.get("goal", {}).get("U_allowed") for each in (before, after)))
    yield from _standing(before, after)


def _notable_difference(before: Plain, after: Plain) -> Iterator[str]:
    old, new = _stated(before), _stated(after)
    if abs(new - old) > NOTABLE * old:
        yield from _moved("U", old, new)
    yield from _standing(before, after)
