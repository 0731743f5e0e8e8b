"""What the titles of a table and the name of its sheet say: labels such as "Lot: 123", a test's name, a month."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from qcmu.ingest.cells.dates import FIRST_YEAR, LAST_YEAR, is_date, month_names, read_day, split_moment
from qcmu.ingest.cells.numbers import is_number
from qcmu.ingest.exports.blocks import Line, is_expiry
from qcmu.ingest.exports.level_names import is_level, split_level
from qcmu.ingest.headings import heading, is_unit, lot_role, names_a_reagent, split_unit
from qcmu.ingest.vocabulary import key, tokens, words

_LOTS = ("control_lot", "reagent_lot", "calibrator_lot")
_LABELLED = ("measurand", "level", "control", "control_lot", "instrument", "unit", "reagent_lot", "calibrator_lot")
_CONTINUED = re.compile(r"(?i)[\s,-]+\(?(?:cont(?:\.|'?d\.?|inued|inuación|inua)|forts(?:\.|etzung)|suite|vervolg)\)?$")
_LONGEST = 300


def labels_in(line: Line) -> dict[str, str]:
    """The roles that a row gives: "Analyte: Glucose" in one cell or in two, "Lot 123 Exp 2027-03", "Level 1" alone."""
    filled = [part for cell in line if cell for part in _split_labels(cell)]
    levels = [cell for cell in filled if is_level(cell) and not is_number(cell)]
    if len(filled) == len(levels) == 1 and ":" not in filled[0].rstrip(":"):
        return {"level": filled[0]}
    found: dict[str, str] = {}
    for cell, following in pairwise([*filled, ""]):
        name, colon, said = cell.partition(":")
        role = _role_of(name)
        if role and not said and ":" not in following and (colon or len(filled) == 2 or _is_answer(following, role)):
            said = following
        if role and said.strip() and ":" not in said:
            found[role] = _without_expiry(said.strip()) if role in _LOTS else said.strip()
        else:
            found = dict(_lots_in(cell)) | found
    if found.keys().isdisjoint(_LOTS):
        found |= _lot_by_its_expiry(line)
    if "control_lot" in found and (owner := _owner_of_lot(filled, found["control_lot"])) != "control_lot":
        found.setdefault(owner, found.pop("control_lot"))
    if "control_lot" in found and len(levels) == 1:
        found.setdefault("level", levels[0])
    return found


def _owner_of_lot(parts: Sequence[str], lot: str) -> str:
    """In "Reagent: HK, Lot: 999" and "recalibrated with lot 333", the lot is of what was named last before it.

    What another label says does not count, as in "Method: ISE electrode", nor does a day's event.
    """
    at = next((at for at, part in enumerate(parts) if lot in part), 0)
    said = []
    for before, part in pairwise(["", *parts[:at]]):
        label = part.partition(":")[0] if ":" in part else before if before.endswith(":") else ""
        is_remark = not label or "comment" in heading(label.rstrip(":")).ranks
        is_dated = any(map(is_date, part.split()[1:]))
        said.append(part if is_remark and not is_dated else label)
    for word in reversed(tokens(" ".join([*said, parts[at].rpartition(lot)[0]])[-_LONGEST:])):
        if role := lot_role(word) or ("control_lot" if word in words("level_word") - {"l"} else ""):
            return role
    return "control_lot"


def _lot_by_its_expiry(line: Line) -> dict[str, str]:
    """A code that expires is a lot, whatever it is called: "Batch; 4471; Exp; 2027-03", "Lot/Exp: 4471 / 2027-03"."""
    cells = [part.strip() for cell in line for part in re.split(r":|\s/\s", cell[:_LONGEST]) if part.strip()]
    at = next((at for at, cell in enumerate(cells) if re.fullmatch(r"(?=.*\d{3})\w[\w-]*", cell)), 0)
    label = " ".join(cells[:at])
    if not 0 < at < len(cells) - 1 or words("expiry").isdisjoint(tokens(f"{label} {cells[at + 1]}")):
        return {}
    name = next((cell for cell in reversed(re.split(r"\s*/\s*", "/".join(cells[:at]))) if not is_expiry(cell)), "")
    role = _role_of(name) or ("" if names_a_reagent(label) else "control_lot")
    is_day = is_date(cells[at]) and not cells[at].isdigit()
    return {role: cells[at]} if name and role in _LOTS and not is_day else {}


def labels_above(lines: Sequence[Line]) -> dict[str, str]:
    """What the rows above the headings give. A lot may also stand beneath its label."""
    found: dict[str, str] = {}
    for line, below in pairwise([*lines, ()]):
        found |= labels_in(line)
        if sum(map(bool, line)) > 1 and all(heading(cell).ranks or is_expiry(cell) for cell in line if cell):
            pairs = ((_role_of(name), cell) for name, cell in zip(line, below, strict=False))
            found = {role: text for role, text in found.items() if text not in line}
            found |= {role: cell for role, cell in pairs if role and _is_answer(cell, role)}
    return found


def _role_of(name: str) -> str:
    return next((role for role in _LABELLED if role in heading(name.lstrip("# ")).ranks), "")


def _is_answer(cell: str, role: str) -> bool:
    """Whether the cell can be what a label with no colon introduces, and is not the next label."""
    if role in _LOTS:
        return any(map(str.isdigit, cell)) and not is_level(cell)
    return bool(cell) and not heading(cell).ranks and not is_expiry(cell) and (role == "level" or not is_level(cell))


def _without_expiry(lot: str) -> str:
    first, *rest = re.split(r"[\s,;(]+", lot, maxsplit=1)
    return first if rest and (is_expiry(rest[0]) or is_date(rest[0].strip("()"))) else lot


def _lots_in(cell: str) -> Iterator[tuple[str, str]]:
    """Each lot in running text, with its role: "Multiqual lot no. 4471, reagent lot R12"."""
    said = re.findall(r"[^\s,;:#()]+", cell[:_LONGEST])
    for at, word in enumerate(said):
        if at and re.fullmatch(r"(?=.*\d)\w[\w-]*\.?", word):
            phrases = (" ".join(said[start:at]) for start in range(max(at - 4, 0), at))
            if (role := next(filter(None, map(_role_of, phrases)), "")) in _LOTS:
                yield role, word.rstrip(".")


def _split_labels(cell: str) -> list[str]:
    """ "Test: Glucose  Level: 1" is two labels."""
    name, colon, rest = cell.partition(":")
    between, further, _ = rest.partition(":")
    if colon and further and len(cell) < _LONGEST:
        gaps = list(re.finditer(r"(?<=\S)[,;|]?\s+(?:[-–|] )?", between))
        wide = [gap for gap in gaps if len(gap[0]) > 1]
        labels = [gap for gap in gaps if heading(after := between[gap.end() :]).ranks or is_expiry(after)]
        for gap in wide[-1:] or labels:
            return [f"{name}:{between[: gap.start()]}", *_split_labels(rest[gap.end() :])]
    return [cell]


def named_by(title: str) -> dict[str, str]:
    """The measurand, level and unit in a sheet's name or a bare title, such as "TSH L1 (mU/L)"."""
    name, unit = split_unit(_CONTINUED.sub("", title[:_LONGEST]))
    measurand, level = split_level(name)
    if name.isdigit():
        return {}
    measurand = re.sub(r"(?i)^(?:daily )?i?qc[ _-]+|[ _-]+(?:daily )?i?qc$", "", measurand)
    said = [word for word in tokens(re.sub(r"\d+", " ", measurand)) if word not in month_names()]
    if key("".join(said)) in words("plain_sheet") or all(word in words("plain_sheet") for word in said):
        measurand = ""
    # "TSH Jan 2026" and "TSH Feb 2026" are one measurand; "CA 125" keeps its number.
    while (last := re.fullmatch(r"(.+?)[ ,_-]+([^ ,_-]+)", measurand)) and (
        key(last[2]) in month_names() or re.fullmatch(r"20\d\d", last[2])
    ):
        measurand = last[1]
    return {role: text for role, text in (("measurand", measurand), ("level", level), ("unit", unit)) if text}


