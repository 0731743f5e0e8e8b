"""What a column's heading says: its name, its unit, and the roles that it could have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from qcmu.ingest.percent_units import RELATIVE, sign_key
from qcmu.ingest.vocabulary import data_file, key, keys, tokens, words

_BRACKETED = re.compile(r"(.*\S)\s*[(\[{（]([^()\[\]]*(?:\([^()]*\))?[^()\[\]]*)[)\]}）]")
_UNIT = re.compile(
    r"[^\s/]{0,12}(?: [^\s/]{1,4})? ?/ ?(?:[mdcuµμnk]?l|[mk]?g|m?mol|min|s|h|24 ?h|d|mm[3³]|hpf)(?:[ /].{0,12})?"
    r"|%(?: ?(?:rel|abs)\.?)?|‰"
    r"|s|secs?|seconds|min|fl|pg|mm ?hg|kpa|ppm|ppb|ratio|index|coi|s/co|inr|od|mosm|[mk]?i?u|m?g|°c",
    re.IGNORECASE,
)
_YES_OR_NO = re.compile(r"(?i)[\s(\[]+(?:y|yes|j|ja|o|oui|s|s[iíì]m?|1) ?/ ?(?:n|no|nein|nee|non|não|0)[\s)\]?]*$")
_NO_RANK = 99


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    name: str  # without its unit
    unit: str
    ranks: Mapping[str, tuple[int, int]]  # for each role that it could have: its rank, and its place in that rank

    @property
    def is_composed(self) -> bool:
        """Its role was inferred from its words, and is not listed."""
        return any(place == _NO_RANK for _, place in self.ranks.values())


def is_unit(text: str) -> bool:
    return len(text) < 40 and bool(_UNIT.fullmatch(text))


def is_unit_of_spread(text: str) -> bool:
    """In SD (s) and Uncertainty (U), the letter is a symbol."""
    return is_unit(text) and not (len(text) == 1 and text.isalpha())


def split_unit(text: str) -> tuple[str, str]:
    """Glucose (mmol/L), Glucose [mmol/L] and Glucose mmol/L. "Lp(a)" has no unit."""
    if len(text) > 200:
        return text, ""
    if (bracketed := _BRACKETED.fullmatch(text)) and (
        is_unit(bracketed[2].strip()) or (text.endswith("]") and not re.search(r"[-:]|(?i:yy)", bracketed[2]))
    ):
        return bracketed[1], bracketed[2].strip()
    last = re.fullmatch(r"(.*?[^\s,])(?:,? in |[,\s_]+|(?=%))([^\s_]*[/%][^\s_]*)", text)
    return (last[1], last[2]) if last and is_unit(last[2]) else (text, "")


def places_called(headings: Sequence[str], named: str | int, *, by_number: bool = True) -> list[int]:
    """The columns with this heading, which may lack their unit, or else with this number from 1."""
    found = [at for at, text in enumerate(headings) if text == named]
    if isinstance(named, str) and not found and key(named):
        found = [at for at, text in enumerate(headings) if key(named) in (key(text), key(split_unit(text)[0]))]
    if by_number and not found and str(named).isdecimal() and len(str(named)) < 6 and 0 < int(named) <= len(headings):
        found = [int(named) - 1]
    return found


@cache
def _spellings() -> dict[str, dict[str, tuple[int, int]]]:
    known: dict[str, dict[str, tuple[int, int]]] = {}
    for role, ranks in data_file("headings")["export"].items():
        for rank, listed in enumerate(ranks):
            for place, spelling in enumerate(keys(listed)):
                known.setdefault(spelling, {}).setdefault(role, (rank, place))
    return known


@lru_cache(maxsize=8192)
def heading(text: str) -> Heading:
    name, unit = split_unit(text)
    ranks = dict(_spellings().get(key(name)) or _with_remark(name) or _composed(_YES_OR_NO.sub("", name[:200])))
    if unit and set(tokens(unit)) & (words("not_the_date") | {"target", "z", "sd", "sdi"}):
        ranks = {}
    if "sd" in ranks and (text.startswith("%") or sign_key(unit) in ("%", RELATIVE)):
        ranks = {"cv": (1, 0)}  # a column that is headed CV leaves less doubt
    said = set(tokens(text))
    if not ranks and said & words("date_word") and not said & words("not_the_date"):
        ranks = {"date": (_NO_RANK, 0)}
    return Heading(text, name, unit, ranks)


def is_sd_in_percent(title: Heading) -> bool:
    """SD (%) and L1 SD (%) are taken for CVs, but may be the SDs of a test in %."""
    names = (title.name, title.name.replace("_", " ").rpartition(" ")[2])
    return title.unit == "%" and any("sd" in heading(name).ranks for name in names)


@cache
def _group(name: str) -> frozenset[str]:
    return frozenset(keys(data_file("headings")["composed"]["groups"][name]))


def names_a_reagent(text: str) -> bool:
    """Or a calibrator."""
    return not (_group("reagent") | _group("calibrator")).isdisjoint(tokens(text))


def lot_role(word: str) -> str:
    """The role of a lot that follows this word in a remark, if the word tells."""
    if word in _group("control") | _group("material"):
        return "control_lot"
    if word in _group("calibrator") or re.match("(?:re)?[ck]alibr", word):
        return "calibrator_lot"
    # Master is also in the names of controls.
    return "reagent_lot" if word in (_group("reagent") - {"master"}) | words("consumable") else ""


def _composed(name: str) -> Mapping[str, tuple[int, int]]:
    """CONTROL_LOT_NBR, or Excluded from statistics."""
    said = set(tokens(name)) - _group("any")
    for pattern in data_file("headings")["composed"]["patterns"]:
        needed = [_group(group) for group in pattern["needs"]]
        if all(said & group for group in needed) and not said.difference(*needed, *map(_group, pattern.get("may", ()))):
            return {pattern["role"]: (pattern["rank"], _NO_RANK)}
    return {}


def _with_remark(name: str) -> Mapping[str, tuple[int, int]]:
    """Date (dd/mm/yyyy) is a date, and Date (expiry) is not."""
    bracketed = _BRACKETED.fullmatch(name[:200])
    if not bracketed:
        return {}
    remark = set(tokens(bracketed[2]))
    ranks = dict(_spellings().get(key(bracketed[1]), {}))
    if "control_lot" in ranks or "mean" in ranks or "sd" in ranks:
        return _spellings().get(key(bracketed[2] + bracketed[1]), {})
    for role, others in (("value", "not_the_result"), ("date", "not_the_date")):
        if remark & words(others):
            ranks.pop(role, None)
    return ranks


def could_be_result(column: Heading) -> bool:
    """Raw Result or Result 2, beside Result; but not Target Value or Previous Result."""
    said = set(tokens(re.sub(r"\d+", " ", column.name)))
    return "value" in column.ranks or (
        not column.ranks and bool(said & words("result_word")) and not said & words("not_the_result")
    )
