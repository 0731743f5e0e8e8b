"""One run at a time in a reports folder. The system holds the lock, so it ends with its process, however that ends."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from qcmu.archive.disk import remove_unfinished, writing
from qcmu.language.messages import say
from qcmu.model.errors import QcmuError

LOCK = ".qcmu-lock"
# The file is empty and stays there. The folder's own rights decide who may write.
_FOR_EVERY_ACCOUNT = 0o666


@contextmanager
def locked(reports: Path) -> Iterator[None]:
    with ExitStack() as held:
        with writing(reports):
            is_new = not reports.exists()
            reports.mkdir(parents=True, exist_ok=True)
            if is_new:
                held.callback(_remove_if_empty, reports)
            try:
                _acquire(reports / LOCK, held)
            except (Timeout, BlockingIOError):
                raise QcmuError(
                    say(
                        "Another qcmu run holds the lock on {folder}. Wait until it has ended, then try again.",
                        folder=str(reports),
                    )
                ) from None
        if is_new:
            held.callback(_remove_lone_lock, reports)
        remove_unfinished(reports)
        yield


def _acquire(path: Path, held: ExitStack) -> None:
    try:
        held.enter_context(FileLock(path, timeout=0, mode=_FOR_EVERY_ACCOUNT))
    except PermissionError:
        if sys.platform == "win32" or not path.is_file():
            raise
        # Version 1 left a file that only its owner may write to. The same lock can be had on it by reading.
        import fcntl

        fcntl.flock(held.enter_context(path.open("rb")), fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_lone_lock(reports: Path) -> None:
    with suppress(OSError):
        if [path.name for path in reports.iterdir()] == [LOCK]:
            (reports / LOCK).unlink()


def _remove_if_empty(reports: Path) -> None:
    """A first run that issued nothing leaves no folder behind."""
    with suppress(OSError):
        reports.rmdir()
