"""What has been issued so far: for a new revision's note, for the index, and for qcmu query."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from qcmu.archive.approvals import approval_numbers, read_approvals
from qcmu.archive.basis import basis_changes
from qcmu.archive.disk import replace_file
from qcmu.archive.hashes import DamagedError
from qcmu.archive.integrity import check_files
from qcmu.archive.listing import INDEX, indexed
from qcmu.archive.manifest import Basis
from qcmu.archive.revisions import Revision, is_revision, list_revisions, open_all, reports_under
from qcmu.evaluation.changes import Plain, changes_in_period, changes_since_earlier
from qcmu.model.errors import InputError, QcmuError
from qcmu.model.periods import parse_period
from qcmu.model.revision import Change, RevisionNote
from qcmu.render.index.page import index_html


def revision_note(revision: Revision, basis: Basis, results: Plain) -> RevisionNote:
    """What a new revision supersedes, and what changed since that and since the month before."""
    if revision.draft:
        return RevisionNote(number=revision.number)
    issued = list_revisions(revision.reports)
    superseded = next((each for each in reversed(issued) if each.period == revision.period), None)
    earlier = next((each for each in reversed(issued) if each.period < revision.period), None)
    changes = [*_causes(superseded, basis), *_compared(superseded, results, changes_in_period)] if superseded else []
    return RevisionNote(
        number=revision.number,
        supersedes=superseded.name if superseded else None,
        changes=tuple(changes),
        earlier=earlier.name if earlier else None,
        changes_since_earlier=tuple(_compared(earlier, results, changes_since_earlier)) if earlier else (),
    )


def _causes(superseded: Revision, basis: Basis) -> list[Change]:
    try:
        opened = superseded.open()
    except DamagedError:
        return []
    causes = list(basis_changes(opened.manifest.basis, basis))
    if not causes and (damage := check_files(opened).damage):
        return [Change(subject=superseded.name, text=f"Issued again, because it is damaged: {damage[0]}")]
    return causes


def _compared(older: Revision, results: Plain, compare: Callable[[Plain, Plain], list[Change]]) -> list[Change]:
    try:
        return compare(older.open().results(), results)
    except DamagedError as error:
        return [Change(subject=older.name, text=f"Its results could not be compared with these: {error}")]


def write_index(reports: Path, *, in_hand: Mapping[Path, Plain] | None = None) -> tuple[str, ...]:
    """Gives warnings in place of an error: by now the revision or the approval stands, whatever the index does."""
    revisions = list_revisions(reports)
    latest = _latest_results(revisions, in_hand or {})
    if latest is None:
        return ()
    try:
        replace_file(reports / INDEX, index_html(latest, [indexed(each) for each in revisions]))
    except QcmuError as error:
        return (str(error),)
    return ()


def _latest_results(revisions: Sequence[Revision], in_hand: Mapping[Path, Plain]) -> Plain | None:
    for opened in open_all(revisions[::-1]):
        with suppress(DamagedError):
            return in_hand.get(opened.folder) or opened.results()
    return None


def results_for_query(lab: Path, period: str | None) -> tuple[str, bool, dict[str, Any]]:
    """The latest approved revision, else the latest issued: its name, whether it is approved, and its results.

    A damaged one is an error. To pass on to an older one would answer with figures that no longer stand.
    """
    if not lab.is_dir():
        raise InputError(f"{lab} is not a folder. Name the lab folder, or the folder that holds its reports.")
    if is_revision(lab):
        raise InputError(f"{lab} is one revision. Name the lab folder, and pick a month with --period.")
    period = period and parse_period(period)
    issued = list_revisions(reports_under(lab))
    revisions = [each for each in reversed(issued) if period in (None, each.period)]
    if not revisions:
        periods = ", ".join(sorted({each.period for each in issued}))
        if periods:
            raise InputError(f"{lab} has no report for {period}. It has reports for {periods}.")
        raise InputError(f"{lab} has no issued report yet. Run qcmu report on the lab folder first.")
    chosen = next((each for each in revisions if approval_numbers(each.folder)), revisions[0])
    try:
        opened = chosen.open()
        approvals = read_approvals(opened)
        if approvals.problems:
            raise DamagedError(approvals.problems[0])
        return chosen.name, bool(approvals.intact), opened.results()
    except DamagedError as error:
        raise InputError(
            f"{chosen.folder} is damaged, so no answer is given from it: {error} Restore it from a backup."
        ) from None
