"""Noticing an input that is still being written: half an export would give a silently wrong number."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from qcmu.archive.hashes import sha256_of_file, unreadable
from qcmu.archive.manifest import HashedInput
from qcmu.language.messages import joined, say
from qcmu.model.errors import InputError
from qcmu.model.file_times import FileState, file_state
from qcmu.model.lab import InputFile

# How long a file must have been left alone before a revision is issued. The run's own time counts towards it.
QUIET_SECONDS = 1.5
# A text export that stops in the middle of a line may well be cut short, though some programs end theirs so.
QUIET_SECONDS_MID_LINE = 3.0
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_LINE_ENDS = (b"\n", b"\r", b"\n\0", b"\r\0")


class Input(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def path(self) -> Path: ...


@dataclass(frozen=True, slots=True)
class _WatchedFile:
    hashed: HashedInput
    path: Path
    stamp: FileState
    quiet_at: float  # by time.monotonic

    def has_changed(self) -> bool:
        try:
            return file_state(self.path) != self.stamp and sha256_of_file(self.path) != self.hashed.sha256
        except OSError:
            return True


def _stops_mid_line(file: Input, size: int) -> bool:
    if file.kind != "qc" or file.path.suffix.lower() not in _TEXT_SUFFIXES:
        return False
    with file.path.open("rb") as stream:
        stream.seek(max(size - 2, 0))
        return not stream.read(2).endswith(_LINE_ENDS)


def _watched(file: Input) -> _WatchedFile:
    try:
        stamp = file_state(file.path)
        quiet = QUIET_SECONDS_MID_LINE if _stops_mid_line(file, stamp.size) else QUIET_SECONDS
        # A file server's clock may be ahead of ours.
        age = max(time.time() - stamp.written_ns / 1e9, 0)
        quiet_at = time.monotonic() + quiet - age
        hashed = HashedInput(file=file.name, kind=file.kind, sha256=sha256_of_file(file.path))
    except OSError as error:
        raise InputError(
            joined(
                unreadable(file.name, error),
                say(
                    "If a program is still writing it or has it open, wait or close that; "
                    "otherwise get the right to read it."
                ),
            )
        ) from None
    return _WatchedFile(hashed, file.path, stamp, quiet_at)


class Watch:
    """The hashes of a run's inputs, and the proof that they held still while it ran."""

    def __init__(self, files: Sequence[Input], list_again: Callable[[], Sequence[Input]]) -> None:
        self._files = [_watched(file) for file in files]
        self._list_again = list_again

    @property
    def hashes(self) -> list[HashedInput]:
        return [file.hashed for file in self._files]

    @property
    def size(self) -> int:
        """Of them all, in bytes."""
        return sum(file.stamp.size for file in self._files)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Where a file changes under the reader, that is the cause to give, whatever else went wrong."""
        try:
            yield
        except InputError:
            self._check()
            raise
        self._check()

    def confirm(self, read: Sequence[InputFile]) -> None:
        """`read` has the hashes of the bytes that the reader saw."""
        time.sleep(max([0, *(file.quiet_at - time.monotonic() for file in self._files)]))
        self._check(read)

    def _check(self, read: Sequence[InputFile] = ()) -> None:
        known = {file.file: file.sha256 for file in self.hashes}
        moving = [file.hashed.file for file in self._files if file.has_changed()]
        moving += [file.name for file in read if file.sha256 != known.get(file.name)]
        moving = moving or [file.name for file in self._list_again() if file.name not in known]
        if moving:
            raise InputError(
                say(
                    "{file} is still being written: it changed while qcmu was running. Nothing was issued.\n"
                    "Wait until the export or the copy has finished, then try again.",
                    file=moving[0],
                )
            ) from None
