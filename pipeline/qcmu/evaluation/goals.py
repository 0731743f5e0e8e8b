"""An uncertainty and a bias beside the goals that the lab set."""

from qcmu.evaluation.scale import amount_at, is_log
from qcmu.evaluation.words import figures_apart
from qcmu.metrology.goals import TIERS, bias_goal, imprecision_goal, sigma_metric, total_error, within
from qcmu.metrology.rounding import as_typed
from qcmu.model.findings import Finding
from qcmu.model.judgement import Goal, TotalError, Verdict
from qcmu.model.tables import Amount, Definition


def u_limit_at(definition: Definition, at: float) -> float | None:
    """The largest standard uncertainty that meets the goal. A stated goal outranks biological variation."""
    if definition.goal is not None and definition.goal_k:
        return amount_at(definition, definition.goal, at) / definition.goal_k
    if definition.cvi is not None:
        share = imprecision_goal(cvi=definition.cvi / 100, tier=definition.goal_tier)
        return amount_at(definition, Amount(share, relative=True), at)
    return None


def bias_limit_at(definition: Definition, at: float) -> float | None:
    if definition.allowable_bias is not None:
        return amount_at(definition, definition.allowable_bias, at)
    if definition.cvi is not None and definition.cvg is not None:
        share = bias_goal(cvi=definition.cvi / 100, cvg=definition.cvg / 100, tier=definition.goal_tier)
        return amount_at(definition, Amount(share, relative=True), at)
    return None


def judge(
    definition: Definition,
    *,
    at: float,
    u_judged: float,
    k: float,
    u_interval: tuple[float, float] | None = None,
    bias: float | None = None,
) -> Goal:
    """`bias` is what is left after any correction; None if it was not evaluated."""
    u_limit, bias_limit = u_limit_at(definition, at), bias_limit_at(definition, at)
    return Goal(
        verdict=_verdict(u_judged, u_limit),
        uncertain=u_limit is not None and u_interval is not None and u_interval[0] <= u_limit <= u_interval[1],
        u_judged=u_judged,
        u_interval=u_interval,
        u_limit=u_limit,
        U_allowed=None if u_limit is None else k * u_limit,
        basis=None if u_limit is None else _basis(definition),
        source=definition.goal_source or None,
        bias_judged=None if bias is None else abs(bias),
        bias_limit=bias_limit,
        bias_basis=None if bias_limit is None else _bias_basis(definition),
        bias_verdict="not_evaluated" if bias is None and bias_limit else _verdict(abs(bias or 0.0), bias_limit),
    )


def total_error_of(definition: Definition, *, at: float, u_imp: float, bias: float | None) -> TotalError | None:
    if definition.allowable_total_error is None:
        return None
    allowable = amount_at(definition, definition.allowable_total_error, at)
    error = total_error(bias=bias or 0.0, sd=u_imp)
    return TotalError(
        bias=None if bias is None else abs(bias),
        total_error=error,
        allowable=allowable,
        sigma=sigma_metric(allowable=allowable, bias=bias or 0.0, sd=u_imp),
        verdict=_verdict(error, allowable),
    )


def goal_findings(goal: Goal, *, name: str, level_id: str, label: str, unit: str | None) -> list[Finding]:
    """For one level or calculated point. That no goal is set is a finding for the whole measurand."""
    if goal.u_limit is None or goal.U_allowed is None or (goal.verdict == "met" and not goal.uncertain):
        return []
    said = f"{label}: {against_goal(goal, unit)}"
    if goal.verdict == "met":
        return [Finding(code="goal_uncertain", severity="note", measurand=name, level_id=level_id, message=said)]
    return [Finding(code="goal_not_met", severity="action", measurand=name, level_id=level_id, message=said)]


def against_goal(goal: Goal, unit: str | None) -> str:
    k = goal.U_allowed / goal.u_limit if goal.U_allowed and goal.u_limit else None
    if k is None:
        return "the goal allows no uncertainty at all here."
    stated, allowed = figures_apart(k * goal.u_judged, goal.U_allowed or 0.0, unit)
    doubt = " The goal lies inside the estimate's 95 % interval, so the verdict is uncertain." if goal.uncertain else ""
    return f"U is {stated}, and the goal allows {allowed}.{doubt}"


def _verdict(value: float, limit: float | None) -> Verdict:
    if limit is None:
        return "no_goal"
    return "met" if within(value=value, limit=limit) else "not_met"


def _typed(definition: Definition, amount: Amount) -> str:
    if amount.relative:
        return f"{as_typed(100 * amount.value)} %"
    return f"{as_typed(amount.value)} {'log10' if is_log(definition) else definition.unit}".strip()


def _basis(definition: Definition) -> str:
    if definition.goal is not None and definition.goal_k:
        expanded = f"an expanded uncertainty (k = {as_typed(definition.goal_k)})"
        kind = "a standard uncertainty" if definition.goal_k == 1 else expanded
        return f"{_typed(definition, definition.goal)} as {kind}"
    return f"{TIERS[definition.goal_tier]} × CVI of {as_typed(definition.cvi or 0)} % ({definition.goal_tier})"


def _bias_basis(definition: Definition) -> str:
    if definition.allowable_bias is not None:
        return f"an allowable bias of {_typed(definition, definition.allowable_bias)}"
    cvi, cvg = as_typed(definition.cvi or 0), as_typed(definition.cvg or 0)
    return f"{TIERS[definition.goal_tier] / 2} × √({cvi}² + {cvg}²) % from CVI and CVG ({definition.goal_tier})"
