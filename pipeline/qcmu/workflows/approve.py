"""qcmu approve: record who approved a revision, print that on a copy of its summary, and sign it if they can."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from qcmu._version import __version__
from qcmu.archive.approvals import (
    APPROVED_SUMMARY,
    SIGNED_SUMMARY,
    Approval,
    Attachment,
    PaperCopy,
    Signature,
    read_approvals,
    record_approval,
)
from qcmu.archive.hashes import sha256_of, unreadable
from qcmu.archive.inputs_zip import unpack_logo
from qcmu.archive.lock import locked
from qcmu.archive.manifest import INPUTS, SUMMARY, OpenRevision
from qcmu.archive.revisions import list_revisions, reports_around
from qcmu.language.messages import Message, joined, say, say_n
from qcmu.model.errors import InputError, QcmuError, UsageError
from qcmu.model.findings import Finding
from qcmu.model.periods import last_day, shift_period
from qcmu.model.results import Results
from qcmu.workflows.approval_status import approval_status, find_section
from qcmu.workflows.issued import typed_text, write_index
from qcmu.workflows.upload import Upload
from qcmu.workflows.verify import verified_revision

if TYPE_CHECKING:
    from qcmu.archive.signature import Certificate

REVIEW_MONTHS = 12
MOST_ATTACHED_BYTES = 100_000_000


@dataclass(frozen=True, slots=True)
class Approved:
    """An approval that has been recorded."""

    approval: Approval
    folder: Path  # the approval's own
    warnings: tuple[Message, ...]


def run_approve(
    folder: Path,
    *,
    by: str,
    role: str,
    conclusion: str | None,
    next_review: date | None,
    attach: Sequence[Path | Upload],
    certificate: Path | Upload | None,
    ask_password: Callable[[], str],
    section: str | None = None,
    confirm: Callable[[Message], bool] | None = None,
) -> Approved:
    """Verify a revision, and record its approval.

    `confirm` is asked before a superseded revision is approved. Without it, that only gives a warning.
    """
    by, role, conclusion = (
        _line("--by", by),
        _line("--role", role),
        typed_text("--conclusion", conclusion or "") or None,
    )
    opened, not_reproduced = _verified(folder)
    results = opened.results()
    section, records = (None, None) if section is None else find_section(results, typed_text("--section", section))
    actions = _count_open_actions(opened, open_actions(results, records), conclusion)
    next_review = next_review_after(opened.manifest.period, next_review)
    files, attachments = _attached(attach)
    if confirm and not all(map(confirm, _superseded(opened))):
        raise QcmuError(say("Nothing was changed."))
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
            not_reproduced=tuple(map(str, not_reproduced)),
            not_reproduced_messages=tuple(not_reproduced),
            section=section,
            records=records or (),
        )
        warnings: list[Message] = []
        try:
            paper = _on_paper(opened, results, [*(recorded.approval for recorded in earlier), approval], signer)
        except QcmuError as error:
            paper = None
            warnings.append(joined(say("The approval is recorded, but could not be printed."), error.message))
        name = SIGNED_SUMMARY if signer else APPROVED_SUMMARY
        if signer:
            approval, files[name] = _signed(approval, paper or opened.read(SUMMARY), signer)
        if paper:
            copy = PaperCopy(file=name, sha256=sha256_of(files.setdefault(name, paper)))
            approval = approval.model_copy(update={"paper_copy": copy})
        recorded = record_approval(opened, approval, files, stage_in=reports or folder.resolve().parent)
        warnings += (*_superseded(opened), *write_index(reports)) if reports else ()
    return Approved(approval, recorded, tuple(warnings))


def _line(flag: str, typed: str) -> str:
    if line := " ".join(typed_text(flag, typed).split()):
        return line
    raise UsageError(say("{flag} is blank. An approval needs the name and the role of whoever gives it.", flag=flag))


def _verified(folder: Path) -> tuple[OpenRevision, list[Message]]:
    """The revision, and the figures in it that this version does not reproduce."""
    refusal = say("{folder} fails verification, so it was not approved:", folder=str(folder))
    opened, not_reproduced = verified_revision(folder, refusal)
    if opened.manifest.draft:
        raise QcmuError(
            say(
                "{folder} is a draft, made from loose files, and cannot be approved.\n"
                "Start a lab folder with qcmu init, run qcmu report on it, and approve that revision.",
                folder=str(folder),
            )
        )
    return opened, not_reproduced


def open_actions(results: Results, records: Sequence[str] | None = None) -> list[Finding]:
    """The open action findings, while any of which an approval needs a conclusion.

    A section answers for those of its `records` and of the whole lab.
    """
    actions = [finding for finding in results.findings if finding.open and finding.severity == "action"]
    return [finding for finding in actions if records is None or finding.measurand in (None, *records)]


def _count_open_actions(opened: OpenRevision, actions: Sequence[Finding], conclusion: str | None) -> int:
    count = len(actions)
    if count and not conclusion:
        raise QcmuError(
            joined(
                say_n(
                    "{revision} has {n} open action finding, so it was not approved.",
                    "{revision} has {n} open action findings, so it was not approved.",
                    count,
                    revision=opened.manifest.name,
                ),
                say("Say what you conclude from the first page of its summary (--conclusion)."),
                by="\n",
            )
        )
    return count


def next_review_after(period: str, asked: date | None) -> date:
    if asked and asked <= last_day(period):
        raise UsageError(
            say(
                "The next review, {day}, is not after the period, which ended on {end}.",
                day=asked,
                end=last_day(period),
            )
        )
    return asked or last_day(shift_period(period, REVIEW_MONTHS))


def next_review_offered(period: str, today: date) -> date:
    """An old period's review is not overdue on the day of its approval."""
    usual = next_review_after(period, None)
    return usual if usual > today else next_review_after(f"{today:%Y-%m}", None)


