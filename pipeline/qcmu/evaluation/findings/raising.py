"""A finding on a level, with its level and instrument named in its message."""

from datetime import date

from qcmu.evaluation.levels.data import LevelData
from qcmu.model.findings import Finding, Severity
from qcmu.model.levels import Level


def at_level(
    code: str,
    severity: Severity,
    level: Level,
    data: LevelData,
    said: str,
    instrument: str | None = None,
    arose: date | None = None,
) -> Finding:
    return Finding(
        code=code,
        severity=severity,
        measurand=data.subject.name,
        level_id=level.id,
        instrument=instrument,
        message=f"{level.label} on {instrument}: {said}" if instrument else f"{level.label}: {said}",
        arose=arose,
    )
