"""One formula at one set of inputs: its uncertainty, what contributes to it, and the two checks."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from qcmu.evaluation.derived.formula_inputs import Input, Pair, shown
from qcmu.language.messages import Message, Number, joined, say
from qcmu.metrology import rounding
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.monte_carlo import SEED, departs, simulate
from qcmu.metrology.propagation import (
    EXPANDED,
    Correlations,
    Inputs,
    Propagated,
    combined,
    covariance_terms,
    dof_terms,
    propagate,
    raised_value,
)
from qcmu.metrology.quantities import Quantity, Replicates
from qcmu.metrology.replicates import assess_replicates, mean_terms, u_of_mean
from qcmu.metrology.working import SCRAP
from qcmu.model.budgets import Contribution, Correlation, Estimate, Kragten, KragtenRow, MonteCarlo
from qcmu.model.figures import with_unit
from qcmu.model.findings import Finding, Severity

SCATTER = "Scatter of the replicates"


@dataclass(frozen=True, slots=True, kw_only=True)
class WorkedEstimate:
    """An estimate, with the replicates and the terms of the degrees of freedom that a budget also states."""

    estimate: Estimate
    replicates: Replicates | None
    dof_terms: tuple[tuple[float, float], ...]

    def estimate_fields(self) -> dict[str, Any]:
        return {field.name: getattr(self.estimate, field.name) for field in fields(Estimate)}


def coefficients(pairs: Sequence[Pair]) -> Correlations:
    return {(pair.first, pair.second): pair.r for pair in pairs}


def replicates_of(inputs: Sequence[Input]) -> list[Inputs]:
    n = max(len(given.quantities) for given in inputs)
    return [{given.name: given.quantities[i % len(given.quantities)] for given in inputs} for i in range(n)]


def work_out(
    formula: Formula,
    inputs: Sequence[Input],
    pairs: Sequence[Pair],
    *,
    k: float,
    decimals: int | None,
    alpha: float,
    trials: int,
) -> WorkedEstimate:
    correlations = coefficients(pairs)
    rows = replicates_of(inputs)
    results = [propagate(formula=formula, inputs=row, correlations=correlations) for row in rows]
    value = statistics.mean(result.value for result in results)
    # Over replicates, their scatter stands for the random inputs.
    counted = [given.name for given in inputs if len(rows) == 1 or given.effect == "systematic"]
    terms = mean_terms(results, systematic=counted)
    replicates, u_c, u_scatter = None, results[0].u, 0.0
    if len(rows) > 1:
        _check_effects_agree(pairs, counted)
        replicates = assess_replicates(results, systematic=counted, correlations=correlations, alpha=alpha)
        u_c, u_scatter = u_of_mean(SCRAP, replicates), replicates.u_random
        rows = [{name: q if name in counted else replace(q, u=0.0) for name, q in row.items()} for row in rows]
    # With the simplified form of the replicates, the terms add up to a little less than u_c.
    u_terms = math.hypot(combined(terms=terms, correlations=correlations), u_scatter)
    contributions = [_contribution(given, results, terms.get(given.name, 0.0), u_terms) for given in inputs]
    independent = dof_terms(terms=terms, dofs={c.name: c.dof for c in contributions}, correlations=correlations)
    if replicates:
        contributions.append(_scatter(replicates, u_terms))
        independent += [(u_scatter, replicates.n - 1.0)] if u_scatter else []
    expanded = SCRAP.step(EXPANDED, k=k, u_c=u_c)
    reported = rounding.reported_uncertainty(expanded, decimals=decimals)
    estimate = Estimate(
        value=value,
        value_reported=_reported(value, expanded, decimals),
        working=formula.written_with({name: _in_formula(quantity.value) for name, quantity in rows[0].items()}),
        u_c=u_c,
        k=k,
        U=expanded,
        U_reported=reported,
        U_percent=100 * expanded / abs(value) if value else None,
        interval=(value - expanded, value + expanded),
        provisional=any(given.provisional for given in inputs),
        understated=any(given.understated for given in inputs),
        extrapolated=any(given.extrapolated for given in inputs),
        contributions=tuple(contributions),
        correlations=_correlations(pairs, terms, u_terms),
        kragten=_kragten(formula, rows, correlations, value, u_scatter),
        monte_carlo=_monte_carlo(formula, rows, correlations, value, u_c, u_scatter, trials),
    )
    return WorkedEstimate(estimate=estimate, replicates=replicates, dof_terms=tuple(independent))


def linearity_findings(
    estimate: Estimate, *, name: str, unit: str | None, point_id: str | None = None
) -> list[Finding]:
    check = estimate.monte_carlo
    if not check.differs:
        return []
    low, high = check.interval_reported
    covered = (
        estimate.value - 2 * estimate.u_c <= check.interval[0] <= check.interval[1] <= estimate.value + 2 * estimate.u_c
    )
    message = say(
        "The Monte Carlo 95 % interval is {low} to {high}, where the linear law gives {value} ± {U}.",
        low=Number(low),
        high=with_unit(high, unit),
        value=Number(estimate.value_reported),
        U=with_unit(estimate.U_reported, unit),
    )
    if check.undefined:
        share = Number(rounding.significant(100 * check.undefined / check.trials, 2))
        message = joined(message, say("In {share} % of trials the formula had no value.", share=share))
    elif covered:
        safe = say("That is the wider of the two, and so errs on the safe side.")
        # With a smaller k, what is printed is not the interval that was compared.
        compared = say("At k = 2 the linear law gives the wider of the two, and so errs on the safe side.")
        message = joined(message, safe if estimate.k >= 2 else compared)
    severity: Severity = "note" if covered and not check.undefined else "review"
    return [Finding(code="not_linear", severity=severity, measurand=name, level_id=point_id, message=message)]


def _check_effects_agree(pairs: Sequence[Pair], systematic: Sequence[str]) -> None:
    for pair in pairs:
        if pair.r and (pair.first in systematic) != (pair.second in systematic):
            raise FormulaError(
                say(
                    "Of {first} and {second}, one is systematic and one random, so over replicates they cannot be "
                    "correlated. Give them the same effect, or remove the correlation.",
                    first=pair.first,
                    second=pair.second,
                )
            )


def _reported(value: float, expanded: float, decimals: int | None) -> str:
    if not expanded and decimals is None:
        return shown(value)
    uncertainty = rounding.reported_uncertainty(expanded, decimals=decimals)
    return rounding.reported_value(value, uncertainty=uncertainty, decimals=decimals)


def _in_formula(value: float) -> str:
    return f"({shown(value)})" if value < 0 else shown(value)


def _contribution(given: Input, results: Sequence[Propagated], term: float, u_terms: float) -> Contribution:
    first: Quantity = given.quantities[0]
    return Contribution(
        name=given.name,
        kind=given.kind,
        value=statistics.mean(q.value for q in given.quantities),
        unit=given.unit or None,
        u=statistics.mean(q.u for q in given.quantities),
        basis=given.basis,
        source=given.source or None,
        distribution=first.distribution,
        dof=first.dof,
        effect=given.effect,
        sensitivity=sum(result.sensitivities[given.name] for result in results) / len(results),
        term=term,
        share=(term / u_terms) ** 2 if u_terms else 0.0,
        provisional=given.provisional,
        understated=given.understated,
        extrapolated=given.extrapolated,
    )


def scatter_basis(sd: float, n: int) -> Message:
    """The uncertainty of a mean, with its numbers."""
    return joined("s/√n = ", Number(rounding.significant(sd, 4)), "/√", n, by="")


def _scatter(replicates: Replicates, u_terms: float) -> Contribution:
    u = replicates.u_random
    return Contribution(
        name=SCATTER,
        kind="scatter",
        value=0.0,
        unit=None,
        u=u,
        basis=scatter_basis(replicates.sd, replicates.n),
        source=None,
        distribution="normal",
        dof=replicates.n - 1,
        effect="random",
        sensitivity=1.0,
        term=u,
        share=(u / u_terms) ** 2 if u_terms else 0.0,
        provisional=False,
        extrapolated=False,
    )


def _correlations(pairs: Sequence[Pair], terms: dict[str, float], u_terms: float) -> tuple[Correlation, ...]:
    covariances = covariance_terms(terms=terms, correlations=coefficients(pairs)).values()
    return tuple(
        Correlation(
            first=pair.first,
            second=pair.second,
            r=pair.r,
            pairs=pair.pairs,
            covariance_term=covariance,
            share=covariance / u_terms / u_terms if u_terms else 0.0,
        )
        for pair, covariance in zip(pairs, covariances, strict=True)
    )


def _kragten(
    formula: Formula, rows: Sequence[Inputs], correlations: Correlations, value: float, u_scatter: float
) -> Kragten:
    table = []
    for name in rows[0]:
        if any(row[name].u for row in rows):
            result = raised_value(formula=formula, replicates=rows, name=name)
            raised = statistics.mean(row[name].value + row[name].u for row in rows)
            table.append(KragtenRow(name=name, raised=raised, result=result, difference=result - value))
    differences = {row.name: row.difference for row in table}
    if any(map(math.isnan, differences.values())):
        return Kragten(u=None, rows=tuple(table))
    return Kragten(u=math.hypot(combined(terms=differences, correlations=correlations), u_scatter), rows=tuple(table))


def _monte_carlo(
    formula: Formula,
    rows: Sequence[Inputs],
    correlations: Correlations,
    value: float,
    u_c: float,
    u_scatter: float,
    trials: int,
) -> MonteCarlo:
    run = simulate(formula=formula, replicates=rows, correlations=correlations, u_scatter=u_scatter, most_trials=trials)
    low, high = run.interval
    return MonteCarlo(
        trials=run.trials,
        undefined=run.undefined,
        seed=SEED,
        mean=run.mean,
        u=run.u,
        interval=run.interval,
        interval_reported=(_reported(low, (high - low) / 2, None), _reported(high, (high - low) / 2, None)),
        differs=departs(run, rows[0], value=value, u=u_c),
    )
