"""Gross outliers, judged in one pass for each control lot on each instrument."""

import numpy as np

from qcmu.evaluation.rows import Rows
from qcmu.evaluation.table import Numbers, QcTable
from qcmu.metrology.daily import Flags, Floats, changes, numbered
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.series import gross_outliers, medians, reporting_step, reporting_steps


def find_outliers(rows: Rows, table: QcTable, *, log: bool) -> Flags:
    """Those in the window are judged among themselves. Earlier ones, which only the trend needs, among all."""
    singles = rows.used & (rows.n == 0)
    found = _among(rows, singles & rows.recent, table, log)
    if (singles & ~rows.recent).any():
        found |= _among(rows, singles, table, log) & ~rows.recent
    return found


def step_of(index: Numbers, table: QcTable, *, varies: bool, log: bool) -> float:
    """The reporting step of these single results, on their scale."""
    values = table.value.take(index)
    step = reporting_step(values=values, decimals=int(table.decimals.take(index).max()), varies=varies)
    return log10_uncertainty(relative=step / float(np.median(values))) if log else step


def _among(rows: Rows, chosen: Flags, table: QcTable, log: bool) -> Flags:
    found = np.zeros(len(rows), dtype=np.bool_)
    places = np.flatnonzero(chosen)
    if not len(places):
        return found
    series = numbered(rows.control_lot[places].astype(np.int64), rows.instrument[places].astype(np.int64))
    order = np.argsort(series.astype(np.uint16) if series.max() < 2**16 else series, kind="stable")
    places, starts = places[order], np.flatnonzero(changes(series[order]))
    index = rows.index[places]
    results: Floats = table.value.take(index) if log else rows.value[places]
    steps = reporting_steps(values=results, decimals=table.decimals.take(index), starts=starts)
    if log:
        steps = steps * log10_uncertainty(relative=1.0) / medians(values=results, starts=starts)
    found[places] = gross_outliers(values=rows.value[places], days=rows.day[places], starts=starts, steps=steps)
    return found
