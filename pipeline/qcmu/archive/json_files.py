"""What the JSON files that describe a revision have in common."""

import json
from pathlib import PureWindowsPath
from typing import Annotated, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, StringConstraints

from qcmu.archive.hashes import DamagedError, malformed
from qcmu.language.messages import say


def leaves_its_folder(name: str) -> bool:
    """Whether a name with forward slashes could, on any system, mean something other than a file in its folder."""
    return bool({"", ".", ".."} & set(name.split("/")) or "\\" in name or "\0" in name or PureWindowsPath(name).drive)


def _inside_its_folder(name: str) -> str:
    if leaves_its_folder(name):
        raise ValueError("not a name inside the folder")
    return name


FileName = Annotated[str, AfterValidator(_inside_its_folder)]
Sha256 = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{64}$")]


class StoredJson(BaseModel):
    """Keys that a later version added are passed over. A key added here needs a default, for earlier files."""

    model_config = ConfigDict(frozen=True, extra="ignore", ser_json_inf_nan="strings")

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=1).encode() + b"\n"


S = TypeVar("S", bound=StoredJson)


def parse_stored(kind: type[S], name: str, content: bytes, *, newest_format: int) -> S:
    try:
        if json.loads(content)["format"] > newest_format:
            raise DamagedError(say("{file} was written by a later version of qcmu. Update qcmu to read it.", file=name))
        return kind.model_validate_json(content, extra="ignore")
    except (ValueError, KeyError, TypeError, RecursionError):
        raise malformed(name) from None
