"""SHA-256 of bytes and files, and the checksum file that stands beside a manifest or an approval."""

import hashlib
from pathlib import Path

from qcmu.model.errors import QcmuError


class DamagedError(QcmuError):
    """A stored file is not what was stored. The text names it from its revision's folder."""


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
            raise DamagedError(f"{name} was removed.")
        return path.read_bytes()
    except OSError as error:
        raise DamagedError(f"{name} could not be read ({error.strerror}).") from None


def read_checked(folder: Path, name: str, sha256: str) -> bytes:
    content = read_stored(folder, name)
    if sha256_of(content) != sha256:
        raise DamagedError(f"{name} was changed.")
    return content


def read_with_checksum(folder: Path, name: str, checksum_name: str) -> bytes:
    """The checksum file is compared byte for byte, so that no change to either file passes."""
    content = read_stored(folder, name)
    if read_stored(folder, checksum_name) != checksum_line(Path(name).name, content):
        raise DamagedError(f"{name} does not match {checksum_name}: one of the two was changed.")
    return content
