"""A seeded Monte Carlo run (after JCGM 101), which checks the linear law."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from qcmu.language.messages import say
from qcmu.metrology.arithmetic import values_of
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.propagation import Correlations, Inputs, correlation_root
from qcmu.metrology.quantities import HALF_WIDTH_DIVISORS, Distribution, Quantity
from qcmu.metrology.typed_numbers import LARGEST

SEED = 15189
_BATCH = 20_000
# A long formula or many replicates get fewer trials, down to one batch.
_MOST_STEPS = 100_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Simulated:
    trials: int
    undefined: int  # trials where the formula has no value; the figures leave them out
    mean: float
    u: float
    interval: tuple[float, float]  # the central 95 %


def simulate(
    *, formula: Formula, replicates: Sequence[Inputs], correlations: Correlations, u_scatter: float, most_trials: int
) -> Simulated:
    """The mean of the replicates, each input erring alike in all of them, plus a normal scatter."""
    names = list(replicates[0])
    root = correlation_root(names, correlations)
    batches = max(1, min(most_trials, _MOST_STEPS // (len(formula.steps) * len(replicates))) // _BATCH)
    # NumPy promises that this generator's stream never changes, so an old report can be verified.
    generator = np.random.RandomState(SEED)
    results = np.zeros((batches, _BATCH))
    with np.errstate(all="ignore"):
        for batch in results:
            normal = generator.standard_normal((len(names), _BATCH))
            normal = root @ normal if correlations else normal
            errors = {name: _shaped(z, replicates[0][name].distribution) for name, z in zip(names, normal, strict=True)}
            for inputs in replicates:
                batch += values_of(formula, {name: _drawn(given, errors[name]) for name, given in inputs.items()})
            batch /= len(replicates)
            if u_scatter:
                batch += u_scatter * generator.standard_normal(_BATCH)
    defined = results[np.abs(results) <= LARGEST]
    if defined.size < results.size / 100:
        raise FormulaError(
            say("The formula has no value over nearly all of its inputs' uncertainty. Check the inputs.")
        )
    low, high = np.quantile(defined, [0.025, 0.975])
    # Taken about one result, so that equal results give a u of exactly 0.
    deviations = defined - low
    return Simulated(
        trials=results.size,
        undefined=results.size - defined.size,
        mean=float(low + deviations.mean()),
        u=float(deviations.std(ddof=1)),
        interval=(float(low), float(high)),
    )


def departs(simulated: Simulated, inputs: Inputs, *, value: float, u: float) -> bool:
    """Whether an end of the interval lies over 10 % of 2u from value ± 2u, or over 1 % of the trials have no value."""
    low, high = simulated.interval
    gap = max(abs(low - (value - 2 * u)), abs(high - (value + 2 * u)))
    # Where the inputs cancel, u is 0 and the trials differ only by the rounding of doubles.
    noise = 1e-12 * max(abs(value), *(abs(given.value) for given in inputs.values() if not u), 0)
    return gap > max(0.2 * u, noise) or simulated.undefined > simulated.trials / 100


def _shaped(normal: NDArray[np.float64], distribution: Distribution) -> NDArray[np.float64]:
    """With mean 0 and SD 1, and in the order of the normal draws, which carries their correlation."""
    if distribution not in HALF_WIDTH_DIVISORS:
        return normal
    tails = 2 * ndtr(-np.abs(normal))
    inward = tails if distribution == "rectangular" else np.sqrt(tails)
    return np.asarray(np.copysign(1 - inward, normal) * HALF_WIDTH_DIVISORS[distribution])


def _drawn(quantity: Quantity, errors: NDArray[np.float64]) -> NDArray[np.float64] | float:
    if not quantity.u:
        return quantity.value
    if quantity.distribution == "poisson":
        # A gamma distribution with the count as its mean and variance, by Wilson and Hilferty's (1931) cube.
        cube_root = 1 - 1 / (9 * quantity.value) + errors / (3 * quantity.u)
        return np.asarray(quantity.value * np.maximum(cube_root, 0) ** 3)
    if quantity.distribution == "lognormal":
        return np.asarray(quantity.value * np.exp(errors * quantity.u / quantity.value))
    return quantity.value + quantity.u * errors
