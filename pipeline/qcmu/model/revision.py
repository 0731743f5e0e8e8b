"""What the summary says of its revision, and the PDFs that a revision holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from qcmu.language.messages import Message

DocumentKind = Literal["measurand", "calculated", "budget", "handbook", "summary"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """One line of the list of what changed."""

    subject: Message  # a measurand, an input file, or "Settings"
    text: Message


@dataclass(frozen=True, slots=True, kw_only=True)
class LabChange:
    """An edit of the lab folder, and who made it."""

    day: date | None  # None, as is `by`, for what was changed outside the workbench
    by: str | None
    what: Message
    detail: Message | None = None  # the cells, before and after
    why: str = ""


@dataclass(frozen=True, slots=True)
class Issue:
    """The revision of its period in which a document's content was issued, and the day."""

    revision: int
    day: date


@dataclass(frozen=True, slots=True, kw_only=True)
class RevisionNote:
    number: int
    issued_at: datetime | None = None  # None in a draft, which is not a controlled document
    # The documents of the revision that it supersedes, by their ids. One that has not changed keeps its issue.
    standing_issues: Mapping[str, Issue] = field(default_factory=dict)
    reason: Message | None = None  # why it supersedes another
    approved: str | None = None  # the period's latest revision that has an approval
    lab_changes: tuple[LabChange, ...] = ()  # since that one, or else since the one that it supersedes
    supersedes: str | None = None  # such as "2026-11/r1"
    changes: tuple[Change, ...] = ()  # since the revision that it supersedes
    earlier: str | None = None  # the latest revision of an earlier period, such as "2026-10/r2"
    changes_since_earlier: tuple[Change, ...] = ()
    gone: Message | None = None  # the tests, studies and goals that the last revision had, and this one lacks

    def issue_of(self, document_id: str | None = None) -> Issue | None:
        """Without an id, that of the revision itself."""
        if self.issued_at is None:
            return None
        return self.standing_issues.get(document_id or "") or Issue(self.number, self.issued_at.date())


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    kind: DocumentKind
    name: str  # of its measurand, calculated result or budget
    path: str  # inside the revision, such as "records/Glucose.pdf"
    document_id: str
    content: bytes
    issue: Issue | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexedApproval:
    by: str
    role: str
    approved_at: str  # ISO 8601
    conclusion: str | None
    next_review: str | None
    signed_copy: str | None  # the signed summary, from the revision's folder
    paper_copy: str | None = None  # the summary with the approval printed on it
    section: str | None = None  # None: the whole revision
    records: tuple[str, ...] = ()  # the names of the section's


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexedRevision:
    """A revision as reports/index.html lists it."""

    period: str
    number: int
    folder: str  # from the reports folder, such as "2026-11/r1"
    records: dict[str, str]  # each record's name and its path from the revision's folder
    approvals: tuple[IndexedApproval, ...]
    damaged: Message | None = None  # why its manifest or an approval could not be trusted

    @property
    def unapproved(self) -> list[str]:
        """The names of the records that no approval covers."""
        if any(approval.section is None for approval in self.approvals):
            return []
        covered = {name for approval in self.approvals for name in approval.records}
        return [name for name in self.records if name not in covered]

    @property
    def approved(self) -> bool:
        """As a whole, or section by section."""
        return bool(self.approvals) and not self.unapproved

    @property
    def summary_to_print(self) -> str:
        """The latest approved copy shows every approval up to its own."""
        copies = (approval.paper_copy for approval in reversed(self.approvals))
        return next(filter(None, copies), "summary.pdf")
