"""File names from users' text: valid on Windows, distinct on any file system, short, and still readable."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from qcmu.model.lab_folder import DEVICE_NAME

_MOST_CHARACTERS = 60
_MOST_BYTES = 120


def file_stems(names: Sequence[str]) -> list[str]:
    """One for each name. Names that would clash all get a mark of their own, so none depends on the order."""
    stems = [_stem(name) for name in names]
    uses = Counter(map(_key, stems))
    taken = {key for key, times in uses.items() if times == 1}
    for index, (name, stem) in enumerate(zip(names, stems, strict=True)):
        if uses[_key(stem)] > 1:
            mark = name
            while _key(marked := f"{stem}-{_mark(mark)}") in taken:
                mark += "+"
            taken.add(_key(marked))
            stems[index] = marked
    return stems


def _stem(name: str) -> str:
    kept = "".join(
        character if unicodedata.category(character)[0] in "LMN" or character in "_+" else "-"
        for character in unicodedata.normalize("NFC", name)
    )
    stem = re.sub("-+", "-", kept).strip("-")[:_MOST_CHARACTERS]
    stem = stem.encode()[:_MOST_BYTES].decode(errors="ignore").rstrip("-") or "record"
    return f"{stem}-record" if DEVICE_NAME.fullmatch(stem) else stem


def _key(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem.upper().casefold())


def _mark(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
