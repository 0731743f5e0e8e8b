"""What changed between two evaluations. The older may be an earlier version's."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from qcmu.language.messages import Argument, Message, Number, joined, listed, say, say_in, verbatim
from qcmu.metrology.rounding import significant
from qcmu.model.assessments import Assessment, Outcome
from qcmu.model.budgets import BudgetResult, Estimate
from qcmu.model.calculated import CalculatedResult
from qcmu.model.figures import typed_figure
from qcmu.model.findings import KINDS, Severity
from qcmu.model.judgement import Goal
from qcmu.model.plain import to_plain, without_words
from qcmu.model.results import Measurand, Results
from qcmu.model.revision import Change
from qcmu.model.stored_results import WORKINGS

Test = Measurand | CalculatedResult | BudgetResult

# From month to month every figure moves a little. U is mentioned when it moves by more than this.
NOTABLE = 0.05
_GOAL_NOW = {"met": say("goal now met"), "not_met": say("goal now not met"), "no_goal": say("goal removed")}
_VERDICTS = {
    "met": say_in("verdict", "met"),
    "not_met": say_in("verdict", "not met"),
    "no_goal": say_in("verdict", "no goal"),
    "not_evaluated": say_in("verdict", "not evaluated"),
}
_TRAITS = {"unit": say("Unit"), "method": say("Method"), "scale": say("Scale"), "formula": say("Formula")}


@dataclass(frozen=True, slots=True, kw_only=True)
class _Figures:
    """What is stated for a level, a calculated point or a budget."""

    label: Argument
    U: float
    U_reported: str
    provisional: bool = False
    n: int | None = None
    mean: float | None = None
    value: float | None = None
    goal: Goal | None = None
    total_error_verdict: str | None = None


_Comparison = Callable[[_Figures, _Figures], Iterator[Message]]


def changes_in_period(before: Results, after: Results) -> list[Change]:
    """Between two revisions of one period: every test whose figures or findings differ."""
    return _changes(before, after, _any_difference, ("action", "review", "note"))


def changes_since_earlier(before: Results, after: Results) -> list[Change]:
    """Since an earlier period: what a reviewer would want to be told."""
    return _changes(before, after, _notable_difference, ("action", "review"))


def not_reproduced(stored: Results, again: Results) -> list[Message]:
    """Each U and verdict that the same inputs give otherwise now, a line for each level, point or budget."""
    lines: list[Message] = []
    old_tests, new_tests = _tests(stored), _tests(again)
    for name in {**old_tests, **new_tests}:
        old, new = old_tests.get(name), new_tests.get(name)
        if old is None or new is None:
            sentences = [say("Newly evaluated.") if new else say("No longer evaluated.")]
        else:
            # Where a level differs, so does all that is derived from it, and that need not be listed.
            sentences = list(_figure_changes(_figures(old), _figures(new), _other_u_or_verdict)) or list(
                _figure_changes(_derived_figures(old), _derived_figures(new), _other_u_or_verdict)
            )
        lines += [say("{name}: {text}", name=name, text=sentence) for sentence in sentences]
    for name, sentences in _assessment_changes(stored, again, _any_difference).items():
        lines += [say("{name}: {text}", name=name, text=sentence) for sentence in sentences]
    return lines


def _changes(before: Results, after: Results, compare: _Comparison, severities: Sequence[Severity]) -> list[Change]:
    """New actions come first."""
    old_tests, new_tests = _tests(before), _tests(after)
    old_findings, new_findings = _open_findings(before, severities), _open_findings(after, severities)
    answered = {(finding.measurand or "", finding.code) for finding in after.findings if not finding.open}
    assessed, ranked = _assessment_changes(before, after, compare), []
    for name in {**new_tests, **old_tests, **assessed, **new_findings, **old_findings}:
        old, new = old_findings.get(name, {}), new_findings.get(name, {})
        sentences = _test_changes(old_tests.get(name), new_tests.get(name), compare, before.format == after.format)
        sentences += assessed.get(name, [])
        arisen = [code for code in new if code not in old or (new[code] == "action" != old[code])]
        sentences += [say("New finding: {title}.", title=_title(code)) for code in arisen]
        if name in new_tests or name not in old_tests:
            sentences += [
                say("Answered: {title}.", title=_title(code))
                if (name, code) in answered
                else say("No longer found: {title}.", title=_title(code))
                for code in old
                if code not in new
            ]
        if sentences:
            change = Change(subject=verbatim(name) if name else say("The laboratory"), text=joined(*sentences))
            ranked.append((all(new[code] != "action" for code in arisen), not name, name.casefold(), change))
    return [change for *_, change in sorted(ranked, key=lambda entry: entry[:3])]


def _assessment_changes(before: Results, after: Results, compare: _Comparison) -> dict[str, list[Message]]:
    """By test. From one month to the next, only what is new, gone or judged otherwise."""
    old, new = ({(found.name, found.kind): found for found in side.assessments} for side in (before, after))
    changes: dict[str, list[Message]] = {}
    for key, assessment in (old | new).items():
        if key in old and key in new:
            sentences = list(_outcome_changes(old[key], new[key], every_figure=compare is _any_difference))
        else:
            sentences = [say("Newly evaluated.") if key in new else say("No longer evaluated.")]
        if sentences:
            said = say("{label}: {text}", label=assessment.title, text=joined(*sentences))
            changes.setdefault(assessment.name, []).append(said)
    return changes


def _outcome_changes(before: Assessment, after: Assessment, *, every_figure: bool) -> Iterator[Message]:
    old, new = ({outcome.id: outcome for outcome in side.outcomes} for side in (before, after))
    for id, outcome in (old | new).items():
        if id not in old:
            yield say("{label}: new.", label=outcome.label)
        elif id not in new:
            yield say("{label}: no longer evaluated.", label=outcome.label)
        elif differences := list(_outcome_differences(old[id], outcome, every_figure=every_figure)):
            yield say("{label}: {changes}.", label=outcome.label, changes=listed(differences, style="comma"))


def _outcome_differences(before: Outcome, after: Outcome, *, every_figure: bool) -> Iterator[Message]:
    if every_figure:
        yield from _from_to("n", before.n, after.n)
        for name in (name for name in after.figures if name in before.figures and name != "n"):
            yield from _moved(name, before.figures[name], after.figures[name])
    if before.verdicts != after.verdicts:
        yield from _from_to(say("verdict"), before.judged, after.judged)
    if before.provisional != after.provisional:
        yield say("now provisional") if after.provisional else say("no longer provisional")


def _tests(results: Results) -> dict[str, Test]:
    tests: list[Test] = [*results.measurands, *results.calculated, *results.budgets]
    return {test.name: test for test in tests}


def _open_findings(results: Results, severities: Sequence[Severity]) -> dict[str, dict[str, str]]:
    """For each test, its codes with their gravest severity. The whole laboratory's are under ""."""
    found: dict[str, dict[str, str]] = {}
    for severity in severities:
        for finding in results.findings:
            if finding.open and finding.severity == severity:
                found.setdefault(finding.measurand or "", {}).setdefault(finding.code, severity)
    return found


