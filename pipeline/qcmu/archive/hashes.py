"""SHA-256 of bytes and files, and the checksum file that stands beside a manifest or an approval."""

import hashlib
from pathlib import Path

from qcmu.language.messages import Message, say
from qcmu.model.errors import QcmuError


class DamagedError(QcmuError):
    """A stored file is not what was stored. The message names it from its revision's folder."""


def unreadable(name: str, error: OSError) -> Message:
    return say("{file} could not be read ({cause}).", file=name, cause=str(error.strerror or error))


def malformed(name: str) -> DamagedError:
    return DamagedError(say("{file} is not in a form that qcmu writes.", file=name))


def sha256_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sha256_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_line(name: str, content: bytes) -> bytes:
    """In the form that `sha256sum --check` reads."""
    return f"{sha256_of(content)}  {name}\n".encode()


def read_stored(folder: Path, name: str) -> bytes:
    path = folder / name
    try:
        if not path.is_file():
            raise DamagedError(say("{file} was removed.", file=name))
        return path.read_bytes()
    except OSError as error:
        raise DamagedError(unreadable(name, error)) from None


def read_checked(folder: Path, name: str, sha256: str) -> bytes:
    content = read_stored(folder, name)
    if sha256_of(content) != sha256:
        raise DamagedError(say("{file} was changed.", file=name))
    return content


def read_with_checksum(folder: Path, name: str, checksum_name: str) -> bytes:
    """The checksum file is compared byte for byte, so that no change to either file passes."""
    content = read_stored(folder, name)
    if read_stored(folder, checksum_name) != checksum_line(Path(name).name, content):
        raise DamagedError(
            say("{file} does not match {checksum}: one of the two was changed.", file=name, checksum=checksum_name)
        )
    return content
