"""Who changed which file of the lab, when and why: one file for each entry, which is never written again."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Literal

from qcmu.archive.hashes import DamagedError, sha256_of, sha256_of_file
from qcmu.archive.json_files import FileName, Sha256, StoredJson, parse_stored
from qcmu.ingest.discovery import lab_files
from qcmu.language.messages import Message, say
from qcmu.model.file_times import FileState, file_state
from qcmu.model.lab_folder import HISTORY, WITHDRAWN

HISTORY_FORMAT = 2
KEPT_FILES = "files"  # a folder in the history
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")

# start: the folder as it was first seen. outside: changed by Excel, a copy or an export job.
EntryKind = Literal["start", "edit", "outside", "undo", "erase"]


class FileChange(StoredJson):
    name: FileName
    before: Sha256 | None  # None: there was no such file
    after: Sha256 | None


class Entry(StoredJson):
    format: int = HISTORY_FORMAT
    number: int
    at: datetime
    kind: EntryKind
    by: str | None = None  # None: not known
    what: Message
    why: str = ""
    undoes: int | None = None
    files: tuple[FileChange, ...] = ()


def entry_path(lab: Path, number: int) -> Path:
    return lab / HISTORY / f"{number:06}.json"


def entries(lab: Path) -> list[Entry]:
    """The history's entries, the earliest first. One that is damaged keeps its place, and says so."""
    paths = (path for path in (lab / HISTORY).glob("*.json") if path.stem.isdecimal())
    return sorted((_entry(path, file_state(path)) for path in paths), key=lambda entry: entry.number)


def parse_entry(name: str, content: bytes) -> Entry:
    return parse_stored(Entry, name, content, newest_format=HISTORY_FORMAT)


def recorded_versions(history: Iterable[Entry]) -> dict[str, str]:
    """The hash of each file that the lab has, as far as the history knows."""
    versions = {file.name: file.after for entry in history if entry.kind != "erase" for file in entry.files}
    return {name: version for name, version in versions.items() if version}


def present_versions(lab: Path, also: Iterable[str]) -> dict[str, str]:
    """The hash of each file that a report reads, and of each file in `also` that exists."""
    paths = {name: lab / name for name in also} | {file.name: file.path for file in lab_files(lab)[0]}
    return {name: _sha256(path, file_state(path)) for name, path in paths.items() if path.is_file()}


def is_export(name: str) -> bool:
    return name.casefold().startswith("qc/")


def copy_by_hash(lab: Path, version: str) -> Path:
    """Where the history keeps a version of one of the lab's own files."""
    return lab / HISTORY / KEPT_FILES / version


def kept_copy(lab: Path, name: str, version: str) -> Path:
    """Where a version of a file is kept. What a person may want to open again has its own name."""
    path = PurePosixPath(name)
    if is_export(name) or path.suffix.casefold() in _WORKBOOKS:
        return lab / WITHDRAWN / version[:12] / path.name
    return copy_by_hash(lab, version)


def kept_content(lab: Path, name: str, version: str) -> bytes | None:
    """The bytes of one version of a file. None if it was never kept, was erased, or is no longer what it was."""
    for path in (kept_copy(lab, name, version), copy_by_hash(lab, version), lab / name):
        if path.is_file() and sha256_of(content := path.read_bytes()) == version:
            return content
    return None


@lru_cache(maxsize=20_000)
def _sha256(path: Path, _stamp: FileState) -> str:
    return sha256_of_file(path)


@lru_cache(maxsize=20_000)
def _entry(path: Path, _stamp: FileState) -> Entry:
    try:
        return parse_entry(path.name, path.read_bytes())
    except DamagedError:
        at = datetime.fromtimestamp(path.stat().st_mtime).astimezone()
        return Entry(number=int(path.stem), at=at, kind="start", what=say("This entry is damaged."))
