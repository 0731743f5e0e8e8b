"""What has been issued so far: for a new revision's note, for the index, and for qcmu query."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from pathlib import Path

from qcmu.archive.approvals import approval_numbers
from qcmu.archive.basis import input_changes, software_changes
from qcmu.archive.disk import replace_file
from qcmu.archive.hashes import DamagedError
from qcmu.archive.integrity import check_files
from qcmu.archive.listing import INDEX, indexed
from qcmu.archive.manifest import RESULTS, Basis
from qcmu.archive.revisions import Revision, is_revision, list_revisions, open_all, reports_under
from qcmu.evaluation.changes import changes_in_period, changes_since_earlier
from qcmu.language.messages import Message, Month, listed, say, verbatim
from qcmu.model.errors import InputError, QcmuError, UsageError
from qcmu.model.names import name_key
from qcmu.model.periods import parse_period
from qcmu.model.results import Results
from qcmu.model.revision import Change, RevisionNote
from qcmu.model.stored_results import WORKINGS
from qcmu.render.index.page import index_html
from qcmu.workflows.last_revision import what_is_gone


def bare_note(revision: Revision) -> RevisionNote:
    """All that a record needs to know of a new revision. It takes no time, unlike the comparisons."""
    if revision.draft:
        return RevisionNote(number=revision.number)
    same_period = [older for older in list_revisions(revision.reports) if older.period == revision.period]
    outputs = (output for opened in open_all(same_period[-1:]) for output in opened.manifest.outputs)
    return RevisionNote(
        number=revision.number,
        issued_at=datetime.now().astimezone(),
        standing_issues={output.document_id: output.issue for output in outputs if output.document_id and output.issue},
    )


def revision_note(
    bare: RevisionNote,
    revision: Revision,
    basis: Basis,
    results: Results,
    lab: Path | None,
    reasons: Sequence[Change] = (),
    stated_reason: str = "",
) -> RevisionNote:
    """With what the revision supersedes and why, and what changed since that and since the month before.

    `reasons` say why it is issued, where its files and settings do not. `stated_reason` is a person's own.
    """
    if revision.draft or lab is None:
        return bare
    issued = list_revisions(revision.reports)
    superseded = next((older for older in reversed(issued) if older.period == revision.period), None)
    earlier = next((older for older in reversed(issued) if older.period < revision.period), None)
    stored = cache(lambda older: older.open().results(without=WORKINGS))
    note = replace(
        bare,
        earlier=earlier.name if earlier else None,
        changes_since_earlier=tuple(_compared(earlier, stored, results, changes_since_earlier)) if earlier else (),
        gone=what_is_gone(revision.reports, results, stored),
    )
    if superseded is None:
        return note
    from qcmu.workflows.authorship import lab_changes  # it loads pandas, which a run with nothing to issue is spared

    approved = last_approved(revision.reports, revision.period)
    since = next(open_all([approved or superseded]), None)
    causes = [*reasons, *_causes(superseded, basis)]
    return replace(
        note,
        supersedes=superseded.name,
        reason=verbatim(stated_reason) if stated_reason else _unstated_reason(superseded, basis, causes),
        approved=approved.name if approved else None,
        lab_changes=lab_changes(lab, since.manifest, basis) if since else (),
        changes=(*causes, *_compared(superseded, stored, results, changes_in_period)),
    )


def last_approved(reports: Path, period: str | None) -> Revision | None:
    """The period's latest revision that has an approval, be it only of a section."""
    revisions = (revision for revision in reversed(list_revisions(reports)) if revision.period == period)
    return next((revision for revision in revisions if approval_numbers(revision.folder)), None)


def _unstated_reason(superseded: Revision, basis: Basis, causes: Sequence[Change]) -> Message:
    for opened in open_all([superseded]):
        before, after = ({(file.file, file.sha256) for file in side.inputs} for side in (opened.manifest, basis))
        if files := sorted({name for name, _ in before ^ after}):
            return say("Changed files: {files}.", files=listed(files, 12))
    if causes:
        return say("{label}: {text}", label=causes[0].subject, text=causes[0].text)
    return say("{revision} is damaged.", revision=superseded.name)


def typed_text(flag: str, typed: str) -> str:
    """What a person types is kept for good, so garbled text is refused, and control characters are taken out."""
    if re.search("[\ud800-\udfff]", typed):
        raise UsageError(
            say("{flag} holds characters that could not be decoded. Set the terminal or script to UTF-8.", flag=flag)
        )
    return re.sub("[\0-\t\v-\x1f\x7f-\x9f]", " ", typed.replace("\r\n", "\n")).strip()


def _causes(superseded: Revision, basis: Basis) -> list[Change]:
    try:
        opened = superseded.open()
    except DamagedError:
        return []
    causes = list(input_changes(opened.manifest.basis, basis))
    if not causes and (damage := check_files(opened).damage):
        text = say("Issued again, because it is damaged: {problem}", problem=damage[0])
        causes = [Change(subject=verbatim(superseded.name), text=text)]
    return [*causes, *software_changes(opened.manifest.basis, basis)]


