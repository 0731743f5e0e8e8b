"""What to do this month, in as much detail as the summary's first page has room for."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from qcmu.language.messages import listed
from qcmu.language.sentences import Language
from qcmu.model.findings import Finding
from qcmu.render.formats import Formats
from qcmu.render.lettering import ems, shortened
from qcmu.render.pdf.finding_groups import FindingGroup, grouped

_EMS_A_LINE = 72  # as `ems` counts them, which is a good quarter more than our typeface takes
_MOST_LINES = 12  # of one entry: more would be a wall of text


@dataclass(frozen=True, slots=True)
class Entry:
    """One cause, with either what was seen or only the names of the tests."""

    group: FindingGroup
    lines: tuple[str, ...]
    height: float  # in lines, with its title and remedy
    in_full: bool


@dataclass(frozen=True, slots=True)
class Agenda:
    entries: list[Entry]
    mentioned: list[FindingGroup]  # by their titles alone
    crowded: bool = False  # there is no room to name the tests, or to count those of what is only mentioned

    @property
    def continued(self) -> list[FindingGroup]:
        return [*(entry.group for entry in self.entries if not entry.in_full), *self.mentioned]


def agenda(formats: Formats, findings: Iterable[Finding], room: float) -> Agenda:
    """Every action has an entry. The room that is left, in lines, goes to reviews, then to names, then to messages."""
    language = formats.language
    groups = grouped(finding for finding in findings if finding.open)
    entries = [_named(language, group, 1) for group in groups if group.severity != "note"]
    titles = [f"{language.text(group.title)} ({language.text(group.extent)})" for group in groups]

    def left() -> float:
        return room - sum(entry.height for entry in entries) - _lines("; ".join(titles[len(entries) :])) - 2

    while entries and entries[-1].group.severity == "review" and left() < 0:
        entries.pop()
    if left() < 0:
        bare = [_entry(language, entry.group, (), in_full=False) for entry in entries]
        return Agenda(bare, groups[len(entries) :], crowded=True)
    for index, entry in enumerate(entries):
        peers = sum(later.group.severity == entry.group.severity for later in entries[index:])
        entries[index] = _named(language, entry.group, min(1 + max(0, int(left() / peers)), _MOST_LINES // 2))
    for index, entry in enumerate(entries):
        full = _entry(language, entry.group, tuple(map(language.text, entry.group.statements)), in_full=True)
        if full.height <= _MOST_LINES and full.height - entry.height <= max(left(), 0):
            entries[index] = full
    return Agenda(entries, groups[len(entries) :])


def _named(language: Language, group: FindingGroup, lines: int) -> Entry:
    names = group.measurands or [language.text(group.findings[0].message)]
    names = [shortened(name, _EMS_A_LINE * lines - 14) for name in names]
    width, fitting = 12.0, 0
    for name in names:
        width += ems(name) + 1.2
        fitting += width <= 0.95 * _EMS_A_LINE * lines
    return _entry(language, group, (language.text(listed(names, max(fitting, 1))),), in_full=False)


def _entry(language: Language, group: FindingGroup, lines: tuple[str, ...], *, in_full: bool) -> Entry:
    remedy = f"{language.text(group.remedy)} ({group.code})"
    return Entry(group, lines, 1.5 + sum(map(_lines, (*lines, remedy))), in_full)


def _lines(text: str) -> int:
    return math.ceil(ems(text) / _EMS_A_LINE)
