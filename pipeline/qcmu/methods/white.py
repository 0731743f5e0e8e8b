"""White's top-down method: imprecision from the QC, a t-test of the bias, and the two added in quadrature.

White GH. Basics of estimating measurement uncertainty. Clin Biochem Rev 2008;29 Suppl (i):S53-60.
"""

from collections.abc import Sequence

from qcmu.language.messages import Message, joined, say
from qcmu.methods.interface import (
    BIAS,
    EXPANDED,
    MEAN,
    POOLED_SD,
    U_BIAS,
    U_PROC,
    ChosenStudies,
    Combination,
    Components,
    CountedBias,
    LevelQc,
    MethodRules,
    Pooled,
    PooledLot,
    Significance,
    Term,
    of_study,
)
from qcmu.metrology.bias import WHITE_2008, WHITE_APPENDIX_2, BiasTest
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.imprecision import POOLED_SD_FORMULA, across_instruments
from qcmu.metrology.working import Worksheet
from qcmu.model.bias import BiasState, BiasStudy, LevelBias
from qcmu.model.figures import figure, typed_figure

CITATION = "White GH, Clin Biochem Rev 2008;29 Suppl (i):S53-60"

# Imprecision. Each control lot has its own true value, so the differences between lots' means stay out.

WEIGHTED_MEAN = MEAN.but(formula="Σ(n * mean) / Σ(n)")
WEIGHTED_SD = POOLED_SD.but(formula=POOLED_SD_FORMULA)
MEAN_OF_ONE_LOT = MEAN.but(formula="mean_1")
SD_OF_ONE_LOT = POOLED_SD.but(formula="s_1", source=f"{WHITE_2008}, Appendix 1")


def pool(sheet: Worksheet, qc: LevelQc, *, final: bool = True) -> Pooled | None:
    """A lot's results on all instruments are one set, and lots count by their degrees of freedom.

    Unless it is `final`, the SD is only a step on the way to the one that the level states.
    """
    whole = [across_instruments(sheet, instruments, place) for place, instruments in enumerate(qc.lots)]
    with_sd = [(lot.n, lot.sd) for lot in whole if lot.sd is not None]
    if not with_sd:
        return None
    lots = [PooledLot(*lot, pooled=lot.sd is not None) for lot in whole]
    if len(lots) == 1:
        mean = sheet.step(MEAN_OF_ONE_LOT, mean_1=lots[0].mean)
    else:
        mean = sheet.step(WEIGHTED_MEAN, n=[lot.n for lot in lots], mean=[lot.mean for lot in lots])
    counts, sds = zip(*with_sd, strict=True)
    equation = SD_OF_ONE_LOT if len(sds) == 1 else WEIGHTED_SD
    if not final:
        equation = equation.but(id="sd_seen", states=None)
    if len(sds) == 1:
        return Pooled(mean, sheet.step(equation, s_1=sds[0]), "single", lots)
    return Pooled(mean, sheet.step(equation, n=counts, s=sds), "weighted", lots)


# Bias. A study's bias, u_Bias, t and p are worked in metrology/bias.py, after Appendix 2.

SMALLEST_P = 0.0001  # that is printed


def t_test(sheet: Worksheet, study: BiasTest, alpha: float) -> Significance:
    significant = sheet.compare(study.p, "<", alpha, decides="significant")
    p = joined("p <", typed_figure(SMALLEST_P)) if study.p < SMALLEST_P else joined("p =", figure(study.p))
    if significant:
        decision = say("The bias is significant: {p}, which is below α = {alpha}.", p=p, alpha=typed_figure(alpha))
        outcome = say("Significant ({p})", p=p)
    else:
        decision = say(
            "The bias is not significant: {p}, which is not below α = {alpha}.", p=p, alpha=typed_figure(alpha)
        )
        outcome = say("Not significant ({p})", p=p)
    sheet.comment(study.p, decision)
    return Significance(significant, decision, outcome)


def latest_study(studies: Sequence[BiasStudy]) -> list[ChosenStudies]:
    """There are several only where the latest are equally late."""
    last = max(study.last for study in studies)
    return [_or_its_correction(study, studies) for study in studies if study.last == last]


def _or_its_correction(latest: BiasStudy, studies: Sequence[BiasStudy]) -> ChosenStudies:
    """A corrected study's u_Bias stays in the budget until a later study is significant."""
    decisive = [study for study in studies if study.last < latest.last and (study.corrected or study.significant)]
    earlier = max(decisive, key=lambda study: (study.last, study.corrected, study.u_bias), default=None)
    if not earlier or not earlier.corrected or latest.corrected or latest.significant:
        return ChosenStudies((latest,))
    before_it = earlier.corrected_on and latest.last < earlier.corrected_on
    return ChosenStudies((earlier,), confirmed_by=None if before_it else latest)


SCALE = Equation("scale", "scale", "mean / reference", say("From the study to this level"), OWN, "bias", "number")
REMAINING = BIAS.but(id="bias_remaining", label=say("Bias since the correction"), states=None)


