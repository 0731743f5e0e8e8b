"""Calculated results as evaluated."""

from dataclasses import dataclass

from qcmu.model.judgement import Goal, GreyZone, HandbookLine
from qcmu.model.tables import Definition


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedPoint:
    id: str
    value: float
    value_reported: str
    u_c: float
    u_imp: float  # u_c with each measurand's u_imp alone, for the difference between two results
    k: float
    U: float
    U_reported: str
    provisional: bool
    goal: Goal


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedResult:
    name: str
    unit: str | None
    formula: str
    signed: bool  # it can be negative or has no true zero, so it has no CV
    definition: Definition  # its row of measurands.csv, with the unit and decimals of calculated.csv
    points: tuple[CalculatedPoint, ...]
    handbook: tuple[HandbookLine, ...]
    grey_zones: tuple[GreyZone, ...]
