"""Files that are added, replaced or withdrawn whole: exports, budgets and the logo. And a backup of them all."""

import re
import unicodedata
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO

from qcmu.archive.disk import UNFINISHED, writing
from qcmu.archive.lock import LOCK
from qcmu.editing.edits import Edit, Rewrite, conflict, content_of, version_of
from qcmu.editing.history import Entry, FileChange, entries, is_export, kept_copy
from qcmu.editing.saving import history_in_hand, new_entry, record
from qcmu.language.messages import Message, say
from qcmu.model.errors import UsageError
from qcmu.model.lab_folder import DEVICE_NAME, WITHDRAWN

_LONGEST_STEM = 60
_NOT_ON_WINDOWS = re.compile(r'[\0-\x1f<>:"|?*]')


@dataclass(frozen=True, slots=True)
class WithdrawnExport:
    name: str
    sha256: str
    entry: Entry  # that withdrew it
    erased: bool


def file_version(lab: Path, name: str) -> str:
    return version_of(content_of(lab, name))


def edit_file(lab: Path, name: str, content: bytes | None, *, version: str, what: Message) -> Edit:
    before = content_of(lab, name)
    if version_of(before) != version:
        raise conflict(name)
    return Edit(what, (Rewrite(name, before, content),))


def safe_name(typed: str) -> str:
    """A file name that every system can hold, and that a report does not take for an editor's own."""
    name = _NOT_ON_WINDOWS.sub("_", re.split(r"[/\\]", unicodedata.normalize("NFC", typed))[-1]).strip(" .~")
    path = PurePosixPath(name.encode(errors="replace").decode() or "export")
    return "_" * bool(DEVICE_NAME.fullmatch(name.partition(".")[0])) + path.stem[:_LONGEST_STEM] + path.suffix[:10]


def add_export(lab: Path, uploaded_name: str, content: bytes) -> Edit:
    """Prepare to store an export in qc/, under its own name or, if another file has that, a numbered one.

    The same file again changes nothing.
    """
    path = PurePosixPath(safe_name(uploaded_name))
    present = {file.name.casefold(): file.name for file in (lab / "qc").glob("*")}
    for number in count(1):
        wanted = path.name if number == 1 else f"{path.stem} ({number}){path.suffix}"
        name = f"qc/{present.get(wanted.casefold(), wanted)}"
        if not (lab / name).is_dir() and (before := content_of(lab, name)) in (None, content):
            break
    return Edit(say("Added the export {file}.", file=name), (Rewrite(name, before, content),))


def withdraw_export(lab: Path, name: str) -> Edit:
    content = content_of(lab, name) if is_export(name) else None
    if content is None:
        raise UsageError(say("The lab has no export {file}.", file=name))
    return Edit(say("Withdrew the export {file}.", file=name), (Rewrite(name, content, None),))


def withdrawn_exports(lab: Path) -> list[WithdrawnExport]:
    """The exports that were withdrawn and have not come back, the latest first."""
    found: dict[tuple[str, str], Entry] = {}
    for entry in entries(lab):
        for file in (file for file in entry.files if is_export(file.name) and entry.kind != "erase"):
            found.pop((file.name, file.after or ""), None)
            if file.before and not file.after and entry.kind != "outside":
                found[file.name, file.before] = entry
    return [
        WithdrawnExport(name, version, entry, erased=not kept_copy(lab, name, version).exists())
        for (name, version), entry in reversed(found.items())
    ]


def erase_export(lab: Path, sha256: str, *, by: str, why: str = "") -> Entry:
    """Delete the kept copy of a withdrawn export. The history then has only its name and hash."""
    with history_in_hand(lab) as history:
        kept = [export for export in withdrawn_exports(lab) if export.sha256 == sha256 and not export.erased]
        if not kept:
            raise UsageError(say("Only an export that is withdrawn and still kept can be erased."))
        files = [FileChange(name=export.name, before=sha256, after=None) for export in kept]
        entry = new_entry(history, "erase", say("Erased the export {file}.", file=kept[0].name), files, by=by, why=why)
        with writing(lab / WITHDRAWN):
            record(lab, entry)
            for path in {kept_copy(lab, export.name, sha256) for export in kept}:
                path.unlink()
                with suppress(OSError):
                    path.parent.rmdir()
        return entry


def write_backup(lab: Path, out: IO[bytes]) -> None:
    """The lab folder as a ZIP archive, while no edit is saved. A link that leads out of the folder is left out."""
    root = lab.resolve()
    with history_in_hand(lab), zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(root.rglob("*")):
            name = path.relative_to(root)
            passing = {UNFINISHED, LOCK} & set(name.parts) or path.name.startswith("~$")
            if not passing and root in path.resolve().parents and (path.is_file() or path.is_dir()):
                archive.write(path, root.name / name)
