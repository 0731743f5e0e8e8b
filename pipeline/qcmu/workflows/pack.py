"""qcmu pack: all that an assessor asks for about one revision, as one PDF."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from qcmu.archive import disk
from qcmu.archive.approvals import APPROVAL, Approval, read_approvals
from qcmu.archive.hashes import read_checked, read_stored, unreadable
from qcmu.archive.inputs_zip import unpack_logo
from qcmu.archive.manifest import INPUTS, MANIFEST, RESULTS, OpenRevision
from qcmu.archive.revisions import keep_out_of_revisions, reports_around
from qcmu.language.messages import Message, joined, say, say_n
from qcmu.model.approval import ApprovalStatus
from qcmu.model.errors import InputError, UsageError
from qcmu.render.pdf.documents import lab_header
from qcmu.render.pdf.pack import Original, pack_pdf, read_validation
from qcmu.workflows.approval_status import approval_status
from qcmu.workflows.approve import superseding
from qcmu.workflows.validations import VALIDATIONS, KeptValidation, validate_into, validations_in
from qcmu.workflows.verify import not_reproduced_lines, verified_revision


@dataclass(frozen=True, slots=True)
class Pack:
    content: bytes = field(repr=False)
    cautions: tuple[Message, ...]  # its first page gives them too


def run_pack(folder: Path, out: Path, *, validation: Path | None = None) -> Pack:
    keep_out_of_revisions(out, "--out")
    if out.is_dir() or out.suffix.casefold() != ".pdf":
        raise UsageError(say("--out {path} must name a PDF file, such as pack.pdf.", path=str(out)))
    pack = make_pack(folder, validation=validation)
    with disk.writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
    disk.replace_file(out, pack.content)
    return pack


def make_pack(folder: Path, *, validation: Path | None = None) -> Pack:
    """Make the pack in memory. Without `validation` it takes the lab's latest, or validates the software now."""
    refusal = say("{folder} fails verification, so it was not packed:", folder=str(folder))
    opened, not_reproduced = verified_revision(folder, refusal)
    results = opened.results()
    approvals = [recorded.approval for recorded in read_approvals(opened).intact]
    status = approval_status(opened, results, approvals)
    kept, validation_pdf = _validation(opened, validation)
    cautions = list(_cautions(opened, status, kept))
    if not_reproduced:
        cautions.append(joined(*not_reproduced_lines(not_reproduced), by="\n"))
    content = pack_pdf(
        lab_header(results, unpack_logo(opened.read(INPUTS))),
        status,
        {document.path: opened.read(document.path) for document in status.documents},
        register_from=results if results.format == 1 else None,
        validation=read_validation(str(kept.path), validation_pdf),
        originals=list(_originals(opened, approvals)),
        cautions=cautions,
        today=date.today(),
    )
    return Pack(content, tuple(cautions))


def _validation(opened: OpenRevision, named: Path | None) -> tuple[KeptValidation, bytes]:
    reports = reports_around(opened)
    places = [reports / VALIDATIONS, reports, reports.parent] if reports else []
    try:
        if kept := [KeptValidation.of(named)] if named else validations_in(*places):
            return kept[0], kept[0].path.read_bytes()
    except OSError as error:
        raise InputError(joined(unreadable(str(error.filename), error), say("Check its name."))) from None
    with tempfile.TemporaryDirectory() as scratch:
        fresh = validate_into(Path(scratch), reports.parent if reports else None)
        return fresh, fresh.path.read_bytes()


def _cautions(opened: OpenRevision, status: ApprovalStatus, validation: KeptValidation) -> Iterator[Message]:
    if later := superseding(opened):
        yield say("{revision} is superseded by {later}.", revision=status.revision, later=later)
    if not status.approvals:
        yield say("A draft, which cannot be approved.") if opened.manifest.draft else say("Not approved.")
    elif count := len(status.unapproved):
        yield say_n("{n} record is not approved.", "{n} records are not approved.", count)
    if not validation.passed:
        yield say("The software validation FAILED.")
    issuer = opened.manifest.versions.get("qcmu", "?")
    if validation.version and validation.version != issuer:
        yield say(
            "The software validation is of qcmu {version}, and qcmu {issuer} issued this revision.",
            version=validation.version,
            issuer=issuer,
        )


def _originals(opened: OpenRevision, approvals: Sequence[Approval]) -> Iterator[Original]:
    yield Original(MANIFEST, say("The SHA-256 of every input and document"), read_stored(opened.folder, MANIFEST))
    yield Original(RESULTS, say("All results, unrounded"), opened.read(RESULTS))
    for approval in approvals:
        described = {attached.file: joined(attached.original_name) for attached in approval.attachments}
        if approval.signature:
            described[approval.signature.file] = say("Signed summary")
        for file, description in described.items():
            path = f"{approval.folder}/{file}"
            content = read_checked(opened.folder, path, approval.files[path])
            yield Original(f"approval-{approval.number}-{file}", description, content)
        content = read_stored(opened.folder, f"{approval.folder}/{APPROVAL}")
        yield Original(f"approval-{approval.number}.json", say("Approval {n}", n=approval.number), content)
