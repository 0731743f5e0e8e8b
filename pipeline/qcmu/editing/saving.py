"""An edit written to the lab folder with its entry in the history. A kill leaves each file old or new, never cut."""

import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from qcmu.archive.disk import move, sync_folder, write_file, writing
from qcmu.archive.hashes import DamagedError
from qcmu.archive.lock import LOCK
from qcmu.editing.anonymous_tables import may_name_patients
from qcmu.editing.edits import Edit, FileHeldError, conflict, content_of, path_in, version_of
from qcmu.editing.history import (
    KEPT_FILES,
    Entry,
    EntryKind,
    FileChange,
    copy_by_hash,
    entries,
    entry_path,
    is_export,
    kept_copy,
    parse_entry,
    present_versions,
    recorded_versions,
)
from qcmu.language.messages import Message, say
from qcmu.model.errors import QcmuError
from qcmu.model.lab_folder import HISTORY

_WAIT_SECONDS = 30
_PENDING = "pending"


@contextmanager
def history_in_hand(lab: Path) -> Iterator[list[Entry]]:
    """The history, up to date with the folder, while nobody else can add to it."""
    lock = FileLock(lab / HISTORY / LOCK, timeout=_WAIT_SECONDS, mode=0o666, poll_interval=0.01)
    with writing(lab / HISTORY):
        (lab / HISTORY / KEPT_FILES).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise QcmuError(say("Somebody else is saving to this lab. Try again in a moment.")) from None
    try:
        with writing(lab / HISTORY):
            _finish_interrupted(lab)
            history = entries(lab)
            _record_outside_changes(lab, history)
        yield history
    finally:
        lock.release()


def save(lab: Path, edit: Edit, *, by: str, why: str = "") -> Entry | None:
    """Write an edit to the lab folder, and give its entry in the history. None if it changes nothing."""
    with history_in_hand(lab) as history:
        stale = any(content_of(lab, file.name) != file.before for file in edit.files)
        return apply(lab, history, edit.anew() if stale else edit, by=by, why=why)


def apply(lab: Path, history: list[Entry], edit: Edit, *, by: str, why: str, undoes: int | None = None) -> Entry | None:
    """Save an edit as it stands, or refuse it if a file has changed. The caller holds `history_in_hand`."""
    # What is new is written before what it replaces is removed.
    files = sorted((file for file in edit.files if file.before != file.after), key=lambda file: file.after is None)
    if not files:
        return None
    for file in files:
        _refuse_if_held(lab, file.name)
        if content_of(lab, file.name) != file.before:
            raise conflict(file.name)
    changes = [
        FileChange(name=file.name, before=version_of(file.before) or None, after=version_of(file.after) or None)
        for file in files
    ]
    entry = new_entry(history, "edit" if undoes is None else "undo", edit.what, changes, by=by, why=why, undoes=undoes)
    with writing(lab):
        for file in files:
            if file.before is not None and not may_name_patients(file.name, file.before):
                _write_once(kept_copy(lab, file.name, version_of(file.before)), file.before)
            _keep_own_file(lab, file.name, file.after)
        _replace(lab / HISTORY / _PENDING, entry.to_bytes())
        try:
            for file in files:
                _rewrite(lab, file.name, file.after)
        finally:
            _finish_interrupted(lab)
    return entry


def new_entry(
    history: Sequence[Entry],
    kind: EntryKind,
    what: Message,
    files: Sequence[FileChange],
    *,
    by: str | None = None,
    why: str = "",
    undoes: int | None = None,
) -> Entry:
    number, now = history[-1].number + 1 if history else 1, datetime.now().astimezone().replace(microsecond=0)
    return Entry(number=number, at=now, kind=kind, by=by, what=what, why=why.strip(), undoes=undoes, files=tuple(files))


def record(lab: Path, entry: Entry) -> None:
    _write_once(entry_path(lab, entry.number), entry.to_bytes())


def _record_outside_changes(lab: Path, history: list[Entry]) -> None:
    """One entry for each file, so that each can be undone by itself."""
    recorded = recorded_versions(history)
    present = present_versions(lab, recorded)
    changes = [
        FileChange(name=name, before=recorded.get(name), after=present.get(name))
        for name in sorted(recorded.keys() | present.keys())
        if recorded.get(name) != present.get(name)
    ]
    for change in changes:
        if change.after and not is_export(change.name):
            _keep_own_file(lab, change.name, content_of(lab, change.name))
    if not history:
        history.append(new_entry(history, "start", say("The history begins."), changes))
        record(lab, history[-1])
        return
    for change in changes:
        history.append(new_entry(history, "outside", _outside(change), [change]))
        record(lab, history[-1])


def _outside(change: FileChange) -> Message:
    if change.before is None:
        return say("{file} was added outside the workbench.", file=change.name)
    if change.after is None:
        return say("{file} was removed outside the workbench.", file=change.name)
    return say("{file} was changed outside the workbench.", file=change.name)


def _finish_interrupted(lab: Path) -> None:
    """The pending entry is recorded with those of its files that were written."""
    pending = lab / HISTORY / _PENDING
    if not pending.exists():
        return
    with suppress(DamagedError):
        entry = parse_entry(pending.name, pending.read_bytes())
        done = [file for file in entry.files if version_of(content_of(lab, file.name)) == (file.after or "")]
        if done:
            record(lab, entry.model_copy(update={"files": tuple(done)}))
    pending.unlink()


def _keep_own_file(lab: Path, name: str, content: bytes | None) -> None:
    """An export is kept only once it is withdrawn, so that erasing it leaves no copy."""
    if content is not None and not is_export(name) and not may_name_patients(name, content):
        _write_once(copy_by_hash(lab, version_of(content)), content)


def _held(name: str) -> FileHeldError:
    return FileHeldError(
        say("{file} is open in Excel or another program, or is read-only. Close it, and save again.", file=name)
    )


def _refuse_if_held(lab: Path, name: str) -> None:
    path = path_in(lab, name)
    if any(path.with_name(owner).exists() for owner in (f"~${path.name}", f".~lock.{path.name}#")):
        raise _held(name)
    try:
        # Windows refuses this while Excel has the file.
        with suppress(FileNotFoundError), path.open("r+b"):
            pass
    except PermissionError:
        raise _held(name) from None


def _rewrite(lab: Path, name: str, content: bytes | None) -> None:
    path = path_in(lab, name)
    try:
        if content is None:
            path.unlink()
            sync_folder(path.parent)
        else:
            _replace(path, content)
    except PermissionError:
        raise _held(name) from None


def _write_once(path: Path, content: bytes) -> None:
    if not path.exists():
        _replace(path, content)


def _replace(path: Path, content: bytes) -> None:
    """Not `disk.replace_file`: what a kill left in its staging folder would be read as one more export or table."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Named as an editor's own file, which a report passes over if a kill leaves it behind.
    unfinished = path.with_name(f"~$qcmu-{secrets.token_hex(4)}")
    try:
        write_file(unfinished, content)
        with suppress(OSError):
            shutil.copymode(path, unfinished)
        move(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)
    sync_folder(path.parent)
