"""An uncertainty and a bias beside the goals that the lab set."""

from qcmu.evaluation.scale import worked_amount
from qcmu.language.messages import Argument, Message, joined, say, say_in
from qcmu.metrology import goals
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.figures import figures_apart, typed_figure
from qcmu.model.findings import Finding
from qcmu.model.judgement import BiasVerdict, Goal, TotalError, Verdict
from qcmu.model.tables import Amount, Definition

SIMPLY_MET = 0.5  # of the goal
_TIER_NAMES = {
    "optimal": say_in("tier of a goal", "optimal"),
    "desirable": say_in("tier of a goal", "desirable"),
    "minimum": say_in("tier of a goal", "minimum"),
}


def u_limit_at(definition: Definition, at: float, sheet: Worksheet = SCRAP) -> float | None:
    """The largest standard uncertainty that meets the goal. A stated goal outranks biological variation."""
    if definition.goal is not None and definition.goal_k:
        inputs = {
            "goal": sheet.stored(definition.goal.value, "/definition/goal/value"),
            "k_goal": sheet.stored(definition.goal_k, "/definition/goal_k"),
        }
        return worked_amount(sheet, definition, goals.STATED_LIMIT, inputs, relative=definition.goal.relative, at=at)
    if definition.cvi is not None:
        inputs = {"f": goals.TIERS[definition.goal_tier], "CVI": sheet.stored(definition.cvi, "/definition/cvi")}
        return worked_amount(sheet, definition, goals.LIMIT_FROM_CVI, inputs, relative=True, at=at)
    return None


def bias_limit_at(definition: Definition, at: float, sheet: Worksheet = SCRAP) -> float | None:
    if (allowable := definition.allowable_bias) is not None:
        inputs = {"allowable": sheet.stored(allowable.value, "/definition/allowable_bias/value")}
        return worked_amount(sheet, definition, goals.STATED_BIAS_LIMIT, inputs, relative=allowable.relative, at=at)
    if definition.cvi is not None and definition.cvg is not None:
        inputs = {
            "f": goals.TIERS[definition.goal_tier],
            "CVI": sheet.stored(definition.cvi, "/definition/cvi"),
            "CVG": sheet.stored(definition.cvg, "/definition/cvg"),
        }
        return worked_amount(sheet, definition, goals.BIAS_LIMIT_FROM_CVI, inputs, relative=True, at=at)
    return None


def judge(
    definition: Definition,
    *,
    at: float,
    U_stated: float,
    k: float,
    u_interval: tuple[float, float] | None = None,
    bias: float | None = None,
    sheet: Worksheet = SCRAP,
) -> Goal:
    """`bias` is what is left after any correction; None if it was not evaluated."""
    u_limit = u_limit_at(definition, at, sheet)
    allowed = None if u_limit is None else sheet.step(goals.U_ALLOWED, k=k, limit=u_limit)
    u_judged = sheet.step(goals.U_JUDGED.but(detail=u_limit is None), U_stated=U_stated, k=k)
    verdict = _verdict(sheet, u_judged, u_limit, "goal/verdict")
    bias_limit = bias_limit_at(definition, at, sheet)
    size = None if bias is None else sheet.step(goals.BIAS_JUDGED.but(detail=bias_limit is None), bias=bias)
    bias_verdict: BiasVerdict = "no_goal" if bias_limit is None else "not_evaluated" if bias_limit else "met"
    if size is not None:
        bias_verdict = _verdict(sheet, size, bias_limit, "goal/bias_verdict")
    return Goal(
        verdict=verdict,
        uncertain=_is_uncertain(u_judged, u_interval, u_limit),
        u_judged=u_judged,
        u_interval=u_interval,
        u_limit=u_limit,
        U_allowed=allowed,
        basis=None if u_limit is None else _basis(definition),
        source=definition.goal_source or None,
        bias_judged=size,
        bias_limit=bias_limit,
        bias_basis=None if bias_limit is None else _bias_basis(definition),
        bias_verdict=bias_verdict,
    )


