"""A revision's approvals as they are printed: on the approved copy of its summary, and in the assessor's pack."""

from dataclasses import dataclass
from datetime import date, datetime

from qcmu.language.messages import Message
from qcmu.model.revision import Issue


@dataclass(frozen=True, slots=True, kw_only=True)
class PrintedApproval:
    number: int
    by: str
    role: str
    at: datetime
    conclusion: str | None
    next_review: date
    section: str | None  # None: the whole revision
    open_actions: int
    signer: str | None  # as the certificate names them
    certificate_sha256: str | None
    attachments: tuple[tuple[str, str], ...]  # each one's name and SHA-256
    not_reproduced: tuple[Message, ...]
    qcmu_version: str


@dataclass(frozen=True, slots=True, kw_only=True)
class ControlledDocument:
    kind: str
    name: str
    path: str
    section: str
    document_id: str
    issue: Issue | None
    approvals: tuple[PrintedApproval, ...]  # those that cover it


@dataclass(frozen=True, slots=True, kw_only=True)
class ApprovalStatus:
    """Who has approved which documents of a revision."""

    revision: str  # such as "2026-11/r1"
    issue: Issue
    manifest_sha256: str
    approvals: tuple[PrintedApproval, ...]
    documents: tuple[ControlledDocument, ...]  # the summary, the records by name, and the handbook

    @property
    def records(self) -> list[ControlledDocument]:
        return [document for document in self.documents if document.kind not in ("summary", "handbook")]

    @property
    def unapproved(self) -> list[ControlledDocument]:
        return [record for record in self.records if not record.approvals]