def _compared(
    older: Revision,
    stored: Callable[[Revision], Results],
    results: Results,
    compare: Callable[[Results, Results], list[Change]],
) -> list[Change]:
    try:
        return compare(stored(older), results)
    except DamagedError as error:
        text = say("Its results could not be compared with these: {problem}", problem=error.message)
        return [Change(subject=verbatim(older.name), text=text)]


def write_index(reports: Path, *, in_hand: Mapping[Path, Results] | None = None) -> tuple[Message, ...]:
    """Gives warnings in place of an error: by now the revision or the approval stands, whatever the index does."""
    revisions = list_revisions(reports)
    latest = _latest_results(revisions, in_hand or {})
    if latest is None:
        return ()
    try:
        replace_file(reports / INDEX, index_html(latest, [indexed(revision) for revision in revisions]))
    except QcmuError as error:
        return (error.message,)
    return ()


def _latest_results(revisions: Sequence[Revision], in_hand: Mapping[Path, Results]) -> Results | None:
    for opened in open_all(revisions[::-1]):
        with suppress(DamagedError):
            return in_hand.get(opened.folder) or opened.results()
    return None


@dataclass(frozen=True, slots=True)
class ResultsInForce:
    """The results from which a clinician is answered."""

    revision: str
    approved: bool
    results: Results
    superseded_by: str | None  # a later revision of the same month, which is not approved
    only: frozenset[str] | None = None  # the tests that they answer for, if not all
    by_section: tuple["ResultsInForce", ...] = ()  # from later revisions, which go first; the latest first


class NoReportError(InputError):
    """Nothing has been issued that a clinician could be answered from."""


def results_for_query(lab: Path, period: str | None) -> ResultsInForce:
    """Those of the latest approved revision, else of the latest issued.

    A damaged one is an error. To pass on to an older one would answer with figures that no longer stand.
    """
    path = str(lab)
    if not lab.is_dir():
        raise InputError(say("{path} is not a folder. Name the lab folder, or the folder of its reports.", path=path))
    if is_revision(lab):
        raise InputError(say("{path} is one revision. Name the lab folder, and pick a month with --period.", path=path))
    period = period and parse_period(period)
    issued = list_revisions(reports_under(lab))
    if not issued:
        raise NoReportError(say("{path} has no issued report yet. Issue one first (qcmu report).", path=path))
    revisions = [revision for revision in reversed(issued) if not period or period == revision.period]
    if not revisions:
        periods = listed(map(Month, sorted({revision.period for revision in issued})), style="comma")
        raise InputError(
            say(
                "{path} has no report for {period}. It has reports for {periods}.",
                path=path,
                period=Month(period or ""),
                periods=periods,
            )
        )
    return _in_force(revisions)


def _in_force(revisions: Sequence[Revision]) -> ResultsInForce:
    """`revisions` has the latest first. Each section is taken from the latest in which it was approved."""
    by_section: list[ResultsInForce] = []
    sections_seen: set[str] = set()
    read: dict[str, Results] = {}

    def results_in(revision: Revision, *, approved: bool, only: frozenset[str] | None = None) -> ResultsInForce:
        latest = next(other for other in revisions if other.period == revision.period)
        opened = revision.open()
        # A large lab's results take seconds to read, so they are kept for the next question. The file is still checked.
        opened.read(RESULTS)
        key = opened.manifest_sha256
        read[key] = read.get(key) or _last_read.get(key) or opened.results()
        superseded_by = None if latest == revision else latest.name
        return ResultsInForce(revision.name, approved, read[key], superseded_by, only, tuple(by_section))

    for revision in (revision for revision in revisions if approval_numbers(revision.folder)):
        with _refused_if_damaged(revision):
            listing = indexed(revision)
            if listing.damaged:
                raise DamagedError(listing.damaged)
            if listing.approved:
                whole = results_in(revision, approved=True)
                break
            sections = {name_key(approval.section or ""): approval.records for approval in listing.approvals}
            if new := sections.keys() - sections_seen:
                only = frozenset(name for section in new for name in sections[section])
                by_section.append(results_in(revision, approved=True, only=only))
                sections_seen |= new
    else:
        with _refused_if_damaged(revisions[0]):
            whole = results_in(revisions[0], approved=False)
    _last_read.clear()
    _last_read.update(read)
    return whole


_last_read: dict[str, Results] = {}  # by the hash of their manifest


@contextmanager
def _refused_if_damaged(revision: Revision) -> Iterator[None]:
    try:
        yield
    except DamagedError as error:
        raise InputError(
            say(
                "{folder} is damaged, so no answer is given from it: {problem} Restore it from a backup.",
                folder=str(revision.folder),
                problem=error.message,
            )
        ) from None
