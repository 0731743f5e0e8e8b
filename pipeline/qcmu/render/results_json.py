"""results.json, and every other JSON that a command prints."""

import json
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from qcmu.model.plain import to_plain


def json_bytes(value: Any) -> bytes:
    return plain_json_bytes(to_plain(value))


def plain_json_bytes(plain: Any) -> bytes:
    try:
        # Python's own encoder is ten times slower when it indents.
        return to_json(plain, indent=1) + b"\n"
    except PydanticSerializationError:
        # A file name that is not valid in the system's encoding.
        return (json.dumps(plain, ensure_ascii=False, indent=1) + "\n").encode(errors="replace")
