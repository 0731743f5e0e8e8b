"""manifest.json: what a revision was made from, what it holds, and what was issued before it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AwareDatetime, Field
from pydantic_core import from_json

from qcmu.archive.hashes import DamagedError, malformed, read_checked, read_with_checksum, sha256_of
from qcmu.archive.json_files import FileName, Sha256, StoredJson, parse_stored
from qcmu.language.messages import Message, Month, say, verbatim
from qcmu.model.plain import Plain
from qcmu.model.results import RESULTS_FORMAT, Results
from qcmu.model.revision import Change, Issue, LabChange
from qcmu.model.stored_results import read_results

MANIFEST_FORMAT = RESULTS_FORMAT
MANIFEST = "manifest.json"
MANIFEST_CHECKSUM = "manifest.sha256"
RESULTS = "results.json"
TRANSLATIONS = "translations.po"  # only if the lab has its own for its language
INPUTS = "inputs.zip"
SUMMARY = "summary.pdf"
APPROVALS = "approvals"
DRAFTS = "drafts"


class HashedInput(StoredJson):
    file: str
    kind: str
    sha256: Sha256


class Basis(StoredJson):
    """All that decides a revision's results."""

    versions: dict[str, str]
    settings: dict[str, Any]
    inputs: tuple[HashedInput, ...]
    passed_over: tuple[str, ...]  # files that were not read


class Output(StoredJson):
    file: FileName
    sha256: Sha256
    # For a PDF:
    kind: str | None = None
    name: str | None = None
    document_id: str | None = None
    issue: Issue | None = None  # as it is printed on every page; none in a draft or in format 1


class Link(StoredJson):
    """An earlier revision of any period, as it was when this one was issued."""

    revision: str
    manifest_sha256: Sha256
    approvals_sha256: tuple[Sha256, ...]  # those that it had by then
    # Where its manifest was damaged: the hash of what was found. manifest_sha256 is then what its checksum file said.
    damaged_sha256: Sha256 | None = None


class StoredChange(StoredJson):
    """A change in English, and as messages for any other language. Format 1 has only the English."""

    subject: str
    text: str
    subject_message: Message | None = None
    text_message: Message | None = None

    @classmethod
    def of(cls, change: Change) -> Self:
        subject, text = change.subject, change.text
        return cls(subject=str(subject), text=str(text), subject_message=subject, text_message=text)

    @property
    def change(self) -> Change:
        subject, text = self.subject_message or verbatim(self.subject), self.text_message or verbatim(self.text)
        return Change(subject=subject, text=text)


class _Heading(StoredJson):
    format: int = MANIFEST_FORMAT
    period: Annotated[str, Field(pattern=r"^[12][0-9]{3}-(0[1-9]|1[0-2])$")]
    revision: int
    draft: bool
    issued_at: AwareDatetime
    sequence: int | None  # its place among all revisions of all periods; a draft has none
    previous: Link | None  # the one that was issued last
    remembers: tuple[Link, ...] = ()  # any other that no manifest remembered, or that had gained an approval
    supersedes: str | None
    changes: tuple[StoredChange, ...]
    reason: str | None = None  # why it supersedes another, in English and as a message
    reason_message: Message | None = None
    lab_changes: tuple[LabChange, ...] = ()


class Manifest(Basis, _Heading):
    outputs: tuple[Output, ...]

    @property
    def name(self) -> str:
        return revision_name(self.period, self.revision, draft=self.draft)

    @property
    def links(self) -> tuple[Link, ...]:
        return (self.previous, *self.remembers) if self.previous else self.remembers

    @property
    def basis(self) -> Basis:
        return Basis(versions=self.versions, settings=self.settings, inputs=self.inputs, passed_over=self.passed_over)


def revision_name(period: str, number: int, *, draft: bool) -> str:
    """Also its folder, from the reports folder."""
    return f"{DRAFTS}/{period}/r{number}" if draft else f"{period}/r{number}"


@dataclass(frozen=True, slots=True)
class OpenRevision:
    """A revision whose manifest matches its checksum. Each file is checked against the manifest as it is read."""

    folder: Path
    manifest: Manifest
    manifest_sha256: str

    def read(self, name: str) -> bytes:
        for output in self.manifest.outputs:
            if output.file == name:
                return read_checked(self.folder, name, output.sha256)
        raise DamagedError(say("manifest.json does not list {file}.", file=name))

    def plain_results(self) -> dict[str, Any]:
        """results.json as it is stored."""
        try:
            results = from_json(self.read(RESULTS))
        except (ValueError, RecursionError):
            results = None
        if not isinstance(results, dict) or results.get("period") != self.manifest.period:
            raise DamagedError(
                say("results.json does not hold the results of {period}.", period=Month(self.manifest.period))
            )
        return results

    def results(self, plain: Plain | None = None, *, without: frozenset[str] = frozenset()) -> Results:
        """With the lab's own translations that it was issued with. Pass `plain` if it is at hand."""
        results = typed_results(plain or self.plain_results(), without)
        if any(output.file == TRANSLATIONS for output in self.manifest.outputs):
            own = {results.laboratory.language or "en": self.read(TRANSLATIONS)}
            return replace(results, laboratory=results.laboratory.with_translations(own))
        return results


def typed_results(plain: Plain, without: frozenset[str] = frozenset()) -> Results:
    try:
        return read_results(plain, without)
    except (ValueError, RecursionError):
        raise malformed(RESULTS) from None


def open_revision(folder: Path) -> OpenRevision:
    content = read_with_checksum(folder, MANIFEST, MANIFEST_CHECKSUM)
    return OpenRevision(
        folder, parse_stored(Manifest, MANIFEST, content, newest_format=MANIFEST_FORMAT), sha256_of(content)
    )
