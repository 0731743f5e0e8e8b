"""When two spellings are one name. Each key is for comparing and is never printed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LEVEL = re.compile(r"(?:l|lv|lvl|lev|level|niveau|nivel|nível|livello|stufe)?[ ._#-]*(?:0*(\d{1,2})(?:\.0)?|(i{1,3}))")
_ONE_UNIT = (
    (r"[\s^]", ""),
    (r"μ|micro|mc(?=g|mol|iu|u|l)", "u"),
    (r"lit(?:er|re)", "l"),
    (r"^[x×*](?=10)", ""),
    (r"^10[*e](?=\d)", "10"),
    (r"^([mku]?)(?:iu|ui|ie)(?=/)", r"\1u"),
)


@lru_cache(maxsize=65536)
def name_key(text: str) -> str:
    """Measurands, instruments, controls and materials: letter case and runs of spaces do not count."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def lot_key(text: str) -> str:
    return name_key(text).replace(" ", "")


def level_key(text: str) -> str:
    """L1, Level 1, Level I and 1 are one level."""
    key = name_key(text)
    match = _LEVEL.fullmatch(key)
    return (match[1] or str(len(match[2]))) if match else key


def unit_key(text: str) -> str:
    """umol/l and µmol/L are one unit."""
    key = name_key(text)
    for pattern, plain in _ONE_UNIT:
        key = re.sub(pattern, plain, key)
    return key


def is_percent(unit: str | None) -> bool:
    """Of a test's unit, such as %, Vol% or % NGSP. Beside it, a relative figure must say that it is one."""
    return "%" in (key := unit_key(unit or "")) and "/" not in key


def bare_name(name: str, procedure: str | None, unit: str | None) -> str:
    """A test's name without the procedure or unit that set it apart. Any other bracket makes another test."""
    unit = unit or "no unit"
    suffixes = (f" ({suffix})" for suffix in (f"{procedure}, {unit}", procedure, unit) if suffix)
    return min((name.removesuffix(suffix) for suffix in suffixes), key=len)


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one most looks like, if any does."""
    by_key = {name_key(spelling): spelling for spelling in known}
    close = difflib.get_close_matches(name_key(name), by_key, n=1, cutoff=0.5)
    return by_key[close[0]] if close else None
