"""Numbers, with the decimal mark decided for a whole column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qcmu.ingest.advice import quoted
from qcmu.ingest.cells.dates import month_names
from qcmu.ingest.formats.grid import Column, Mask, bytes_of
from qcmu.ingest.headings import is_unit
from qcmu.ingest.vocabulary import key
from qcmu.language.messages import Message, say
from qcmu.language.packed import packed
from qcmu.metrology.typed_numbers import LARGEST, SMALLEST

EITHER = ".,"
_FIRST_FEW = 20
_WRITTEN = {
    mark: re.compile(
        rf"([+-]?)(\d*|[1-9]\d{{0,2}}(?:(?:[{other}]\d\d)*[{other}]\d{{3}}|(?:[{other}]\d{{3}})+|(?:[ '’]\d{{3}})+))"
        rf"(?:[{mark}](\d*))?(?:[eE]([+-]?\d{{1,4}}))?",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN = re.compile(r"(\d{1,9})([.,])(\d\d?)", re.ASCII)  # most results
_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "·": "."})
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d)(?: (?=\D|10\D)|(?=[^\d ]))(.+)")
_DAY_AND_MONTH = re.compile(r"\d\d?[-. /]+([^\W\d]{3,5})\.?|([^\W\d]{3,5})[-. /]+\d\d?")
_MISTYPED = re.compile(r"[-+(]*\d[-\d.,/:' ]*\)?")


@dataclass(frozen=True, slots=True)
class Number:
    value: float
    decimals: int
    unit: str = ""


@lru_cache(maxsize=100_000)
def readings(text: str) -> dict[str, Number]:
    """The number that the text is under each decimal mark. Most have one reading; 1.234 has two."""
    if len(text) > 60:
        return {}
    if plain := _PLAIN.fullmatch(text):
        return {plain[2]: Number(float(f"{plain[1]}.{plain[3]}"), len(plain[3]))}
    # NFKC would make 10³ into 103.
    typed = re.sub(r"[！-～\xa0\u2009\u202f]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    typed, unit = typed.translate(_SIGNS).removeprefix("'"), ""
    if (both := _WITH_UNIT.fullmatch(typed)) and is_unit(both[2]) and both[2] != "S":
        typed, unit = both[1], text[-len(both[2]) :]
    found = {}
    for mark, pattern in _WRITTEN.items():
        if (parts := pattern.fullmatch(typed)) and (parts[2] or parts[3]):
            exact = Decimal(f"{parts[1]}{re.sub(r'[^0-9]', '', parts[2]) or 0}.{parts[3] or ''}e{parts[4] or 0}")
            # Digits beyond the fifteenth are a float's noise, not a reporting step.
            shown = Decimal(f"{exact:.15g}").normalize() if len(exact.as_tuple().digits) > 15 else exact
            if not exact or SMALLEST <= abs(exact) <= LARGEST:
                found[mark] = Number(float(exact), min(max(-int(shown.as_tuple().exponent), 0), 120), unit)
    return found


def is_number(text: str) -> bool:
    return bool(readings(text))


def is_result(text: str) -> bool:
    """A number, even a censored or flagged one."""
    return is_number(text.strip("<>≤≥=()*!+- "))


def holds_results(column: Column) -> bool:
    cells = column.sample(40)
    return 2 * sum(map(is_result, cells)) >= len(cells) > 0


def marks_proved(texts: Iterable[str]) -> str:
    """The decimal marks of those texts that can be read in one way only."""
    proved = {next(iter(found)) for text in texts if len(found := readings(text)) == 1}
    return "".join(sorted(proved, reverse=True))


def in_doubt(text: str) -> bool:
    return len({number.value for number in readings(text).values()}) > 1


def typed_texts(column: Column) -> pa.Array:
    return column.distinct if column.stored is None else column.distinct.filter(pa.array(~column.stored))


def column_marks(column: Column) -> str:
    """As marks_proved, without a call for each of many plain numbers."""
    texts = typed_texts(column)
    proved: set[str] = set()
    content = bytes_of(texts)[1]
    for mark in (mark for mark in EITHER if (content == ord(mark)).any()):
        for some in (texts[: 2 * _FIRST_FEW], texts):
            if len(marked := some.filter(pc.match_substring(some, mark))) >= _FIRST_FEW:
                break
        proved.update(marks_proved(marked[:_FIRST_FEW].to_pylist()))
        if mark not in proved and len(marked := texts.filter(pc.match_substring(texts, mark))) > _FIRST_FEW:
            like_thousands = pc.match_substring_regex(marked, rf"^[1-9]\d?\d?[{mark}]\d\d\d$")
            proved.update(marks_proved(marked.filter(pc.invert(like_thousands)).to_pylist()))
    return "".join(sorted(proved, reverse=True))


def customary_mark(texts: Sequence[str], separator: str) -> str | None:
    """The decimal mark of numbers that prove none, such as 41.300 and 41. None if it must be asked."""
    doubtful = [text for text in texts if in_doubt(text)]
    marks = {mark for text in doubtful for mark in EITHER if mark in text}
    if not marks or (marks == {"."} and separator in (",", "")):
        return "."
    mark = "," if separator == ";" else "."
    sizes = [abs(readings(text)[mark].value) for text in texts if mark in readings(text)]
    around_a_thousand = any(500 <= size < 1000 and size.is_integer() for size in sizes) and min(sizes) < 2
    if separator in (",", ";") and mark not in marks:
        # The mark is not the one that goes with the separator. Beside 998, 1,026 is a thousand and more.
        whole = [number.value for text in texts if (number := readings(text).get(mark))]
        return (
            mark if any(500 <= size < 1000 for size in whole) and any(1000 <= size < 2000 for size in whole) else None
        )
    return mark if marks == {mark} and not around_a_thousand else None


def read_number(text: str, mark: str, *, stated: bool = False) -> Number | Message | None:
    """The number; or what is wrong with it; or None for words, such as <5 or ND. `mark` may be EITHER."""
    found = readings(text)
    if mark in found:
        return found[mark]
    if found and stated:
        return say('{text} does not have the decimal mark "{mark}" that lab.toml states.', text=quoted(text), mark=mark)
    if in_doubt(text):
        return say("{text} could have a decimal mark or a thousands separator.", text=quoted(text))
    if found:
        return next(iter(found.values()))
    if (parts := _DAY_AND_MONTH.fullmatch(text)) and key(parts[1] or parts[2]) in month_names():
        return say("{text} is a date. Excel has probably made it of a result.", text=quoted(text))
    return say("{text} is not a well-formed number.", text=quoted(text)) if _MISTYPED.fullmatch(text) else None


@dataclass(frozen=True, slots=True)
class Numbers:
    """A column's numbers. `units` and `faults` are by the place of the cell's text in the column."""

    values: NDArray[np.float64]
    decimals: NDArray[np.int8]
    units: dict[int, str]
    faults: dict[int, str]  # packed messages


def read_numbers(column: Column, mark: str, *, stated: bool = False) -> Numbers:
    texts = column.distinct
    values = np.full(len(texts), np.nan)
    decimals = np.zeros(len(texts), dtype=np.int8)
    plain: Mask = np.zeros(len(texts), dtype=bool)
    if mark != EITHER:
        bounds, content = bytes_of(texts)
        lengths, at = bounds[1:] - bounds[:-1], pc.find_substring(texts, mark).to_numpy()
        has_mark, strange = at >= 0, (content < ord("0")) | (content > ord("9"))
        strange[(bounds[:-1] + at)[has_mark]] = False
        plain = (lengths > has_mark) & (lengths <= 15)
        plain[bounds.searchsorted(strange.nonzero()[0], side="right") - 1] = False
        chosen = texts if plain.all() else texts.filter(pa.array(plain))
        pointed = chosen if mark == "." else pc.replace_substring(chosen, mark, ".")
        values[plain] = pointed.cast(pa.float64()).to_numpy()
        decimals[:] = (lengths - at - 1) * (plain & has_mark)
    units, faults = {}, {}
    rest = np.flatnonzero(~plain)
    for place, text in zip(rest.tolist(), texts.take(pa.array(rest)).to_pylist(), strict=True):
        stored = column.stored is not None and column.stored[place]
        number = read_number(text, "." if stored else mark, stated=stated)
        if isinstance(number, Number):
            values[place], decimals[place] = number.value, number.decimals
            if number.unit:
                units[place] = number.unit
        elif number:
            faults[place] = packed(number)
    return Numbers(column.spread(values), column.spread(decimals), units, faults)
