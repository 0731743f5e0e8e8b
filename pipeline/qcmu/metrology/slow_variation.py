"""The slow part of a QC level's variation: that between reagent lots, and where the QC stood on given days."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from qcmu.metrology.components import Observations
from qcmu.metrology.daily import Flags, Floats, Ints, months, numbered, parents, sums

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
    control, reagent = numbered(results.lot.astype(np.int64)), _reagent_lots(results)
    block = numbered(control, reagent)
    value = results.value - results.value[0]
    block_n = sums(block, n)
    block_mean = sums(block, value if n is None else n * value) / block_n
    deviations = (value - block_mean[block]) ** 2
    within = float(deviations.sum() if n is None or squares is None else n @ deviations + squares.sum())

    control_of, reagent_of = parents(block, control), numbered(parents(block, reagent))
    control_n, total = sums(control_of, block_n), float(block_n.sum())
    control_mean = sums(control_of, block_n * block_mean) / control_n
    dof_between = len(block_n) - len(control_n)
    seen = total - float((block_n**2 / control_n[control_of]).sum())
    whole = total - float((sums(reagent_of, block_n) ** 2).sum()) / total
    labelled = results.reagent_lot >= 0
    return LotSquares(
        between=float(block_n @ (block_mean - control_mean[control_of]) ** 2) if dof_between else 0.0,
        dof_between=dof_between,
        within=within,
        dof_within=round(total) - len(block_n),
        results_a_lot=seen / dof_between if dof_between else 0.0,
        confounded=bool(reagent_of.max() > 0 and seen < LEAST_SEEN * whole and labelled.mean() > 0.5),
        labelled=bool(labelled.any()),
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
    on_days, recent = np.isin(daily.day, list(days)), in_window[daily.row]
    meant = recent if recent[on_days].all() and recent.sum() >= LEAST_DAYS else np.ones_like(recent)
    series, n, mean, on_days = numbered(daily.group[meant]), daily.n[meant], daily.mean[meant], on_days[meant]
    deviation: Floats = mean - (sums(series, n * mean) / sums(series, n))[series]
    successive = np.diff(deviation)[np.diff(series) == 0]
    if not len(successive):
        return None
    of_a_day = float(successive @ successive) / (2 * len(successive))
    slow = max(float(deviation @ deviation) / len(successive) - of_a_day, 0.0) + unseen
    if not on_days.any():
        return QcOffset(0.0, 0, math.sqrt(of_a_day), math.sqrt(slow), 1.0)
    # A mean of few reagent lots carries more of their variance than a year's does.
    in_series = np.isin(series, series[on_days])
    lot_n = sums(numbered(_reagent_lots(results)[daily.row[meant]][in_series]), n[in_series])
    share = max(float(lot_n @ lot_n) / float(lot_n.sum()) ** 2, LEAST_SLOW_SHARE)
    return QcOffset(float(deviation[on_days].mean()), int(on_days.sum()), math.sqrt(of_a_day), math.sqrt(slow), share)


def share_within(distance: float, *, mean: float, sd: float) -> float:
    """The share of a normal distribution that lies within this distance of zero."""
    if not sd:
        return float(abs(mean) <= distance)
    return sum(math.erf((distance + sign * mean) / (sd * math.sqrt(2))) for sign in (-1, 1)) / 2


def _reagent_lots(results: Observations) -> Ints:
    labels = results.reagent_lot.astype(np.int64)
    if (unlabelled := labels < 0).any():
        quarters = months(results.day.astype(np.int64)) // 3
        labels = np.where(unlabelled, labels.max() + 1 + quarters - quarters[0], labels)
    return labels
