"""Whether the gap between two instruments is more than their different reagent lots would give."""

import math

import numpy as np

from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Flags, Floats, Ints, numbered, parents, ratio, sums

SHARED = 0.75  # of the results, on the same reagent lots
LARGE_GAP = 3.0  # in SDs of one instrument's results
LASTING_GAP = 1.0
LASTING_QUARTERS = 3
QUARTER_DAYS = 91


def gap_exceeds_lots(obs: Observations, *, low: int, high: int) -> bool:
    """The two instruments share their reagent lots, or else their gap is large, or it lasts three quarters."""
    if _share_lots(obs, low, high):
        return True
    days = obs.days
    series_n = days.groups.sums(days.n)
    deviation = days.mean - days.groups.spread(days.groups.sums(days.n * days.mean) / series_n)
    sd = math.sqrt(float(days.squares.sum() + days.n @ deviation**2) / max(float((series_n - 1).sum()), 1))
    (gap,) = _gaps(obs, np.zeros_like(days.day), low, high)
    quarterly = _gaps(obs, (days.day.max() - days.day) // QUARTER_DAYS, low, high) * np.sign(gap)
    # The more instruments there are, the farther chance puts the highest from the lowest.
    large = LARGE_GAP * math.sqrt(math.log2(len(np.unique(obs.instrument[days.row]))))
    return bool(abs(gap) > large * sd or np.count_nonzero(quarterly > LASTING_GAP * sd) >= LASTING_QUARTERS)


def _share_lots(obs: Observations, low: int, high: int) -> bool:
    """Lots that are not recorded are not known to be shared."""
    lot = obs.reagent_lot.astype(np.int64) + 1

    def shares(on_instrument: Flags) -> Floats:
        counts = sums(lot, on_instrument.astype(np.float64))
        return counts[1:] / max(float(counts.sum()), 1.0)

    return bool(np.minimum(shares(obs.instrument == low), shares(obs.instrument == high)).sum() >= SHARED)


def _gaps(obs: Observations, spell: Ints, low: int, high: int) -> Floats:
    """For each spell of days, high less low on the control lots that both ran in it; zero if there is none."""
    days = obs.days
    cell = numbered(spell, obs.lot[days.row])
    low_n, high_n = (days.n * (obs.instrument[days.row] == number) for number in (low, high))
    low_mean, high_mean = (ratio(sums(cell, n * days.mean), sums(cell, n)) for n in (low_n, high_n))
    weight = np.minimum(sums(cell, low_n), sums(cell, high_n))
    spell_of = parents(cell, spell)
    return ratio(sums(spell_of, weight * (high_mean - low_mean)), sums(spell_of, weight))
