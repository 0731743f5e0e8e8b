"""What to do this month, in as much detail as the summary's first page has room for."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from qcmu.model.findings import Finding
from qcmu.model.prose import listed
from qcmu.render.pdf import formats
from qcmu.render.pdf.finding_groups import FindingGroup, grouped

_EMS_A_LINE = 68
_MOST_LINES = 12  # of one entry: more would be a wall of text


@dataclass(frozen=True, slots=True)
class Entry:
    """One cause, with either what was seen or only the names of the tests."""

    group: FindingGroup
    lines: tuple[str, ...]
    in_full: bool = False

    @property
    def height(self) -> float:
        return 1.5 + sum(map(_lines, (*self.lines, f"{self.group.remedy} ({self.group.code})")))


@dataclass(frozen=True, slots=True)
class Agenda:
    entries: list[Entry]
    mentioned: list[FindingGroup]  # by their titles alone

    @property
    def continued(self) -> list[FindingGroup]:
        return [*(each.group for each in self.entries if not each.in_full), *self.mentioned]


def agenda(findings: Iterable[Finding], room: float) -> Agenda:
    """Every action has an entry. The room that is left, in lines, goes to reviews, then to names, then to messages."""
    groups = grouped(each for each in findings if each.open)
    entries = [_named(each, 1) for each in groups if each.severity != "note"]

    def left() -> float:
        titles = "; ".join(f"{each.title} (000 tests)" for each in groups[len(entries) :])
        return room - sum(each.height for each in entries) - _lines(titles) - 2

    while entries and entries[-1].group.severity == "review" and left() < 0:
        entries.pop()
    for index, entry in enumerate(entries):
        peers = sum(each.group.severity == entry.group.severity for each in entries[index:])
        entries[index] = _named(entry.group, min(1 + max(0, int(left() / peers)), _MOST_LINES // 2))
    for index, entry in enumerate(entries):
        full = replace(entry, lines=tuple(entry.group.statements), in_full=True)
        if full.height <= _MOST_LINES and full.height - entry.height <= max(left(), 0):
            entries[index] = full
    return Agenda(entries, groups[len(entries) :])


def _named(group: FindingGroup, lines: int) -> Entry:
    names: Sequence[str] = group.measurands or [str(group.findings[0].message)]
    names = [formats.shortened(each, _EMS_A_LINE * lines - 14) for each in names]
    width, fitting = 12.0, 0
    for name in names:
        width += formats.ems(name) + 1.2
        fitting += width <= 0.95 * _EMS_A_LINE * lines
    return Entry(group, (listed(names, max(fitting, 1)),))


def _lines(text: str) -> int:
    return math.ceil(formats.ems(text) / _EMS_A_LINE)
