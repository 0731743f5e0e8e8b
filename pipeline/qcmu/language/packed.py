"""A message as the text of a cell, for the QC table's columns `problem` and `status`."""

import json
from functools import lru_cache

from qcmu.language.messages import Message, verbatim
from qcmu.language.stored import from_stored, to_stored

_PARTING = "\x1f"  # no cell that was read holds it


def packed(message: Message) -> str:
    """Its English, by which the texts sort, and then what can be said in any language."""
    return f"{message}{_PARTING}{json.dumps(to_stored(message))}"


@lru_cache(maxsize=4096)
def unpacked(text: str) -> Message:
    """Text that was never packed, as in stored format 1, stays as it is."""
    _, parting, stored = text.rpartition(_PARTING)
    return from_stored(json.loads(stored)) if parting else verbatim(text)
