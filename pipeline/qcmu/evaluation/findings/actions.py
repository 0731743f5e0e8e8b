"""The actions table answers findings, and each action is followed up. Only the period's end tells the time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from qcmu.evaluation.findings.watched import OtherTimes, watched_figure
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.language.messages import Message, joined, say
from qcmu.model.figures import figure, typed_figure
from qcmu.model.findings import KINDS, Answer, Finding, FollowUp
from qcmu.model.names import level_key, name_key, nearest
from qcmu.model.periods import add_months
from qcmu.model.results import Measurand, Results
from qcmu.model.tables import Action, SetAside

REVIEW_AFTER_MONTHS = 6
CLEARLY_WORSE = 1.25  # times the accepted figure
# These stay in the window whatever is done, so an action has worked if none has come since.
_PAST_EVENTS = ("gross_outliers", "step_in_mean", "control_discordant")


def faulty_actions(actions: Sequence[Action], catalogue: Catalogue) -> Iterator[SetAside]:
    for action in actions:
        if catalogue.named(action.measurand) is None and not catalogue.is_derived(action.measurand):
            yield catalogue.unknown(action.measurand, action.origin)
        elif _code(action) not in KINDS:
            near = nearest(_code(action), KINDS)
            remedy = (
                say("Did you mean {name}?", name=near)
                if near
                else say("Copy the code that the record prints beside the finding.")
            )
            problem = joined(say("No finding has the code {code}.", code=action.finding), remedy)
            yield SetAside(origin=action.origin, problem=problem, content=action.action, measurand=action.measurand)


def followed_up(
    results: Results, actions: Sequence[Action], catalogue: Catalogue, other_times: OtherTimes
) -> Iterator[Finding]:
    """Each finding with its answer, then a finding for each action in progress or done whose own is gone.

    An action dated after the period counts, since the review of a month comes later.
    """
    until, measurands = results.window.end, {measurand.name: measurand for measurand in results.measurands}
    by_code: dict[str, list[tuple[Action, list[str], set[str]]]] = {}
    for action in actions:
        names = _tests_of(action, catalogue)
        by_code.setdefault(_code(action), []).append((action, names, set(map(name_key, (action.measurand, *names)))))
    with_a_finding: set[Action] = set()
    for finding in results.findings:
        covering = [
            action
            for action, _, keys in by_code.get(finding.code, ())
            if ("*" in keys or name_key(finding.measurand or "") in keys)
            and _covers(action, finding, measurands.get(finding.measurand or ""))
        ]
        with_a_finding.update(covering)
        latest = _latest([action for action in covering if _reaches(action, finding, until)], until)
        yield _with_answer(finding, latest, results, other_times) if latest else finding
    for code, rows in by_code.items():
        for action, names, keys in rows:
            if action in with_a_finding or action.state not in ("in_progress", "done") or code not in KINDS:
                continue
            rivals = [other for other, _, others in rows if others & {"*", *keys} and _includes(other, action)]
            if _latest(rivals, until) is action:
                yield from filter(None, (_without_its_finding(action, name, results) for name in names))


def _tests_of(action: Action, catalogue: Catalogue) -> list[str]:
    if identities := catalogue.named(action.measurand):
        return [identity.name for identity in identities]
    test = catalogue.test_named(action.measurand)
    return [test.name if test else action.measurand]


def _code(action: Action) -> str:
    return name_key(action.finding).replace(" ", "_").replace("-", "_")


def _covers(action: Action, finding: Finding, measurand: Measurand | None) -> bool:
    """Only the level and instrument that it names."""
    level = next((level for level in measurand.levels if level.id == finding.level_id), None) if measurand else None
    level_names = (finding.level_id, *((level.level, level.label, level.control) if level else ()))
    instruments = {finding.instrument}
    if finding.instrument is None and measurand:
        # A finding on results that are all from one instrument is a finding on that instrument.
        instruments = {
            series.instrument for covered in ([level] if level else measurand.levels) for series in covered.series
        }
    return (not action.level or level_key(action.level) in {level_key(name) for name in level_names if name}) and (
        not action.instrument
        or {name_key(instrument or "") for instrument in instruments} == {name_key(action.instrument)}
    )


def _includes(wider: Action, action: Action) -> bool:
    at_its_level = level_key(wider.level) in ("", level_key(action.level))
    return at_its_level and name_key(wider.instrument) in ("", name_key(action.instrument))


def _came_after(finding: Finding, action: Action) -> bool:
    return finding.arose is not None and finding.arose > action.date


def _reaches(action: Action, finding: Finding, until: date) -> bool:
    """Nothing is accepted before it happens. But what happens again bears on an action that is still followed up."""
    followed = action.state == "in_progress" or (action.state == "done" and _review_by(action) >= until)
    return followed or not _came_after(finding, action)


def _latest(actions: Sequence[Action], until: date) -> Action | None:
    """Among rows with no state, one whose review is not yet due outlasts a later one."""
    if any(action.state for action in actions):
        return max(actions, key=lambda action: (action.date, action.origin.row or 0))
    return max(actions, key=lambda action: (_review_by(action) >= until, action.date, action.action), default=None)


def _review_by(action: Action) -> date:
    if action.state == "in_progress" and action.due:
        return action.due
    return action.review_by or add_months(action.date, REVIEW_AFTER_MONTHS)


def _answer(action: Action, until: date, outcome: FollowUp | None) -> Answer:
    return Answer(
        date=action.date,
        action=action.action,
        by=action.by or None,
        review_by=_review_by(action),
        expired=_review_by(action) < until,
        state=action.state,
        owner=action.owner or None,
        outcome=outcome,
    )


def _with_answer(finding: Finding, action: Action, results: Results, other_times: OtherTimes) -> Finding:
    outcome, seen = _outcome(finding, action, results, other_times)
    answer = _answer(action, results.window.end, outcome)
    return replace(
        finding,
        severity="action" if answer.overdue else finding.severity,
        message=joined(finding.message, seen),
        answer=answer,
        open=answer.expired or outcome in ("worse", "recurred", "not_worked"),
    )


def _outcome(
    finding: Finding, action: Action, results: Results, other_times: OtherTimes
) -> tuple[FollowUp | None, Message | None]:
    """What has come of an action whose finding is still there, and the figures that show it."""
    if _came_after(finding, action):
        return "recurred", None
    if action.state == "in_progress":
        return None, None
    if action.state == "done" and action.date >= results.window.end:
        return "awaited", None
    if action.state == "done" and finding.code in _PAST_EVENTS:
        return "worked" if _has_qc_since(action, finding.measurand, results) else "awaited", None
    now = watched_figure(finding, results)
    then = (action.figure or other_times.as_it_stood(finding, action.date)) if now else None
    if action.state != "done":
        if now is None or not then or now.value <= CLEARLY_WORSE * then:
            return None, None
        accepted = typed_figure(then, now.unit) if action.figure else figure(then, now.unit)
        return "worse", say(
            "{name} was accepted at {then}, and is now {now}.",
            name=now.name,
            then=accepted,
            now=figure(now.value, now.unit),
        )
    if now is None or not then:
        return "not_worked", None
    before, after = figure(then, now.unit), figure(now.value, now.unit)
    since = other_times.since(finding, action.date)
    return "not_worked", joined(
        say("{name} was {then} before the action, and is now {now}.", name=now.name, then=before, now=after),
        say("The QC since the action alone gives {since}.", since=figure(since, now.unit)) if since else None,
    )


def _has_qc_since(action: Action, name: str | None, results: Results) -> bool:
    """At the action's level and on its instrument. True of a test that has no QC levels to ask."""
    lasts = [
        series.last
        for measurand in results.measurands
        if measurand.name == name
        for level in measurand.levels
        if level_key(action.level) in {"", *(level_key(known or "") for known in (level.id, level.level, level.label))}
        for series in level.series
        if name_key(action.instrument) in ("", name_key(series.instrument or ""))
    ]
    return not lasts or max(lasts) > action.date


