"""One QC level as evaluated. Means and uncertainties are absolute (log10 units on that scale)."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Literal

from qcmu.language.messages import Message, verbatim
from qcmu.metrology.working import NOT_IN_JSON, WorkingStep
from qcmu.model.bias import LevelBias
from qcmu.model.judgement import Goal, TotalError
from qcmu.model.settings import Method

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

LotsFrom = Literal["reagent_lots", "quarters", "assigned_values"]


@dataclass(frozen=True, slots=True, kw_only=True)
class LotOnInstrument:
    instrument: str | None
    n: int
    mean: float
    sd: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Lot:
    """What is pooled: a control lot on all instruments, or its part by bias correction or by reagent lot."""

    control_lot: str | None
    part: Message | None  # such as "from the correction of 2026-03-02"
    first: date
    last: date
    n: int
    mean: float
    sd: float | None  # None under two results
    pooled: bool
    # Under iso20914 with several instruments, sd² = sd_between² + sd_within².
    sd_between: float | None = None
    sd_within: float | None = None
    instruments: tuple[LotOnInstrument, ...] = ()  # only where there are several


@dataclass(frozen=True, slots=True, kw_only=True)
class Series:
    control_lot: str | None
    instrument: str | None
    first: date
    last: date
    n: int
    mean: float
    sd: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class InstrumentResult:
    instrument: str
    n: int
    mean: float
    u_imp: float
    u_imp_interval: tuple[float, float] | None
    u_proc: float
    k: float | None = None  # None in format 1, where it is the level's
    U: float
    U_stated: float
    U_reported: str
    provisional: bool
    goal: Goal


@dataclass(frozen=True, slots=True, kw_only=True)
class Deviation:
    """How far one instrument reads from the others."""

    instrument: str
    n: int
    deviation: float
    largest: float | None  # the size beyond which it stands out; None if it is retired
    stands_out: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Conditions:
    """What the data covered. None is "not recorded"."""

    first: date
    last: date
    days: int  # from first to last
    control_lots: int | None
    reagent_lots: int | None
    calibrator_lots: int | None
    instruments: int | None
    operators: int | None
    maintenance: int | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Share:
    """One part of a variance. The shares of a set sum to 1."""

    name: str
    label: Message = field(default=verbatim(""), metadata=NOT_IN_JSON)
    u: float
    share: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Outliers:
    n: int
    excluded: bool
    inflating: bool  # they are in, and raise u_imp by over 20 %: the first page shows both figures
    long_tail: bool = False  # they would, but they fit the tail of skewed results
    u_imp_with: float
    u_imp_without: float
    U_with: float
    U_without: float
    U_with_reported: str
    U_without_reported: str
    comments: tuple[tuple[str, int], ...]  # "" for no comment
    last: date


@dataclass(frozen=True, slots=True, kw_only=True)
class TrendPoint:
    """The estimate for the window that ended with this month. Months with no estimate have no point."""

    period: str
    n: int
    u_imp: float
    U_stated: float
    U_allowed: float | None
    provisional: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class MethodResult:
    method: Method
    title: Message = field(default=verbatim(""), metadata=NOT_IN_JSON)
    u_imp: float
    u_bias: float | None
    u_cal: float | None
    u_proc: float
    U_stated: float
    U_reported: str


@dataclass(frozen=True, slots=True, kw_only=True)
class LongTerm:
    """A level by qcmu's own long_term method, whichever method the lab states."""

    first: date  # of the results that show the variation between lots
    lots_from: LotsFrom
    lots_confounded: bool  # control and reagent lots change together, and no assigned values part them
    lot_changes: int  # the degrees of freedom between lots
    sd_within_lots: float | None
    sd_between_lots: float | None
    u_imp: float
    bias: float | None  # what is left after any correction
    bias_significant: bool | None
    qc_offset: float | None  # what was taken from a reference material's bias
    u_bias: float | None
    u_cal: float | None
    u_proc: float
    dof: float
    k: float
    U: float
    U_stated: float  # the same, under the name that a level has for it
    U_reported: str
    U_percent: float | None
    coverage: float  # the share of future results that the level's own U_stated would cover
    working: tuple[WorkingStep, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    date: date
    kind: Literal["control", "reagent", "calibrator", "maintenance", "correction", "restart"]
    label: str  # the new lot, or ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Points:
    """The Levey-Jennings chart's results, in date order; for summary rows, their means."""

    time: NDArray[np.datetime64]
    value: NDArray[np.float64]
    used: NDArray[np.bool_]  # False: rejected or excluded
    outlier: NDArray[np.bool_]
    instrument: NDArray[np.int16]  # index into instruments
    instruments: tuple[str, ...]


_UNTITLED = verbatim("")


@dataclass(frozen=True, slots=True, kw_only=True)
class Level:
    id: str
    label: str  # for headings and sentences, such as "Level 1" or "Urine control, level 2"
    title: Message = _UNTITLED  # the label, in any language
    level: str | None
    control: str | None
    material: str  # levels with the same one may be interpolated between
    provisional: bool
    provisional_because: tuple[Message, ...]
    understated: bool = False  # over 10 % of its results were censored, which leaves the SD too small
    from_summaries: bool
    n: int
    mean: float
    mean_reported: str  # as a result would be reported, never a logarithm
    pooling: Literal["single", "weighted", "unweighted"]
    sd_pooled: float  # u_imp before the floor
    step: float  # 0 where summary rows hide it
    floor: float  # step/√12
    floor_applied: bool
    u_imp: float
    cv_percent: float | None
    u_imp_across_reagent_lots: float | None = None  # set where pooling within them left their differences out
    near_zero: bool = False  # a blank on the linear scale, whose noise reaches below zero: it has no CV
    u_imp_interval: tuple[float, float] | None
    interval_basis: Message  # what the interval rests on, or why there is none
    lots: tuple[Lot, ...]
    series: tuple[Series, ...]
    instruments: tuple[InstrumentResult, ...]  # only where there are several
    deviations: tuple[Deviation, ...] = ()  # of three or more, or of two with an allowable difference
    allowable_difference: float | None = None
    conditions: Conditions
    components: tuple[Share, ...]  # of u_imp², named "within days", "between reagent lots" and so on
    outliers: Outliers | None
    bias: LevelBias
    u_bias: float | None  # what went into u_proc
    u_cal: float | None  # likewise
    u_proc: float
    k: float
    coverage_factor: float | None = None  # the lab's, which long_term's k may exceed; None in format 1
    U: float
    U_uncorrected: float | None
    U_stated: float
    U_reported: str
    U_percent: float | None
    interval: tuple[float, float]  # mean ± U_stated, transformed back on the log scale
    interval_reported: tuple[str, str]
    budget: tuple[Share, ...]  # the terms of (U_stated/k)², named "u_imp", "u_cal", "u_bias" and "bias"
    result_step: float = 0.0  # of patients' results, where the QC is finer; it is in the smallest difference
    smallest_difference: float
    smallest_difference_reported: str
    goal: Goal
    total_error: TotalError | None
    trend: tuple[TrendPoint, ...]
    other_methods: tuple[MethodResult, ...]  # every method, where the lab asks to compare them
    long_term: LongTerm | None = None  # None in format 1
    events: tuple[Event, ...]
    working: tuple[WorkingStep, ...] = ()  # from the lots to U_stated and the verdicts
    points: Points | None = field(default=None, metadata=NOT_IN_JSON, compare=False)

    def __post_init__(self) -> None:
        if self.title is _UNTITLED:  # format 1 has only the label
            object.__setattr__(self, "title", verbatim(self.label))

    @property
    def nominal_k(self) -> float:
        """The lab's coverage factor. It says what U is meant to cover, also where thin evidence made k larger."""
        return self.coverage_factor or self.k

    @property
    def u_stated(self) -> float:
        """The standard uncertainty to interpolate and propagate: the lab's k makes it the stated U again."""
        return self.U_stated / self.nominal_k
