"""An uncertainty beside its goal, and as a clinician uses it."""

from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message

Verdict = Literal["met", "not_met", "no_goal"]
BiasVerdict = Literal["met", "not_met", "no_goal", "not_evaluated"]
# Far from a cut-off; a level that has an instrument that stands out; that instrument.
Caveat = Literal["not_judged", "instrument_stands_out", "stands_out"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Goal:
    verdict: Verdict
    uncertain: bool = False  # the goal lies inside u_interval, and u_judged is at least half of it
    u_judged: float  # U_stated/k; for a goal on U, never with a larger k than the lab's or the goal's
    u_interval: tuple[float, float] | None = None
    u_limit: float | None = None
    U_allowed: float | None = None  # k·u_limit, to set beside U_stated
    basis: Message | None = None  # such as "3 % as a standard uncertainty", or "0.5 × CVI of 5 % (desirable)"
    source: str | None = None
    bias_judged: float | None = None  # its size after any correction
    bias_limit: float | None = None
    bias_basis: Message | None = None
    bias_verdict: BiasVerdict = "no_goal"
    bias_source: str | None = None
    goal_k: float | None = None  # 1 if the goal in force limits u, and more if it limits U
    caveat: Caveat | None = None  # where the verdict alone would mislead


@dataclass(frozen=True, slots=True, kw_only=True)
class TotalError:
    bias: float | None  # its size after any correction; None: not evaluated, so the figures leave it out
    total_error: float
    allowable: float
    sigma: float
    verdict: Verdict
    basis: Message | None = None
    source: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ChangeValue:
    """The reference change value, in percent."""

    z: float
    cva: float
    cvi: float
    symmetric: float
    rise: float  # the log-normal form
    fall: float  # negative


@dataclass(frozen=True, slots=True, kw_only=True)
class HandbookLine:
    """One concentration interval, or one level where the lab gives no intervals."""

    low: float | None
    high: float | None
    at: float  # the mean of the level whose U it takes, never a logarithm
    at_reported: str
    level_id: str
    control: str | None  # set where the measurand has several control materials
    U_stated: float
    U_reported: str
    factor_reported: str | None = None  # on the log scale, 10^U: the result multiplied or divided by this
    rising_to: str | None = None  # the rounded U at rising_at, where that is over 25 % larger
    rising_at: float | None = None
    difference: float  # the smallest real difference between two results
    difference_reported: str
    difference_factor_reported: str | None = None  # on the log scale
    change_value: ChangeValue | None = None
    provisional: bool
    understated: bool = False  # the QC lost results as censored
    from_formula: bool = False  # no point lies in the interval, so it is worked out at `at`; level_id is the nearest


@dataclass(frozen=True, slots=True, kw_only=True)
class GreyZone:
    """Results between low and high cannot be told from the decision limit."""

    limit: float
    control: str | None
    U_stated: float
    low: float
    high: float
    low_reported: str
    high_reported: str
    extrapolated: bool
    provisional: bool
    understated: bool = False
