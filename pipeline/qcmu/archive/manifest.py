"""manifest.json: what a revision was made from, what it holds, and what was issued before it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AwareDatetime, Field

from qcmu.archive.hashes import DamagedError, read_checked, read_with_checksum, sha256_of
from qcmu.archive.stored import FileName, Sha256, Stored, parse_stored
from qcmu.model.revision import Change

MANIFEST_FORMAT = 1
MANIFEST = "manifest.json"
MANIFEST_CHECKSUM = "manifest.sha256"
RESULTS = "results.json"
INPUTS = "inputs.zip"
SUMMARY = "summary.pdf"
APPROVALS = "approvals"
DRAFTS = "drafts"


class HashedInput(Stored):
    file: str
    kind: str
    sha256: Sha256


class Basis(Stored):
    """All that decides a revision's results. A run on an equal basis has nothing new to issue."""

    versions: dict[str, str]
    settings: dict[str, Any]
    inputs: tuple[HashedInput, ...]
    passed_over: tuple[str, ...]  # files that were not read


class Output(Stored):
    file: FileName
    sha256: Sha256
    # For a PDF:
    kind: str | None = None
    name: str | None = None
    document_id: str | None = None


class Link(Stored):
    """The revision that was issued last before this one, whatever its period."""

    revision: str
    manifest_sha256: Sha256
    approvals_sha256: tuple[Sha256, ...]  # those that it had by then


class _Heading(Stored):
    format: int = MANIFEST_FORMAT
    period: Annotated[str, Field(pattern=r"^[12][0-9]{3}-(0[1-9]|1[0-2])$")]
    revision: int
    draft: bool
    issued_at: AwareDatetime
    sequence: int | None  # its place among all revisions of all periods; a draft has none
    previous: Link | None
    supersedes: str | None
    changes: tuple[Change, ...]


class Manifest(Basis, _Heading):
    outputs: tuple[Output, ...]

    @property
    def name(self) -> str:
        return revision_name(self.period, self.revision, draft=self.draft)

    @property
    def basis(self) -> Basis:
        return Basis(versions=self.versions, settings=self.settings, inputs=self.inputs, passed_over=self.passed_over)


def revision_name(period: str, number: int, *, draft: bool) -> str:
    """Also its folder, from the reports folder."""
    return f"{DRAFTS}/{period}/r{number}" if draft else f"{period}/r{number}"


@dataclass(frozen=True, slots=True)
class Opened:
    """A revision whose manifest matches its checksum. Each file is checked against the manifest as it is read."""

    folder: Path
    manifest: Manifest
    manifest_sha256: str

    def read(self, name: str) -> bytes:
        for output in self.manifest.outputs:
            if output.file == name:
                return read_checked(self.folder, name, output.sha256)
        raise DamagedError(f"{MANIFEST} does not list {name}.")

    def results(self) -> dict[str, Any]:
        try:
            results = json.loads(self.read(RESULTS))
        except (ValueError, RecursionError):
            results = None
        if not isinstance(results, dict) or results.get("period") != self.manifest.period:
            raise DamagedError(f"{RESULTS} does not hold the results of {self.manifest.period}.")
        return results


def open_revision(folder: Path) -> Opened:
    content = read_with_checksum(folder, MANIFEST, MANIFEST_CHECKSUM)
    return Opened(folder, parse_stored(Manifest, MANIFEST, content, newest_format=MANIFEST_FORMAT), sha256_of(content))
