"""An edit that is prepared and not yet saved, and the ways in which one is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qcmu.archive.hashes import sha256_of
from qcmu.archive.json_files import leaves_its_folder
from qcmu.ingest.files import read_file
from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import QcmuError, UsageError


@dataclass(frozen=True, slots=True)
class Rewrite:
    name: str  # from the lab folder, with forward slashes
    before: bytes | None  # None: there is no such file
    after: bytes | None


@dataclass(frozen=True, slots=True)
class Edit:
    what: Message  # for the history
    files: tuple[Rewrite, ...]
    # Prepares it anew, for when somebody saves the same file between its preparing and its saving.
    again: Callable[[], "Edit"] | None = field(default=None, compare=False)

    @property
    def contents(self) -> dict[str, bytes | None]:
        return {file.name: file.after for file in self.files}

    def __add__(self, other: "Edit") -> "Edit":
        if self.contents.keys() & other.contents.keys():
            raise ValueError("two edits of one file cannot be joined")
        return Edit(
            joined(*dict.fromkeys((self.what, other.what))),
            self.files + other.files,
            lambda: self.anew() + other.anew(),
        )

    def anew(self) -> "Edit":
        return self.again() if self.again else self


@dataclass(frozen=True, slots=True)
class FieldFault:
    row: int | None  # its place among the rows that were given
    field: str  # a column or a setting; "" for the whole row or file
    message: Message


class RefusedEditError(QcmuError):
    """What was typed cannot be used."""

    def __init__(self, faults: Sequence[FieldFault]) -> None:
        super().__init__(joined(*dict.fromkeys(fault.message for fault in faults)))
        self.faults = tuple(faults)


class ConflictError(QcmuError):
    """Somebody else changed the same thing first."""


class FileHeldError(QcmuError):
    """A spreadsheet program has the file open, and would save over the edit."""


class NeedsConversionError(QcmuError):
    """The table is kept as a workbook, which is turned into CSV only on consent."""


def conflict(name: str) -> ConflictError:
    return ConflictError(
        say("Somebody changed this in {file} meanwhile, so nothing was saved. Check it, and save again.", file=name)
    )


def path_in(lab: Path, name: str) -> Path:
    if leaves_its_folder(name):
        raise UsageError(say("{file} is not a file in the lab folder.", file=name))
    return lab / name


def content_of(lab: Path, name: str) -> bytes | None:
    path = path_in(lab, name)
    return read_file(name, path)[0] if path.exists() else None


def version_of(content: bytes | None) -> str:
    """The SHA-256, or "" for a file that is not there."""
    return "" if content is None else sha256_of(content)
