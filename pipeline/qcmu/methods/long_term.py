"""qcmu's own method, for an uncertainty that still holds next year. It is not published; docs/method.md measures it.

The variance between reagent lots counts in full, a reference material's bias is freed of where the QC stood on its
days, the bias enters whether or not it is significant, and k grows where the evidence is thin.
"""

from dataclasses import dataclass, replace

from scipy.special import stdtrit

from qcmu.language.messages import Message, joined, say
from qcmu.methods import white
from qcmu.methods.interface import (
    EXPANDED,
    POOLED_SD,
    U_PROC,
    Combination,
    Components,
    CountedBias,
    LevelQc,
    LotEvidence,
    Pooled,
    Term,
)
from qcmu.metrology.bias import VERY_LARGE
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.figures import figure

# Imprecision: the variance within reagent lots in the window, and that between them over up to 24 months.
# The SD of the QC holds only the part of the second that its few lots happened to show.

WITHIN = Equation(
    "sd_within_lots",
    "s_within",
    "sqrt(max(df * s^2 - SS_lots, 0) / df_within)",
    say("SD within reagent lots"),
    OWN,
    "imprecision",
)
BETWEEN = WITHIN.but(
    id="sd_between_lots",
    symbol="s_lots",
    formula="sqrt(max(MS_lots - MS_within, 0) / n0)",
    label=say("SD between reagent lots"),
)
LONG_TERM_SD = POOLED_SD.but(
    symbol="s_long", formula="max(s, sqrt(s_within^2 + s_lots^2))", label=say("Long-term SD"), source=OWN
)
NO_LOTS_SEEN = say("The QC shows no change of reagent lot within a control lot.")
_BASES = {
    "reagent_lots": say("By analysis of variance within control lots, over up to 24 months."),
    "quarters": say("No reagent lots are recorded, so calendar quarters stand in for them."),
    "assigned_values": say("Control and reagent lots change together, so this is from the assigned values."),
}


@dataclass(slots=True)
class WithLots(Pooled):
    evidence: LotEvidence
    seen: float  # the SD of the QC in the window
    sd_within_lots: float | None  # None, like the next, where the QC cannot tell them apart
    sd_between_lots: float | None
    dof: int  # of the SD of the QC

    @property
    def sd_seen(self) -> float:
        return self.seen


def pool(sheet: Worksheet, qc: LevelQc) -> WithLots | None:
    seen = white.pool(sheet, qc, final=False)
    return None if seen is None else with_lots(sheet, seen, qc.reagent_lots())


def with_lots(sheet: Worksheet, seen: Pooled, evidence: LotEvidence) -> WithLots:
    window, longer = evidence.window, evidence.longer
    dof = window.dof_between + window.dof_within
    within = between = None
    if longer.dof_between and longer.dof_within and window.dof_within:
        within = sheet.step(WITHIN, df=dof, s=seen.sd, SS_lots=window.between, df_within=window.dof_within)
        between = sheet.step(
            BETWEEN,
            MS_lots=longer.between / longer.dof_between,
            MS_within=longer.within / longer.dof_within,
            n0=longer.results_a_lot,
        )
        sheet.comment(between, _BASES[evidence.basis])
        sd = sheet.step(LONG_TERM_SD, s=seen.sd, s_within=within, s_lots=between)
    else:
        sd = sheet.step(LONG_TERM_SD.but(formula="s"), s=seen.sd)
        if not longer.dof_between:
            sheet.comment(sd, NO_LOTS_SEEN)
    return WithLots(seen.mean, sd, seen.how, seen.lots, evidence, seen.sd, within, between, dof)


# Combining. A bias that was measured holds the calibrator's error, so u_cal enters only without one.