def _title(code: str) -> Argument:
    return KINDS[code].title if code in KINDS else code


def _figures(test: Test) -> dict[str, _Figures]:
    """By the id of the level or point."""
    if isinstance(test, Measurand):
        return {
            level.id: _Figures(
                label=level.title,
                U=level.U_stated,
                U_reported=level.U_reported,
                provisional=level.provisional,
                n=level.n,
                mean=level.mean,
                goal=level.goal,
                total_error_verdict=level.total_error.verdict if level.total_error else None,
            )
            for level in test.levels
        }
    if isinstance(test, BudgetResult):
        return {"": _estimated(test, say("Result"), None)}
    return {point.id: _estimated(point, say("Point {id}", id=point.id), point.goal) for point in test.points}


def _estimated(estimate: Estimate, label: Message, goal: Goal | None) -> _Figures:
    return _Figures(
        label=label,
        U=estimate.U,
        U_reported=estimate.U_reported,
        value=estimate.value,
        provisional=estimate.provisional,
        goal=goal,
    )


def _derived_figures(test: Test) -> dict[str, _Figures]:
    """The other places where a U is stated: for one instrument, in the handbook, and at a decision limit."""
    if isinstance(test, BudgetResult):
        return {}
    found = {
        f"handbook {number}": _Figures(
            label=say("Handbook, line {number}", number=number), U=line.U_stated, U_reported=line.U_reported
        )
        for number, line in enumerate(test.handbook, 1)
    }
    for zone in test.grey_zones:
        label = say("Decision limit {limit}", limit=typed_figure(zone.limit))
        found[f"limit {zone.limit}"] = _Figures(label=label, U=zone.U_stated, U_reported="")
    for level in test.levels if isinstance(test, Measurand) else ():
        for place, result in enumerate(level.instruments):
            label = listed([level.title, result.instrument], style="comma")
            found[f"instrument {level.id} {place}"] = _Figures(
                label=label, U=result.U_stated, U_reported=result.U_reported, goal=result.goal
            )
    return found


