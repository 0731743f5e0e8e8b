"""Findings on a measurand as a whole. Each check is a function, listed in CHECKS."""

from collections.abc import Callable, Iterator
from datetime import date

from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.methods import RECIPES
from qcmu.evaluation.profile import profile_of
from qcmu.evaluation.scale import on_scale
from qcmu.evaluation.words import listed
from qcmu.metrology.rounding import as_typed
from qcmu.model.calculated import CalculatedResult
from qcmu.model.findings import Finding, Severity
from qcmu.model.periods import add_months, period_of
from qcmu.model.results import Measurand

DEFINING_CELLS = ("system", "component", "kind_of_quantity", "unit", "procedure", "traceability")
NO_GOAL = "Without a goal, nothing says whether U is small enough."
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


def no_recent_results(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    end = subject.run.window.end
    month = end.replace(day=1)
    # A loose export may end on the first of a month.
    loud: Severity = "review" if subject.run.draft else "action"

    def stalled(severity: Severity, where: str, last: date, **place: str) -> Finding:
        said = f"There are no results{where} in {period_of(end)}. The last is of {last}."
        return Finding(code="no_recent_results", severity=severity, measurand=measurand.name, message=said, **place)  # type: ignore[arg-type]

    last = max(level.conditions.last for level in measurand.levels)
    if last < month:
        yield stalled("action", "", last)
        return
    series = sorted((each for level in measurand.levels for each in level.series), key=lambda each: each.last)
    retired = add_months(month, -RETIRED_AFTER_MONTHS)
    for instrument, last in sorted({each.instrument: each.last for each in series if each.instrument}.items()):
        if last < month:
            yield stalled(loud if last >= retired else "review", f" from {instrument}", last, instrument=instrument)
    for level in measurand.levels:
        if level.conditions.last < month:
            # A level that went on in a lot of another concentration has not stalled.
            went_on = any(each.level == level.level and each.conditions.last >= month for each in measurand.levels)
            yield stalled(
                "note" if went_on else "review", f" of {level.label}", level.conditions.last, level_id=level.id
            )


def goal_absent(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    if all(level.goal.verdict == "no_goal" for level in measurand.levels):
        yield _on(measurand, "goal_absent", "review", NO_GOAL)


def bias_not_evaluated(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    without = [level.label for level in measurand.levels if level.bias.state == "not_evaluated"]
    if len(without) == len(measurand.levels):
        said = "No reference-material study or set of EQA rounds applies, so U does not allow for bias."
        yield _on(measurand, "bias_not_evaluated", "review", said)
    elif without:
        said = f"No study applies to {listed(without)}. If one holds there too, say so under applies_to."
        yield _on(measurand, "bias_not_evaluated", "note", said)
    for instrument in sorted({each for level in measurand.levels for each in level.bias.instruments_without_study}):
        said = f"{instrument} has no bias study of its own."
        yield Finding(
            code="bias_not_evaluated", severity="note", measurand=measurand.name, instrument=instrument, message=said
        )


def calibrator_uncertainty_absent(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    if RECIPES[measurand.method].needs_calibrator and measurand.definition.calibrator_U is None:
        yield _on(measurand, "calibrator_uncertainty_absent", "review", "The method needs u_cal, and U lacks it.")


def definition_incomplete(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    if empty := [cell for cell in DEFINING_CELLS if not getattr(measurand.definition, cell)]:
        yield _on(measurand, "definition_incomplete", "review", f"It lacks {listed(empty)}.")


def no_level_near_limit(measurand: Measurand, subject: Subject) -> Iterator[Finding]:
    definition, anchors = measurand.definition, profile_of(measurand).fitting()

    def near(limit: float, at: float, u_imp: float) -> bool:
        if subject.log:
            return abs(on_scale(definition, limit) - on_scale(definition, at)) <= NEAR_IN_LOG10
        if measurand.signed:
            return abs(limit - at) <= NEAR_IN_U_IMP * u_imp
        return max(limit, at) <= NEAR_RATIO * min(limit, at)

    far = [
        f"{as_typed(limit)} {definition.unit}".strip()
        for limit in definition.decision_limits
        if not any(near(limit, each.at, each.u_imp) for each in anchors)
    ]
    if far:
        said = f"The uncertainty at {listed(far)} is inferred from levels that are far from it."
        yield _on(measurand, "no_level_near_limit", "review", said)


def level_not_evaluated(measurand: Measurand, _subject: Subject) -> Iterator[Finding]:
    for level in measurand.levels_not_evaluated:
        yield _on(measurand, "too_little_data", "review", f"{level.name} is not evaluated. {level.reason}")


def _on(measurand: Measurand | CalculatedResult, code: str, severity: Severity, said: str) -> Finding:
    return Finding(code=code, severity=severity, measurand=measurand.name, message=said)


CHECKS: tuple[Callable[[Measurand, Subject], Iterator[Finding]], ...] = (
    no_recent_results,
    goal_absent,
    bias_not_evaluated,
    calibrator_uncertainty_absent,
    definition_incomplete,
    no_level_near_limit,
    level_not_evaluated,
)