def bias_at_level(sheet: Worksheet, chosen: ChosenStudies, _qc: LevelQc, pooled: Pooled) -> CountedBias:
    """As the study found it, or in proportion to the concentration where the study applies to named levels."""

    def scale_of(study: BiasStudy, equation: Equation) -> float | None:
        if not (study.applies_to and study.relative):
            return None
        if pooled.mean < 0:  # a blank
            equation = equation.but(formula="abs(mean) / reference")
        return sheet.step(equation, mean=pooled.mean, reference=of_study(sheet, study, "reference"))

    def here(equation: Equation, study: BiasStudy, name: str, scale: float | None) -> float:
        found = f"{equation.symbol}_study"
        formula = (
            equation.but(formula=found, detail=True) if scale is None else equation.but(formula=f"{found} * scale")
        )
        return sheet.work(formula, {found: of_study(sheet, study, name), "scale": scale})

    (study,), later = chosen
    state: BiasState = "corrected" if study.corrected else "uncorrected" if study.significant else "not_significant"
    scale = scale_of(study, SCALE.but(states="bias/scale"))
    bias, u_bias = here(BIAS, study, "bias", scale), here(U_BIAS, study, "u_bias", scale)
    remaining = 0.0 if study.corrected else bias
    if later:
        remaining = here(REMAINING, later, "bias", scale_of(later, SCALE.but(id="scale_remaining")))
    found = LevelBias(state=state, study_ids=(study.id,), scale=scale, bias=bias, u_bias=u_bias)
    return CountedBias(found, chosen.studies, remaining, later)


# Combining. A term that is absent is left out of its formula.

RATIO = Equation(
    "ratio", "ratio", "u_Bias / u_Imp", say("Is u_Bias negligible?"), WHITE_APPENDIX_2, "bias", "number", "bias/ratio"
)
NEGLIGIBLE_RATIO = 0.1
COMBINED = U_PROC.but(formula="sqrt(u_Imp^2 + u_cal^2 + u_Bias^2)")
# White assumes that a significant bias is removed. Where it was not, it is added, and this is stated in place of U.
UNCORRECTED = Equation(
    "U_uncorrected",
    "U_uncorrected",
    "k * sqrt(u_Imp^2 + u_cal^2 + u_Bias^2 + bias^2)",
    say("With the uncorrected bias"),
    OWN,
    "uncertainty",
    states="U_uncorrected",
)
IMPRECISION, CALIBRATOR = say("imprecision"), say("calibrator")
BIAS_STUDY, UNCORRECTED_BIAS = say("bias study"), say("uncorrected bias")


def combine(sheet: Worksheet, parts: Components) -> Combination:
    """u_Bias enters if the bias is significant or was corrected, unless it is negligible beside u_Imp."""
    u_bias, enters = parts.bias.u_bias, False
    if u_bias is not None and parts.bias.state in ("corrected", "uncorrected"):
        enters = sheet.compare(sheet.step(RATIO, u_Bias=u_bias, u_Imp=parts.u_imp), ">", NEGLIGIBLE_RATIO)
    return in_quadrature(sheet, parts, u_bias if enters else None, source=WHITE_2008)


def in_quadrature(sheet: Worksheet, parts: Components, u_bias: float | None, *, source: str) -> Combination:
    u_imp, u_cal, k = parts.u_imp, parts.u_cal(), parts.k
    u_proc = sheet.with_terms(COMBINED.but(source=source), u_Imp=u_imp, u_cal=u_cal, u_Bias=u_bias)
    expanded = sheet.step(EXPANDED.but(source=source), k=k, u_Proc=u_proc)
    terms = [Term("u_imp", IMPRECISION, u_imp), Term("u_cal", CALIBRATOR, u_cal)]
    if parts.bias.state != "uncorrected":
        return Combination(u_proc, k, expanded, [*terms, Term("u_bias", BIAS_STUDY, u_bias)], u_bias, u_cal)
    found = parts.bias
    with_bias = sheet.with_terms(UNCORRECTED, k=k, u_Imp=u_imp, u_cal=u_cal, u_Bias=found.u_bias, bias=found.bias)
    terms += [Term("u_bias", BIAS_STUDY, found.u_bias), Term("bias", UNCORRECTED_BIAS, found.bias)]
    return Combination(u_proc, k, expanded, terms, u_bias, u_cal, with_bias)


# The decisions in words.

NOT_SIGNIFICANT = say("The bias is not significant, so u_Bias is left out of u_Proc.")
NOT_CORRECTED = say("The bias is significant and was not corrected, so the stated uncertainty includes it.")
CORRECTION_ENTERS = say("The uncertainty of that correction, u_Bias, enters u_Proc.")
NEGLIGIBLE = say(
    "u_Bias is no more than {ratio} × u_Imp, so it is left out of u_Proc.", ratio=typed_figure(NEGLIGIBLE_RATIO)
)


def decide(counted: CountedBias, combination: Combination) -> Message:
    entered = combination.u_bias is not None
    if counted.bias.state == "corrected":
        return joined(corrected(counted), CORRECTION_ENTERS if entered else NEGLIGIBLE)
    if counted.bias.state == "uncorrected":
        return joined(NOT_CORRECTED, say("u_Bias enters u_Proc.") if entered else NEGLIGIBLE)
    return NOT_SIGNIFICANT


def corrected(counted: CountedBias) -> Message:
    return say("The lab corrected the bias on {day}.", day=counted.studies[0].corrected_on or "")


METHOD = MethodRules(
    title=say("White 2008"),
    citation=CITATION,
    basis=say("The method is that of {citation}.", citation=CITATION),
    pool=pool,
    test_bias=t_test,
    choose_studies=latest_study,
    bias_at_level=bias_at_level,
    combine=combine,
    decide=decide,
)
