"""What the summary says of its revision, and the PDFs that a revision holds."""

from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message

DocumentKind = Literal["measurand", "calculated", "budget", "handbook", "summary"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """One line of the list of what changed."""

    subject: Message  # a measurand, an input file, or "Settings"
    text: Message


@dataclass(frozen=True, slots=True, kw_only=True)
class RevisionNote:
    number: int
    supersedes: str | None = None  # such as "2026-11/r1"
    changes: tuple[Change, ...] = ()  # since the revision that it supersedes
    earlier: str | None = None  # the latest revision of an earlier period, such as "2026-10/r2"
    changes_since_earlier: tuple[Change, ...] = ()
    gone: Message | None = None  # the tests, studies and goals that the last revision had, and this one lacks


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    kind: DocumentKind
    name: str  # of its measurand, calculated result or budget
    path: str  # inside the revision, such as "records/Glucose.pdf"
    document_id: str
    content: bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexedApproval:
    by: str
    role: str
    approved_at: str  # ISO 8601
    conclusion: str | None
    next_review: str | None
    signed_copy: str | None  # the signed summary, from the revision's folder


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexedRevision:
    """A revision as reports/index.html lists it."""

    period: str
    number: int
    folder: str  # from the reports folder, such as "2026-11/r1"
    records: dict[str, str]  # each record's name and its path from the revision's folder
    approvals: tuple[IndexedApproval, ...]
    damaged: Message | None = None  # why its manifest or an approval could not be trusted
