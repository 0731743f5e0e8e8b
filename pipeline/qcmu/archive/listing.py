"""The revisions of a reports folder, as its index lists them."""

from qcmu.archive.approvals import Approval, read_approvals
from qcmu.archive.hashes import DamagedError
from qcmu.archive.revisions import Revision
from qcmu.language.messages import Message, joined
from qcmu.model.revision import IndexedApproval, IndexedRevision

INDEX = "index.html"
_RECORDS = ("measurand", "calculated", "budget")


def _indexed_approval(approval: Approval) -> IndexedApproval:
    return IndexedApproval(
        by=approval.by,
        role=approval.role,
        approved_at=approval.approved_at.isoformat(),
        conclusion=approval.conclusion,
        next_review=approval.next_review.isoformat(),
        signed_copy=f"{approval.folder}/{approval.signature.file}" if approval.signature else None,
        paper_copy=f"{approval.folder}/{approval.paper_copy.file}" if approval.paper_copy else None,
        section=approval.section,
        records=approval.records,
    )


def indexed(revision: Revision) -> IndexedRevision:
    """A revision with its records and approvals, or with why it cannot be trusted.

    Only the manifest and the approvals are checked: hashing years of records is the work of verify.
    """
    records: dict[str, str] = {}
    approvals: tuple[IndexedApproval, ...] = ()
    damaged: Message | None
    try:
        opened = revision.open()
    except DamagedError as error:
        damaged = error.message
    else:
        records = {
            output.name: output.file for output in opened.manifest.outputs if output.kind in _RECORDS and output.name
        }
        found = read_approvals(opened)
        approvals = tuple(_indexed_approval(recorded.approval) for recorded in found.intact)
        damaged = joined(*found.problems) if found.problems else None
    return IndexedRevision(
        period=revision.period,
        number=revision.number,
        folder=revision.name,
        records=records,
        approvals=approvals,
        damaged=damaged,
    )
