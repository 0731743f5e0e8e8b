"""Bias studies, and what they mean at one QC level. Figures are absolute (log10 units on that scale)."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from qcmu.language.messages import Message, say, verbatim
from qcmu.metrology.working import NOT_IN_JSON, WorkingStep

BiasState = Literal["not_evaluated", "not_significant", "corrected", "uncorrected", "in_uncertainty"]

_UNSAID = verbatim("")
_NOT_EVALUATED = say("Bias was not evaluated at this level, so the uncertainty does not allow for it.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Replicate:
    date: date
    run: str | None  # as the lab labelled it
    run_number: int = 1  # as the replicates were grouped, from 1
    value: float


@dataclass(frozen=True, slots=True, kw_only=True)
class EqaPoint:
    """One EQA sample. Its bias and u_ref are percentages where the study is relative, else absolute."""

    date: date
    scheme: str | None
    sample: str | None
    result: float | None
    assigned: float
    bias: float | None
    u_ref: float | None  # None: the scheme gave none
    not_used_because: Message | None
    round: int | None = None  # as the samples were grouped, from 1; None if it is not used


@dataclass(frozen=True, slots=True, kw_only=True)
class BiasStudy:
    """A reference material's replicates, or a set of EQA rounds scaled to their mean assigned value."""

    id: str  # "1", "2", ... in the measurand
    place: int = field(default=0, metadata=NOT_IN_JSON)  # among the measurand's studies, from 0
    source: Literal["crm", "eqa"]
    material: str  # for EQA, the schemes
    study: str | None = None
    instrument: str | None
    first: date
    last: date
    days: int  # distinct dates
    reference: float
    certified_value: float | None = None  # with its U and k as the certificate gives them, never as logarithms
    certified_U: float | None = None
    certified_k: float | None = None
    u_ref: float
    n: int  # replicates, or rounds
    n_counts: Message = field(default=_UNSAID, metadata=NOT_IN_JSON)  # such as "6 rounds"
    mean: float
    sd: float
    runs: int | None = None  # set where u_rep = sd_run_means/√runs; otherwise u_rep = sd/√n
    sd_run_means: float | None = None
    run_means: tuple[float, ...] = ()
    sd_within_run: float | None = None
    sd_within_lab: float | None = None
    u_rep: float
    qc_offset: float | None = None  # under long_term: the QC's distance from its mean on these days, not in the bias
    bias: float
    u_bias: float
    t: float
    dof: float
    p: float
    significant: bool  # by the measurand's method: p < alpha, or |bias| > 2·u_bias under iso20914
    corrected: bool = False
    corrected_on: date | None = None
    commutable: bool | None = None
    applies_to: tuple[str, ...] = ()  # levels that the lab named, at which it scales with concentration
    decision: Message  # the test's outcome, with its reason
    outcome: Message = field(default=_UNSAID, metadata=NOT_IN_JSON)  # the same in a few words
    relative: bool  # the percentages below exist, and EQA was worked in them
    bias_percent: float | None
    sd_percent: float | None = None
    u_ref_percent: float | None
    u_rep_percent: float | None
    u_bias_percent: float | None
    rms: float | None = None  # EQA only: the root mean square of the samples' biases
    rms_percent: float | None = None
    peer_group: bool = False  # EQA against a peer group's mean: agreement, not trueness
    provisional: bool = False
    level_ids: tuple[str, ...] = ()  # the levels at which it counts; none if it is superseded or only shown
    use: Message = _UNSAID  # why it counts or does not, in words
    replicates: tuple[Replicate, ...] = ()
    samples: tuple[EqaPoint, ...] = ()
    working: tuple[WorkingStep, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class LevelBias:
    """The bias that counts at one level, scaled to its mean."""

    state: BiasState
    decision: Message = _NOT_EVALUATED  # what was done with it and why, in words
    study_ids: tuple[str, ...] = ()  # several only under nordtest
    scale: float | None = None  # level mean / reference, where the study scales with concentration
    bias: float | None = None
    u_bias: float | None = None  # whether or not it went into u_proc
    ratio: float | None = None  # u_bias / u_imp
    # Under nordtest u_bias² is the sum of these squared (u_rep only for one CRM); percentages where relative.
    relative: bool = False
    rms: float | None = None
    u_rep: float | None = None
    u_ref: float | None = None
    u_total: float | None = None
    instruments_without_study: tuple[str, ...] = ()
