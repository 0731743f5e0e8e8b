"""results.json, and every other JSON that a command prints."""

import json
from typing import Any

from qcmu.model.plain import to_plain


def json_bytes(value: Any) -> bytes:
    return (json.dumps(to_plain(value), ensure_ascii=False, allow_nan=False, indent=1) + "\n").encode(errors="replace")