def _read(path: Path | Upload) -> bytes:
    if isinstance(path, Upload):
        _check_size(path.name, len(path.content))
        return path.content
    try:
        if not path.is_file():
            absent = say("{path} does not exist.", path=str(path))
            fault = say("{path} is not a file.", path=str(path)) if path.exists() else absent
            raise InputError(joined(fault, say("Check its name.")))
        _check_size(str(path), path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(joined(unreadable(str(path), error), say("Close any program that has it open."))) from None


def _check_size(name: str, size: int) -> None:
    if not 0 < size <= MOST_ATTACHED_BYTES:
        most = MOST_ATTACHED_BYTES // 10**6
        raise InputError(say("{path} is empty or larger than {size} MB. Save it again.", path=name, size=most))


def _attached(paths: Sequence[Path | Upload]) -> tuple[dict[str, bytes], tuple[Attachment, ...]]:
    """The attachments' bytes under names that are valid on every system, and their entries for the approval."""
    files, attachments = {}, []
    for number, path in enumerate(paths, 1):
        suffix = PurePath(path.name).suffix
        name = f"attachment-{number}{suffix.lower() if re.fullmatch('[.][A-Za-z0-9]{1,8}', suffix) else ''}"
        files[name] = _read(path)
        original = path.name.encode(errors="replace").decode()
        attachments.append(Attachment(file=name, sha256=sha256_of(files[name]), original_name=original))
    return files, tuple(attachments)


def _load_certificate(path: Path | Upload, ask_password: Callable[[], str]) -> Certificate:
    from qcmu.archive.signature import load_certificate

    name = path.name if isinstance(path, Upload) else str(path)
    return load_certificate(name, _read(path), ask_password, now=datetime.now().astimezone())


def _on_paper(
    opened: OpenRevision, results: Results, approvals: Sequence[Approval], certificate: Certificate | None
) -> bytes:
    from qcmu.render.pdf.approved import approved_summary
    from qcmu.render.pdf.documents import lab_header

    signer = (certificate.subject, certificate.sha256) if certificate else None
    header = lab_header(results, unpack_logo(opened.read(INPUTS)))
    return approved_summary(opened.read(SUMMARY), header, approval_status(opened, results, approvals, signer))


def _signed(approval: Approval, summary: bytes, certificate: Certificate) -> tuple[Approval, bytes]:
    from qcmu.archive.signature import sign_pdf

    pdf = sign_pdf(summary, certificate, statement=approval.statement)
    signature = Signature(
        file=SIGNED_SUMMARY, sha256=sha256_of(pdf), signer=certificate.subject, certificate_sha256=certificate.sha256
    )
    return approval.model_copy(update={"signature": signature}), pdf


def superseding(opened: OpenRevision) -> str | None:
    """The name of its period's latest revision, if that is another."""
    manifest, reports = opened.manifest, reports_around(opened)
    if reports is None or manifest.draft:
        return None
    latest = [revision for revision in list_revisions(reports) if revision.period == manifest.period][-1]
    return None if latest.number == manifest.revision else latest.name


def _superseded(opened: OpenRevision) -> list[Message]:
    if not (later := superseding(opened)):
        return []
    name = opened.manifest.name
    return [say("{revision} is superseded by {later}, which this approval does not cover.", revision=name, later=later)]