def _without_its_finding(action: Action, name: str, results: Results) -> Finding | None:
    """That a finding is gone shows nothing if the test is no longer evaluated, or no longer has a goal."""
    until, code = results.window.end, _code(action)
    if action.state == "done" and _review_by(action) < until:
        return None
    # It may be of a finding that came only after this period.
    if action.date > add_months(until, 2):
        return None
    tests = [test.name for test in results.measurands] + [test.name for test in results.calculated]
    tests += [test.name for test in results.budgets] + [test.name for test in results.assessments]
    tests += [str(gap.name) for gap in results.not_evaluated]
    measurand = next((test for test in tests if name_key(test) == name_key(name)), None)
    if measurand is None and name != "*":
        return None
    unjudged = any(gap.name == measurand and not gap.stated_by_lab for gap in results.not_evaluated) or (
        code == "goal_not_met"
        and any(finding.code == "goal_absent" and finding.measurand == measurand for finding in results.findings)
    )
    outcome: FollowUp | None = None
    if action.state == "done":
        shown = action.date < until and _has_qc_since(action, measurand, results)
        outcome = "worked" if shown and not unjudged else "awaited"
    answer = _answer(action, until, outcome)
    place = joined(say("Level {level}", level=action.level) if action.level else None, action.instrument, by=", ")
    gone = say("No longer found: {title}.", title=KINDS[code].title)
    return Finding(
        code="action_done" if action.state == "done" else "action_unfinished",
        severity="action" if answer.overdue else "note",
        measurand=measurand,
        level_id=action.level or None,
        instrument=action.instrument or None,
        cause=(code,),
        message=joined(place, gone, by=". ") if action.level or action.instrument else gone,
        open=answer.overdue,
        answer=answer,
    )
