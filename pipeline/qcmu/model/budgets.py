"""A propagated uncertainty with its working, and bottom-up budgets as evaluated."""

from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message
from qcmu.metrology.quantities import Distribution, Replicates
from qcmu.metrology.working import WorkingStep
from qcmu.model.budget_files import Effect, OmittedSource

# A and B are the GUM's types of evaluation; scatter is that of a budget's replicates.
InputKind = Literal["A", "B", "qc", "exact", "scatter"]


@dataclass(frozen=True, slots=True, kw_only=True)
class QcLevel:
    label: Message
    at: float  # never a logarithm
    u_stated: float  # U_stated/k, in log10 units on that scale
    u_imp: float
    provisional: bool
    understated: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class QcSource:
    """The QC levels from which an input's uncertainty was interpolated."""

    measurand: str
    unit: str | None
    rule: Literal["ordinary", "signed", "log10"]
    levels: tuple[QcLevel, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Contribution:
    """One input. Over replicates, its figures are their means."""

    name: str
    kind: InputKind
    value: float
    unit: str | None
    u: float
    basis: Message  # how u was obtained, with its numbers
    source: str | None
    distribution: Distribution
    dof: float  # infinite, and null in JSON, where u is taken as known
    effect: Effect
    sensitivity: float  # NaN, and null in JSON, only for an exact input
    term: float  # sensitivity × u; 0 for a random input over replicates, whose scatter stands for it
    share: float  # of u_c²; with those of the correlations the shares sum to 1
    provisional: bool
    understated: bool = False
    extrapolated: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Correlation:
    first: str
    second: str
    r: float
    pairs: int | None  # of QC results, where r was estimated
    covariance_term: float  # 2·r·c₁u₁·c₂u₂
    share: float


@dataclass(frozen=True, slots=True, kw_only=True)
class KragtenRow:
    name: str
    raised: float  # the input plus its u
    result: float  # NaN, and null in JSON, where the formula has no value there
    difference: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Kragten:
    u: float | None
    rows: tuple[KragtenRow, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class MonteCarlo:
    trials: int
    undefined: int
    seed: int
    mean: float
    u: float
    interval: tuple[float, float]  # the central 95 %
    interval_reported: tuple[str, str]
    differs: bool  # from value ± 2·u_c, so the record gives this interval too


@dataclass(frozen=True, slots=True, kw_only=True)
class Estimate:
    """A formula's value and uncertainty at one set of inputs."""

    value: float
    value_reported: str
    working: str  # the formula with its inputs' values
    u_c: float
    k: float
    U: float
    U_reported: str
    U_percent: float | None
    interval: tuple[float, float]
    provisional: bool  # an input's QC is
    understated: bool = False  # an input's QC lost results as censored
    extrapolated: bool  # an input lies beyond its QC levels
    contributions: tuple[Contribution, ...]
    correlations: tuple[Correlation, ...]
    kragten: Kragten
    monte_carlo: MonteCarlo


@dataclass(frozen=True, slots=True, kw_only=True)
class ReplicatedInput:
    name: str
    values: tuple[float, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetResult(Estimate):
    name: str
    file: str
    unit: str | None
    description: str | None
    formula: str
    dof: float  # effective; infinite, and null in JSON, where every u is taken as known
    dof_terms: tuple[tuple[float, float], ...]  # the u and degrees of freedom that Welch-Satterthwaite sums
    k_student: float  # for 95 % on dof
    U_student: float
    U_student_reported: str
    few_dof: bool  # k_student is over 10 % above 2, so the record gives U_student beside U
    smallest_difference: float  # k·√2·u_c
    smallest_difference_reported: str
    replicates: Replicates | None
    replicated_inputs: tuple[ReplicatedInput, ...]
    qc: tuple[QcSource, ...]
    left_out: tuple[OmittedSource, ...]
    working_steps: tuple[WorkingStep, ...] = ()  # `working` is the formula with its values, as text
