"""The mean of n replicates of a whole measurement (Kim, Kim and Hwang 2014): systematic errors do not shrink with n."""

import math
import statistics
from collections.abc import Collection, Sequence

from scipy.special import chdtrc

from qcmu.language.messages import say
from qcmu.metrology.equations import Equation
from qcmu.metrology.propagation import U_C, Correlations, Propagated, combined
from qcmu.metrology.quantities import Replicate, Replicates, mean_of
from qcmu.metrology.working import Worksheet

NEARLY_CONSTANT = 0.1
U_RANDOM = Equation(
    "u_random",
    "u_R",
    "s / sqrt(n)",
    say("Uncertainty of the mean"),
    "GUM 4.2.3",
    "uncertainty",
    states="replicates/u_random",
)
U_OF_MEAN = U_C.but(formula="sqrt(u_S^2 + u_R^2)", source="Kim, Kim and Hwang 2014")


def u_of_mean(sheet: Worksheet, replicates: Replicates) -> float:
    form = "u_systematic" if replicates.form == "simplified" else "u_systematic_exact"
    systematic = sheet.stored(getattr(replicates, form), f"replicates/{form}")
    sd, n = sheet.stored(replicates.sd, "replicates/sd"), sheet.stored(replicates.n, "replicates/n")
    return sheet.step(U_OF_MEAN, u_S=systematic, u_R=sheet.step(U_RANDOM, s=sd, n=n))


def mean_terms(results: Sequence[Propagated], *, systematic: Collection[str]) -> dict[str, float]:
    """aⱼ = (1/n)·Σᵢ cᵢⱼuᵢⱼ for each systematic input."""
    return {name: statistics.fmean(result.terms[name] for result in results) for name in systematic}


def assess_replicates(
    results: Sequence[Propagated], *, systematic: Collection[str], correlations: Correlations, alpha: float
) -> Replicates:
    def part(result: Propagated, is_systematic: bool) -> float:
        terms = {name: term for name, term in result.terms.items() if (name in systematic) == is_systematic}
        return combined(terms=terms, correlations=correlations)

    n = len(results)
    replicates = tuple(Replicate(value=y.value, u_systematic=part(y, True), u_random=part(y, False)) for y in results)
    u_random = mean_of([y.value for y in results]).u
    u_random_budget = math.hypot(*(y.u_random for y in replicates)) / n
    nearly_constant = all(_nearly_constant([y.terms[name] for y in results]) for name in systematic)
    uncorrelated = not any(r and first in systematic for (first, _), r in correlations.items())
    ratio = u_random / u_random_budget if u_random_budget else None
    chi_squared = None if ratio is None else (n - 1) * ratio * ratio
    p = float(u_random == 0) if chi_squared is None else float(chdtrc(n - 1, chi_squared))
    return Replicates(
        n=n,
        each=replicates,
        sd=u_random * math.sqrt(n),
        u_systematic=statistics.fmean(y.u_systematic for y in replicates),
        u_systematic_exact=combined(terms=mean_terms(results, systematic=systematic), correlations=correlations),
        u_random=u_random,
        u_random_budget=u_random_budget,
        nearly_constant=nearly_constant,
        uncorrelated=uncorrelated,
        form="simplified" if nearly_constant or uncorrelated else "exact",
        chi_squared=chi_squared,
        p=p,
        scatter_exceeds_budget=p < alpha,
    )


def _nearly_constant(terms: Sequence[float]) -> bool:
    return max(terms) - min(terms) <= NEARLY_CONSTANT * max(map(abs, terms))
