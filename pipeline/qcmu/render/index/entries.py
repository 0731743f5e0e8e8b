"""What the index says of each test."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qcmu.language.messages import Argument, Message, Number, joined, say, verbatim
from qcmu.metrology.rounding import fixed, significant
from qcmu.model.assessments import Assessment, Outcome
from qcmu.model.budgets import Estimate
from qcmu.model.findings import KINDS, Finding, remedy_for
from qcmu.model.judgement import Goal
from qcmu.model.levels import Level
from qcmu.model.results import Measurand, Results
from qcmu.model.tables import Definition
from qcmu.render.index.sparkline import Sparkline, sparkline
from qcmu.render.vocabulary import VERDICTS, goal_verdict

# The gravest first.
STATUSES = {
    "action": say("Action needed"),
    "review": say("To review"),
    "in_progress": say("In progress"),
    "answered": say("Answered"),
    "clear": say("Nothing open"),
    "not_evaluated": say("Not evaluated"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """A QC level, or a point at which a result is calculated."""

    label: str | Message
    at: Number
    U: Argument
    U_percent: Number | None = None
    provisional: bool = False
    understated: bool = False
    verdict: str = "no_goal"
    verdict_text: Message = VERDICTS["no_goal"]
    U_allowed: Number | None = None
    of_goal: float | None = None  # U_stated as a percentage of the U that the goal allows
    trend: Sparkline | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class AssessedLine:
    """An outcome of another kind of evidence."""

    title: Message
    outcome: Outcome


@dataclass(frozen=True, slots=True, kw_only=True)
class FindingGroup:
    title: Message
    severity: str
    open: bool
    in_progress: bool
    messages: tuple[Message, ...]
    remedy: Message | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    name: str
    kind: Message | None  # None for a measurand
    unit: str
    section: str
    aliases: tuple[str, ...]
    status: str
    lines: tuple[Line, ...]
    assessed: tuple[AssessedLine, ...]
    reason: Message | None  # why it is not evaluated
    findings: tuple[FindingGroup, ...]

    @property
    def of_goal(self) -> float | None:
        return max((line.of_goal for line in self.lines if line.of_goal is not None), default=None)

    @property
    def change(self) -> float | None:
        changes = (line.trend.change_percent for line in self.lines if line.trend)
        return max((change for change in changes if change is not None), default=None)


def entries_of(results: Results, *, trends: bool = True) -> list[Entry]:
    """Every test of the lab, the gravest first."""
    findings: dict[str | None, list[Finding]] = defaultdict(list)
    for finding in results.findings:
        findings[finding.measurand].append(finding)
    entries, assessments = [], results.assessments_by_test()

    def add(
        name: str,
        lines: Sequence[Line] = (),
        *,
        kind: Message | None = None,
        unit: str | None = None,
        definition: Definition | None = None,
        reason: Message | None = None,
    ) -> None:
        groups = _groups(findings[name])
        entries.append(
            Entry(
                name=name,
                kind=kind,
                unit=unit or "",
                section=definition.section if definition else "",
                aliases=definition.aliases if definition else (),
                status=_status(groups, evaluated=bool(lines) or name in assessments),
                lines=tuple(lines),
                assessed=_assessed_lines(assessments.get(name, ())),
                reason=reason,
                findings=groups,
            )
        )

    for measurand in results.measurands:
        lines = [_level_line(level, measurand, results.period if trends else None) for level in measurand.levels]
        add(measurand.name, lines, unit=measurand.unit, definition=measurand.definition)
    for result in results.calculated:
        lines = [
            _judged(_estimate_line(say("Point {id}", id=point.id), point), point.goal, point.U)
            for point in result.points
        ]
        add(result.name, lines, kind=say("Calculated"), unit=result.unit, definition=result.definition)
    for budget in results.budgets:
        add(budget.name, [_estimate_line("", budget)], kind=say("Budget"), unit=budget.unit)
    for name, found in results.assessed_only().items():
        add(name, unit=found[0].unit, definition=found[0].definition)
    for gap in results.not_evaluated:
        add(str(gap.name), reason=gap.reason)
    order = list(STATUSES)
    return sorted(entries, key=lambda entry: (order.index(entry.status), entry.name.casefold(), entry.name))


def lab_findings(results: Results) -> tuple[FindingGroup, ...]:
    """The findings that belong to no listed test."""
    kinds = (results.measurands, results.calculated, results.budgets, results.assessments, results.not_evaluated)
    listed = {test.name for tests in kinds for test in tests}
    return _groups([finding for finding in results.findings if finding.measurand not in listed])


def _status(groups: Sequence[FindingGroup], *, evaluated: bool) -> str:
    still_open = {group.severity for group in groups if group.open}
    if "action" in still_open:
        return "action"
    if not evaluated:
        return "not_evaluated"
    if "review" in still_open:
        return "review"
    if any(group.in_progress for group in groups):
        return "in_progress"
    return "answered" if any(group.severity != "note" for group in groups) else "clear"


def _groups(findings: Sequence[Finding]) -> tuple[FindingGroup, ...]:
    messages: dict[tuple[str, str, bool, bool], list[Message]] = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: not finding.open):
        answer = finding.answer
        answered = say("Answered on {day}: {action}", day=answer.date, action=answer.action) if answer else None
        said = joined(finding.message, answered, answer.follow_up if answer else None)
        messages[finding.code, finding.severity, finding.open, finding.in_progress].append(said)
    return tuple(
        FindingGroup(
            # A later version may have written a code that this one does not know.
            title=KINDS[code].title if code in KINDS else verbatim(code),
            remedy=remedy_for(code, findings) if code in KINDS else None,
            severity=severity,
            open=is_open,
            in_progress=in_progress,
            messages=tuple(seen),
        )
        for (code, severity, is_open, in_progress), seen in messages.items()
    )


def _level_line(level: Level, measurand: Measurand, period: str | None) -> Line:
    """With its trend up to the period, if there is one."""
    line = Line(
        label=level.title,
        at=Number(level.mean_reported),
        U=joined(Number(level.U_reported), "log₁₀" if measurand.scale.takes_logs else None),
        U_percent=None if level.U_percent is None else Number(fixed(level.U_percent, 1)),
        provisional=level.provisional,
        understated=level.understated,
        trend=sparkline(level.trend, period) if period else None,
    )
    return _judged(line, level.goal, level.U_stated)


def _assessed_lines(assessments: Sequence[Assessment]) -> tuple[AssessedLine, ...]:
    return tuple(
        AssessedLine(title=found.title, outcome=outcome) for found in assessments for outcome in found.outcomes
    )


def _estimate_line(label: str | Message, estimate: Estimate) -> Line:
    value, expanded = Number(estimate.value_reported), Number(estimate.U_reported)
    return Line(label=label, at=value, U=expanded, provisional=estimate.provisional, understated=estimate.understated)


def _judged(line: Line, goal: Goal, expanded: float) -> Line:
    allowed = goal.U_allowed
    return replace(
        line,
        verdict=goal.verdict,
        verdict_text=goal_verdict(goal),
        U_allowed=Number(significant(allowed, 3)) if allowed else None,
        of_goal=100 * expanded / allowed if allowed else None,
    )
