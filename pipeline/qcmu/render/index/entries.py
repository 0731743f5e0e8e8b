"""What the index says of each test, taken from results.json."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qcmu.metrology.rounding import fixed, significant
from qcmu.model.findings import KINDS
from qcmu.render.index.sparkline import Sparkline, sparkline

Plain = Mapping[str, Any]

# The gravest first.
STATUSES = {
    "action": "Action needed",
    "review": "To review",
    "answered": "Answered",
    "clear": "Nothing open",
    "not_evaluated": "Not evaluated",
}
_VERDICTS = {"met": "Met", "not_met": "Not met", "no_goal": "No goal"}


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """A QC level, or a point at which a result is calculated."""

    label: str
    at: str
    U: str
    U_percent: str | None = None
    provisional: bool = False
    verdict: str = "no_goal"
    verdict_text: str = _VERDICTS["no_goal"]
    U_allowed: str | None = None
    of_goal: float | None = None  # U_stated as a percentage of the U that the goal allows
    trend: Sparkline | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FindingGroup:
    title: str
    severity: str
    open: bool
    messages: tuple[str, ...]
    remedy: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    name: str
    kind: str  # "" for a measurand
    unit: str
    section: str
    aliases: tuple[str, ...]
    status: str
    lines: tuple[Line, ...]
    reason: str | None  # why it is not evaluated
    findings: tuple[FindingGroup, ...]

    @property
    def of_goal(self) -> float | None:
        return max((line.of_goal for line in self.lines if line.of_goal is not None), default=None)

    @property
    def change(self) -> float | None:
        changes = (line.trend.change_percent for line in self.lines if line.trend)
        return max((each for each in changes if each is not None), default=None)


def entries_of(results: Plain) -> list[Entry]:
    """Every test of the lab, the gravest first."""
    findings: dict[str, list[Plain]] = defaultdict(list)
    for finding in results["findings"]:
        findings[finding["measurand"]].append(finding)
    entries = [
        *(
            _entry(each, "", [_level_line(level, each, results["period"]) for level in each["levels"]], findings)
            for each in results["measurands"]
        ),
        *(
            _entry(each, "Calculated", [_point_line(point) for point in each["points"]], findings)
            for each in results["calculated"]
        ),
        *(_entry(each, "Budget", [_budget_line(each)], findings) for each in results["budgets"]),
        *(_entry(each, "", [], findings) for each in results["not_evaluated"]),
    ]
    order = list(STATUSES)
    return sorted(entries, key=lambda each: (order.index(each.status), each.name.casefold(), each.name))


def lab_findings(results: Plain) -> tuple[FindingGroup, ...]:
    """The findings that belong to no listed test."""
    kinds = ("measurands", "calculated", "budgets", "not_evaluated")
    listed = {each["name"] for kind in kinds for each in results[kind]}
    return _groups([each for each in results["findings"] if each["measurand"] not in listed])


def _entry(result: Plain, kind: str, lines: Sequence[Line], findings: Mapping[str, list[Plain]]) -> Entry:
    groups = _groups(findings.get(result["name"], []))
    definition = result.get("definition") or {}
    return Entry(
        name=result["name"],
        kind=kind,
        unit=result.get("unit") or "",
        section=definition.get("section") or "",
        aliases=tuple(definition.get("aliases") or ()),
        status=_status(groups, evaluated=bool(lines)),
        lines=tuple(lines),
        reason=None if lines else result.get("reason"),
        findings=groups,
    )


def _status(findings: Sequence[FindingGroup], *, evaluated: bool) -> str:
    still_open = {each.severity for each in findings if each.open}
    if "action" in still_open:
        return "action"
    if not evaluated:
        return "not_evaluated"
    if "review" in still_open:
        return "review"
    return "answered" if any(each.severity != "note" for each in findings) else "clear"


def _groups(findings: Sequence[Plain]) -> tuple[FindingGroup, ...]:
    messages: dict[tuple[str, str, bool], list[str]] = defaultdict(list)
    for each in sorted(findings, key=lambda finding: not finding["open"]):
        answer = each["answer"]
        answered = f" Action of {answer['date']}: {answer['action']}" if answer else ""
        messages[each["code"], each["severity"], each["open"]].append(each["message"] + answered)
    return tuple(
        FindingGroup(
            # A later version may have written a code that this one does not know.
            title=KINDS[code].title if code in KINDS else code,
            remedy=KINDS[code].remedy if code in KINDS else "",
            severity=severity,
            open=is_open,
            messages=tuple(texts),
        )
        for (code, severity, is_open), texts in messages.items()
    )


def _level_line(level: Plain, measurand: Plain, period: str) -> Line:
    in_logs = " log₁₀" if measurand["scale"] == "log10" else ""
    percent = level["U_percent"]
    return Line(
        label=level["label"],
        at=level["mean_reported"],
        U=level["U_reported"] + in_logs,
        U_percent=None if percent is None or in_logs else fixed(percent, 1),
        provisional=level["provisional"],
        trend=sparkline(level["trend"], period),
        **_against_goal(level["goal"], level["U_stated"]),
    )


def _point_line(point: Plain) -> Line:
    return Line(
        label=point["label"],
        at=point["value_reported"],
        U=point["U_reported"],
        provisional=point["provisional"],
        **_against_goal(point["goal"], point["U"]),
    )


def _budget_line(budget: Plain) -> Line:
    return Line(label="", at=budget["value_reported"], U=budget["U_reported"], provisional=budget["provisional"])


def _against_goal(goal: Plain, expanded: float) -> dict[str, Any]:
    allowed = goal["U_allowed"]
    return {
        "verdict": goal["verdict"],
        "verdict_text": _VERDICTS[goal["verdict"]] + (", uncertain" if goal["uncertain"] else ""),
        "U_allowed": significant(allowed, 3) if allowed else None,
        "of_goal": 100 * expanded / allowed if allowed else None,
    }
