"""The approach of Nordtest TR 537, known at second hand. It calls u_Imp u_Rw.

The bias is not tested and removed: it is part of the uncertainty, at every level, in relative terms where it can be.
Imprecision is pooled as by White.
"""

from collections.abc import Sequence

from qcmu.language.messages import Message, joined, say
from qcmu.methods import white
from qcmu.methods.interface import (
    BIAS,
    EXPANDED,
    U_BIAS,
    U_PROC,
    ChosenStudies,
    Combination,
    Components,
    CountedBias,
    LevelQc,
    MethodRules,
    Pooled,
    Term,
    of_study,
)
from qcmu.metrology.equations import Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.bias import BiasStudy, LevelBias
from qcmu.model.names import name_key

SOURCE = "Nordtest TR 537"


def latest_of_each_material(studies: Sequence[BiasStudy]) -> list[ChosenStudies]:
    latest = {name_key(study.material): study for study in sorted(studies, key=lambda study: study.last)}
    return [ChosenStudies(tuple(sorted(latest.values(), key=lambda study: study.place)))]


# u(bias), from the EQA or from reference materials. Only a single material brings its u_Rep.

RMS = Equation("rms", "RMS", "sqrt(Σ(bias^2) / m)", say("Root mean square of the biases"), SOURCE, "bias")
MEAN_U_REF = Equation("u_ref", "u_Ref", "Σ(u_Ref) / m", say("Uncertainty of the reference"), SOURCE, "bias")
TOTAL = Equation("u_total", "u(bias)", "sqrt(RMS^2 + u_Rep^2 + u_Ref^2)", U_BIAS.label, SOURCE, "bias")


def at_the_mean(sheet: Worksheet, equation: Equation, name: str, value: float, mean: float | None) -> float:
    """A study's figure at a level: with a mean it is a percentage of that. A blank's mean may be below zero."""
    formula = name if mean is None else f"{name} / 100 * mean" if mean >= 0 else f"{name} / 100 * abs(mean)"
    return sheet.work(equation.but(formula=formula), {name: value, "mean": mean})


def bias_at_level(sheet: Worksheet, chosen: ChosenStudies, _qc: LevelQc, pooled: Pooled) -> CountedBias:
    studies = chosen.studies
    relative = all(study.relative for study in studies)

    def figure(study: BiasStudy, name: str) -> float:
        return of_study(sheet, study, f"{name}_percent" if relative else name)

    def bias_left(study: BiasStudy) -> float:
        return 0.0 if study.corrected else figure(study, "bias")

    def stated(equation: Equation, *, detail: bool = False) -> Equation:
        return equation.but(unit="percent" if relative else "spread", states=f"bias/{equation.id}", detail=detail)

    alone = len(studies) == 1
    biases = [bias_left(study) if study.rms is None else figure(study, "rms") for study in studies]
    rms = sheet.step(stated(RMS, detail=alone), bias=biases)
    u_ref = sheet.step(stated(MEAN_U_REF, detail=alone), u_Ref=[figure(study, "u_ref") for study in studies])
    u_rep = figure(studies[0], "u_rep") if alone and studies[0].source == "crm" else None
    total = sheet.with_terms(stated(TOTAL), RMS=rms, u_Rep=u_rep, u_Ref=u_ref)

    # For the goal on bias and for total error, the nearest study's bias stands for the level's.
    nearest = min(studies, key=lambda study: abs(study.reference - pooled.mean))
    mean = pooled.mean if relative else None
    found = LevelBias(
        state="in_uncertainty",
        study_ids=tuple(study.id for study in studies),
        bias=at_the_mean(sheet, BIAS.but(detail=True, source=SOURCE), "bias_study", bias_left(nearest), mean),
        u_bias=at_the_mean(sheet, U_BIAS.but(source=SOURCE), "u_total", total, mean),
        relative=relative,
        rms=rms,
        u_rep=u_rep,
        u_ref=u_ref,
        u_total=total,
    )
    return CountedBias(found, studies, found.bias)


# Combining. The calibrator's error is part of the bias that was measured, so u_cal does not enter.

COMBINED = U_PROC.but(formula="sqrt(u_Imp^2 + u_Bias^2)")
BIAS_TERM = say("bias")


def combine(sheet: Worksheet, parts: Components, *, source: str = SOURCE) -> Combination:
    u_proc = sheet.with_terms(COMBINED.but(source=source), u_Imp=parts.u_imp, u_Bias=parts.bias.u_bias)
    expanded = sheet.step(EXPANDED.but(source=source), k=parts.k, u_Proc=u_proc)
    terms = [Term("u_imp", white.IMPRECISION, parts.u_imp), Term("u_bias", BIAS_TERM, parts.bias.u_bias)]
    return Combination(u_proc, parts.k, expanded, terms, u_bias=parts.bias.u_bias)


def decide(counted: CountedBias, _combination: Combination) -> Message:
    corrected = any(study.corrected for study in counted.studies)
    return joined(
        say("The bias is part of the uncertainty."),
        say("One that the lab corrected counts as zero.") if corrected else None,
    )


METHOD = MethodRules(
    title=say("Nordtest TR 537"),
    citation="Nordtest TR 537",
    basis=say("The method follows the approach of {method}, where u_Imp is called u_Rw.", method=SOURCE),
    pool=white.pool,
    test_bias=white.t_test,
    choose_studies=latest_of_each_material,
    bias_at_level=bias_at_level,
    combine=combine,
    decide=decide,
    eqa_by_round=False,
    crm_at_every_level=True,
    needs_bias_study=True,
    unused_steps=frozenset({"u_bias", "u_bias_percent", "t", "dof", "p"}),
)
