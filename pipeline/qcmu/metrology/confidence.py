"""How well u_Imp is known: a 95 % interval that holds on QC that shifts with reagent lots and calibrations.

`graybill_wang` is the published formula. It is for independent, normal results in a balanced design, which QC is not.
So qcmu gives it two terms, the variance between blocks (reagent lots; see strata) and within them, and makes these
allowances. They are qcmu's own, are not in the paper, and rest on the simulations in tests/metrology/.

1. Blocks of unequal size have fewer degrees of freedom, by Satterthwaite's rule (`weight2`).
2. A reagent lot counts once, however many instruments it was on (`_distinct_share`).
3. Days that resemble their neighbours have fewer degrees of freedom (`_autocorrelation_factor`).
4. So have results with heavy tails, and summary rows, which hide their autocorrelation (`_sums`).
5. The upper limit is for the whole variance between lots, as published; the lower is for the part seen (`_factors`).
6. The limits of the differences between instruments are added in quadrature (`_between_instruments`).
7. Where the data can show no change of lot, the upper limit is twice as far away in variance and the lower half as
   far again. On a few months the upper is also at least twice the estimate (`_factors`).
8. The upper limit is at most four times the estimate. This is an assumption (`MOST_UPPER`).

With one instrument, light tails and three or more lots of one size, each measured on one day, only the fifth and the
last act. `qcmu validate` has such a case.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, stdtrit

from qcmu.language.messages import Message, listed, say, say_n
from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Floats, Stretches, changes, numbered, ratio, sums
from qcmu.metrology.strata import Blocking, Strata

TAIL = 0.025
MIN_DAYS = 5
# Autocorrelation is followed this many days: about one calibration.
LAGS = 10
# A summary hides its autocorrelation, so it is credited with what simulated calibration shifts leave.
SUMMARY_DOF_SHARE = 1 / 3
# A few months that show no change of reagent lot cannot rule out lots that differ enough to double the SD.
LEAST_UPPER_WITHOUT_LOTS = 2.0
# Two lots alone put the limit at 13 to 25 times the estimate, which tells a laboratory nothing.
MOST_UPPER = 4

Factors = tuple[float, float]


@dataclass(frozen=True, slots=True, kw_only=True)
class Intervals:
    """Factors by which to multiply the estimate; None where the data give no interval."""

    level: Factors | None
    instruments: dict[int, Factors | None]  # each instrument alone
    basis: Message  # what the level's interval rests on, or why there is none


class _Sums(NamedTuple):
    """One entry an instrument, and a last one for them all. Squares are in units of the level's total."""

    n: Floats
    series: Floats
    blocks: Floats
    between: Floats  # squares between blocks
    weight: Floats  # what multiplies the blocks' variance in them
    weight2: Floats  # the like for their own variance, which unequal blocks raise
    within: Floats  # squares within blocks
    within_variance: Floats  # of those squares, halved

    def with_total(self) -> "_Sums":
        each = np.array(self)
        return _Sums(*np.concatenate((each, each.sum(axis=1, keepdims=True)), axis=1))


def graybill_wang(*, terms: Floats, dof: Floats, upper_terms: Floats | None = None) -> tuple[Floats, Floats]:
    """How far the 95 % limits of a sum of variances lie below and above it: the modified large-sample interval.

    Graybill FA, Wang CM. Confidence intervals on nonnegative linear combinations of variances.
    J Am Stat Assoc 1980;75:869-73. Each row of `terms` is c·S²: a mean square on ν = `dof`, times its coefficient.

        lower limit = Σc·S² − √Σ(G·c·S²)²    G = 1 − ν/χ²(0.975; ν)
        upper limit = Σc·S² + √Σ(H·c·S²)²    H = ν/χ²(0.025; ν) − 1

    For a single term, this is the exact χ² interval. `upper_terms` replace the terms in the upper limit.
    """
    # chdtri takes the area to the right.
    g, h = 1 - dof / chdtri(dof, TAIL), dof / chdtri(dof, 1 - TAIL) - 1
    upper = terms if upper_terms is None else upper_terms
    return np.sqrt(((g * terms) ** 2).sum(axis=0)), np.sqrt(((h * upper) ** 2).sum(axis=0))


