"""Adding the next revision to a reports folder: built out of sight, then moved into place in one step."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from qcmu.archive import disk
from qcmu.archive.chain import PlaceInChain, next_place, remembered_revisions
from qcmu.archive.hashes import DamagedError, checksum_line, read_checked, sha256_of
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import (
    APPROVALS,
    MANIFEST,
    MANIFEST_CHECKSUM,
    Basis,
    Manifest,
    Output,
    StoredChange,
    open_revision,
)
from qcmu.archive.revisions import Revision, list_revisions, open_all
from qcmu.language.messages import say
from qcmu.model.errors import QcmuError
from qcmu.model.revision import Document, RevisionNote


def next_revision(reports: Path, period: str, *, draft: bool) -> Revision:
    """A name that the chain remembers is not given again, even if its folder is gone."""
    revisions = list_revisions(reports, draft=draft)
    remembered = remembered_revisions(revisions)
    number = max((issued.number for issued in revisions if issued.period == period), default=0) + 1
    while (revision := Revision(period, number, draft, reports)).name in remembered:
        number += 1
    return revision


def reusable_documents(revisions: Sequence[Revision], note: RevisionNote) -> Callable[[str], bytes | None]:
    """Looks up a PDF by its document id, and gives its bytes only if they are still those that were issued.

    It must bear the revision and date that `note` gives it: a record that is changed back is issued anew.
    """
    places: dict[str, list[tuple[Path, Output]]] = {}
    for opened in open_all(revisions):
        for output in opened.manifest.outputs:
            if output.document_id and output.issue == note.issue_of(output.document_id):
                places.setdefault(output.document_id, []).append((opened.folder, output))

    def reuse(document_id: str) -> bytes | None:
        for folder, output in places.get(document_id, ()):
            with suppress(DamagedError):
                return read_checked(folder, output.file, output.sha256)
        return None

    return reuse


@dataclass(slots=True)
class StagedRevision:
    """A revision being written, out of sight until it is issued."""

    revision: Revision
    folder: Path
    outputs: list[Output] = field(default_factory=list)

    def add(self, name: str, content: bytes) -> None:
        self._write(Output(file=name, sha256=sha256_of(content)), content)

    def add_documents(self, documents: Iterable[Document]) -> None:
        for document in documents:
            output = Output(
                file=document.path,
                sha256=sha256_of(document.content),
                kind=document.kind,
                name=str(document.name),
                document_id=document.document_id,
                issue=document.issue,
            )
            self._write(output, document.content)

    def _write(self, output: Output, content: bytes) -> None:
        path = self.folder / output.file
        path.parent.mkdir(exist_ok=True)
        disk.write_file(path, content)
        self.outputs.append(output)

    def issue(self, basis: Basis, note: RevisionNote) -> None:
        place = PlaceInChain() if self.revision.draft else next_place(self.revision.reports)
        manifest = Manifest(
            period=self.revision.period,
            revision=self.revision.number,
            draft=self.revision.draft,
            issued_at=(note.issued_at or datetime.now()).astimezone(UTC).replace(microsecond=0),
            sequence=place.sequence,
            previous=place.previous,
            remembers=place.remembers,
            supersedes=note.supersedes,
            changes=tuple(map(StoredChange.of, note.changes)),
            reason=str(note.reason) if note.reason else None,
            reason_message=note.reason,
            lab_changes=note.lab_changes,
            outputs=tuple(sorted(self.outputs, key=lambda output: output.file)),
            **dict(basis),
        ).to_bytes()
        disk.write_file(self.folder / MANIFEST, manifest)
        disk.write_file(self.folder / MANIFEST_CHECKSUM, checksum_line(MANIFEST, manifest))
        (self.folder / APPROVALS).mkdir()
        disk.share_folder(self.folder / APPROVALS, like=self.revision.reports)
        if problems := check_files(open_revision(self.folder)).problems:
            raise QcmuError(
                say(
                    "{folder} was not issued, because its files did not read back as they were written: "
                    "{problem} Check the disk, and any program that cleans or synchronises the folder.",
                    folder=str(self.revision.folder),
                    problem=problems[0],
                )
            )
        disk.publish_folder(self.folder, self.revision.folder)


@contextmanager
def staged(revision: Revision) -> Iterator[StagedRevision]:
    with disk.writing(revision.folder), disk.staging(revision.reports) as folder:
        yield StagedRevision(revision, folder)
