"""Which QC levels are of one control material, as far as their names tell."""

import re

from qcmu.model.names import name_key

_MATRICES = {
    "urine": re.compile(r"urin|\bharn|\borina"),
    "CSF": re.compile(r"\bcsf\b|\blcr\b|liquor|spinal"),
}
_LEVEL_WORDS = re.compile(
    r"\b(?:(?:l|lv|lvl|level|niveau|nivel|livello|stufe)? ?(?:\d{1,2}|i{1,3})|low|mid|medium|high|(?:ab)?normal"
    r"|path\w*|niedrig|mittel|hoch|bas|moyen|haut|bajo|medio|alto|baixo|basso|laag|hoog)\b|(?<=[^\W\d])\d$"
)


def matrix_of(text: str) -> str:
    """Urine or CSF, where the text names one."""
    key = name_key(text).replace("_", " ")
    return next((matrix for matrix, pattern in _MATRICES.items() if pattern.search(key)), "")


def material_of(*, control: str, level: str) -> str:
    """The control's name without its level. A name that is itself the level tells only its matrix."""
    matrix = matrix_of(f"{control} {level}")
    if not control or not level:
        return matrix
    stem = " ".join(re.findall(r"\w+", _LEVEL_WORDS.sub(" ", name_key(control).replace("_", " "))))
    return stem if matrix_of(stem) == matrix else f"{stem} {matrix}".strip()
