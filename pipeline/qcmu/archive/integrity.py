"""Are a revision's files those that were issued and approved, no more and no fewer?"""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from qcmu.archive.approvals import APPROVAL, APPROVAL_CHECKSUM, RecordedApproval, read_approvals
from qcmu.archive.hashes import DamagedError, read_checked, unreadable
from qcmu.archive.manifest import MANIFEST, MANIFEST_CHECKSUM, OpenRevision
from qcmu.language.messages import Message, say

# Looking at a folder, or opening a workbook, leaves these behind.
_FOLDER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
_FILE_LITTER = re.compile(r"~\$(.+)|\._(.+)|\.~lock\.(.+)#")


@dataclass(frozen=True, slots=True)
class FileCheck:
    files: int
    approvals: tuple[RecordedApproval, ...]
    damage: tuple[Message, ...]  # what was changed or removed
    added: tuple[str, ...]
    litter: tuple[str, ...]

    @property
    def problems(self) -> tuple[Message, ...]:
        return (*self.damage, *(say("{file} was added.", file=name) for name in self.added))


def _composed(name: str) -> str:
    """A copy on a Mac may spell an accented name in another way."""
    return unicodedata.normalize("NFC", name)


def _files_in(folder: Path, problems: list[Message]) -> dict[str, str]:
    def note_unreadable(error: OSError) -> None:
        problems.append(unreadable(Path(error.filename).name, error))

    found: dict[str, str] = {}
    for parent, folders, files in os.walk(folder, onerror=note_unreadable):
        links = [name for name in folders if Path(parent, name).is_symlink()]
        for name in files + links:
            stored = Path(parent, name).relative_to(folder).as_posix()
            found[stored] = _composed(stored)
    return found


def _is_litter(name: str, expected: set[str]) -> bool:
    path = PurePosixPath(name)
    match = _FILE_LITTER.fullmatch(path.name)
    if not match:
        return path.name in _FOLDER_LITTER
    owner = (path.parent / "".join(match.groups(""))).as_posix()
    return any(file == owner or file.startswith(f"{owner}/") for file in expected)


def check_files(opened: OpenRevision) -> FileCheck:
    problems: list[Message] = []
    found = _files_in(opened.folder, problems)
    spelling = {composed: stored for stored, composed in found.items()}
    expected = {MANIFEST, MANIFEST_CHECKSUM}
    for output in opened.manifest.outputs:
        name = output.file if output.file in found else spelling.get(_composed(output.file), output.file)
        expected.add(name)
        try:
            read_checked(opened.folder, name, output.sha256)
        except DamagedError as error:
            problems.append(error.message)

    approvals = read_approvals(opened)
    problems += approvals.problems
    for approval in (recorded.approval for recorded in approvals.intact):
        expected |= {f"{approval.folder}/{APPROVAL}", f"{approval.folder}/{APPROVAL_CHECKSUM}", *approval.files}

    already_named = tuple(f"{folder}/" for folder in approvals.damaged_folders)
    others = sorted(name for name in found.keys() - expected if not name.startswith(already_named))
    litter = tuple(name for name in others if _is_litter(name, expected))
    added = tuple(name for name in others if name not in litter)
    return FileCheck(len(expected), approvals.intact, tuple(problems), added, litter)
