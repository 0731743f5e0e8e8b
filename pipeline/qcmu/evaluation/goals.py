"""An uncertainty and a bias beside the goals that the lab set."""

from functools import lru_cache

from qcmu.evaluation.in_force import ANYWHERE, Limit, RowWithPath, Scope, goal_in_force, with_scope
from qcmu.evaluation.scale import amount_formula, worked_amount
from qcmu.language.messages import Argument, Message, joined, say, say_in
from qcmu.metrology import goals
from qcmu.metrology.equations import Equation
from qcmu.metrology.permissible import PERMISSIBLE_K, PERMISSIBLE_SOURCE, permissible_percent
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.figures import figures_apart, typed_figure
from qcmu.model.findings import Finding
from qcmu.model.judgement import BiasVerdict, Goal, TotalError, Verdict
from qcmu.model.names import is_percent
from qcmu.model.tables import Amount, Definition, GoalRow

SIMPLY_MET = 0.5  # of the goal
_TIER_NAMES = {
    "optimal": say_in("tier of a goal", "optimal"),
    "desirable": say_in("tier of a goal", "desirable"),
    "minimum": say_in("tier of a goal", "minimum"),
}


def goal_k_at(definition: Definition, at: float, scope: Scope) -> float | None:
    """1 if the goal in force limits u, and more if it limits U."""
    if (row := _row(definition, "goal", at, scope)) is None:
        return None
    return PERMISSIBLE_K if row.reference_interval else row.goal_k


def u_limit_at(definition: Definition, at: float, sheet: Worksheet = SCRAP, scope: Scope = ANYWHERE) -> float | None:
    """The largest standard uncertainty that meets the goal. A stated goal outranks biological variation."""
    if in_force := goal_in_force(definition, "goal", at, scope):
        return _stated_u_limit(sheet, definition, in_force[0], at) if len(in_force) == 1 else None
    if definition.cvi is not None and scope.judged:
        inputs = {"f": goals.TIERS[definition.goal_tier], "CVI": sheet.stored(definition.cvi, "/definition/cvi")}
        return worked_amount(sheet, definition, goals.LIMIT_FROM_CVI, inputs, relative=True, at=at)
    return None


def _stated_u_limit(sheet: Worksheet, definition: Definition, stated: RowWithPath[GoalRow], at: float) -> float | None:
    row = stated.row
    if row.reference_interval is None:
        k_goal = sheet.stored(row.goal_k or 1, f"{stated.path}goal_k")
        return _worked_limit(sheet, definition, goals.STATED_LIMIT, stated, "goal", at, k_goal=k_goal)
    if at <= 0:
        return None
    low, high = (sheet.stored(row.reference_interval[end], f"{stated.path}reference_interval/{end}") for end in (0, 1))
    inputs = {"pU": permissible_percent(low=low, high=high, at=at, sheet=sheet), "k_goal": PERMISSIBLE_K}
    equation = goals.STATED_LIMIT.but(formula="pU / 100 / k_goal")
    return worked_amount(sheet, definition, equation, inputs, relative=True, at=at)


def _worked_limit(
    sheet: Worksheet,
    definition: Definition,
    equation: Equation,
    stated: RowWithPath[GoalRow],
    limit: Limit,
    at: float,
    **inputs: float,
) -> float:
    amount: Amount = getattr(stated.row, limit)
    symbol = "goal" if limit == "goal" else "allowable"
    inputs[symbol] = sheet.stored(amount.value, f"{stated.path}{limit}/value")
    if amount.at_least is None:
        return worked_amount(sheet, definition, equation, inputs, relative=amount.relative, at=at)
    inputs["least"] = sheet.stored(amount.at_least, f"{stated.path}{limit}/at_least")
    relative = amount_formula(definition, equation.but(formula=symbol), relative=True)
    greater = (equation.formula or "").replace(symbol, f"max(least, {relative})", 1)
    return sheet.work(equation.but(formula=greater), {**inputs, "mean": at})


