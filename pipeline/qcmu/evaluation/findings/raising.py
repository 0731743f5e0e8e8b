"""Findings are made here: each names its place in its message, and no two of a run share an id."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from qcmu.evaluation.levels.context import NOT_RECORDED
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.language.messages import Argument, Message, joined, say
from qcmu.model.findings import SEVERITIES, Finding, Severity
from qcmu.model.levels import Level


def at_level(
    code: str,
    severity: Severity,
    level: Level,
    data: LevelData,
    said: Message,
    instrument: str | None = None,
    arose: date | None = None,
    cause: tuple[str, ...] = (),
) -> Finding:
    return Finding(
        code=code,
        severity=severity,
        measurand=data.subject.name,
        level_id=level.id,
        instrument=instrument,
        cause=cause,
        message=about(data.level.title, instrument, said),
        arose=arose,
    )


def about(place: Argument, instrument: str | None, said: Message) -> Message:
    """What was seen, after the level, study or file where it was seen."""
    if instrument:
        named = say("not recorded") if instrument == NOT_RECORDED else instrument
        return say("{place} on {instrument}: {problem}", place=place, instrument=named, problem=said)
    return say("{place}: {problem}", place=place, problem=said)


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """Findings that share an id, as from a line that was typed twice, become one that says all and is the gravest."""
    by_id: dict[str, list[Finding]] = {}
    for finding in findings:
        by_id.setdefault(finding.id, []).append(finding)
    return [alike[0] if len(alike) == 1 else _as_one(alike) for alike in by_id.values()]


def _as_one(alike: list[Finding]) -> Finding:
    return replace(
        min(alike, key=lambda finding: SEVERITIES.index(finding.severity)),
        message=joined(*dict.fromkeys(finding.message for finding in alike)),
        arose=max((finding.arose for finding in alike if finding.arose), default=None),
    )
