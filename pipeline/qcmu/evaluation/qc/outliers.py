"""Gross outliers, judged in one pass for each control lot on each instrument."""

import numpy as np

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.rows import Rows
from qcmu.metrology.groups import Flags, Floats, Stretches
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.series import gross_outliers, medians, reporting_step, reporting_steps
from qcmu.model.scales import Scale


def find_outliers(rows: Rows, table: QcTable, *, scale: Scale) -> Flags:
    """Of used rows. Those in the window are judged among themselves, and earlier ones among all."""
    singles = rows.n == 0
    found = _among(rows, singles & rows.recent, table, scale)
    if (singles & ~rows.recent).any():
        found |= _among(rows, singles, table, scale) & ~rows.recent
    return found


def step_of(rows: Rows, table: QcTable, *, varies: bool, scale: Scale) -> float:
    """The reporting step of these single results, on their scale."""
    values = table.value.take(rows.index) if scale.takes_logs else rows.value
    step = reporting_step(values=values, decimals=int(rows.decimals.max()), varies=varies)
    return log10_uncertainty(relative=step / float(np.median(values))) if scale.takes_logs else step


def steps_of(rows: Rows, series: Stretches, table: QcTable, *, scale: Scale) -> Floats:
    """The same for each of several series of single results."""
    if not scale.takes_logs:
        return reporting_steps(values=rows.value, decimals=rows.decimals, series=series)
    values = table.value.take(rows.index)
    steps = reporting_steps(values=values, decimals=rows.decimals, series=series)
    return steps * log10_uncertainty(relative=1.0) / medians(values=values, series=series)


def _among(rows: Rows, chosen: Flags, table: QcTable, scale: Scale) -> Flags:
    found = np.zeros(len(rows), dtype=np.bool_)
    if len(rows := rows.where(chosen)):
        series = Stretches.of(rows.instrument, rows.control_lot)
        steps = steps_of(rows, series, table, scale=scale)
        found[chosen] = gross_outliers(values=rows.value, days=rows.day, series=series, steps=steps)
    return found