def bare_title(line: Line) -> dict[str, str]:
    """What a row names with no label before it, if that includes a measurand."""
    first, *rest = [cell for cell in line if cell] or [""]
    name = first.removesuffix(":")
    if ":" in name or is_date(name) or is_number(name) or (rest and (name != first or heading(name).ranks)):
        return {}
    if any(_lots_in(name)):
        name = re.split(r"(?i)[\s,(-]*\b(?:lot|charge|lote|lotto)\b", name)[0]
    named = named_by(name)
    for cell in rest:
        if is_unit(unit := cell.strip("()[]")):
            named.setdefault("unit", unit)
        elif is_level(cell) and not is_number(cell):
            named.setdefault("level", cell)
    is_page = not words("plain_sheet").isdisjoint(tokens(name)[:1]) and " " in name and any(map(str.isdigit, name))
    return named if "measurand" in named and not (is_page and named["measurand"] == name) else {}


def month_in(lines: Sequence[Line]) -> dt.date | None:
    """The first day of the one month that these titles name. An expiry or a day of printing is not it."""
    months: set[dt.date] = set()
    bare_months: set[int] = set()
    years: set[int] = set()
    for line in lines:
        cells = [part.strip() for cell in line for part in ([cell] if is_date(cell) else cell.split(":"))]
        for before, cell in pairwise(["", *filter(None, cells)]):
            if (is_expiry(before) or _role_of(before) in _LOTS) and not any(map(str.isdigit, before)):
                continue
            day = read_day(split_moment(cell)[0])
            if date := day.under(None):
                # Excel keeps a typed "March 2026" as the first of the month.
                is_month = (day.whole_month or (date.day == 1 and not before)) and not cell.isdigit()
                if is_month or key(before) in words("month_word"):
                    months.add(date.replace(day=1))
            elif not day.by_order:
                said = re.findall(r"\d+|[^\W\d]+", " ".join(tokens(cell[:_LONGEST])))
                said = said[: next((at for at, word in enumerate(said) if is_expiry(word)), None)]
                months |= set(_months_among(said))
                bare_months |= {month_names()[word] for word in said if word in month_names()}
                years |= {int(word) for word in said[-1:] if _is_year(word) and not any(_lots_in(cell))}
    if not months and len(bare_months) == len(years) == 1:
        return dt.date(years.pop(), bare_months.pop(), 1)
    return months.pop() if len(months) == 1 else None


