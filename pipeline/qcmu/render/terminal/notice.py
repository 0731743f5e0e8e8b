"""What qcmu report prints: short enough for cron's mail, however large the lab."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from qcmu.model.findings import KINDS

_MOST_NAMES = 6
_LONGEST_NAME = 40


def notice_text(results: Mapping[str, Any], folder: Path, *, written: bool) -> str:
    """`results` is in the form of results.json."""
    if not written:
        outcome = f"Nothing has changed, so nothing was written: {folder} is up to date."
    else:
        outcome = f"Wrote a DRAFT to {folder}" if results["draft"] else f"Issued {folder}"
    counts = ((len(results[key]), noun) for key, noun in _RECORDS.items())
    scope = ", ".join(_counted(number, noun) for number, noun in counts if number)
    heading = ", ".join(filter(None, [_one_line(results["laboratory"]["name"] or ""), results["period"]]))
    return "\n".join([outcome, f"{heading}: {scope}.", *_actions(results), f"Read {folder / 'summary.pdf'}"])


_RECORDS = {"measurands": "measurand", "calculated": "calculated result", "budgets": "budget"}


def _actions(results: Mapping[str, Any]) -> Iterator[str]:
    causes: dict[str, list[str]] = {}
    for each in results["findings"]:
        if each["open"] and each["severity"] == "action":
            causes.setdefault(each["code"], []).append(each["measurand"])
    if not causes:
        yield "No action is open."
        return
    yield f"{_counted(sum(map(len, causes.values())), 'finding')} to act on:"
    for code, measurands in causes.items():
        names = [_shortened(_one_line(name)) for name in dict.fromkeys(filter(None, measurands))]
        more = f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else ""
        yield f"  {KINDS[code].title}{': ' if names else ''}{', '.join(names[:_MOST_NAMES])}{more}"


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
