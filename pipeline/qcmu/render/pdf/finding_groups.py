"""Findings grouped so that one cause is one line."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from qcmu.model.findings import KINDS, SEVERITIES, Answer, Finding, Severity
from qcmu.model.prose import listed
from qcmu.render.pdf import formats


@dataclass(frozen=True, slots=True, kw_only=True)
class FindingGroup:
    code: str
    severity: Severity
    open: bool
    title: str
    remedy: str
    findings: tuple[Finding, ...]

    @property
    def measurands(self) -> list[str]:
        return list(dict.fromkeys(each.measurand for each in self.findings if each.measurand))

    @property
    def extent(self) -> str:
        """How many tests it concerns, or how many findings it has where it concerns none."""
        tests = len(self.measurands)
        return formats.count(tests, "test") if tests else formats.count(len(self.findings), "finding")

    @property
    def statements(self) -> list[str]:
        """Each message once, after the names of the tests that it is true of."""
        names: dict[str, dict[str, None]] = {}
        for each in self.findings:
            names.setdefault(str(each.message), {})[each.measurand or ""] = None
        return [". ".join(filter(None, (listed(filter(None, tests)), text))) for text, tests in names.items()]

    def without(self, measurands: Iterable[str]) -> "FindingGroup":
        dropped = set(measurands)
        return replace(self, findings=tuple(each for each in self.findings if each.measurand not in dropped))

    @property
    def by_answer(self) -> list[tuple[Answer | None, list[str]]]:
        """The messages that each answer covers, so that it is printed once."""
        messages: dict[Answer | None, list[str]] = {}
        for each in self.findings:
            messages.setdefault(each.answer, []).append(each.message)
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
    by_gravity = sorted(findings, key=lambda each: SEVERITIES.index(each.severity), reverse=True)
    return {each.measurand: each.severity for each in by_gravity}