def next_month(titles: Sequence[Line], before: dt.date) -> dt.date:
    """A month with no year is the nearest such. With no month at all, the titles are of another level or test."""
    months = (month_in([*titles, (str(before.year + step),)]) for step in (-1, 0, 1))
    return min(filter(None, months), key=lambda month: abs(month - before), default=before)


def _is_year(word: str) -> bool:
    return len(word) == 4 and word.isdecimal() and FIRST_YEAR <= int(word) <= LAST_YEAR


def _months_among(said: Sequence[str]) -> Iterator[dt.date]:
    """October 2026, 2026-10 or 10/2026 among other words. With a day beside them, they are a date."""
    said = ["", "", *(word for word in said if word not in ("de", "of", "del", "年", "月")), "", ""]
    for at in (at for at, word in enumerate(said) if _is_year(word)):
        for month, beyond in ((said[at - 1], said[at - 2]), (said[at + 1], said[at + 2])):
            is_numbered = len(month) == 2 and month.isdecimal() and 1 <= int(month) <= 12
            if (month in month_names() or is_numbered) and not (beyond.isdecimal() and len(beyond) == 2):
                yield dt.date(int(said[at]), month_names().get(month) or int(month), 1)
                break


def last_bare_title(lines: Sequence[Line]) -> dict[str, str]:
    return next(filter(None, map(bare_title, reversed(lines))), {})


def are_tests(titles: Iterable[str]) -> bool:
    """Whether bare titles can be the names of several tests. Analyser A and Analyser B are not, nor PCCC1 and PCCC2."""
    names = set(titles)
    stems = {re.sub(r"(?<=\w{3})(?:\W*\d|\W+[a-d])$", "", name.casefold()) for name in names}
    roles = {role for name in names for word in tokens(name) for role in heading(word).ranks}
    return len(stems) > 1 and roles.isdisjoint(("instrument", "control", "control_lot", "operator", "date"))
