"""The slow part of a QC level's variation: that between reagent lots, and where the QC stood on given days."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from qcmu.metrology.components import Observations
from qcmu.metrology.daily import months
from qcmu.metrology.groups import Flags, Floats, Numbers, Stretches, end_to_end, numbered, places, sums

# Control and reagent lots are confounded where less than this share of the contrast between reagent lots lies inside
# control lots. With lots of three months, that is where they change within about five days of each other.
LEAST_SEEN = 0.15
LEAST_SLOW_SHARE = 0.25  # of the slow variance, which a year's mean of about four lots still carries
LEAST_DAYS = 5  # with QC, to tell slow variation from that of a day


class LotSquares(NamedTuple):
    """The analysis of variance of reagent lots within control lots. Quarters stand in for lots that have no label."""

    between: float  # the sum of squares between reagent lots
    dof_between: int
    within: float
    dof_within: int
    results_a_lot: float  # n0, the weight of the variance between lots in their mean square
    confounded: bool
    labelled: bool  # some reagent lots were recorded


def lot_squares(results: Observations) -> LotSquares:
    n, squares = results.weights
    reagent = _reagent_lots(results.reagent_lot, results.day)
    runs = Stretches.of(results.lot, reagent)
    summaries = runs.summaries(slice(None), results.value - results.value[0], n, squares)
    control, reagent = results.lot.take(runs.starts), reagent.take(runs.starts)
    order, blocks = end_to_end(control, reagent)
    block_n, block_mean, block_squares = blocks.summaries(order, summaries[1], summaries[0], summaries[2])
    within, block_run = float(block_squares.sum()), places(order, blocks.starts)

    control_of, reagent_of = numbered(control.take(block_run)), numbered(reagent.take(block_run))
    control_n, total = sums(control_of, block_n), float(block_n.sum())
    control_mean = sums(control_of, block_n * block_mean) / control_n
    dof_between = len(block_n) - len(control_n)
    seen = total - float((block_n**2 / control_n[control_of]).sum())
    whole = total - float((sums(reagent_of, block_n) ** 2).sum()) / total
    labelled = np.count_nonzero(results.reagent_lot >= 0)
    return LotSquares(
        between=float(block_n @ (block_mean - control_mean[control_of]) ** 2) if dof_between else 0.0,
        dof_between=dof_between,
        within=within,
        dof_within=round(total) - len(block_n),
        results_a_lot=seen / dof_between if dof_between else 0.0,
        confounded=bool(seen < LEAST_SEEN * whole and reagent_of.max() > 0 and 2 * labelled > len(results.value)),
        labelled=bool(labelled),
    )


class QcOffset(NamedTuple):
    """How far the QC stood from its mean on the days of a study."""

    offset: float  # 0 where no QC was run on them
    days: int  # of those, with QC
    sd_day: float  # of a day's mean about the level of the days around it
    sd_slow: float  # of that level
    slow_share: float  # of its variance, which the offset leaves unknown


def qc_offset(results: Observations, *, in_window: Flags, days: Collection[int], unseen: float) -> QcOffset | None:
    """From the mean of each control lot on each instrument in the window, or before it if the days are.

    `unseen` is the variance between reagent lots that these results do not show. None with too few days of QC.
    """
    daily = results.days
    if len(daily.day) < LEAST_DAYS:
        return None
    on_days, recent = np.isin(daily.day, list(days)), in_window.take(daily.row)
    meant: Flags | slice = slice(None)
    if LEAST_DAYS <= np.count_nonzero(recent) < len(recent) and recent[on_days].all():
        meant = recent
    series = Stretches.of(daily.groups.of_row[meant])
    n, mean, on_days = daily.n[meant], daily.mean[meant], on_days[meant]
    deviation: Floats = mean - series.spread(series.sums(n * mean) / series.sums(n))
    successive = (deviation[1:] - deviation[:-1])[series.of_row[1:] == series.of_row[:-1]]
    if not len(successive):
        return None
    of_a_day = float(successive @ successive) / (2 * len(successive))
    slow = max(float(deviation @ deviation) / len(successive) - of_a_day, 0.0) + unseen
    if not on_days.any():
        return QcOffset(0.0, 0, math.sqrt(of_a_day), math.sqrt(slow), 1.0)
    # A mean of few reagent lots carries more of their variance than a year's does.
    in_series = series.spread(np.logical_or.reduceat(on_days, series.starts))
    rows = daily.row[meant][in_series]
    lot_n = sums(numbered(_reagent_lots(results.reagent_lot.take(rows), results.day.take(rows))), n[in_series])
    share = max(float(lot_n @ lot_n) / float(lot_n.sum()) ** 2, LEAST_SLOW_SHARE)
    return QcOffset(float(deviation[on_days].mean()), int(on_days.sum()), math.sqrt(of_a_day), math.sqrt(slow), share)


def share_within(distance: float, *, mean: float, sd: float) -> float:
    """The share of a normal distribution that lies within this distance of zero."""
    if not sd:
        return float(abs(mean) <= distance)
    return sum(math.erf((distance + sign * mean) / (sd * math.sqrt(2))) for sign in (-1, 1)) / 2


def _reagent_lots(labels: Numbers, day: Numbers) -> Numbers:
    if np.count_nonzero(unlabelled := labels < 0):
        quarters = months(day) // 3
        return np.where(unlabelled, labels.max() + 1 + quarters - quarters.min(), labels)
    return labels
