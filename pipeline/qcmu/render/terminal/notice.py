"""What qcmu report prints: short enough for cron's mail, however large the lab."""

from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.model.findings import KINDS
from qcmu.render.terminal.results import first_of

_MOST_NAMES = 6
_LONGEST_NAME = 40


def notice_text(results: Mapping[str, Any], folder: Path, *, written: bool, today: date | None = None) -> str:
    """`results` is in the form of results.json."""
    if not written:
        outcome = say("Nothing has changed, so nothing was written: {folder} is up to date.", folder=str(folder))
    elif results["draft"]:
        outcome = say("Wrote a DRAFT to {folder}", folder=str(folder))
    else:
        outcome = say("Issued {folder}", folder=str(folder))
    assessed = {assessment["name"] for assessment in results.get("assessments", ())}
    counts = {
        "measurands": say_n("{n} measurand", "{n} measurands", len(results["measurands"])),
        "calculated": say_n("{n} calculated result", "{n} calculated results", len(results["calculated"])),
        "budgets": say_n("{n} budget", "{n} budgets", len(results["budgets"])),
        "assessments": say_n("{n} test with other evidence", "{n} tests with other evidence", len(assessed)),
    }
    scope = listed((count for key, count in counts.items() if results.get(key)), style="comma")
    heading = joined(_one_line(results["laboratory"]["name"] or ""), results["period"], by=", ")
    read = say("Read {file}", file=str(folder / "summary.pdf"))
    covered = say("{heading}: {scope}.", heading=heading, scope=scope)
    return str(joined(outcome, covered, *_actions(results, overdue_lines(results, today)), read, by="\n"))


def _actions(results: Mapping[str, Any], overdue: list[Message]) -> Iterator[Message]:
    causes: dict[str, list[str]] = {}
    for finding in results["findings"]:
        if finding["open"] and finding["severity"] == "action":
            causes.setdefault(finding["code"], []).append(finding["measurand"])
    if not causes:
        yield from overdue or [say("No action is open.")]
        return
    yield say_n("{n} finding to act on:", "{n} findings to act on:", sum(map(len, causes.values())))
    for code, measurands in causes.items():
        names = [_shortened(_one_line(name)) for name in dict.fromkeys(filter(None, measurands))]
        yield joined(" ", joined(KINDS[code].title, first_of(names, _MOST_NAMES) if names else None, by=": "))
    yield from overdue


def overdue_lines(results: Mapping[str, Any], today: date | None) -> list[Message]:
    """The actions in progress that were due before the period's end or, as a reminder, before today."""
    lines = [
        say(
            "{name}: overdue since {day}, with {owner}.",
            name=_shortened(_one_line(finding["measurand"] or "")) or say("The laboratory"),
            day=due,
            owner=_shortened(_one_line(answer["owner"])),
        )
        for finding in results["findings"]
        if (answer := finding.get("answer")) and answer.get("state") == "in_progress"
        if (due := date.fromisoformat(answer["review_by"])) < (today or date.min) or answer["expired"]
    ]
    lines = list(dict.fromkeys(lines))
    more = len(lines) - _MOST_NAMES
    return [*lines[:_MOST_NAMES], say_n("{n} more", "{n} more", more)] if more > 1 else lines


def _one_line(text: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"
