"""What an earlier revision had, and these results lack. A file that was lost or cut short looks like this."""

from collections import Counter
from collections.abc import Iterator

from qcmu.language.messages import Message, listed, say
from qcmu.model.calculated import CalculatedResult
from qcmu.model.results import Measurand, Results

_SHOWN = 6


def gone_since(before: Results, after: Results) -> list[Message]:
    """At most a sentence each for the tests, the studies and the goals that are gone."""
    old, new = _tests(before), _tests(after)
    budgets = {budget.name for budget in after.budgets}
    tests = [name for name in old if name not in new]
    tests += [budget.name for budget in before.budgets if budget.name not in budgets]
    assessed = {(assessment.name, assessment.kind) for assessment in after.assessments}
    lost = [assessment for assessment in before.assessments if (assessment.name, assessment.kind) not in assessed]
    tests += dict.fromkeys(assessment.name for assessment in lost if assessment.name not in {*new, *tests})
    kept = [name for name in old if name in new]
    studies = [study for name in kept for study in _studies(old[name]) - _studies(new[name])]
    goals = [name for name in kept if any(_lost_goals(old[name], new[name]))]
    sentences = (
        (tests, say("No longer evaluated: {tests}.", tests=listed(tests, _SHOWN))),
        (studies, say("Bias studies that are gone: {studies}.", studies=listed(studies, _SHOWN))),
        (goals, say("Tests that have lost a goal: {tests}.", tests=listed(goals, _SHOWN))),
    )
    return [sentence for names, sentence in sentences if names]


def _tests(results: Results) -> dict[str, Measurand | CalculatedResult]:
    return {test.name: test for test in results.measurands} | {test.name: test for test in results.calculated}


def _studies(test: Measurand | CalculatedResult) -> Counter[Message]:
    """Not by their dates, which move as rounds are added and slips are corrected."""
    studies = test.bias if isinstance(test, Measurand) else ()
    named = Counter(
        say("{test} ({material})", test=test.name, material=study.material)
        for study in studies
        if study.source == "crm"
    )
    if any(study.source == "eqa" for study in studies):
        named[say("{test} (EQA)", test=test.name)] = 1
    return named


def _goals(test: Measurand | CalculatedResult) -> dict[str, tuple[bool, ...]]:
    """For each level or point, whether it has a goal for U, for bias and for total error."""
    if isinstance(test, CalculatedResult):
        return {point.id: (point.goal is not None and point.goal.verdict != "no_goal",) for point in test.points}
    return {
        level.id: (level.goal.verdict != "no_goal", level.goal.bias_verdict != "no_goal", level.total_error is not None)
        for level in test.levels
    }


def _lost_goals(before: Measurand | CalculatedResult, after: Measurand | CalculatedResult) -> Iterator[bool]:
    now = _goals(after)
    for place, had in _goals(before).items():
        yield from (then and not still for then, still in zip(had, now.get(place, ()), strict=False))
