"""What a method is given, and what it gives back. Figures are absolute (log10 units on that scale).

A method works every figure on the `Worksheet` that it is handed, so that the figure and its working cannot differ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from qcmu.language.messages import Message, say
from qcmu.metrology.bias import BiasTest
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.imprecision import Scatter
from qcmu.metrology.slow_variation import LotSquares
from qcmu.metrology.working import Worksheet
from qcmu.model.bias import BiasStudy, LevelBias
from qcmu.model.levels import LotsFrom

# The figures that every method states. A method gives each its formula and source with `but`.
MEAN = Equation("mean", "mean", None, say("Mean"), OWN, "imprecision", "mean", "mean", detail=True)
POOLED_SD = Equation("sd_pooled", "s", None, say("SD of the QC"), OWN, "imprecision", states="sd_pooled")
BIAS = Equation("bias", "bias", None, say("Bias at this level"), OWN, "bias", states="bias/bias")
U_BIAS = Equation("u_bias", "u_Bias", None, say("Uncertainty of the bias"), OWN, "bias", states="bias/u_bias")
U_PROC = Equation("u_proc", "u_Proc", None, say("Combined uncertainty"), OWN, "uncertainty", states="u_proc")
EXPANDED = Equation("U", "U", "k * u_Proc", say("Expanded uncertainty"), OWN, "uncertainty", states="U")


class LotEvidence(NamedTuple):
    """What a level's QC shows of its reagent lots."""

    window: LotSquares
    longer: LotSquares  # over up to 24 months
    basis: LotsFrom
    first_day: int  # of those months' results


class LevelQc(NamedTuple):
    """A level's QC in one window, on all its instruments or on one."""

    lots: Sequence[Sequence[Scatter]]  # each control lot, on each instrument that ran it
    reagent_lots: Callable[[], LotEvidence]  # it takes a pass over the results, so on demand


class PooledLot(NamedTuple):
    n: float
    mean: float
    sd: float | None
    pooled: bool
    sd_between: float | None = None
    sd_within: float | None = None


@dataclass(slots=True)
class Pooled:
    """A method that has more to carry to its combination, such as degrees of freedom, subclasses this."""

    mean: float
    sd: float
    how: Literal["single", "weighted", "unweighted"]
    lots: Sequence[PooledLot]  # in the order of LevelQc.lots

    @property
    def sd_seen(self) -> float:
        """The SD that the results show, of which the interval of u_Imp is a multiple."""
        return self.sd

    @property
    def n(self) -> int:
        return int(sum(lot.n for lot in self.lots))

    @property
    def n_pooled(self) -> int:
        """The results that the SD rests on."""
        return int(sum(lot.n for lot in self.lots if lot.pooled))


class Significance(NamedTuple):
    significant: bool
    decision: Message  # a sentence, with the reason
    outcome: Message  # a few words, for a table


class ChosenStudies(NamedTuple):
    """The studies that count at a level on an instrument."""

    studies: tuple[BiasStudy, ...]
    confirmed_by: BiasStudy | None = None  # a study since the correction


class CountedBias(NamedTuple):
    """The bias that chosen studies give at a level."""

    bias: LevelBias
    studies: tuple[BiasStudy, ...]
    remaining: float | None  # the bias that results still carry
    confirmed_by: BiasStudy | None = None


NOT_EVALUATED = CountedBias(LevelBias(state="not_evaluated"), (), None)


class Components(NamedTuple):
    """What a method may combine."""

    u_imp: float  # the pooled SD, or the least that the reporting step allows
    u_cal: Callable[[], float | None]  # None where the lab gives none; calling it puts it in the working
    bias: LevelBias
    k: float  # the lab's coverage factor
    pooled: Pooled
    counted: CountedBias = NOT_EVALUATED  # the studies behind that bias, and what remains of it


class Term(NamedTuple):
    """One of the uncertainties whose squares sum to (U_stated/k)²."""

    name: str  # its JSON name
    label: Message
    u: float | None  # None: it does not enter


class Combination(NamedTuple):
    u_proc: float
    k: float
    U: float
    terms: Sequence[Term]
    u_bias: float | None = None  # what went into u_proc
    u_cal: float | None = None  # likewise
    U_uncorrected: float | None = None  # stated in place of U
    dof: float | None = None  # where k rests on them

    @property
    def U_stated(self) -> float:
        return self.U if self.U_uncorrected is None else self.U_uncorrected


@dataclass(frozen=True, slots=True, kw_only=True)
class MethodRules:
    """A method's module ends with one of these, called METHOD."""

    title: Message
    citation: str
    basis: Message  # the record's sentence on whose method it is
    pool: Callable[[Worksheet, LevelQc], Pooled | None]  # None where no lot has an SD
    test_bias: Callable[[Worksheet, BiasTest, float], Significance]  # with the lab's alpha
    # From one instrument's studies. Of several choices, the one that gives the largest U counts.
    choose_studies: Callable[[Sequence[BiasStudy]], Sequence[ChosenStudies]]
    bias_at_level: Callable[[Worksheet, ChosenStudies, LevelQc, Pooled], CountedBias]
    combine: Callable[[Worksheet, Components], Combination]
    decide: Callable[[CountedBias, Combination], Message]  # what was done with a bias that was evaluated
    first_choice: Literal["crm", "eqa"] = "crm"  # the kind of study that counts where there are both
    across_reagent_lots: bool = False  # whatever the lab's policy on them
    eqa_by_round: bool = True  # the samples of one date are averaged
    crm_at_every_level: bool = False  # and not only at the level nearest to it
    needs_calibrator: bool = False
    needs_bias_study: bool = False  # without one it gives only a part of its uncertainty
    allows_for_qc_offset: bool = False  # a reference material's bias is freed of where the QC stood on its days
    unused_steps: frozenset[str] = (
        frozenset()
    )  # of a study: every method reports them, and this one has no use for them


def of_study(sheet: Worksheet, study: BiasStudy, figure: str) -> float:
    """One of a study's figures, as an input at a level."""
    return sheet.stored(getattr(study, figure), f"/bias/{study.place}/{figure}")
