"""Which row of one of the lab's own tables has the headings, and which of the table's columns each one names."""

import re
from collections.abc import Collection, Sequence
from functools import cache
from itertools import takewhile

from qcmu.ingest import limits
from qcmu.ingest.cells.dates import is_date
from qcmu.ingest.headings import places_called, split_unit
from qcmu.ingest.vocabulary import data_file, key, keys
from qcmu.model.schemas import TABLES
from qcmu.model.source import Source

Line = tuple[str, ...]

_OF_PATIENTS = "duplicates"
_TITLE_CELLS = 2  # a label and its value
_NUMBER = re.compile(r"[-+<>]? ?\d[\d.,]* ?%?")


def heading_row(lines: Sequence[Line], kind: str, source: Source) -> int:
    """The one that names the most columns. Where the headings are unknown, the longest above the first result."""
    top = lines[: limits.TITLE_ROWS]
    named = [{*_names(line, kind, _stated(line, kind, source, by_number=False))} - {""} for line in top]
    at = max(range(len(top)), key=lambda at: len(named[at]))
    # A row of results may name one by chance, as K does.
    if kind == _OF_PATIENTS or len(named[at]) > 1 or (named[at] and not lacking_columns(named[at], kind, source)):
        return at
    above = list(takewhile(lambda line: _is_words(line) or _filled(line) <= _TITLE_CELLS, top))
    return max(range(len(above)), key=lambda at: _is_words(top[at]) * _filled(top[at]), default=0)


def are_headings(line: Line, kind: str) -> bool:
    """Whatever the lab has said of it. Any other row may be a result, and may be a patient's."""
    return len({_spelled(cell, kind) for cell in line} - {""}) > 1 or (kind != _OF_PATIENTS and _is_words(line))


def may_show_rows(kind: str) -> bool:
    return kind != _OF_PATIENTS


def column_names(header: Line, kind: str, source: Source) -> tuple[list[str], set[int]]:
    """For each heading, its column or "". Then the places of those that the lab has said are not to be read."""
    stated = _stated(header, kind, source, by_number=are_headings(header, kind))
    names = _names(header, kind, stated)
    others = (named for name, named in source.columns.items() if name not in TABLES[kind].columns)
    idle = {at for named in (*source.harmless, *others) for at in places_called(header, named)}
    idle |= {at for at, cell in enumerate(header) if _spelled(cell, kind) in stated}
    return names, {at for at in idle if not names[at]}


def required_columns(kind: str) -> list[str]:
    """A certificate that lacks its U or k is a fault of each study, which is told cell by cell."""
    return [name for name, column in TABLES[kind].columns.items() if column.required and name[-2:] not in ("_U", "_k")]


def lacking_columns(names: Collection[str], kind: str, source: Source) -> list[str]:
    return [name for name in required_columns(kind) if name not in names and name not in source.constants]


def _names(line: Line, kind: str, stated: dict[str, list[int]]) -> list[str]:
    """What the lab has said outranks a column's own name, and that outranks another spelling of it."""
    given = {at: name for name, places in stated.items() for at in places}
    found = {at: _spelled(cell, kind) for at, cell in enumerate(line) if at not in given}
    own = {at: name for at, name in found.items() if name and key(split_unit(line[at])[0]) == key(name)}
    spelt = {at: name for at, name in found.items() if name not in own.values()}
    unstated = {at: name for at, name in (spelt | own).items() if name not in stated}
    return [given.get(at) or unstated.get(at, "") for at in range(len(line))]


def _stated(line: Line, kind: str, source: Source, *, by_number: bool) -> dict[str, list[int]]:
    """The places that `columns` gives. A block may hold for a whole folder, so a file need not have its headings."""
    said = {name: named for name, named in source.columns.items() if name in TABLES[kind].columns}
    places = {
        name: [] if named == "" else places_called(line, named, by_number=by_number and isinstance(named, int))
        for name, named in said.items()
    }
    return {name: found for name, found in places.items() if found or said[name] == ""}


def _is_words(line: Line) -> bool:
    return not any(_NUMBER.fullmatch(cell) or is_date(cell) for cell in line)


def _filled(line: Line) -> int:
    return sum(map(bool, line))


def _spelled(cell: str, kind: str) -> str:
    return _spellings(kind).get(key(split_unit(cell)[0]), "")


@cache
def _spellings(kind: str) -> dict[str, str]:
    columns = TABLES[kind].columns
    others = data_file("headings")["tables"]
    known = {spelling: name for name in columns if name in others for spelling in keys(others[name]) if spelling}
    return known | {key(name): name for name in columns}
