"""One run at a time in a reports folder. The system holds the lock, so it ends with its process, however that ends."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from qcmu.archive.disk import remove_unfinished, writing
from qcmu.model.errors import QcmuError

LOCK = ".qcmu-lock"


@contextmanager
def locked(reports: Path) -> Iterator[None]:
    lock = FileLock(reports / LOCK, timeout=0)
    with writing(reports):
        is_new = not reports.exists()
        reports.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise QcmuError(
                f"Another qcmu run holds the lock on {reports}. Wait until it has ended, then run the command again."
            ) from None
    try:
        remove_unfinished(reports)
        yield
    finally:
        _release(lock, reports, tidy=is_new)


def _release(lock: FileLock, reports: Path, *, tidy: bool) -> None:
    """A first run that issued nothing leaves no folder behind."""
    with suppress(OSError):
        if tidy and [each.name for each in reports.iterdir()] == [LOCK]:
            (reports / LOCK).unlink()
    lock.release()
    if tidy:
        with suppress(OSError):
            reports.rmdir()
