"""What the approvals of a revision cover: all of it, or the records of a section."""

from collections.abc import Sequence

from qcmu.archive.approvals import Approval
from qcmu.archive.manifest import OpenRevision
from qcmu.language.messages import Message, joined, listed, say, verbatim
from qcmu.model.approval import ApprovalStatus, ControlledDocument, PrintedApproval
from qcmu.model.errors import UsageError
from qcmu.model.names import name_key
from qcmu.model.results import Results
from qcmu.model.revision import Issue

_PLACES = {"summary": 0, "handbook": 2}  # the records lie between


def sections_of(results: Results) -> dict[str, list[str]]:
    """Each section with the names of its records. Spellings that differ only in case or spacing are one section."""
    tests = [(test.name, test.definition) for tests in (results.measurands, results.calculated) for test in tests]
    tests += [(name, assessments[0].definition) for name, assessments in results.assessed_only().items()]
    spellings: dict[str, str] = {}
    sections: dict[str, list[str]] = {}
    for name, definition in tests:
        if definition.section:
            section = spellings.setdefault(name_key(definition.section), definition.section)
            sections.setdefault(section, []).append(name)
    return dict(sorted(sections.items(), key=lambda section: name_key(section[0])))


def find_section(results: Results, asked: str) -> tuple[str, tuple[str, ...]]:
    """A section's name as the lab spells it, and its records. Raises UsageError if there is no such section."""
    sections = sections_of(results)
    for section, records in sections.items():
        if name_key(section) == name_key(asked):
            return section, tuple(records)
    remedy = say("Give the tests a section in measurands.csv, and issue the report again.")
    raise UsageError(
        joined(
            say("This revision has no section called “{name}”.", name=asked),
            say("It has {names}.", names=listed(sections)) if sections else remedy,
        )
    )


def approval_status(
    opened: OpenRevision, results: Results, approvals: Sequence[Approval], signer: tuple[str, str] | None = None
) -> ApprovalStatus:
    """A revision's documents, each with the approvals that cover it.

    `signer` is the name and hash of a certificate with which the last approval is about to be signed.
    """
    manifest = opened.manifest
    printed = [(approval, _printed(approval, signer if approval is approvals[-1] else None)) for approval in approvals]
    sections = {name: section for section, names in sections_of(results).items() for name in names}
    documents = []
    for output in manifest.outputs:
        if output.kind and output.name:
            record = None if output.kind in _PLACES else output.name
            documents.append(
                ControlledDocument(
                    kind=output.kind,
                    name=output.name,
                    path=output.file,
                    section=sections.get(record or "", ""),
                    document_id=output.document_id or "",
                    issue=output.issue,
                    approvals=tuple(shown for approval, shown in printed if approval.covers(record)),
                )
            )
    documents.sort(key=lambda document: (_PLACES.get(document.kind, 1), name_key(document.name), document.name))
    issue = next((document.issue for document in documents if document.kind == "summary"), None)
    return ApprovalStatus(
        revision=manifest.name,
        issue=issue or Issue(manifest.revision, manifest.issued_at.astimezone().date()),
        manifest_sha256=opened.manifest_sha256,
        approvals=tuple(shown for _, shown in printed),
        documents=tuple(documents),
    )


def _printed(approval: Approval, signer: tuple[str, str] | None) -> PrintedApproval:
    if approval.signature:
        signer = approval.signature.signer, approval.signature.certificate_sha256
    figures: tuple[Message, ...] = approval.not_reproduced_messages or tuple(map(verbatim, approval.not_reproduced))
    return PrintedApproval(
        number=approval.number,
        by=approval.by,
        role=approval.role,
        at=approval.approved_at,
        conclusion=approval.conclusion,
        next_review=approval.next_review,
        section=approval.section,
        open_actions=approval.open_actions,
        signer=signer[0] if signer else None,
        certificate_sha256=signer[1] if signer else None,
        attachments=tuple((attached.original_name, attached.sha256) for attached in approval.attachments),
        not_reproduced=figures,
        qcmu_version=approval.qcmu_version,
    )
