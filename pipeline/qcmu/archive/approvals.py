"""approvals/: who approved which manifest, and when. Each approval is a numbered folder with its own checksum."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydantic import AwareDatetime

from qcmu.archive import disk
from qcmu.archive.hashes import DamagedError, checksum_line, read_checked, read_with_checksum, sha256_of, unreadable
from qcmu.archive.json_files import FileName, Sha256, StoredJson, parse_stored
from qcmu.archive.manifest import APPROVALS, OpenRevision
from qcmu.language.messages import Message, say

APPROVAL_FORMAT = 2  # version 1 refuses it, and so never takes a section's approval for the whole
APPROVAL = "approval.json"
APPROVAL_CHECKSUM = "approval.sha256"
APPROVED_SUMMARY = "summary-approved.pdf"
SIGNED_SUMMARY = "summary-signed.pdf"
_NUMBER = re.compile(r"[1-9][0-9]{0,3}")


class Attachment(StoredJson):
    file: FileName
    sha256: Sha256
    original_name: str


class Signature(StoredJson):
    file: FileName
    sha256: Sha256
    signer: str
    certificate_sha256: Sha256


class PaperCopy(StoredJson):
    """The summary with the approval printed on it. Where there is a signature, this is the signed file."""

    file: FileName
    sha256: Sha256


class Approval(StoredJson):
    format: int = APPROVAL_FORMAT
    number: int
    revision: str
    manifest_sha256: Sha256
    previous_approval_sha256: Sha256 | None
    by: str
    role: str
    approved_at: AwareDatetime
    conclusion: str | None
    open_actions: int
    next_review: date
    qcmu_version: str
    attachments: tuple[Attachment, ...] = ()
    signature: Signature | None = None
    # The figures that the approving version of qcmu did not reproduce, in English and as messages.
    not_reproduced: tuple[str, ...] = ()
    not_reproduced_messages: tuple[Message, ...] = ()
    section: str | None = None  # None: the whole revision
    records: tuple[str, ...] = ()  # the names of the section's
    paper_copy: PaperCopy | None = None

    def covers(self, record: str | None) -> bool:
        """Whether it approves this record. Pass None to ask about the summary and the handbook."""
        return self.section is None or record in self.records

    @property
    def folder(self) -> str:
        """Its own folder, as a path from the revision's."""
        return f"{APPROVALS}/{self.number}"

    @property
    def files(self) -> dict[str, str]:
        """The hash of each attachment and copy of the summary, by its name from the revision's folder."""
        held: list[Attachment | Signature | PaperCopy | None] = [*self.attachments, self.paper_copy, self.signature]
        return {f"{self.folder}/{file.file}": file.sha256 for file in held if file}

    @property
    def statement(self) -> str:
        """What a signature gives as its reason, and so signs. Signed copies hold these words: never change them."""
        parts = [
            f"Approval of {self.revision}",
            f"by {self.by} ({self.role})",
            f"at {self.approved_at.isoformat()}",
            f"conclusion: {self.conclusion or 'none given'}",
            f"next review {self.next_review}",
            f"manifest SHA-256 {self.manifest_sha256}",
            *(f"attachment SHA-256 {attachment.sha256}" for attachment in self.attachments),
            *([f"figures not reproduced: {len(self.not_reproduced)}"] if self.not_reproduced else []),
            *([f"only the section {self.section}: {', '.join(self.records)}"] if self.section else []),
        ]
        return " ".join("; ".join(parts).split())


@dataclass(frozen=True, slots=True)
class RecordedApproval:
    """An approval with the hash of its approval.json."""

    approval: Approval
    sha256: str


@dataclass(frozen=True, slots=True)
class Approvals:
    intact: tuple[RecordedApproval, ...]
    problems: tuple[Message, ...]
    damaged_folders: tuple[str, ...]


def approval_numbers(revision_folder: Path) -> list[int]:
    try:
        names = [path.name for path in (revision_folder / APPROVALS).iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise DamagedError(unreadable(APPROVALS, error)) from None
    return sorted(map(int, filter(_NUMBER.fullmatch, names)))


def approval_hashes(revision_folder: Path) -> tuple[str, ...]:
    """The hash of each approval.json that matches its checksum. It needs no manifest, and reads no attachment."""
    hashes = []
    with suppress(DamagedError):
        for folder in (f"{APPROVALS}/{number}" for number in approval_numbers(revision_folder)):
            with suppress(DamagedError):
                content = read_with_checksum(revision_folder, f"{folder}/{APPROVAL}", f"{folder}/{APPROVAL_CHECKSUM}")
                hashes.append(sha256_of(content))
    return tuple(hashes)


def _read_approval(opened: OpenRevision, number: int, before: RecordedApproval | None) -> RecordedApproval:
    folder = f"{APPROVALS}/{number}"
    name = f"{folder}/{APPROVAL}"
    content = read_with_checksum(opened.folder, name, f"{folder}/{APPROVAL_CHECKSUM}")
    approval = parse_stored(Approval, name, content, newest_format=APPROVAL_FORMAT)
    if approval.manifest_sha256 != opened.manifest_sha256:
        raise DamagedError(say("{file} approves another manifest than the one that is here.", file=name))
    if approval.number != number:
        raise DamagedError(
            say(
                "{file} was recorded as approval {number}: its folder was renamed or copied.",
                file=name,
                number=approval.number,
            )
        )
    if before and before.approval.number == number - 1 and approval.previous_approval_sha256 != before.sha256:
        raise DamagedError(
            say(
                "{earlier} is not the approval that {file} followed.",
                earlier=f"{before.approval.folder}/{APPROVAL}",
                file=name,
            )
        )
    for file, sha256 in approval.files.items():
        read_checked(opened.folder, file, sha256)
    return RecordedApproval(approval, sha256_of(content))


def read_approvals(opened: OpenRevision) -> Approvals:
    try:
        numbers = approval_numbers(opened.folder)
    except DamagedError as error:
        return Approvals((), (error.message,), (APPROVALS,))
    intact: list[RecordedApproval] = []
    problems, damaged = [], []
    for below, number in zip([0, *numbers], numbers, strict=False):
        if number > below + 1:
            problems.append(say("{file} was removed.", file=f"{APPROVALS}/{below + 1}"))
        try:
            intact.append(_read_approval(opened, number, intact[-1] if intact else None))
        except DamagedError as error:
            problems.append(error.message)
            damaged.append(f"{APPROVALS}/{number}")
    return Approvals(tuple(intact), tuple(problems), tuple(damaged))


def record_approval(opened: OpenRevision, approval: Approval, files: Mapping[str, bytes], *, stage_in: Path) -> Path:
    """Add an approval and its files to a revision, and give its folder.

    It is built outside the revision, where a kill leaves nothing that would fail verification.
    """
    content = approval.to_bytes()
    destination = opened.folder / approval.folder
    with disk.writing(destination), disk.staging(stage_in) as folder:
        for name, file in {**files, APPROVAL: content, APPROVAL_CHECKSUM: checksum_line(APPROVAL, content)}.items():
            disk.write_file(folder / name, file)
        disk.publish_folder(folder, destination)
    return destination
