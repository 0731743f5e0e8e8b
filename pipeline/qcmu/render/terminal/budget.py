"""A budget as plain text, for the terminal."""

import math
from collections.abc import Iterator, Sequence

from qcmu.language.messages import Message, joined, say
from qcmu.metrology.rounding import as_typed, fixed, significant
from qcmu.model.budgets import BudgetResult
from qcmu.render.terminal.results import aligned, printed_lines


def budget_text(result: BudgetResult) -> str:
    stated = joined(result.value_reported, "±", result.U_reported, result.unit)
    doubt = say("understated") if result.understated else say("provisional") if result.provisional else None
    marks = joined(f"k = {as_typed(result.k)}", doubt, by=", ")
    blocks: list[Sequence[str | Message]] = [
        [say("{name}: {result} ({marks})", name=result.name, result=stated, marks=marks), f"= {result.formula}"],
        aligned(_inputs(result), range(1, 5)),
        list(_figures(result)),
        [say("Left out: {name}. {reason}", name=source.name, reason=source.reason) for source in result.left_out],
    ]
    return "\n".join(printed_lines(block) for block in blocks if block)


def _number(value: float | None, unit: str | None = None) -> Message:
    return joined(significant(value, 4) if value is not None and math.isfinite(value) else say("none"), unit)


def _inputs(result: BudgetResult) -> Iterator[tuple[str | Message, ...]]:
    yield say("Input"), say("Value"), "u", say("Sensitivity"), say("Share")
    for source in result.contributions:
        value = "" if source.kind == "scatter" else as_typed(float(f"{source.value:.7g}"))
        name = say("{name} (extrapolated)", name=source.name) if source.extrapolated else source.name
        yield name, value, _number(source.u), _number(source.sensitivity), f"{fixed(100 * source.share, 1)} %"
    for pair in result.correlations:
        yield f"r({pair.first}, {pair.second})", fixed(pair.r, 3), "", "", f"{fixed(100 * pair.share, 1)} %"


def _figures(result: BudgetResult) -> Iterator[Message]:
    unit = result.unit
    yield say("Combined standard uncertainty u_c: {u}", u=_number(result.u_c, unit))
    yield say("Expanded uncertainty U: {U}", U=_number(result.U, unit))
    if math.isfinite(result.dof):
        yield say(
            "Effective degrees of freedom: {dof} (for 95 %, k = {k} and U = {U})",
            dof=fixed(result.dof, 1),
            k=significant(result.k_student, 3),
            U=_number(result.U_student, unit),
        )
    if replicates := result.replicates:
        yield say(
            "Mean of {n} replicates, by the {form} form: systematic {systematic} (exact {exact}), "
            "random {random} (the budget predicts {predicted})",
            n=replicates.n,
            form=replicates.form,
            systematic=_number(replicates.u_systematic),
            exact=_number(replicates.u_systematic_exact),
            random=_number(replicates.u_random),
            predicted=_number(replicates.u_random_budget),
        )
    yield say("Smallest significant difference: {size}", size=joined(result.smallest_difference_reported, unit))
    yield say("Kragten's u: {u}", u=_number(result.kragten.u))
    check = result.monte_carlo
    u, low, high = _number(check.u), check.interval_reported[0], joined(check.interval_reported[1], unit)
    if check.differs:
        yield say(
            "Monte Carlo: u {u}, 95 % interval {low} to {high}, which differs from the linear law",
            u=u,
            low=low,
            high=high,
        )
    else:
        yield say(
            "Monte Carlo: u {u}, 95 % interval {low} to {high}, which agrees with the linear law",
            u=u,
            low=low,
            high=high,
        )
