"""The law of propagation of uncertainty (GUM 5.2), its degrees of freedom, and Kragten's check of it."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from qcmu.language.messages import Number, say
from qcmu.metrology.arithmetic import sensitivities_of, value_of
from qcmu.metrology.equations import Equation
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.quantities import Quantity
from qcmu.metrology.typed_numbers import LARGEST
from qcmu.metrology.working import SCRAP

Inputs = Mapping[str, Quantity]
Correlations = Mapping[tuple[str, str], float]  # each pair once

# What is left where terms cancel exactly but for the rounding of doubles, relative to their size.
_NOISE = 1e-14

LAW = "GUM equation 16"

TERM = Equation(
    "term", "term", "c * u", say("Contribution"), LAW, "uncertainty", "spread", "contributions/{}/term", True
)
COVARIANCE = Equation(
    "covariance",
    "covariance",
    "2 * r * first * second",
    say("Correlation"),
    LAW,
    "uncertainty",
    "number",
    "correlations/{}/covariance_term",
    True,
)
COVARIANCES = COVARIANCE.but(id="covariances", formula="Σ(covariance)", states=None)
U_C = Equation("u_c", "u_c", "sqrt(Σ(term^2))", say("Combined uncertainty"), LAW, "uncertainty", states="u_c")
EXPANDED = Equation("U", "U", "k * u_c", say("Expanded uncertainty"), "GUM 6.2.1", "uncertainty", states="U")
DOF = Equation(
    "dof", "df", "u_c^4 / Σ(u^4 / df)", say("Degrees of freedom"), "GUM G.2b", "uncertainty", "number", "dof"
)
WITH_COVARIANCE = U_C.but(formula="sqrt(Σ(term^2) + covariance)")


@dataclass(frozen=True, slots=True, kw_only=True)
class Propagated:
    value: float
    sensitivities: dict[str, float]  # NaN only for an exact input
    terms: dict[str, float]  # cᵢ·uᵢ, with its sign
    u: float


def propagate(*, formula: Formula, inputs: Inputs, correlations: Correlations) -> Propagated:
    values = {name: quantity.value for name, quantity in inputs.items()}
    value = value_of(formula, values)
    sensitivities = sensitivities_of(formula, values)
    terms = {}
    for name, quantity in inputs.items():
        if abs(sensitivities[name]) * max(abs(quantity.value), quantity.u) < _NOISE * abs(value) and quantity.u:
            sensitivities[name] = 0.0
        terms[name] = SCRAP.step(TERM, c=sensitivities[name], u=quantity.u) if quantity.u else 0.0
        if not abs(terms[name]) <= LARGEST:
            raise FormulaError(
                say(
                    "The formula has no finite slope at {name} = {value}, so no uncertainty can be propagated. "
                    "Check that value.",
                    name=name,
                    value=Number(f"{quantity.value:g}"),
                )
            )
    u = combined(terms=terms, correlations=correlations)
    return Propagated(value=value, sensitivities=sensitivities, terms=terms, u=u)


def covariance_terms(*, terms: Mapping[str, float], correlations: Correlations) -> dict[tuple[str, str], float]:
    """2·r·(cᵢuᵢ)·(cⱼuⱼ) for each pair: its sign comes from the sensitivities."""
    return {
        (i, j): SCRAP.step(COVARIANCE, r=r, first=terms.get(i, 0.0), second=terms.get(j, 0.0))
        for (i, j), r in correlations.items()
    }


def combined(*, terms: Mapping[str, float], correlations: Correlations) -> float:
    """u² = Σ(cᵢuᵢ)² + 2Σrᵢⱼ·cᵢuᵢ·cⱼuⱼ (GUM equation 16)."""
    size = max(map(abs, terms.values()), default=0.0)
    if not size:
        return 0.0
    scaled = {name: term / size for name, term in terms.items()}
    covariances = covariance_terms(terms=scaled, correlations=correlations).values()
    try:
        u = SCRAP.step(WITH_COVARIANCE, term=list(scaled.values()), covariance=math.fsum(covariances))
    except ValueError:  # terms that cancel can leave a variance just below zero
        return 0.0
    return size * u if u**2 > _NOISE else 0.0


def correlation_root(names: Sequence[str], correlations: Correlations) -> NDArray[np.float64]:
    """The symmetric square root of the correlation matrix, which exists only if the correlations can all hold."""
    matrix = np.eye(len(names))
    for (first, second), r in correlations.items():
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = r
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if np.any(eigenvalues < -1e-10):
        raise FormulaError(
            say(
                "The correlations contradict each other: their matrix is not positive semi-definite. Check "
                "each r, and note that a pair that is not listed has r = 0."
            )
        )
    return np.asarray((vectors * np.sqrt(np.where(eigenvalues > 1e-10, eigenvalues, 0))) @ vectors.T)


def dof_terms(
    *, terms: Mapping[str, float], dofs: Mapping[str, float], correlations: Correlations
) -> list[tuple[float, float]]:
    """The u and degrees of freedom of each independent term that has finitely many.

    Welch-Satterthwaite needs independent terms, so correlated inputs count as one, with the fewest that any has.
    """
    groups: dict[str, tuple[str, ...]] = {name: (name,) for name, term in terms.items() if term}
    for (first, second), r in correlations.items():
        if r and first in groups and second in groups and first not in groups[second]:
            joined = groups[first] + groups[second]
            groups.update(dict.fromkeys(joined, joined))
    found = []
    for group in dict.fromkeys(groups.values()):
        u = combined(terms={name: terms[name] for name in group}, correlations=correlations)
        found.append((u, min(dofs[name] for name in group)))
    return [(u, dof) for u, dof in found if u and math.isfinite(dof)]


def effective_dof(*, u_combined: float, terms: Sequence[tuple[float, float]]) -> float:
    """Welch-Satterthwaite (GUM G.2b), from `dof_terms`."""
    try:
        return (
            SCRAP.step(DOF, u_c=1.0, u=[u / u_combined for u, _ in terms], df=[dof for _, dof in terms])
            if terms
            else math.inf
        )
    except ZeroDivisionError:
        return math.inf


def student_factor(*, dof: float) -> float:
    """The coverage factor for 95 % on these degrees of freedom (GUM G.3)."""
    return float(stdtrit(dof, 0.975))


def raised_value(*, formula: Formula, replicates: Sequence[Inputs], name: str) -> float:
    """Kragten's step: the result again, with one input raised by its u. NaN if the formula has no value there."""

    def result(inputs: Inputs) -> float:
        raised = {**inputs, name: replace(inputs[name], value=inputs[name].value + inputs[name].u)}
        return value_of(formula, {key: quantity.value for key, quantity in raised.items()})

    try:
        return statistics.fmean(map(result, replicates))
    except FormulaError:
        return math.nan
