"""Writing so that a kill, a power cut or a full disk leaves a thing complete or absent."""

import errno
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qcmu.language.messages import say
from qcmu.model.errors import QcmuError

UNFINISHED = ".qcmu-unfinished"

_CAUSES = {
    errno.ENOSPC: say("the disk is full. Make room on it, then try again."),
    errno.EDQUOT: say("this account's share of the disk is full. Make room in it, then try again."),
    errno.EFBIG: say("a file would be larger than the disk or this account allows. Have the limit raised."),
    errno.EROFS: say("the disk is read-only. Make it writable, then try again."),
    errno.EACCES: say("access was denied. Close any program that has the file open, or get the right to write there."),
    errno.EPERM: say("access was denied. Get the right to write there, then try again."),
    errno.ENOTDIR: say("a file stands where a folder is needed. Move that file, then try again."),
    errno.EEXIST: say("something else already has that name. Move it, then try again."),
}


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message for the manager."""
    try:
        yield
    except OSError as error:
        unforeseen = say("{cause}. Have the disk checked, then try again.", cause=str(error.strerror or error))
        cause = _CAUSES.get(error.errno or 0, unforeseen)
        raise QcmuError(say("{path} could not be written: {cause}", path=str(path), cause=cause)) from error


def write_file(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def share_folder(folder: Path, *, like: Path) -> None:
    """Let every account that may add to `like` add to this folder too, whatever the umask of the one that made it."""
    with suppress(OSError):
        folder.chmod(folder.stat().st_mode | like.stat().st_mode & 0o777)


def sync_folder(folder: Path) -> None:
    # Windows and some network disks cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A hidden folder to build in, on the same disk as the place that the work is moved to."""
    folder = parent / UNFINISHED / secrets.token_hex(4)
    try:
        folder.mkdir(parents=True)
        share_folder(folder.parent, like=parent)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()


def remove_unfinished(parent: Path) -> None:
    """What a killed run left. Only the holder of the lock may call this."""
    shutil.rmtree(parent / UNFINISHED, ignore_errors=True)


def move(source: Path, destination: Path) -> None:
    # On Windows a virus scanner or an indexer holds a new file for a moment.
    for pause in (0.05, 0.2, 0.5, 1.0):
        try:
            source.replace(destination)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(destination)


def publish_folder(staged: Path, destination: Path) -> None:
    """One rename, which fails if the destination already holds anything."""
    for folder, _, _ in os.walk(staged):
        sync_folder(Path(folder))
    new_parents = [parent for parent in destination.parents if not parent.exists()]
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        for parent in reversed(new_parents):
            share_folder(parent, like=parent.parent)
        move(staged, destination)
    except OSError:
        for parent in new_parents:
            with suppress(OSError):
                parent.rmdir()
        raise
    for parent in destination.parents[: len(new_parents) + 1]:
        sync_folder(parent)


def replace_file(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new. A file that is already right is not touched."""
    with suppress(OSError):
        if path.read_bytes() == content:
            return
    with writing(path), staging(path.parent) as folder:
        write_file(folder / path.name, content)
        move(folder / path.name, path)
        sync_folder(path.parent)