COMBINED = U_PROC.but(formula="sqrt(u_Imp^2 + u_cal^2 + bias^2 + u_Bias^2)")
LEAST_DOF = 4
DOF = Equation("dof", "df", None, say("Degrees of freedom"), "GUM G.2b", "uncertainty", "number", detail=True)
STUDENT = Equation("t_95", "t", None, say("Student's t for 95 %"), "GUM G.3", "uncertainty", "number", detail=True)
COVERAGE_FACTOR = Equation("k", "k", "max(k_lab, t)", say("Coverage factor"), OWN, "uncertainty", "number", "k")


def combine(sheet: Worksheet, parts: Components) -> Combination:
    u_imp, bias, u_bias = parts.u_imp, parts.counted.remaining or None, parts.bias.u_bias
    u_cal = parts.u_cal() if u_bias is None else None
    u_proc = sheet.with_terms(COMBINED, u_Imp=u_imp, u_cal=u_cal, bias=bias, u_Bias=u_bias)
    dof = _effective_dof(sheet, parts, u_proc)
    t = sheet.note(STUDENT, float(stdtrit(dof, 0.975)), df=dof)
    k = sheet.step(COVERAGE_FACTOR, k_lab=float(parts.k), t=t)
    if sheet.keep:
        sheet.comment(k, say("t is Student's, on {dof} effective degrees of freedom.", dof=figure(dof)))
    terms = [
        Term("u_imp", white.IMPRECISION, u_imp),
        Term("u_cal", white.CALIBRATOR, u_cal),
        Term("u_bias", white.BIAS_STUDY, u_bias),
        Term("bias", white.UNCORRECTED_BIAS, bias),
    ]
    return Combination(u_proc, k, sheet.step(EXPANDED, k=k, u_Proc=u_proc), terms, u_bias, u_cal, dof=dof)


def _effective_dof(sheet: Worksheet, parts: Components, u_proc: float) -> float:
    """Welch-Satterthwaite, with u_cal and the bias itself taken as exact."""
    pooled = parts.pooled
    if not isinstance(pooled, WithLots):
        raise TypeError("long_term combines what it pooled itself.")
    window, longer = pooled.evidence.window, pooled.evidence.longer
    if not longer.dof_between:
        # Nothing is known of the next reagent lot.
        return sheet.step(DOF.but(formula=str(LEAST_DOF), source=OWN))
    if pooled.sd_within_lots is None or pooled.sd_between_lots is None:
        terms, inputs = ["u_Imp^4 / df_Imp"], {"u_Imp": parts.u_imp, "df_Imp": pooled.dof}
    else:
        terms = ["(s_lots^2 + s_within^2 / n0)^2 / df_lots", "s_within^4 / df_within"]
        inputs = {
            "s_lots": pooled.sd_between_lots,
            "s_within": pooled.sd_within_lots,
            "n0": longer.results_a_lot,
            "df_lots": longer.dof_between,
            "df_within": window.dof_within,
        }
    if parts.bias.u_bias is not None:
        terms.append("u_Bias^4 / df_Bias")
        inputs |= {"u_Bias": parts.bias.u_bias, "df_Bias": parts.counted.studies[0].dof}
    # Identical results leave nothing to divide by: then the reporting step sets u_Imp, and it is exact.
    if pooled.sd <= parts.u_imp / VERY_LARGE:
        return sheet.step(DOF.but(formula=str(VERY_LARGE), source=OWN))
    formula = f"max({LEAST_DOF}, u_Proc^4 / ({' + '.join(terms)}))"
    return sheet.work(DOF.but(formula=formula), inputs | {"u_Proc": u_proc})


def decide(counted: CountedBias, _combination: Combination) -> Message:
    if counted.bias.state == "corrected":
        return joined(white.corrected(counted), white.CORRECTION_ENTERS)
    return say("The bias and u_Bias are part of the uncertainty, whether or not the bias is significant.")


METHOD = replace(
    white.METHOD,
    title=say("Long-term (qcmu's own)"),
    citation="qcmu's own long-term method, not published",
    basis=say("The method is qcmu's own and is not published. Its manual states it, and measures it by simulation."),
    pool=pool,
    combine=combine,
    decide=decide,
    across_reagent_lots=True,
    allows_for_qc_offset=True,
)
