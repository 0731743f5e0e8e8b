"""The answer to qcmu query. The field names are the keys of its JSON; on the log scale uncertainties are log10."""

from dataclasses import dataclass
from typing import Literal

from qcmu.model.judgement import ChangeValue, GreyZone


@dataclass(frozen=True, slots=True, kw_only=True)
class SincePrevious:
    value: float
    difference: float  # this result less the previous one
    smallest_difference: float
    smallest_difference_reported: str
    factor_reported: str | None  # on the log scale
    changed: bool  # by more than the measurement explains
    change_percent: float | None
    change_value: ChangeValue | None
    beyond_change_value: bool | None  # by more than biological variation explains as well


@dataclass(frozen=True, slots=True, kw_only=True)
class BesideLimit:
    limit: float
    verdict: Literal["above", "below", "grey_zone"]
    grey_zone: GreyZone


@dataclass(frozen=True, slots=True, kw_only=True)
class QueryAnswer:
    revision: str
    approved: bool
    period: str
    notice: str | None
    measurand: str
    unit: str | None
    control: str | None
    value: float
    u: float  # U_stated/k
    u_imp: float
    k: float
    U: float  # the same as U_stated
    U_stated: float
    U_reported: str
    factor_reported: str | None  # on the log scale
    interval: tuple[float, float]
    interval_reported: tuple[str, str]
    extrapolated: bool
    provisional: bool
    previous: SincePrevious | None
    limit: BesideLimit | None  # the one that was asked about
    decision_limits: tuple[BesideLimit, ...]  # the lab's own
