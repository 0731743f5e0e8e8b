"""Findings as a screen shows them: those of one kind together, each with a link to where it is mended."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from flask import url_for

from qcmu.language.messages import Message, say
from qcmu.model.findings import Finding
from qcmu.model.schemas import TABLES
from qcmu.render.pdf.finding_groups import FindingGroup, grouped
from qcmu.workbench.pages import NAVIGATION
from qcmu.workbench.visit import visit
from qcmu.workflows.answering import mended_in
from qcmu.workflows.one_test import names_of_tests

Link = tuple[str, Message]

# A remedy names files, columns and flags in brackets, for those who work without the workbench.
_FILE_NAMES = re.compile(r"\s*\((?=[^()]*(?:\.csv|\.toml|\w/\)|\w_\w|--|\[\[|qcmu |aliases|participants\)))[^()]*\)")
_SCREENS = {"qc": "data", "settings": "settings", "calculated": "calculated", "budgets": "calculated"}
_TABS: dict[str | None, tuple[str, Message]] = {
    "measurands": ("test.definition", say("Definition and goal")),
    "crm": ("studies.show", say("Bias")),
    "eqa": ("studies.show", say("Bias")),
    **dict.fromkeys(("meanings", "duplicates", "verification"), ("tables.of_test", say("More"))),
    "lots": ("exclusions.chart", say("QC chart")),
    "exclusions": ("exclusions.chart", say("QC chart")),
}


@dataclass(frozen=True, slots=True)
class FindingCard:
    group: FindingGroup
    remedy: str
    lines: list[tuple[Finding, Link | None]]


def without_file_names(remedy: Message) -> str:
    return _FILE_NAMES.sub("", visit.language.text(remedy))


def finding_cards(findings: Iterable[Finding]) -> list[FindingCard]:
    tests = set(names_of_tests(visit.state, visit.results))
    return [
        FindingCard(
            group,
            without_file_names(group.remedy),
            [(finding, _where_to_mend(finding, finding.measurand in tests)) for finding in group.findings],
        )
        for group in grouped(findings)
    ]


def _where_to_mend(finding: Finding, of_a_test: bool) -> Link | None:
    part, name, origin = mended_in(visit.state, finding), finding.measurand, finding.origin
    if part in TABLES and origin and origin.row and finding.code in ("input_set_aside", "exclusion_unmatched"):
        return _link(
            "tables.edit", say("Open the row"), table=part, file=origin.file, sheet=origin.sheet, at=origin.row
        )
    if finding.code == "instrument_stands_out" and of_a_test:
        row = {"new-kind": "retired", "new-instrument": finding.instrument}
        return _link("tables.edit", say("Retire an instrument"), table="lots", name=name, **row)
    if part in _SCREENS:
        return _link(f"{_SCREENS[part]}.show", NAVIGATION[_SCREENS[part]])
    if part in TABLES and part not in (*_TABS, "actions"):
        if of_a_test and "measurand" in TABLES[part].columns:
            return _link("tables.of_test", say("Open the table"), name=name)
        return _link("tables.show", say("Open the table"), table=part)
    if of_a_test:
        level = finding.level_id if part in ("lots", "exclusions") else None
        return _link(*_TABS.get(part, ("test.show", say("Result"))), name=name, level=level)
    if name:
        return _link("calculated.show", NAVIGATION["calculated"], name=name)
    if part == "measurands":
        return _link("all_tests.show", NAVIGATION["all_tests"])
    return _link("tables.show", say("Open the table"), table=part) if part in TABLES and part != "actions" else None


def _link(endpoint: str, label: Message, **values: Any) -> Link | None:
    return (url_for(endpoint, **values), label) if visit.may(endpoint) else None
