"""What a laboratory should do next for a period, in the order in which it is best done."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from qcmu.archive.listing import indexed
from qcmu.archive.revisions import Revision, list_revisions
from qcmu.evaluation.offers import offers_for
from qcmu.language.messages import Message, Month, joined, listed, say, say_n
from qcmu.model.findings import KINDS, Finding
from qcmu.model.periods import shift_period
from qcmu.model.results import Results
from qcmu.workflows.exports import export_names
from qcmu.workflows.live import LabState
from qcmu.workflows.shelf import has_changed_since

Place = Literal["data", "all_tests", "offers", "findings", "reports", "settings"]
_MISSING_DATA = ("no_recent_results", "no_data")
_WITH_OWN_STEP = (*_MISSING_DATA, "open_question", "input_set_aside", "goal_absent", "definition_incomplete")
_NAMES_SHOWN = 4


@dataclass(frozen=True, slots=True)
class Step:
    place: Place  # where it is done
    tone: Literal["action", "review", "accent"]
    task: Message
    detail: Message | None = None
    page: str = "show"  # of its place
    about: Mapping[str, str] = field(default_factory=dict)  # what that page opens with


def next_steps(state: LabState, results: Results, today: date) -> list[Step]:
    """The data come first, for they change every figure; then what findings rest on; and the report last."""
    still_open = [finding for finding in results.findings if finding.open]
    revisions = list_revisions(state.root / "reports")
    on_report = list(_on_report(state, [revision for revision in revisions if revision.period == state.period]))
    on_export = list(_on_next_export(state))
    # The export of a later month waits until this month's report is approved.
    waits = bool(on_report) and state.period in state.months
    return [
        *([] if waits else on_export),
        *_on_data(state, still_open),
        *_on_setting_up(results, still_open),
        *_on_findings(results, still_open, today),
        *on_report,
        *(on_export if waits else []),
        *_on_review(revisions, today),
    ]


def _on_next_export(state: LabState) -> Iterator[Step]:
    latest = state.months[-1] if state.months else state.period
    if latest < state.period_due and state.period >= latest:
        task = say("Add the export for {month}", month=Month(shift_period(latest, 1)))
        yield Step("data", "review", task, say("The latest results are from {month}.", month=Month(latest)))


def _on_data(state: LabState, findings: Sequence[Finding]) -> Iterator[Step]:
    """Questions come first, since an answer may give a test the QC that it seems to lack."""
    if questions := [finding for finding in findings if finding.code == "open_question"]:
        task, detail = (
            say("Answer the questions about the exports"),
            say("The figures are provisional until you answer."),
        )
        files = {finding.origin.file for finding in questions if finding.origin}
        if len(files) == 1 and files <= set(export_names(state.root)):
            yield Step("data", "action", task, detail, "export", {"name": files.pop()})
        else:
            yield Step("data", "action", task, detail)
    if state.period <= max(state.months, default=state.period) and (tests := _tests_with(findings, *_MISSING_DATA)):
        task = say_n("Add the missing QC of {n} test", "Add the missing QC of {n} tests", len(tests))
        yield Step("data", "action", task, listed(tests, _NAMES_SHOWN))
    if any(finding.code == "input_set_aside" for finding in findings):
        detail = say("Until then the report is incomplete.")
        yield Step("data", "action", say("Mend the faulty rows"), detail, "faulty_rows")


def _on_setting_up(results: Results, findings: Sequence[Finding]) -> Iterator[Step]:
    if not results.laboratory.name:
        yield Step("settings", "accent", say("Enter the laboratory's name"), say("It heads every record."))
    offers = offers_for(results.measurands)
    if tests := _tests_with(findings, "goal_absent"):
        offered = any(offer.test in tests and (offer.goal or offer.takes_interval) for offer in offers)
        task = say_n("Set a goal for {n} test", "Set goals for {n} tests", len(tests))
        yield Step("offers" if offered else "all_tests", "accent", task, listed(tests, _NAMES_SHOWN))
    if tests := _tests_with(findings, "definition_incomplete"):
        offered = any(offer.test in tests and offer.definition for offer in offers)
        task = say_n("Complete the definition of {n} test", "Complete the definitions of {n} tests", len(tests))
        place: Place = "offers" if offered else "all_tests"
        yield Step(place, "accent", task, listed(tests, _NAMES_SHOWN), about={} if offered else {"view": "definition"})


def _on_findings(results: Results, still_open: Sequence[Finding], today: date) -> Iterator[Step]:
    answers = [(finding, finding.answer) for finding in results.findings if finding.answer]
    unfinished = [(finding, answer) for finding, answer in answers if answer.state == "in_progress"]
    overdue = [finding for finding, answer in unfinished if answer.expired or answer.review_by < today]
    if overdue:
        task = say_n("Follow up {n} overdue action", "Follow up {n} overdue actions", len(overdue))
        yield Step("findings", "action", task, _owners(overdue))
    others = [finding for finding in still_open if finding.code not in _WITH_OWN_STEP and finding not in overdue]
    if to_act := [finding for finding in others if finding.severity == "action"]:
        yield Step(
            "findings", "action", say_n("Act on {n} finding", "Act on {n} findings", len(to_act)), _kinds(to_act)
        )
    if due := [
        finding for finding, answer in answers if answer.state in (None, "accepted") and answer.review_by < today
    ]:
        task = say_n("Review {n} answer that is overdue", "Review {n} answers that are overdue", len(due))
        yield Step("findings", "review", task, _kinds(due))
    if to_review := [finding for finding in others if finding.severity == "review"]:
        task = say_n("Review {n} finding", "Review {n} findings", len(to_review))
        yield Step("findings", "review", task, _kinds(to_review))
    if under_way := [finding for finding, _ in unfinished if finding not in overdue]:
        task = say_n("{n} action is in progress", "{n} actions are in progress", len(under_way))
        yield Step("findings", "accent", task, _owners(under_way))


def _owners(findings: Sequence[Finding]) -> Message:
    """The soonest first."""
    due = {
        (answer.review_by, answer.owner or "", finding.measurand or "")
        for finding in findings
        if (answer := finding.answer)
    }
    lines = [
        say("{name}: {owner}, by {day}", name=name or say("The laboratory"), owner=owner, day=day)
        for day, owner, name in sorted(due)
    ]
    return joined(*lines[:3], "…" if lines[3:] else None, by=" · ")


def _on_report(state: LabState, revisions: Sequence[Revision]) -> Iterator[Step]:
    month = Month(state.period)
    if not revisions:
        yield Step("reports", "accent", say("Issue the report for {month}", month=month))
        return
    latest, again = indexed(revisions[-1]), say("Issue the report for {month} again", month=month)
    if latest.damaged:
        yield Step("reports", "action", again, joined(say("Cannot be trusted."), latest.damaged))
    elif has_changed_since(revisions[-1], state):
        yield Step("reports", "accent", again, say("The lab has changed since revision {n}.", n=latest.number))
    elif not latest.approved:
        left = say("Not approved: {names}.", names=listed(latest.unapproved, _NAMES_SHOWN))
        yield Step(
            "reports", "accent", say("Approve the report for {month}", month=month), left if latest.approvals else None
        )


def _on_review(revisions: Sequence[Revision], today: date) -> Iterator[Step]:
    """Each record's latest approval says when its next review is due. One section's does not put off another's."""
    due_by_section: dict[str | None, str | None] = {}
    for listing in map(indexed, reversed(revisions)):
        for approval in reversed(listing.approvals):
            if None not in due_by_section:
                due_by_section.setdefault(approval.section, approval.next_review)
        if listing.approved:
            break
    if (due := min(filter(None, due_by_section.values()), default=None)) and date.fromisoformat(due) < today:
        detail = say("It was due on {day}. Approve a current report.", day=date.fromisoformat(due))
        yield Step("reports", "action", say("The laboratory's review is overdue"), detail)


def _tests_with(findings: Sequence[Finding], *codes: str) -> list[str]:
    return list(dict.fromkeys(finding.measurand for finding in findings if finding.code in codes and finding.measurand))


def _kinds(findings: Sequence[Finding]) -> Message:
    titles = list(dict.fromkeys(KINDS[finding.code].title for finding in findings))
    return joined(*titles[:3], "…" if titles[3:] else None, by=" · ")