def imprecision_intervals(obs: Observations, *, within_reagent_lots: bool = False) -> Intervals:
    if len(obs.value) == 0:
        return Intervals(level=None, instruments={}, basis=say("there are no results"))
    strata = obs.strata
    days, series = strata.days, strata.series
    instruments = Stretches(days.groups.starts[changes(strata.instrument[strata.blocks.parent])], len(days.day))
    codes = obs.instrument[days.row[instruments.starts]].tolist()
    apart = float(series.n @ series.deviation**2)
    scale = apart + float(
        days.squares.sum() + days.n @ strata.day_deviation**2 + strata.blocks.n @ strata.blocks.deviation**2
    )
    if scale <= obs.negligible * series.n.sum():
        basis = (
            say("the results do not vary") if series.n.sum() > len(strata.lot_n) else say("there are too few results")
        )
        return Intervals(level=None, instruments=dict.fromkeys(codes), basis=basis)

    found = _sums(obs, instruments, scale)
    low, high = _factors(found, strata, apart / scale)
    varies = (found.between + found.within) * scale > obs.negligible * found.n
    enough = (found.blocks > found.series) & (found.n > found.blocks)
    if not obs.summarised:
        enough &= np.append(instruments.lengths, np.count_nonzero(sums(days.day - days.day.min()))) >= MIN_DAYS
    *alone, level = [
        (lower, min(upper, float(MOST_UPPER))) if known else None
        for lower, upper, known in zip(low.tolist(), high.tolist(), (enough & varies).tolist(), strict=True)
    ]
    if level is not None:
        basis = _basis(obs, within_reagent_lots)
        if high[-1] > MOST_UPPER:
            basis = say("{basis}; the upper end is an assumption: at most {n} × u_Imp", basis=basis, n=MOST_UPPER)
    elif enough[-1]:
        basis = say("no instrument's results vary")
    else:
        basis = say("one summary cannot show drift") if obs.summarised else say("the results cover too few days")
    return Intervals(level=level, instruments=dict(zip(codes, alone, strict=True)), basis=basis)


def _sums(obs: Observations, instruments: Stretches, scale: float) -> _Sums:
    """`instruments` are stretches of the days."""
    strata = obs.strata
    days, blocks, n = strata.days, strata.blocks, strata.series.n
    block_instrument = strata.instrument[blocks.parent]
    count, day_count, block_count = sums(strata.instrument, n), instruments.lengths, sums(block_instrument)
    n2, n3 = sums(blocks.parent, blocks.n**2), sums(blocks.parent, blocks.n**3)

    daily = strata.day_deviation * np.sqrt(days.n / scale)
    between_days = instruments.sums(daily**2)
    within_days = instruments.sums(days.squares) / scale
    within_day_dof = (count - day_count) * (SUMMARY_DOF_SHARE if obs.summarised else 1)
    lengthening = _autocorrelation_factor(daily, days.groups, instruments, day_count / block_count)
    day_dof = (day_count - block_count) / lengthening
    within_variance = ratio(within_days**2, within_day_dof) + ratio(between_days**2, day_dof)
    if not obs.summarised:
        # Heavy tails, gross outliers above all, make a variance less certain than χ² allows.
        results = Stretches(days.rows.starts[days.groups.starts], len(obs.value))
        squared = (obs.value[days.order] - results.spread(blocks.mean)) ** 2 / scale
        fourth = sums(block_instrument, results.sums(squared**2))
        within_variance += np.maximum(fourth - 3 * (within_days + between_days) ** 2 / count, 0) / 2
    return _Sums(
        n=count,
        series=sums(strata.instrument),
        blocks=block_count,
        between=sums(block_instrument, blocks.n * blocks.deviation**2) / scale,
        weight=sums(strata.instrument, n - n2 / n),
        weight2=sums(strata.instrument, n2 - 2 * n3 / n + (n2 / n) ** 2),
        within=within_days + between_days,
        within_variance=within_variance,
    ).with_total()


def _autocorrelation_factor(deviation: Floats, blocks: Stretches, instruments: Stretches, block_days: Floats) -> Floats:
    """1 + 2Σρ², by which autocorrelation divides the degrees of freedom of a variance (Bartlett's formula)."""
    # Zeros between the blocks keep any product from spanning two.
    place = np.arange(len(deviation)) + LAGS * blocks.of_row
    length = int(place[-1]) + 1
    spaced = np.zeros(length + LAGS)
    spaced[place] = deviation
    bounds = pairwise([*place[instruments.starts].tolist(), length])
    products = np.array([np.correlate(spaced[start : end + LAGS], spaced[start:end]) for start, end in bounds]).T
    rho = products[1:] * ratio(np.ones(len(instruments)), products[0])
    # Taking out each block's mean took this much of the correlation with it.
    taken = (1 + 2 * np.maximum(rho, 0).sum(axis=0)) / block_days
    rho += taken * np.maximum(1 - np.arange(1, LAGS + 1)[:, np.newaxis] / block_days, 0)
    factor: Floats = 1 + 2 * (np.maximum(rho, 0) ** 2).sum(axis=0)
    return factor


