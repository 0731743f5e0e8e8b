"""Findings on a measurand as a whole. Each check is a function, listed in CHECKS."""

from collections.abc import Callable, Iterator
from datetime import date

from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.profile import profile_of
from qcmu.language.messages import Message, Month, joined, listed, say, say_in
from qcmu.methods import method_named
from qcmu.model.calculated import CalculatedResult
from qcmu.model.figures import typed_figure
from qcmu.model.findings import MOST_NAMED, Finding, Severity
from qcmu.model.periods import add_months, period_of
from qcmu.model.results import Measurand

DEFINING_CELLS = {
    "system": say_in("definition", "system"),
    "component": say_in("definition", "component"),
    "kind_of_quantity": say_in("definition", "kind of quantity"),
    "unit": say_in("definition", "unit"),
    "procedure": say_in("definition", "procedure"),
    "traceability": say_in("definition", "traceability"),
}
NO_GOAL = say("Without a goal, nothing says whether U is small enough.")
RETIRED_AFTER_MONTHS = 3
NEAR_RATIO = 1.5
NEAR_IN_LOG10 = 0.5
NEAR_IN_U_IMP = 10


def measurand_findings(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    for check in CHECKS:
        yield from check(measurand, subject)


def calculated_findings(result: CalculatedResult) -> Iterator[Finding]:
    if all(point.goal.verdict == "no_goal" for point in result.points):
        yield _on(result, "goal_absent", "review", NO_GOAL)
    with_zone = {zone.limit for zone in result.grey_zones}
    if beyond := [limit for limit in result.definition.decision_limits if limit not in with_zone]:
        said = say(
            "There is no grey zone at {limits}: the formula does not give that from inputs like the laboratory's.",
            limits=listed([typed_figure(limit, result.unit) for limit in beyond], MOST_NAMED),
        )
        yield _on(result, "no_level_near_limit", "review", said)


def no_recent_results(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    end = subject.run.window.end
    month, period = end.replace(day=1), Month(period_of(end))
    # A loose export may end on the first of a month.
    loud: Severity = "review" if subject.run.draft else "action"

    def stalled(
        severity: Severity, said: Message, last: date, level_id: str | None = None, instrument: str | None = None
    ) -> Finding:
        return Finding(
            code="no_recent_results",
            severity=severity,
            measurand=measurand.name,
            level_id=level_id,
            instrument=instrument,
            message=joined(said, say("The last is of {day}.", day=last)),
        )

    last = max(level.conditions.last for level in measurand.levels)
    if last < month:
        yield stalled("action", say("There are no results in {month}.", month=period), last)
        return
    series = sorted((series for level in measurand.levels for series in level.series), key=lambda series: series.last)
    retired = add_months(month, -RETIRED_AFTER_MONTHS)
    for instrument, last in sorted({series.instrument: series.last for series in series if series.instrument}.items()):
        if last < month:
            said = say("There are no results from {instrument} in {month}.", instrument=instrument, month=period)
            yield stalled(loud if last >= retired else "review", said, last, instrument=instrument)
    for level in measurand.levels:
        if level.conditions.last < month:
            # A level that went on in a lot of another concentration has not stalled.
            went_on = any(other.level == level.level and other.conditions.last >= month for other in measurand.levels)
            said = say("There are no results of {level} in {month}.", level=level.title, month=period)
            yield stalled("note" if went_on else "review", said, level.conditions.last, level_id=level.id)


def scale_in_doubt(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    if subject.scale_question:
        yield _on(measurand, "scale_in_doubt", "action", subject.scale_question)


def goal_absent(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    judged = [level for level in measurand.levels if level.goal.caveat != "not_judged"]
    without = [level.title for level in judged if level.goal.verdict == "no_goal"]
    if without and len(without) == len(judged):
        yield _on(measurand, "goal_absent", "review", NO_GOAL)
    elif without:
        said = say("No goal applies to {levels}.", levels=listed(without, MOST_NAMED))
        yield _on(measurand, "goal_absent", "review", said, "some levels")


def bias_not_evaluated(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    without = [level.title for level in measurand.levels if level.bias.state == "not_evaluated"]
    if len(without) == len(measurand.levels):
        said = say("No reference-material study or set of EQA rounds applies, so U does not allow for bias.")
        yield _on(measurand, "bias_not_evaluated", "review", said)
    elif without:
        said = say("No study applies to {levels}.", levels=listed(without, MOST_NAMED))
        yield _on(measurand, "bias_not_evaluated", "note", said, "some levels")
    for instrument in sorted({name for level in measurand.levels for name in level.bias.instruments_without_study}):
        said = say("{instrument} has no bias study of its own.", instrument=instrument)
        yield Finding(
            code="bias_not_evaluated", severity="note", measurand=measurand.name, instrument=instrument, message=said
        )


def calibrator_uncertainty_absent(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    without = [level.title for level in measurand.levels if level.u_cal is None]
    if len(without) == len(measurand.levels):
        if method_named(measurand.method).needs_calibrator:
            said = say("The method needs u_cal, and U lacks it.")
            yield _on(measurand, "calibrator_uncertainty_absent", "review", said)
    elif without and not measurand.states_long_term:  # which leaves it out at a level with a bias study
        said = say("No certificate applies to {levels}.", levels=listed(without, MOST_NAMED))
        yield _on(measurand, "calibrator_uncertainty_absent", "review", said, "some levels")


def definition_incomplete(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    if empty := [name for cell, name in DEFINING_CELLS.items() if not getattr(measurand.definition, cell)]:
        yield _on(measurand, "definition_incomplete", "review", say("It lacks {parts}.", parts=listed(empty)))


def no_level_near_limit(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    definition, anchors = measurand.definition, profile_of(measurand).fitting()

    def near(limit: float, at: float, u_imp: float) -> bool:
        if subject.scale.in_logs:
            return abs(subject.scale.value_of(limit) - subject.scale.value_of(at)) <= NEAR_IN_LOG10
        if not subject.scale.has_cv:
            return abs(limit - at) <= NEAR_IN_U_IMP * u_imp
        return max(limit, at) <= NEAR_RATIO * min(limit, at)

    far = [
        typed_figure(limit, definition.unit)
        for limit in definition.decision_limits
        if not any(near(limit, anchor.at, anchor.u_imp) for anchor in anchors)
    ]
    if far:
        said = say(
            "The uncertainty at {limits} is inferred from levels that are far from it.", limits=listed(far, MOST_NAMED)
        )
        yield _on(measurand, "no_level_near_limit", "review", said)


def level_not_evaluated(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    for level in measurand.levels_not_evaluated:
        said = joined(say("{level} is not evaluated.", level=level.name), level.reason)
        yield _on(measurand, "too_little_data", "review", said, str(level.name))


def _on(measurand: Measurand | CalculatedResult, code: str, severity: Severity, said: Message, *cause: str) -> Finding:
    return Finding(code=code, severity=severity, measurand=measurand.name, cause=cause, message=said)


CHECKS: tuple[Callable[[Measurand, Subject], Iterator[Finding]], ...] = (
    no_recent_results,
    scale_in_doubt,
    goal_absent,
    bias_not_evaluated,
    calibrator_uncertainty_absent,
    definition_incomplete,
    no_level_near_limit,
    level_not_evaluated,
)
