"""Calculated results as evaluated."""

from dataclasses import dataclass

from qcmu.metrology.working import WorkingStep
from qcmu.model.budgets import Estimate, QcSource
from qcmu.model.judgement import Goal, GreyZone, HandbookLine
from qcmu.model.scales import Scale
from qcmu.model.tables import Definition


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedPoint(Estimate):
    id: str
    label: str  # such as "Point 1"
    u_imp: float  # u_c with each measurand's u_imp alone, for the difference between two results
    imprecision_terms: tuple[float, ...]  # of u_imp, in the order of the contributions
    smallest_difference: float  # k·√2·u_imp
    goal: Goal
    working_steps: tuple[WorkingStep, ...] = ()  # `working` is the formula with its values, as text


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedResult:
    name: str
    unit: str | None
    formula: str
    signed: bool  # it can be negative or has no true zero, so it has no CV
    definition: Definition  # its row of measurands.csv, with the unit and decimals of calculated.csv
    at_qc_levels: bool  # the lab named no points
    qc: tuple[QcSource, ...]
    points: tuple[CalculatedPoint, ...]
    handbook: tuple[HandbookLine, ...]
    grey_zones: tuple[GreyZone, ...]

    @property
    def scale(self) -> Scale:
        return self.definition.scale.or_signed(self.signed)
