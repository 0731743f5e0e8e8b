"""A budget file as it was read. Text that was left out is ""; anything else is None or empty."""

from dataclasses import dataclass
from typing import Literal

from qcmu.metrology.quantities import Distribution
from qcmu.model.tables import Amount

Effect = Literal["systematic", "random"]


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetInput:
    name: str
    # Exactly one of these three.
    value: float | None = None
    values: tuple[float, ...] = ()  # one for each replicate of the whole measurement
    readings: tuple[float, ...] = ()
    # At most one of these four, and none with readings. With none, the input is exact.
    u: Amount | None = None
    expanded: Amount | None = None
    half_width: Amount | None = None
    qc: str = ""  # the measurand whose uncertainty it takes
    k: float | None = None  # present whenever expanded is
    control: str = ""  # with qc: the control material, where the measurand has several
    at: float | None = None  # with qc: the input is a factor, with the relative uncertainty at this concentration
    distribution: Distribution = "normal"
    dof: float | None = None
    effect: Effect = "systematic"
    unit: str = ""
    source: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class StatedCorrelation:
    first: str
    second: str
    r: float | None  # None: estimate it from QC


@dataclass(frozen=True, slots=True, kw_only=True)
class OmittedSource:
    """A source of uncertainty that was considered and left out."""

    name: str
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetFile:
    file: str
    name: str
    formula: str = ""
    unit: str = ""
    description: str = ""
    decimals: int | None = None
    coverage_factor: float | None = None  # None: the lab's
    inputs: tuple[BudgetInput, ...] = ()
    correlations: tuple[StatedCorrelation, ...] = ()
    left_out: tuple[OmittedSource, ...] = ()

    @property
    def needs_qc(self) -> bool:
        return any(given.qc for given in self.inputs)
