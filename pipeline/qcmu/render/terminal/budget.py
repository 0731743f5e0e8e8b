"""A budget as plain text, for the terminal."""

import math
from collections.abc import Iterator, Sequence

from qcmu.metrology.rounding import as_typed, fixed, significant
from qcmu.model.budgets import BudgetResult


def budget_text(result: BudgetResult) -> str:
    unit = f" {result.unit}" if result.unit else ""
    provisional = ", provisional" if result.provisional else ""
    answer = (
        f"{result.name}: {result.value_reported} ± {result.U_reported}{unit} (k = {as_typed(result.k)}{provisional})"
    )
    blocks = [[answer, f"= {result.formula}"], _aligned(list(_inputs(result))), list(_figures(result, unit))]
    blocks.append([f"Left out: {each.name}. {each.reason}" for each in result.left_out])
    return "\n\n".join("\n".join(block) for block in blocks if block) + "\n"


def _number(value: float | None) -> str:
    return significant(value, 4) if value is not None and math.isfinite(value) else "none"


def _inputs(result: BudgetResult) -> Iterator[tuple[str, ...]]:
    yield "Input", "Value", "u", "Sensitivity", "Share"
    for each in result.contributions:
        value = "" if each.kind == "scatter" else as_typed(float(f"{each.value:.7g}"))
        name = each.name + (" (extrapolated)" if each.extrapolated else "")
        yield name, value, _number(each.u), _number(each.sensitivity), f"{fixed(100 * each.share, 1)} %"
    for pair in result.correlations:
        yield f"r({pair.first}, {pair.second})", fixed(pair.r, 3), "", "", f"{fixed(100 * pair.share, 1)} %"


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows]


def _figures(result: BudgetResult, unit: str) -> Iterator[str]:
    yield f"Combined standard uncertainty u_c: {_number(result.u_c)}{unit}"
    yield f"Expanded uncertainty U: {_number(result.U)}{unit}"
    if math.isfinite(result.dof):
        student = f"k = {significant(result.k_student, 3)} and U = {_number(result.U_student)}{unit}"
        yield f"Effective degrees of freedom: {fixed(result.dof, 1)} (for 95 %, {student})"
    if replicates := result.replicates:
        yield (
            f"Mean of {replicates.n} replicates, by the {replicates.form} form: "
            f"systematic {_number(replicates.u_systematic)} (exact {_number(replicates.u_systematic_exact)}), "
            f"random {_number(replicates.u_random)} (the budget predicts {_number(replicates.u_random_budget)})"
        )
    yield f"Smallest significant difference: {result.smallest_difference_reported}{unit}"
    yield f"Kragten's u: {_number(result.kragten.u)}"
    check = result.monte_carlo
    verdict = "differs from" if check.differs else "agrees with"
    interval = " to ".join(check.interval_reported)
    yield f"Monte Carlo: u {_number(check.u)}, 95 % interval {interval}{unit}, which {verdict} the linear law"
