"""The two ways in which control lots and instruments become one SD."""

import math
from typing import Literal, NamedTuple

from qcmu.evaluation.qc.cells import Lots, Part
from qcmu.metrology.imprecision import Summary, between_and_within, mean_of, merged, pooled_sd, root_mean_square

SMALL_LOT = 20


class PooledLot(NamedTuple):
    n: int
    mean: float
    sd: float | None
    pooled: bool
    sd_between: float | None = None
    sd_within: float | None = None


class Pooled(NamedTuple):
    n: int
    mean: float
    sd: float
    how: Literal["single", "weighted", "unweighted"]
    lots: dict[Part, PooledLot]

    @property
    def n_pooled(self) -> int:
        """The results that the SD rests on."""
        return sum(each.n for each in self.lots.values() if each.pooled)


def weighted(lots: Lots) -> Pooled | None:
    """Instruments are merged within each lot, and lots count by their degrees of freedom. None without two results."""
    whole = {part: merged(list(series.values())) for part, series in lots.items()}
    pooled = [each for each in whole.values() if each.n > 1]
    if not pooled:
        return None
    level = merged(list(whole.values()))
    shown = {part: _as_one(each) for part, each in whole.items()}
    return Pooled(level.n, level.mean, pooled_sd(lots=pooled), "weighted" if len(pooled) > 1 else "single", shown)


def unweighted(lots: Lots) -> Pooled | None:
    """Each instrument and each lot counts alike, after ISO/TS 20914."""
    shown = {part: _across_instruments(list(series.values())) for part, series in lots.items()}
    if any(each.n >= SMALL_LOT for each in shown.values()):
        shown = {part: each if each.n >= SMALL_LOT else each._replace(pooled=False) for part, each in shown.items()}
    pooled = [(each.mean, each.sd) for each in shown.values() if each.pooled and each.sd is not None]
    if not pooled:
        return None
    means, sds = zip(*pooled, strict=True)
    n = sum(each.n for each in shown.values())
    return Pooled(n, mean_of(means), root_mean_square(sds), "unweighted" if len(pooled) > 1 else "single", shown)


def _as_one(lot: Summary) -> PooledLot:
    return PooledLot(lot.n, lot.mean, lot.sd if lot.n > 1 else None, lot.n > 1)


def _across_instruments(series: list[Summary]) -> PooledLot:
    with_sd = [each for each in series if each.n > 1]
    if len(with_sd) < 2:
        return _as_one(merged(series))
    between, within = between_and_within(instruments=with_sd)
    mean = mean_of([each.mean for each in with_sd])
    return PooledLot(sum(each.n for each in series), mean, math.hypot(between, within), True, between, within)