def total_error_of(
    definition: Definition, *, at: float, u_imp: float, bias: float | None, sheet: Worksheet = SCRAP
) -> TotalError | None:
    if (typed := definition.allowable_total_error) is None:
        return None
    inputs = {"allowable": sheet.stored(typed.value, "/definition/allowable_total_error/value")}
    allowable = worked_amount(sheet, definition, goals.ALLOWABLE_ERROR, inputs, relative=typed.relative, at=at)
    counted = 0.0 if bias is None else bias
    error = sheet.step(goals.TOTAL_ERROR, bias=counted, u_Imp=u_imp)
    if bias is None:
        sheet.comment(error, say("Bias is not evaluated, and is left out."))
    return TotalError(
        bias=None if bias is None else abs(bias),
        total_error=error,
        allowable=allowable,
        sigma=sheet.step(goals.SIGMA, TEa=allowable, bias=counted, u_Imp=u_imp),
        verdict=_verdict(sheet, error, allowable, "total_error/verdict"),
    )


def goal_findings(goal: Goal, *, name: str, level_id: str, label: Argument, unit: str | None) -> list[Finding]:
    """For one level or calculated point. That no goal is set is a finding for the whole measurand."""
    if goal.u_limit is None or goal.U_allowed is None or (goal.verdict == "met" and not goal.uncertain):
        return []
    said = say("{where}: {what}", where=label, what=against_goal(goal, unit))
    if goal.verdict == "met":
        return [Finding(code="goal_uncertain", severity="note", measurand=name, level_id=level_id, message=said)]
    return [Finding(code="goal_not_met", severity="action", measurand=name, level_id=level_id, message=said)]


def against_goal(goal: Goal, unit: str | None) -> Message:
    if not goal.U_allowed or not goal.u_limit:
        return say("the goal allows no uncertainty at all here.")
    stated, allowed = figures_apart(goal.U_allowed / goal.u_limit * goal.u_judged, goal.U_allowed, unit)
    doubt = say("The goal lies inside the estimate's 95 % interval, so the verdict is uncertain.")
    return joined(
        say("U is {stated}, and the goal allows {allowed}.", stated=stated, allowed=allowed),
        doubt if goal.uncertain else None,
    )


def _is_uncertain(u_judged: float, u_interval: tuple[float, float] | None, u_limit: float | None) -> bool:
    """A few reagent lots leave nearly any goal inside the interval, so one that is met by far is simply met."""
    if u_limit is None or u_interval is None:
        return False
    return u_interval[0] <= u_limit <= u_interval[1] and u_judged >= SIMPLY_MET * u_limit


def _verdict(sheet: Worksheet, value: float, limit: float | None, path: str) -> Verdict:
    if limit is None:
        return "no_goal"
    return "met" if sheet.compare(value, "<=", limit, decides=path) else "not_met"


def _typed(definition: Definition, amount: Amount) -> Message:
    if amount.relative:
        return typed_figure(100 * amount.value, "%")
    return typed_figure(amount.value, "log10" if definition.scale.takes_logs else definition.unit)


def _basis(definition: Definition) -> Message:
    if definition.goal is None or not definition.goal_k:
        return say(
            "{factor} × CVI of {cvi} ({tier})",
            factor=typed_figure(goals.TIERS[definition.goal_tier]),
            cvi=typed_figure(definition.cvi or 0, "%"),
            tier=_TIER_NAMES[definition.goal_tier],
        )
    goal = _typed(definition, definition.goal)
    if definition.goal_k == 1:
        return say("{goal} as a standard uncertainty", goal=goal)
    return say("{goal} as an expanded uncertainty (k = {k})", goal=goal, k=typed_figure(definition.goal_k))


def _bias_basis(definition: Definition) -> Message:
    if definition.allowable_bias is not None:
        return say("an allowable bias of {bias}", bias=_typed(definition, definition.allowable_bias))
    return say(
        "{factor} × √({cvi}² + {cvg}²) % from CVI and CVG ({tier})",
        factor=typed_figure(goals.TIERS[definition.goal_tier] / 2),
        cvi=typed_figure(definition.cvi or 0),
        cvg=typed_figure(definition.cvg or 0),
        tier=_TIER_NAMES[definition.goal_tier],
    )
