"""Findings grouped so that one cause is one line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qcmu.language.messages import Argument, Message, joined, listed, say, say_n
from qcmu.model.findings import KINDS, SEVERITIES, Answer, Finding, Severity, remedy_for

MOST_ON_INSTRUMENTS = 8  # findings of one kind that a record prints; a fleet may have hundreds
# Their messages name the lab's files and columns, or say how to mend them. A record gives only their titles.
_ABOUT_FILES = (
    *("input_set_aside", "calculated_not_evaluated", "open_question", "results_conflict", "rows_repeated"),
    *("exclusion_unmatched", "setting_unmatched", "file_not_read", "no_data"),
)
_STAGES: dict[str | None, Message] = {
    "overdue": say("Action overdue"),
    "in_progress": say("Action in progress"),
    "worked": say("The action has worked"),
    "not_worked": say("The action has not worked so far"),
    "worse": say("Worse than accepted"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class FindingGroup:
    code: str
    severity: Severity
    open: bool
    title: Message
    remedy: Message
    findings: tuple[Finding, ...]

    @property
    def in_progress(self) -> bool:
        return self.findings[0].in_progress

    @property
    def about_files(self) -> bool:
        return self.code in _ABOUT_FILES

    @property
    def measurands(self) -> list[str]:
        return list(dict.fromkeys(finding.measurand for finding in self.findings if finding.measurand))

    @property
    def extent(self) -> Message:
        """How many tests it concerns, or how many findings it has where it concerns none."""
        if self.measurands:
            return say_n("{n} test", "{n} tests", len(self.measurands))
        return say_n("{n} finding", "{n} findings", len(self.findings))

    @property
    def statements(self) -> list[Message]:
        """Each message once, after the names of the tests that it is true of."""
        names: dict[Message, dict[str, None]] = {}
        for finding in self.findings:
            names.setdefault(finding.message, {})[finding.measurand or ""] = None
        return [
            joined(listed(filter(None, tests)) if any(tests) else None, seen, by=". ") for seen, tests in names.items()
        ]

    def without(self, measurands: Iterable[str]) -> "FindingGroup":
        dropped = set(measurands)
        return replace(self, findings=tuple(finding for finding in self.findings if finding.measurand not in dropped))

    @property
    def by_answer(self) -> list[tuple[Answer | None, list[Message]]]:
        """The messages that finding answer covers, so that it is printed once."""
        messages: dict[Answer | None, list[Message]] = {}
        on_instruments = [finding for finding in self.findings if finding.instrument]
        unprinted = {finding.id for finding in on_instruments[MOST_ON_INSTRUMENTS:]}
        for finding in self.findings:
            if finding.id not in unprinted:
                messages.setdefault(finding.answer, []).append(finding.message)
        printed = [(answer, list(dict.fromkeys(texts))) for answer, texts in messages.items()]
        more = say_n("The workbook lists {n} more.", "The workbook lists {n} more.", len(unprinted))
        return [*printed, (None, [more])] if unprinted else printed


def grouped(findings: Iterable[Finding]) -> list[FindingGroup]:
    """Open, in progress and answered; within each, the gravest first."""
    groups: dict[tuple[bool, Severity, str, bool], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.open, finding.severity, finding.code, finding.in_progress), []).append(finding)
    codes = list(KINDS)
    order = sorted(groups, key=lambda key: (not key[0], not key[3], SEVERITIES.index(key[1]), codes.index(key[2])))
    return [
        FindingGroup(
            code=code,
            severity=severity,
            open=is_open,
            title=KINDS[code].title,
            remedy=remedy_for(code, groups[is_open, severity, code, in_progress]),
            findings=tuple(groups[is_open, severity, code, in_progress]),
        )
        for is_open, severity, code, in_progress in order
    ]


def actions_in_brief(findings: Iterable[Finding]) -> Message | None:
    """The tests whose actions are overdue, in progress, or have been judged."""
    tests: dict[Message, dict[Argument, None]] = {}
    for finding in findings:
        if answer := finding.answer:
            stage = "overdue" if answer.overdue else "in_progress" if finding.in_progress else answer.outcome
            if stage in _STAGES:
                tests.setdefault(_STAGES[stage], {})[finding.measurand or say("The laboratory")] = None
    lines = [say("{label}: {changes}.", label=stage, changes=listed(names, 3)) for stage, names in tests.items()]
    return joined(*lines) if lines else None


def gravest_by_test(findings: Iterable[Finding]) -> dict[str | None, Severity]:
    by_gravity = sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity), reverse=True)
    return {finding.measurand: finding.severity for finding in by_gravity}
