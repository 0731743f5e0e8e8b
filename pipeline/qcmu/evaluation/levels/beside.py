"""The long-term estimate of a level, beside that of whichever method the lab chose."""

import math
from dataclasses import fields, replace

from qcmu.evaluation import scale
from qcmu.evaluation.levels.estimating import Estimator, LevelEstimate
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.evaluation.qc.arrays import date_of
from qcmu.methods.long_term import WithLots, with_lots
from qcmu.metrology.imprecision import at_least_rounding
from qcmu.metrology.slow_variation import share_within
from qcmu.metrology.working import WorkingStep, Worksheet
from qcmu.model.levels import LongTerm

_KEYS = {field.name for field in fields(LongTerm)}


def long_term_result(
    estimator: Estimator, estimate: LevelEstimate, data: LevelData, *, step: float, stated: float
) -> LongTerm:
    """`stated` is the U that the level states by the lab's method."""
    pooled, combined, counted = estimate.pooled, estimate.combined, estimate.counted
    if not isinstance(pooled, WithLots):
        raise TypeError("This is not an estimate by long_term.")
    result = LongTerm(
        first=date_of(pooled.evidence.first_day),
        lots_from=pooled.evidence.basis,
        lots_confounded=pooled.evidence.longer.confounded,
        lot_changes=pooled.evidence.longer.dof_between,
        sd_within_lots=pooled.sd_within_lots,
        sd_between_lots=pooled.sd_between_lots,
        u_imp=estimate.u_imp,
        bias=counted.remaining,
        bias_significant=counted.studies[0].significant if counted.studies else None,
        qc_offset=counted.studies[0].qc_offset if counted.studies else None,
        u_bias=combined.u_bias,
        u_cal=combined.u_cal,
        u_proc=combined.u_proc,
        dof=combined.dof or 0.0,
        k=combined.k,
        U=combined.U,
        U_stated=combined.U,
        U_reported=scale.report_uncertainty(data.subject.definition, combined.U),
        U_percent=100 * combined.U / pooled.mean if data.has_cv(pooled.mean) else None,
        coverage=0.0,
        working=() if data.subject.run.brief else _working(estimator, estimate, pooled, step),
    )
    return replace(result, coverage=coverage_of(stated, result))


def sure_bias(long_term: LongTerm) -> float:
    """The size of the bias, less what its own uncertainty adds to its square on average."""
    return math.sqrt(max((long_term.bias or 0.0) ** 2 - (long_term.u_bias or 0.0) ** 2, 0.0))


def coverage_of(expanded: float, long_term: LongTerm) -> float:
    """The share of future results that lie within this distance of the truth, by the long-term estimate."""
    return share_within(expanded, mean=sure_bias(long_term), sd=math.hypot(long_term.u_imp, long_term.u_cal or 0.0))


def _working(estimator: Estimator, estimate: LevelEstimate, pooled: WithLots, step: float) -> tuple[WorkingStep, ...]:
    """From the SD of the QC and the bias to U. The lots and studies beneath them have their own steps."""
    sheet, counted = Worksheet(), estimate.counted
    pooled = with_lots(sheet, replace(pooled, sd=pooled.seen), pooled.evidence)
    u_imp = at_least_rounding(sheet, sd=pooled.sd, step=step)
    if counted.bias.u_bias is not None:
        counted = counted._replace(
            bias=replace(counted.bias, u_bias=sheet.stored(counted.bias.u_bias, "u_bias")),
            remaining=sheet.stored(counted.remaining or 0.0, "bias"),
        )
    estimator.combine(sheet, u_imp, pooled, counted, estimate.scope)
    # Here a step states the figure of its own name, and not one of the level's.
    return tuple(
        worked
        if worked.states == (states := worked.id if worked.id in _KEYS else None)
        else replace(worked, states=states)
        for worked in sheet.steps
    )