def _factors(found: _Sums, strata: Strata, apart: float) -> tuple[Floats, Floats]:
    """The limits of the SD, as multiples of its estimate, for each instrument and for them all."""
    total_dof = found.n - found.series
    total_dof[-1] = found.n[-1] - len(strata.lot_n)
    between_dof = ratio(found.weight**2, found.weight2)
    least_apart, seen_apart, most_apart = _between_instruments(found, strata, apart, max(between_dof[-1], 1.0))
    between_dof[-1] *= _distinct_share(strata)
    dof = np.maximum(np.array([between_dof, ratio(found.within**2, found.within_variance)]), 1)

    # A few reagent lots show only part of the variance between lots, and the upper limit starts from the whole of it.
    # That overshoots when a short lot holds a single calibration, so the lower limit starts from the parts as seen.
    seen = np.array([ratio(found.between, total_dof), ratio(found.within, total_dof)])
    within = ratio(found.within, found.n - found.blocks) * (1 - ratio(found.blocks - found.series, found.weight))
    whole = np.array([ratio(found.between, found.weight), within])
    estimate = seen.sum(axis=0) + seen_apart
    below, above = graybill_wang(terms=seen, upper_terms=whole, dof=dof)
    below, above = np.hypot(below, seen_apart - least_apart), np.hypot(above, most_apart - seen_apart)
    # Quarters cut across the lots that they stand in for, and so show less of the variance between them.
    unseen = _share_without_lots(strata)
    low = np.sqrt(ratio(np.maximum(estimate - below * (1 + unseen / 2), 0), estimate))
    beyond = ratio(whole.sum(axis=0) + seen_apart + above - estimate, estimate)
    high = np.sqrt(1 + np.maximum(beyond, 0) * (1 + unseen))
    return low, np.maximum(high, np.where((between_dof < 2) & (unseen == 1), LEAST_UPPER_WITHOUT_LOTS, 1))


def _share_without_lots(strata: Strata) -> Floats:
    """For each instrument and for them all, the share of the results whose blocks are not reagent lots."""
    instrument, n = strata.instrument[strata.blocks.parent], strata.blocks.n
    without = sums(instrument, n * (strata.blocking != Blocking.REAGENT_LOTS))
    return np.append(without / sums(instrument, n), without.sum() / n.sum())


def _between_instruments(found: _Sums, strata: Strata, apart: float, dof: float) -> Floats:
    """Three rows: the lower limit, estimate and upper limit of the variance between instruments.

    The instruments are fixed, but their means are known only as well as the blocks' scatter allows.
    """
    rows = np.zeros((3, len(found.n)))
    if contrasts := len(strata.series.n) - len(strata.lot_n):
        total_dof = found.n[-1] - len(strata.lot_n)
        noise = float(ratio(found.between, found.blocks - found.series)[-1] / total_dof)
        margin = float(stdtrit(dof, 1 - TAIL)) * noise**0.5
        seen = apart / total_dof
        least = max(max(seen - (contrasts - 1) * noise, 0.0) ** 0.5 - margin, 0.0) ** 2
        rows[:, -1] = least, seen, (seen**0.5 + margin) ** 2
    return rows


def _distinct_share(strata: Strata) -> float:
    """A reagent lot counts once, however many instruments it was on."""
    uses = numbered(strata.shared, strata.instrument[strata.blocks.parent])
    return (int(strata.shared.max()) + 1) / (int(uses.max()) + 1)


def _basis(obs: Observations, within_reagent_lots: bool) -> Message:
    strata = obs.strata
    blockings = strata.blockings

    def counted(blocking: Blocking) -> int:
        return len(set(strata.shared[strata.blocking == blocking].tolist()))

    names = {
        Blocking.REAGENT_LOTS: say_n("{n} reagent lot", "{n} reagent lots", counted(Blocking.REAGENT_LOTS)),
        Blocking.QUARTERS: say_n("{n} calendar quarter", "{n} calendar quarters", counted(Blocking.QUARTERS)),
        Blocking.HALVES: say("the earlier and later results"),
    }
    blocks = listed(names[blocking] for blocking in sorted(blockings))
    if Blocking.REAGENT_LOTS in blockings:
        return say("the differences within and between {blocks}", blocks=blocks)
    if obs.reagent_lot.max() < 0:
        return say("the differences within and between {blocks}, as no reagent lots are recorded", blocks=blocks)
    if within_reagent_lots:
        return say("the differences within and between {blocks}, within each reagent lot", blocks=blocks)
    return say(
        "the differences within and between {blocks}; the data cannot show a change of reagent lot", blocks=blocks
    )
