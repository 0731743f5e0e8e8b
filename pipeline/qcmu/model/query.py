"""The answer to qcmu query. The field names are the keys of its JSON; on the log scale uncertainties are log10."""

from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message
from qcmu.model.errors import InputError, UsageError
from qcmu.model.judgement import ChangeValue, GreyZone


@dataclass(frozen=True, slots=True, kw_only=True)
class Enquiry:
    """What a clinician asks, as it was typed. Each field is one of the look-up's, and an argument of qcmu query."""

    test: str
    value: str
    previous: str | None = None
    previous_from: str = ""  # its procedure, where a test has several
    limit: str | None = None
    control: str = ""
    decimal_commas: bool = False  # the person's language writes them


class UnknownTestError(InputError):
    """The revision has no figures under the name that was asked for."""


class EnquiryError(UsageError):
    """One field of an Enquiry cannot be understood."""

    def __init__(self, message: Message, field: str) -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True, slots=True, kw_only=True)
class SincePrevious:
    value: float
    difference: float  # this result less the previous one
    smallest_difference: float
    smallest_difference_reported: str
    factor_reported: str | None  # on the log scale
    changed: bool | None  # by more than the measurement explains; None where a bound leaves it open
    bound: Literal["<", ">"] | None  # it was reported as under or over `value`
    outside_measuring_interval: bool | None
    rounding_would_explain: float | None  # the step of the typed values, where the lab has not given its decimals
    change_percent: float | None
    change_value: ChangeValue | None
    beyond_change_value: bool | None  # by more than biological variation explains as well


@dataclass(frozen=True, slots=True, kw_only=True)
class AcrossProcedures:
    """A previous result from another procedure of the same test."""

    measurand: str
    value: float
    difference: float  # this result less the previous one
    control_offset: float | None  # what the controls read here less there; None if they share none
    equivalent: float | None  # the previous result with that offset
    equivalent_reported: str | None
    smallest_difference: float
    smallest_difference_reported: str
    factor_reported: str | None  # on the log scale
    changed: bool | None  # None: it depends on whether patients' samples differ as the controls do
    provisional: bool
    extrapolated: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class BesideLimit:
    limit: float
    verdict: Literal["above", "below", "grey_zone"]
    grey_zone: GreyZone
    in_printed_zone: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class AssumedInput:
    """One input of a calculated result, at the value for which its uncertainty was worked out."""

    name: str
    value: float
    unit: str | None


@dataclass(frozen=True, slots=True, kw_only=True)
class FromAssessment:
    """What another kind of evidence says of the result."""

    kind: str
    title: Message
    sentences: tuple[Message, ...]
    caveat: Message
    figures: dict[str, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class AssessedAnswer:
    """For a test that has no QC levels."""

    revision: str
    approved: bool
    superseded_by: str | None
    period: str
    notice: str | None
    measurand: str
    unit: str | None
    value: float | None  # None where the result is a word
    not_compared: bool  # a previous result or a limit was given, and this evidence cannot judge it
    assessments: tuple[FromAssessment, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class QueryAnswer:
    revision: str
    approved: bool
    superseded_by: str | None  # a later revision of the same month, which is not approved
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
    understated: bool  # the QC lost results as censored
    measuring_interval: str | None  # as the lab wrote it
    outside_measuring_interval: bool | None  # None: there is none, or it cannot be read
    assumed_inputs: tuple[AssumedInput, ...]
    previous: SincePrevious | None
    limit: BesideLimit | None  # the one that was asked about
    decision_limits: tuple[BesideLimit, ...]  # the lab's own
    assessments: tuple[FromAssessment, ...] = ()
    across_procedures: AcrossProcedures | None = None  # in place of `previous`


AnyAnswer = QueryAnswer | AssessedAnswer
