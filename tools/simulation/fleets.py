"""How often an instrument stands out in a sound fleet, and how often one that reads 13 % high is found."""

from dataclasses import dataclass, replace

import numpy as np

from qcmu.metrology.peers import ALPHA, deviations, limits
from simulation.tables import Rows, percent

LEVELS, MONTHS = 2, 12
CV, MONTHLY_SD, HIGH, ALLOWED = 3.0, 1.0, 13.0, 10.0  # percent


@dataclass(frozen=True, kw_only=True)
class Fleet:
    size: int
    between: float = 1.5  # the SD of the meters' lasting differences; half of its variance is common to both levels
    uneven: bool = False  # one to 30 results a month, and a quarter of the meters are new
    high: float = 0.0  # of the first meter
    allowed: float | None = None


def standing_out(fleet: Fleet, random: np.random.Generator) -> np.ndarray:
    """For each meter. A month's mean and squares are drawn from their distributions, and judged by qcmu's rule."""
    n = np.full((MONTHS, fleet.size), 4.0)
    if fleet.uneven:
        first_month = np.where(np.arange(fleet.size) % 4 == 3, random.integers(MONTHS, size=fleet.size), 0)
        n = np.round(30 ** random.random(fleet.size)) * (np.arange(MONTHS)[:, np.newaxis] >= first_month)
    common, outside = random.standard_normal(fleet.size), np.zeros(fleet.size, dtype=bool)
    for _ in range(LEVELS):
        lasting = fleet.between * (common + random.standard_normal(fleet.size)) / 2**0.5
        lasting[0] = fleet.high or lasting[0]
        strip_lots = 2 * random.standard_normal(MONTHS // 3).repeat(3)[:, np.newaxis]
        chance = np.sqrt(MONTHLY_SD**2 + CV**2 / np.maximum(n, 1)) * random.standard_normal(n.shape)
        squares = CV**2 * random.gamma(np.maximum(n - 1, 0) / 2, 2)
        found = deviations(n=n, mean=lasting + strip_lots + chance, squares=squares, in_service=n.any(axis=0))
        outside |= np.abs(found.mean) > limits(found, allowed=fleet.allowed, alpha=ALPHA / LEVELS)
    return outside


def table(runs: int, seed: int) -> Rows:
    yield "Meters", "Sound", "Sound, SD 3 %", "Sound, uneven", "The same, 10 % allowed", "Found", "Found, 10 % allowed"
    for size in (3, 5, 10, 40, 300):
        fleet, random = Fleet(size=size), np.random.default_rng([seed, size])
        uneven, faulty = replace(fleet, uneven=True), replace(fleet, high=HIGH)
        sound = (fleet, replace(fleet, between=3.0), uneven, replace(uneven, allowed=ALLOWED))
        yield (
            str(size),
            *(percent(np.mean([standing_out(kind, random).any() for _ in range(runs)])) for kind in sound),
            *(
                percent(np.mean([standing_out(kind, random)[0] for _ in range(runs)]))
                for kind in (faulty, replace(faulty, allowed=ALLOWED))
            ),
        )
