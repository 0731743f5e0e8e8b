"""Gross outliers, judged in one pass for each control lot on each instrument."""

import numpy as np

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.rows import Rows
from qcmu.evaluation.qc.sorting import Numbers, end_to_end, paired
from qcmu.metrology.daily import Flags, Floats, Ints
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.series import gross_outliers, medians, reporting_step, reporting_steps
from qcmu.model.scales import Scale


def find_outliers(rows: Rows, table: QcTable, *, scale: Scale) -> Flags:
    """Those in the window are judged among themselves. Earlier ones, which only the trend needs, among all."""
    singles = rows.used & (rows.n == 0)
    found = _among(rows, singles & rows.recent, table, scale)
    if (singles & ~rows.recent).any():
        found |= _among(rows, singles, table, scale) & ~rows.recent
    return found


def step_of(index: Numbers, table: QcTable, *, varies: bool, scale: Scale) -> float:
    """The reporting step of these single results, on their scale."""
    values = table.value.take(index)
    step = reporting_step(values=values, decimals=int(table.decimals.take(index).max()), varies=varies)
    return log10_uncertainty(relative=step / float(np.median(values))) if scale.takes_logs else step


def steps_of(index: Numbers, starts: Ints, table: QcTable, *, scale: Scale) -> Floats:
    """The same for each of several series that lie end to end."""
    values = table.value.take(index)
    steps = reporting_steps(values=values, decimals=table.decimals.take(index), starts=starts)
    return (
        steps * log10_uncertainty(relative=1.0) / medians(values=values, starts=starts) if scale.takes_logs else steps
    )


def _among(rows: Rows, chosen: Flags, table: QcTable, scale: Scale) -> Flags:
    found = np.zeros(len(rows), dtype=np.bool_)
    places = np.flatnonzero(chosen)
    if len(places):
        order, starts = end_to_end(paired(rows.control_lot, rows.instrument).take(places))
        places = places.take(order)
        steps = steps_of(rows.index.take(places), starts, table, scale=scale)
        values, days = rows.value.take(places), rows.day.take(places)
        found[places] = gross_outliers(values=values, days=days, starts=starts, steps=steps)
    return found
