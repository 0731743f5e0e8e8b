"""What a spreadsheet's number format makes of a number: 0.021 may be shown as 2.1%, 123 as 00123 and 100 as <100.

The codes are those of ECMA-376, part 1, 18.8.31.
"""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qcmu.ingest.formats.grid import WorkbookValue

BUILT_IN = {9: "0%", 10: "0.00%"}
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
CENSORING = re.compile("[<>≤≥＜＞]=?")

_PIECE = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")


def stored_number(number: float) -> WorkbookValue:
    """Excel keeps 15 digits; what lies beyond them is noise."""
    return WorkbookValue(int(number) if float(number).is_integer() and abs(number) < 1e15 else f"{number:.15g}")


class _Section:
    """The part of a code between semicolons."""

    def __init__(self, pieces: list[str]) -> None:
        self.condition = next(filter(None, map(_CONDITION.fullmatch, pieces)), None)
        self.words = "".join(piece[1:].removesuffix('"') for piece in pieces if piece[0] in '"\\')
        self.bare = "".join(
            "#" if piece.lower() == "general" else piece for piece in pieces if piece[0] not in '"\\_*['
        )
        self.elapsed_time = any(re.fullmatch(r"(?i)\[[hms]+\]", piece) for piece in pieces)

    def show(self, number: float) -> str | None:
        if self.elapsed_time or re.search("[dmyhs@]", self.bare, re.IGNORECASE):
            return None
        if not re.search("[0#?]", self.bare):
            return (self.words + self.bare).strip()
        if sign := CENSORING.search(self.words + self.bare):
            return sign[0] + stored_number(number * 100 if "%" in self.bare else number)
        if "%" in self.bare:
            return f"{stored_number(number * 100)}%"
        if self.words.strip() == "%":
            return f"{stored_number(number)}%"
        if thousands := re.search(r"[0#](,+)$", self.bare.strip()):
            return stored_number(number / 1000 ** len(thousands[1]))
        if re.fullmatch("0{2,30}", self.bare) and not self.words and number.is_integer() and number >= 0:
            return stored_number(number).zfill(len(self.bare))
        return None


@lru_cache(maxsize=1024)
def _sections(code: str) -> list[_Section]:
    """The three at most that are for numbers."""
    groups: list[list[str]] = [[]]
    for piece in _PIECE.findall("0%" if code == "Percent" else code):
        if piece == ";":
            groups.append([])
        else:
            groups[-1].append(piece)
    return [_Section(pieces) for pieces in groups[:3]] if code else []


def changes_meaning(code: str) -> bool:
    return any(section.show(1.0) is not None for section in _sections(code))


def as_shown(number: float, code: str) -> str | None:
    """The number under a format that changes its meaning ("" if it hides it); None under any other."""
    sections = _sections(code)
    by_sign = (number > 0 or (number == 0 and len(sections) < 3) or len(sections) == 1, number < 0, True)
    for at, section in enumerate(sections):
        if condition := section.condition:
            applies = COMPARISONS[condition[1]](number, float(condition[2]))
        else:
            applies = by_sign[at] or at == len(sections) - 1
        if applies:
            return section.show(number)
    return None
