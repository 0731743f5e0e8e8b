"""In words: what was done with the bias at a level, and why each study counts or does not."""

from collections.abc import Sequence
from datetime import date

from qcmu.evaluation.levels.estimating import Estimate
from qcmu.evaluation.words import listed
from qcmu.model.bias import BiasStudy
from qcmu.model.levels import Level
from qcmu.model.settings import Method


def decision_at_level(estimate: Estimate, method: Method) -> str:
    applied, entered = estimate.applied, estimate.combined.u_bias is not None
    negligible = "u_Bias is no more than 0.1 × u_Imp, so it is left out of u_Proc."
    match applied.bias.state:
        case "not_evaluated":
            return "Bias was not evaluated at this level, so the uncertainty does not allow for it."
        case "not_significant":
            return "The bias is not significant, so u_Bias is left out of u_Proc."
        case "in_uncertainty":
            corrected = any(each.corrected for each in applied.studies)
            return "The bias is part of the uncertainty." + " One that the lab corrected counts as zero." * corrected
        case "corrected":
            done = f"The lab corrected the bias on {applied.studies[0].corrected_on}."
            return f"{done} {'The uncertainty of that correction, u_Bias, enters u_Proc.' if entered else negligible}"
        case "uncorrected":
            of_u_bias = "u_Bias enters u_Proc." if entered else negligible if method == "white" else ""
            stated = "The bias is significant and was not corrected, so the stated uncertainty includes it."
            return f"{stated} {of_u_bias}".strip()


def use_of(
    study: BiasStudy, levels: Sequence[Level], *, confirms: bool, restarted: date | None, beside_crm: bool, on: bool
) -> str:
    """`levels` are those at which it counts; `on` says that its instrument has QC in the window."""
    if levels:
        said = f"It counts at {listed([each.label for each in levels])}."
        if study.source == "eqa" and all(each.u_ref is None for each in study.samples):
            said += " The scheme gave no uncertainty for its assigned values, so u_Ref is missing from u_Bias."
        return said
    if confirms:
        return "It confirms the correction, whose u_Bias stays in the budget."
    if restarted:
        return f"It is only shown: it is from before the restart of {restarted}."
    if not on:
        return "It is only shown: its instrument has no QC in the window."
    if study.source == "eqa" and beside_crm:
        return "It is only shown: a reference material takes precedence."
    return "It is only shown: another study is later, or gives the larger uncertainty."