def bias_limit_at(definition: Definition, at: float, sheet: Worksheet = SCRAP, scope: Scope = ANYWHERE) -> float | None:
    if in_force := goal_in_force(definition, "allowable_bias", at, scope):
        if len(in_force) > 1:
            return None
        return _worked_limit(sheet, definition, goals.STATED_BIAS_LIMIT, in_force[0], "allowable_bias", at)
    if definition.cvi is not None and definition.cvg is not None and scope.judged:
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
    scope: Scope = ANYWHERE,
) -> Goal:
    """`bias` is what is left after any correction; None if it was not evaluated."""
    row, bias_row = _row(definition, "goal", at, scope), _row(definition, "allowable_bias", at, scope)
    u_limit = u_limit_at(definition, at, sheet, scope)
    allowed = None if u_limit is None else sheet.step(goals.U_ALLOWED, k=k, limit=u_limit)
    u_judged = sheet.step(goals.U_JUDGED.but(detail=u_limit is None), U_stated=U_stated, k=k)
    verdict = _verdict(sheet, u_judged, u_limit, "goal/verdict")
    bias_limit = bias_limit_at(definition, at, sheet, scope)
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
        basis=None if u_limit is None else _basis(definition, row),
        source=_source(definition, row),
        goal_k=goal_k_at(definition, at, scope),
        bias_source=(bias_row and bias_row.source) or None,
        bias_judged=size,
        bias_limit=bias_limit,
        bias_basis=None if bias_limit is None else _bias_basis(definition, bias_row),
        bias_verdict=bias_verdict,
        caveat=None if scope.judged else "not_judged",
    )


def misses_goal(definition: Definition, *, at: float, U_stated: float, k: float, scope: Scope) -> bool:
    """The verdict of `judge` on U, without all that goes with it."""
    u_judged = SCRAP.step(goals.U_JUDGED, U_stated=U_stated, k=k)
    return _verdict(SCRAP, u_judged, u_limit_at(definition, at, scope=scope), "goal/verdict") == "not_met"


def total_error_of(
    definition: Definition,
    *,
    at: float,
    u_imp: float,
    bias: float | None,
    sheet: Worksheet = SCRAP,
    scope: Scope = ANYWHERE,
) -> TotalError | None:
    in_force = goal_in_force(definition, "allowable_total_error", at, scope)
    if len(in_force) != 1 or (typed := (row := in_force[0].row).allowable_total_error) is None:
        return None
    allowable = _worked_limit(sheet, definition, goals.ALLOWABLE_ERROR, in_force[0], "allowable_total_error", at)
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
        basis=with_scope(amount_in_words(definition, typed), row, definition.unit),
        source=row.source or None,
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


def _row(definition: Definition, limit: Limit, at: float, scope: Scope) -> GoalRow | None:
    in_force = goal_in_force(definition, limit, at, scope)
    return in_force[0].row if len(in_force) == 1 else None


def _source(definition: Definition, row: GoalRow | None) -> str | None:
    if row is None:
        return definition.goal_source or None
    return row.source or (PERMISSIBLE_SOURCE if row.reference_interval else None)


def amount_in_words(definition: Definition, amount: Amount) -> Message:
    if amount.at_least is not None:
        absolute, relative = Amount(amount.at_least), Amount(amount.value, relative=True)
        return say(
            "the greater of {absolute} and {relative}",
            absolute=amount_in_words(definition, absolute),
            relative=amount_in_words(definition, relative),
        )
    if amount.relative:
        share = typed_figure(100 * amount.value, "%")
        return say("{share} of the value", share=share) if is_percent(definition.unit) else share
    if is_percent(definition.unit) and not definition.scale.takes_logs:
        return say("{points} percentage points", points=typed_figure(amount.value))
    return typed_figure(amount.value, "log10" if definition.scale.takes_logs else definition.unit)


@lru_cache(maxsize=32)
def _basis(definition: Definition, row: GoalRow | None) -> Message:
    if row is None:
        return say(
            "{factor} × CVI of {cvi} ({tier})",
            factor=typed_figure(goals.TIERS[definition.goal_tier]),
            cvi=typed_figure(definition.cvi or 0, "%"),
            tier=_TIER_NAMES[definition.goal_tier],
        )
    return with_scope(goal_in_words(definition, row), row, definition.unit)


def goal_in_words(definition: Definition, row: GoalRow) -> Message:
    if row.goal is None:
        low, high = row.reference_interval or (0, 0)
        return say(
            "the permissible U for a reference interval of {low} to {high}",
            low=typed_figure(low),
            high=typed_figure(high, definition.unit),
        )
    goal = amount_in_words(definition, row.goal)
    if row.goal_k == 1:
        return say("{goal} as a standard uncertainty", goal=goal)
    return say("{goal} as an expanded uncertainty (k = {k})", goal=goal, k=typed_figure(row.goal_k or 1))


def _bias_basis(definition: Definition, row: GoalRow | None) -> Message:
    if row and row.allowable_bias:
        allowable = say("an allowable bias of {bias}", bias=amount_in_words(definition, row.allowable_bias))
        return with_scope(allowable, row, definition.unit)
    return say(
        "{factor} × √({cvi}² + {cvg}²) % from CVI and CVG ({tier})",
        factor=typed_figure(goals.TIERS[definition.goal_tier] / 2),
        cvi=typed_figure(definition.cvi or 0),
        cvg=typed_figure(definition.cvg or 0),
        tier=_TIER_NAMES[definition.goal_tier],
    )
