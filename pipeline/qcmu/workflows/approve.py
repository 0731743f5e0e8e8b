"""qcmu approve: record who approved a revision, and sign its summary if they have a certificate."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from qcmu._version import __version__
from qcmu.archive.approvals import SIGNED_SUMMARY, Approval, Attachment, Signature, read_approvals, record_approval
from qcmu.archive.hashes import sha256_of
from qcmu.archive.lock import locked
from qcmu.archive.manifest import SUMMARY, Opened, open_revision
from qcmu.archive.revisions import is_revision, list_revisions, reports_around, revisions_below
from qcmu.model.errors import InputError, QcmuError, UsageError
from qcmu.model.periods import last_day, shift_period
from qcmu.workflows.issued import write_index
from qcmu.workflows.verify import verify_revision

if TYPE_CHECKING:
    from qcmu.archive.signature import Certificate

REVIEW_MONTHS = 12
MOST_ATTACHED_BYTES = 100_000_000


@dataclass(frozen=True, slots=True)
class Approved:
    approval: Approval
    folder: Path  # the approval's own
    warnings: tuple[str, ...]


def run_approve(
    folder: Path,
    *,
    by: str,
    role: str,
    conclusion: str | None,
    next_review: date | None,
    attach: Sequence[Path],
    certificate: Path | None,
    ask_password: Callable[[], str],
) -> Approved:
    by, role, conclusion = _line("--by", by), _line("--role", role), _text("--conclusion", conclusion or "") or None
    opened = _open(folder)
    actions = _open_actions(opened, conclusion)
    next_review = _next_review(opened.manifest.period, next_review)
    files, attachments = _attached(attach)
    signer = _load_certificate(certificate, ask_password) if certificate else None

    reports = reports_around(opened)
    with locked(reports) if reports else nullcontext():
        earlier = read_approvals(opened).intact
        approval = Approval(
            number=len(earlier) + 1,
            revision=opened.manifest.name,
            manifest_sha256=opened.manifest_sha256,
            previous_approval_sha256=earlier[-1].sha256 if earlier else None,
            by=by,
            role=role,
            approved_at=datetime.now().astimezone().replace(microsecond=0),
            conclusion=conclusion,
            open_actions=actions,
            next_review=next_review,
            qcmu_version=__version__,
            attachments=attachments,
        )
        if signer:
            approval, files[SIGNED_SUMMARY] = _signed(approval, opened, signer)
        recorded = record_approval(opened, approval, files, stage_in=reports or folder.resolve().parent)
        warnings = (*_superseded(opened, reports), *write_index(reports)) if reports else ()
    return Approved(approval, recorded, warnings)


def _text(flag: str, typed: str) -> str:
    """An approval is kept for good, so a garbled name is refused, and control characters are taken out."""
    if re.search("[\ud800-\udfff]", typed):
        raise UsageError(f"{flag} holds characters that could not be decoded. Set the terminal or script to UTF-8.")
    return re.sub("[\0-\t\v-\x1f\x7f-\x9f]", " ", typed.replace("\r\n", "\n")).strip()


def _line(flag: str, typed: str) -> str:
    if line := " ".join(_text(flag, typed).split()):
        return line
    raise UsageError(f"{flag} is blank. An approval needs the name and the role of whoever gives it.")


def _open(folder: Path) -> Opened:
    if not is_revision(folder):
        inside = list(revisions_below(folder))
        latest = max(inside, key=lambda each: (each.parent, len(each.name), each.name), default="reports/2026-03/r1")
        raise InputError(f"{folder} is not a revision. Name the folder of the one that you reviewed, such as {latest}")
    if problems := verify_revision(folder).problems:
        shown = "".join(f"  {each}\n" for each in problems[:10])
        raise QcmuError(f"{folder} fails verification, so it was not approved:\n{shown}qcmu verify gives the details.")
    opened = open_revision(folder)
    if opened.manifest.draft:
        raise QcmuError(
            f"{folder} is a draft, made from loose files, and cannot be approved.\n"
            "Start a lab folder with qcmu init, run qcmu report on it, and approve that revision."
        )
    return opened


def _open_actions(opened: Opened, conclusion: str | None) -> int:
    count = sum(each["open"] and each["severity"] == "action" for each in opened.results()["findings"])
    if count and not conclusion:
        raise QcmuError(
            f"{opened.manifest.name} has {count} open action finding{'s' * (count > 1)}, so it was not approved.\n"
            'Say what you conclude from the first page of its summary, with --conclusion "TEXT".'
        )
    return count


def _next_review(period: str, asked: date | None) -> date:
    if asked and asked <= last_day(period):
        raise UsageError(f"--next-review {asked} is not after the period, which ended on {last_day(period)}.")
    return asked or last_day(shift_period(period, REVIEW_MONTHS))


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}. Check its name.")
        if not 0 < path.stat().st_size <= MOST_ATTACHED_BYTES:
            raise InputError(f"{path} is empty or larger than {MOST_ATTACHED_BYTES // 10**6} MB. Save it again.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} could not be read ({error.strerror}). Close any program that has it open.") from None


def _attached(paths: Sequence[Path]) -> tuple[dict[str, bytes], tuple[Attachment, ...]]:
    """Stored under names that are valid on every system; each approval keeps the name that the file came with."""
    files, attachments = {}, []
    for number, path in enumerate(paths, 1):
        name = f"attachment-{number}{path.suffix.lower() if re.fullmatch('[.][A-Za-z0-9]{1,8}', path.suffix) else ''}"
        files[name] = _read(path)
        original = path.name.encode(errors="replace").decode()
        attachments.append(Attachment(file=name, sha256=sha256_of(files[name]), original_name=original))
    return files, tuple(attachments)


def _load_certificate(path: Path, ask_password: Callable[[], str]) -> Certificate:
    from qcmu.archive.signature import load_certificate

    return load_certificate(str(path), _read(path), ask_password, now=datetime.now().astimezone())


def _signed(approval: Approval, opened: Opened, certificate: Certificate) -> tuple[Approval, bytes]:
    from qcmu.archive.signature import sign_pdf

    pdf = sign_pdf(opened.read(SUMMARY), certificate, statement=approval.statement)
    signature = Signature(
        file=SIGNED_SUMMARY, sha256=sha256_of(pdf), signer=certificate.subject, certificate_sha256=certificate.sha256
    )
    return approval.model_copy(update={"signature": signature}), pdf


def _superseded(opened: Opened, reports: Path) -> list[str]:
    manifest = opened.manifest
    later = [each for each in list_revisions(reports) if each.period == manifest.period][-1]
    if later.number == manifest.revision:
        return []
    return [f"{manifest.name} is superseded by {later.name}, which this approval does not cover."]
