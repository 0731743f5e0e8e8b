"""A lab's issued reports as the workbench offers them: what a new one would change, and the files of each."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO

from qcmu._version import __version__
from qcmu.archive.approvals import Approval, read_approvals
from qcmu.archive.basis import basis_of, input_changes
from qcmu.archive.hashes import DamagedError, read_checked
from qcmu.archive.issuing import next_revision
from qcmu.archive.listing import indexed
from qcmu.archive.manifest import Basis, HashedInput, OpenRevision
from qcmu.archive.revisions import Revision, list_revisions
from qcmu.language.messages import Message, say
from qcmu.model.lab_folder import REPORTS
from qcmu.model.results import Results
from qcmu.model.revision import IndexedRevision, RevisionNote
from qcmu.render.pdf.pango import load_weasyprint
from qcmu.workflows.issued import bare_note, last_approved, revision_note
from qcmu.workflows.live import LabState
from qcmu.workflows.report import run_report
from qcmu.workflows.verify import Verification, run_verify


@dataclass(frozen=True)
class Report:
    """An issued revision. All but `listing` raise DamagedError if its manifest cannot be trusted."""

    revision: Revision
    superseded_by: int | None  # the number of its period's latest revision, if that is another

    @cached_property
    def listing(self) -> IndexedRevision:
        return indexed(self.revision)

    @cached_property
    def opened(self) -> OpenRevision:
        return self.revision.open()

    @cached_property
    def approvals(self) -> list[Approval]:
        return [recorded.approval for recorded in read_approvals(self.opened).intact]

    @property
    def by_other_version(self) -> bool:
        """Then some of its figures may not be reproduced by this one."""
        return self.opened.manifest.versions.get("qcmu") != __version__

    def file(self, name: str) -> tuple[str, bytes] | None:
        """The name to save it under, and its checked content. None unless the manifest or an approval lists it."""
        manifest = self.opened.manifest
        hashes = {output.file: output.sha256 for output in manifest.outputs}
        for approval in self.approvals:
            hashes |= approval.files
        if name not in hashes:
            return None
        return f"{self.stem}-{PurePosixPath(name).name}", read_checked(self.opened.folder, name, hashes[name])

    @property
    def stem(self) -> str:
        return self.revision.name.replace("/", "-")

    def write_zip(self, target: IO[bytes]) -> None:
        """The whole folder, which can be verified wherever it is unpacked."""
        folder = self.opened.folder.resolve()
        with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file() and path.resolve().is_relative_to(folder):
                    archive.write(path, f"{self.stem}/{path.relative_to(folder).as_posix()}")


def issued_reports(lab: Path) -> list[Report]:
    """The latest first."""
    revisions = list_revisions(lab / REPORTS)
    latest = {revision.period: revision.number for revision in revisions}
    return [
        Report(revision, latest[revision.period] if latest[revision.period] != revision.number else None)
        for revision in reversed(revisions)
    ]


def has_approval(lab: Path, period: str) -> bool:
    return last_approved(lab / REPORTS, period) is not None


def role_last_given(reports: list[Report], name: str) -> str:
    """With which this person last approved, or nothing."""
    approvals = (approval for report in reports for approval in reversed(report.listing.approvals))
    return next((approval.role for approval in approvals if approval.by == name), "")


def has_changed_since(revision: Revision, state: LabState) -> bool:
    """Whether the lab's files or settings are other than those that the revision was made from."""
    try:
        return state.lab is None or any(input_changes(revision.open().manifest.basis, _basis_now(state)))
    except DamagedError:
        return True


def note_if_issued(state: LabState, results: Results) -> RevisionNote:
    """What a report would say has changed, if it were issued now."""
    revision = next_revision(state.root / REPORTS, state.period, draft=False)
    return revision_note(bare_note(revision), revision, _basis_now(state), results, state.root)


def _basis_now(state: LabState) -> Basis:
    assert state.inputs and state.lab
    hashes = {file.name: file.sha256 for file in state.lab.tables.files}
    files = [HashedInput(file=file.name, kind=file.kind, sha256=hashes[file.name]) for file in state.inputs.files]
    return basis_of(state.settings, files, [file.name for file in state.inputs.passed_over])


@dataclass(frozen=True, slots=True)
class IssueOutcome:
    message: Message
    warnings: tuple[Message, ...]


def issue_report(
    lab: Path, period: str, reissue: str | None, progress: Callable[[int, int], None], reason: str | None = None
) -> IssueOutcome:
    """As a job: its results stay in the job's process."""
    load_weasyprint()  # if Pango is missing, that is said before the long work
    issued = run_report([lab], period=period, reissue=reissue, reason=reason, progress=progress)
    message = say("The report is issued.") if issued.written else say("Nothing was changed.")
    return IssueOutcome(message, issued.warnings)


def verify_all(lab: Path, progress: Callable[[int, int], None]) -> tuple[datetime, list[Verification]]:
    """When it was done, and what was found of each revision and of the chain of them."""
    found: list[Verification] = []
    total = len(list_revisions(lab / REPORTS)) + 1
    for verification in run_verify(lab):
        found.append(verification)
        progress(len(found), max(total, len(found)))
    return datetime.now(), found
