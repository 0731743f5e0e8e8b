"""A file's bytes, read once and whole."""

import os
import time
from pathlib import Path

from qcmu.ingest import limits
from qcmu.language.messages import say
from qcmu.model.errors import InputError

# A program that writes an export line by line leaves it unchanged for moments at a time.
QUIET_SECONDS = 0.25

Stamp = tuple[int, int]


def _stamp(status: os.stat_result) -> Stamp:
    return status.st_size, status.st_mtime_ns


def _still_written(name: str) -> InputError:
    return InputError(
        say("{file}: it changed while it was read, so it is still being written. Run again when it is done.", file=name)
    )


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(
        say(
            "{file}: it cannot be opened ({cause}). "
            "Close any program that has it open, and check that you may read it.",
            file=name,
            cause=str(error.strerror or error),
        )
    )


def read_file(name: str, path: Path, *, limit: int | None = None) -> tuple[bytes, Stamp]:
    """The content, and a stamp for check_unchanged."""
    try:
        before = _stamp(path.stat())
        limits.check(name, before[0], limit or limits.FILE_BYTES, "bytes")
        content = path.read_bytes()
        if _stamp(path.stat()) != before or len(content) != before[0]:
            raise _still_written(name)
    except OSError as error:
        raise unreadable(name, error) from None
    return content, before


def check_unchanged(name: str, path: Path, stamp: Stamp) -> None:
    """Waits, if the file was written only a moment ago, to see whether more comes."""
    age = time.time() - stamp[1] / 1e9
    if -QUIET_SECONDS < age < QUIET_SECONDS:
        time.sleep(QUIET_SECONDS - max(age, 0))
    try:
        if _stamp(path.stat()) != stamp:
            raise _still_written(name)
    except OSError:
        raise _still_written(name) from None