def _test_changes(before: Test | None, after: Test | None, compare: _Comparison, same_format: bool) -> list[Message]:
    if before is None or after is None:
        return [] if before is after else [say("Newly evaluated.") if after else say("No longer evaluated.")]
    sentences = [
        say("{what}: {before} → {after}.", what=what, before=old or say("none"), after=new or say("none"))
        for key, what in _TRAITS.items()
        if (old := getattr(before, key, None)) != (new := getattr(after, key, None))
    ]
    sentences += _figure_changes(_figures(before), _figures(after), compare)
    if compare is _any_difference:
        if edited := _edited_cells(before, after):
            from qcmu.model.column_labels import label_of  # a run with nothing to issue is spared pandas

            labels = (label_of("measurands", column)[0] for column in edited)
            sentences.append(say("Edited: {columns}.", columns=listed(labels, style="comma")))
        # An earlier format lacks details that this one has.
        elif not sentences and same_format and _differs(*(without_words(test, WORKINGS) for test in (before, after))):
            sentences.append(say("Details of its record changed, and not its uncertainty."))
    return sentences


def _figure_changes(old: dict[str, _Figures], new: dict[str, _Figures], compare: _Comparison) -> Iterator[Message]:
    for key, figures in (old | new).items():
        if key not in old:
            yield say("{label}: new.", label=figures.label)
        elif key not in new:
            yield say("{label}: no longer evaluated.", label=figures.label)
        elif differences := list(compare(old[key], new[key])):
            yield say("{label}: {changes}.", label=figures.label, changes=listed(differences, style="comma"))


def _edited_cells(before: Test, after: Test) -> list[str]:
    old, new = (to_plain(getattr(test, "definition", None)) or {} for test in (before, after))
    return [column for column in new if column != "origin" and column in old and _differs(old[column], new[column])]


def _differs(before: Any, after: Any) -> bool:
    """But for a row's place in its table."""
    if before == after:
        return False
    if isinstance(before, dict) and isinstance(after, dict):
        return any(_differs(before[key], after[key]) for key in before.keys() & after.keys() - {"origin"})
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        return any(map(_differs, before, after))
    return True


def _from_to(what: Argument, before: Argument | None, after: Argument | None) -> Iterator[Message]:
    if before != after:
        old, new = (say("none") if value is None else value for value in (before, after))
        yield say("{what} {before} → {after}", what=what, before=old, after=new)


def _moved(what: Argument, before: float | None, after: float | None) -> Iterator[Message]:
    """With as many digits as it takes to see the difference; one that six do not show is not worth a line."""
    if before is not None and after is not None and math.isclose(before, after, rel_tol=1e-9):
        return
    for digits in range(3, 7):
        old, new = (None if value is None else Number(significant(value, digits)) for value in (before, after))
        if old != new:
            yield from _from_to(what, old, new)
            return


def _verdict_changes(before: _Figures, after: _Figures) -> Iterator[Message]:
    if before.goal and after.goal and before.goal.verdict != after.goal.verdict:
        yield _GOAL_NOW[after.goal.verdict]
    if before.provisional != after.provisional:
        yield say("now provisional") if after.provisional else say("no longer provisional")


def _any_difference(before: _Figures, after: _Figures) -> Iterator[Message]:
    yield from _from_to("n", before.n, after.n)
    yield from _moved(say("mean"), before.mean, after.mean)
    yield from _moved(say("value"), before.value, after.value)
    yield from _moved("U", before.U, after.U)
    if before.goal and after.goal:
        yield from _moved(say("allowed U"), before.goal.U_allowed, after.goal.U_allowed)
    yield from _verdict_changes(before, after)


def _notable_difference(before: _Figures, after: _Figures) -> Iterator[Message]:
    if abs(after.U - before.U) > NOTABLE * before.U:
        yield from _moved("U", before.U, after.U)
    yield from _verdict_changes(before, after)


def _other_u_or_verdict(before: _Figures, after: _Figures) -> Iterator[Message]:
    moved = list(_moved("U", before.U, after.U))
    yield from moved or _from_to(say("rounded U"), Number(before.U_reported), Number(after.U_reported))
    yield from _verdict_changes(before, after)
    if before.goal and after.goal:
        yield from _from_to(say("bias goal"), *(_VERDICTS.get(side.bias_verdict) for side in (before.goal, after.goal)))
    yield from _from_to(
        say("total error"), *(_VERDICTS.get(side.total_error_verdict or "") for side in (before, after))
    )
