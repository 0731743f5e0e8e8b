"""The French IQC and EQA method of Cofrac's SH GTA 14, known at second hand.

The mean bias of the EQA samples is the half-width of a rectangular distribution, and their SD is added to it.
Imprecision is pooled as by White, and the two are combined as by Nordtest.
"""

from dataclasses import replace

from qcmu.language.messages import say
from qcmu.methods import nordtest, white
from qcmu.methods.interface import (
    BIAS,
    U_BIAS,
    ChosenStudies,
    Combination,
    Components,
    CountedBias,
    LevelQc,
    Pooled,
    of_study,
)
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.bias import LevelBias

SOURCE = "Cofrac SH GTA 14"

FROM_EQA = Equation("u_total", "u(bias)", "sqrt(bias^2 / 3 + s^2)", U_BIAS.label, SOURCE, "bias", states="bias/u_total")
# The replicates of one material scatter by the imprecision, which is counted already.
FROM_CRM = FROM_EQA.but(formula="sqrt(bias^2 / 3 + u_Bias_study^2)", source=OWN)


def bias_at_level(sheet: Worksheet, chosen: ChosenStudies, _qc: LevelQc, pooled: Pooled) -> CountedBias:
    study = chosen.confirmed_by or chosen.studies[0]

    def figure(name: str) -> float:
        return of_study(sheet, study, f"{name}_percent" if study.relative else name)

    bias, unit = 0.0 if study.corrected else figure("bias"), "percent" if study.relative else "spread"
    if study.source == "eqa":
        total = sheet.step(FROM_EQA.but(unit=unit), bias=bias, s=figure("sd"))
    else:
        total = sheet.step(FROM_CRM.but(unit=unit), bias=bias, u_Bias_study=figure("u_bias"))
        sheet.comment(total, say("There are no EQA rounds, so a reference material stands in for them."))
    mean = pooled.mean if study.relative else None
    found = LevelBias(
        state="in_uncertainty",
        study_ids=(study.id,),
        bias=nordtest.at_the_mean(sheet, BIAS.but(detail=True, source=SOURCE), "bias_study", bias, mean),
        u_bias=nordtest.at_the_mean(sheet, U_BIAS.but(source=SOURCE), "u_total", total, mean),
        relative=study.relative,
        u_total=total,
    )
    return CountedBias(found, (study,), found.bias)


def combine(sheet: Worksheet, parts: Components) -> Combination:
    return nordtest.combine(sheet, parts, source=SOURCE)


METHOD = replace(
    nordtest.METHOD,
    title=say("Cofrac SH GTA 14"),
    citation="Cofrac SH GTA 14 (2011), known at second hand",
    basis=say("The method follows the IQC and EQA approach of {method}, which is known at second hand.", method=SOURCE),
    choose_studies=white.latest_study,
    bias_at_level=bias_at_level,
    combine=combine,
    first_choice="eqa",
    unused_steps=frozenset({"rms", "rms_percent", "t", "dof", "p"}),
)
