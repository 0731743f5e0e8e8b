"""A bias study's figures: the bias, its uncertainty and its t-test, from replicates or from EQA rounds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import stdtr

from qcmu.language.messages import Message, say
from qcmu.metrology.equations import OWN, Equation, Unit
from qcmu.metrology.imprecision import merged, summarise
from qcmu.metrology.slow_variation import QcOffset
from qcmu.metrology.working import SCRAP, Worksheet

WHITE_2008 = "White 2008"
WHITE_APPENDIX_2 = f"{WHITE_2008}, Appendix 2"

MIN_RUNS = 3
# Stands for infinity in t and in degrees of freedom, which JSON and spreadsheets cannot hold.
VERY_LARGE = 1_000_000


def study_equation(
    id: str, symbol: str, formula: str | None, label: Message, source: str = WHITE_APPENDIX_2, unit: Unit = "spread"
) -> Equation:
    """For the figure that a study stores under this id."""
    return Equation(id, symbol, formula, label, source, "study", unit, states=id)


MEAN = study_equation("mean", "mean", "Σ(x) / m", say("Mean"), unit="mean")
SD = study_equation("sd", "s", "sqrt(Σ((x - mean)^2) / (m - 1))", say("Standard deviation"))
U_REF = study_equation("u_ref", "u_Ref", "U / k", say("Uncertainty of the reference"))
U_REP = study_equation("u_rep", "u_Rep", "s / sqrt(n)", say("Uncertainty of the mean"))
BIAS = study_equation("bias", "bias", "mean - reference", say("Bias"))
U_BIAS = study_equation("u_bias", "u_Bias", "sqrt(u_Ref^2 + u_Rep^2)", say("Uncertainty of the bias"))
T = study_equation("t", "t", "abs(bias) / u_Bias", say("t-test"), unit="number")
DOF = study_equation("dof", "df", "n - 1", say("Degrees of freedom"), unit="number")
P = study_equation("p", "p", None, say("Two-tailed probability"), unit="number")

# Replicates from three or more runs are not independent, so there the run means are tested.
RUN_MEAN = MEAN.but(id="run_mean", label=say("Mean of a run"), source=OWN, states="run_means/{}", detail=True)
SD_OF_RUN_MEANS = SD.but(id="sd_run_means", label=say("SD of the run means"), source=OWN, states="sd_run_means")
MEAN_OF_ALL = MEAN.but(id="mean_all", label=say("Mean of all replicates"), states=None, detail=True)
# Welch-Satterthwaite, with u_Ref taken as exact.
EFFECTIVE_DOF = DOF.but(formula="(n - 1) * (u_Bias / u_Rep)^4", source="GUM G.2b")

# A study measures the reagent lot and calibration of its days, and so does the QC. See methods/long_term.py.
OFFSET = study_equation("qc_offset", "offset", None, say("Offset of the QC on the study's days"), OWN)
U_OFFSET = OFFSET.but(
    id="u_offset",
    symbol="u_offset",
    formula="sqrt(s_day^2 / days + share * s_slow^2)",
    label=say("Uncertainty of that offset"),
    states=None,
)
LONG_RUN_BIAS = BIAS.but(formula="mean - reference - offset", source=OWN)
LONG_RUN_U_BIAS = U_BIAS.but(formula="sqrt(u_Ref^2 + u_Rep^2 + u_offset^2)", source=OWN)

MEAN_BIAS = BIAS.but(formula="Σ(bias) / m", label=say("Mean bias"), source=OWN)
SD_OF_BIASES = SD.but(formula="sqrt(Σ((bias - bias_mean)^2) / (m - 1))", source=OWN)


class BiasTest(NamedTuple):
    unit: Unit  # of the bias and its uncertainties: percent for EQA, where there is a CV
    mean: float
    sd: float  # of all the replicates or rounds
    run_means: Sequence[float]  # where they are what is tested
    sd_run_means: float | None
    u_rep: float
    bias: float
    u_bias: float
    t: float
    dof: float
    p: float


def in_percent(equation: Equation) -> Equation:
    return equation.but(id=f"{equation.id}_percent", states=f"{equation.id}_percent", unit="percent")


def two_tailed_p(*, t: float, dof: float) -> float:
    return float(2 * stdtr(dof, -abs(t)))


def assess_bias(
    *,
    runs: Sequence[Sequence[float]],
    reference: float,
    u_reference: float,
    qc: QcOffset | None = None,
    sheet: Worksheet = SCRAP,
) -> BiasTest:
    """From the replicates of a reference material, in their runs. With `qc`, the bias is that of the long run."""
    values = [value for run in runs for value in run]
    run_means, sd_run_means = [], None
    if len(runs) >= MIN_RUNS:
        sd = sheet.step(SD.but(detail=True), x=values, mean=sheet.step(MEAN_OF_ALL, x=values))
        run_means = [sheet.step(RUN_MEAN, place, x=run) for place, run in enumerate(runs)]
        mean, n = sheet.step(MEAN, x=run_means), sheet.stored(len(runs), "runs")
        sheet.comment(mean, say("The run means are what is tested."))
        tested_sd = sd_run_means = sheet.step(SD_OF_RUN_MEANS, x=run_means, mean=mean)
    else:
        mean, n = sheet.step(MEAN, x=values), sheet.stored(len(values), "n")
        tested_sd = sd = sheet.step(SD, x=values, mean=mean)
    u_rep = sheet.step(U_REP, s=tested_sd, n=n)
    if qc is None:
        bias = sheet.step(BIAS, mean=mean, reference=reference)
        u_bias = sheet.step(U_BIAS, u_Ref=u_reference, u_Rep=u_rep)
    else:
        offset, u_offset = _offset(sheet, qc)
        bias = sheet.step(LONG_RUN_BIAS, mean=mean, reference=reference, offset=offset)
        u_bias = sheet.step(LONG_RUN_U_BIAS, u_Ref=u_reference, u_Rep=u_rep, u_offset=u_offset)
    t = _t(sheet, bias, u_bias)
    dof = _effective_dof(sheet, n, u_bias, u_rep) if run_means or qc else sheet.step(DOF, n=n)
    return BiasTest("spread", mean, sd, run_means, sd_run_means, u_rep, bias, u_bias, t, dof, _p(sheet, t, dof))


def assess_rounds(*, biases: Sequence[float], u_reference: float, percent: bool, sheet: Worksheet = SCRAP) -> BiasTest:
    """The biases of EQA rounds, tested like replicates."""

    def stated(equation: Equation) -> Equation:
        return in_percent(equation) if percent else equation

    bias, n = sheet.step(stated(MEAN_BIAS), bias=biases), sheet.stored(len(biases), "n")
    sd = sheet.step(stated(SD_OF_BIASES), bias=biases, bias_mean=bias)
    u_rep = sheet.step(stated(U_REP), s=sd, n=n)
    u_bias = sheet.step(stated(U_BIAS), u_Ref=u_reference, u_Rep=u_rep)
    t, dof = _t(sheet, bias, u_bias), sheet.step(DOF, n=n)
    return BiasTest(
        "percent" if percent else "spread", bias, sd, (), None, u_rep, bias, u_bias, t, dof, _p(sheet, t, dof)
    )


def _offset(sheet: Worksheet, qc: QcOffset) -> tuple[float, float]:
    offset = sheet.note(OFFSET, qc.offset, days=qc.days)
    if not qc.days:
        sheet.comment(offset, say("No QC was run on those days, so all of its slow variation counts."))
        return offset, sheet.step(U_OFFSET.but(formula="s_slow"), s_slow=qc.sd_slow)
    u_offset = sheet.step(U_OFFSET, s_day=qc.sd_day, days=qc.days, share=qc.slow_share, s_slow=qc.sd_slow)
    sheet.comment(u_offset, say("The offset is that of the QC from its mean, on these days."))
    return offset, u_offset


def _t(sheet: Worksheet, bias: float, u_bias: float) -> float:
    if abs(bias) < VERY_LARGE * u_bias:
        return sheet.step(T, bias=bias, u_Bias=u_bias)
    return sheet.step(T.but(formula=str(VERY_LARGE if bias else 0)))


def _effective_dof(sheet: Worksheet, n: float, u_bias: float, u_rep: float) -> float:
    if u_bias < VERY_LARGE * u_rep and SCRAP.step(EFFECTIVE_DOF, n=n, u_Bias=u_bias, u_Rep=u_rep) < VERY_LARGE:
        return sheet.step(EFFECTIVE_DOF, n=n, u_Bias=u_bias, u_Rep=u_rep)
    return sheet.step(EFFECTIVE_DOF.but(formula=str(VERY_LARGE)))


def _p(sheet: Worksheet, t: float, dof: float) -> float:
    return sheet.note(P, two_tailed_p(t=t, dof=dof), t=t, df=dof)


def within_run_and_lab_sd(*, runs: Sequence[Sequence[float]]) -> tuple[float, float] | None:
    """By one-way analysis of variance, after CLSI EP15. It needs two runs, and replicates within one."""
    parts = [summarise(run) for run in runs]
    whole = merged(parts)
    if len(parts) < 2 or whole.n == len(parts):
        return None
    within_square = math.fsum(part.squares for part in parts) / (whole.n - len(parts))
    between_square = math.fsum(part.n * (part.mean - whole.mean) ** 2 for part in parts) / (len(parts) - 1)
    per_run = (whole.n - sum(part.n**2 for part in parts) / whole.n) / (len(parts) - 1)
    return math.sqrt(within_square), math.sqrt(within_square + max(between_square - within_square, 0.0) / per_run)
