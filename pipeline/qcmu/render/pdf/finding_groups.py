"""Findings grouped so that one cause is one line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qcmu.language.messages import Message, joined, listed, say_n
from qcmu.model.findings import KINDS, SEVERITIES, Answer, Finding, Severity


@dataclass(frozen=True, slots=True, kw_only=True)
class FindingGroup:
    code: str
    severity: Severity
    open: bool
    title: Message
    remedy: Message
    findings: tuple[Finding, ...]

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
        for finding in self.findings:
            messages.setdefault(finding.answer, []).append(finding.message)
        return [(answer, list(dict.fromkeys(texts))) for answer, texts in messages.items()]


def grouped(findings: Iterable[Finding]) -> list[FindingGroup]:
    """Open before answered, then the gravest first."""
    groups: dict[tuple[bool, Severity, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.open, finding.severity, finding.code), []).append(finding)
    codes = list(KINDS)
    order = sorted(groups, key=lambda key: (not key[0], SEVERITIES.index(key[1]), codes.index(key[2])))
    return [
        FindingGroup(
            code=code,
            severity=severity,
            open=is_open,
            title=KINDS[code].title,
            remedy=KINDS[code].remedy,
            findings=tuple(groups[is_open, severity, code]),
        )
        for is_open, severity, code in order
    ]


def gravest_by_test(findings: Iterable[Finding]) -> dict[str | None, Severity]:
    by_gravity = sorted(findings, key=lambda finding: SEVERITIES.index(finding.severity), reverse=True)
    return {finding.measurand: finding.severity for finding in by_gravity}
