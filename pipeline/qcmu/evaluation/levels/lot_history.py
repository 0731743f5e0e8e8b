"""A level's QC over up to 24 months, as far as it shows slow variation."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.qc.arrays import lot_label
from qcmu.evaluation.qc.grouping import SAME_LEVEL, LevelRows
from qcmu.evaluation.qc.rows import Rows
from qcmu.evaluation.qc.sorting import distinct
from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Floats, numbered, sums
from qcmu.model.scales import Scale

MOST_MONTHS = 24


@lru_cache(maxsize=256)
def first_day_of(month: int) -> int:
    """Both are counted from 1970."""
    return int(np.datetime64(month, "M").astype("datetime64[D]").astype(np.int64))


def against_assigned(results: Observations, rows: Rows, level: LevelRows, subject: Subject) -> Observations | None:
    """The results less their assigned values, with those control lots as one. None unless two lots have them."""
    assigned = _assigned_values(rows, level, subject)
    if (known := ~np.isnan(assigned)).any():
        # One that is far from its lot's results is in another unit, of another level, or a placeholder.
        same = numbered(results.lot.astype(np.int64), np.unique(np.nan_to_num(assigned), return_inverse=True)[1])
        mean = (sums(same, results.value) / sums(same))[same]
        size = np.maximum(np.maximum(np.abs(mean), np.abs(assigned)), float(subject.scale.in_logs))
        known &= (subject.scale is Scale.SIGNED or level.near_zero) | (np.abs(mean - assigned) <= SAME_LEVEL * size)
    if not known.any() or len(distinct(rows.control_lot[known])) < 2:
        return None
    corrections_before = results.lot % (len(subject.corrections) + 1)
    return replace(
        results,
        value=np.where(known, results.value - assigned, results.value),
        lot=np.where(known, -1 - corrections_before, results.lot),
    )


def _assigned_values(rows: Rows, level: LevelRows, subject: Subject) -> Floats:
    """For each row, on the measurand's scale; NaN where the lab declares none. lots.csv outranks an export."""
    table = subject.run.table
    assigned = np.array([float(text or "nan") for text in table.assigned.texts])[table.assigned.codes[rows.index]]
    for event in subject.events:
        if event.independent_value is not None and (not event.level or level.answers_to(event.level)):
            named = table.narrowed(rows.index, level="", instrument=event.instrument)
            assigned[named & (rows.control_lot == table.control_lot.number(lot_label(event)))] = event.independent_value
    return (
        np.log10(assigned, out=np.full(len(rows), np.nan), where=assigned > 0) if subject.scale.takes_logs else assigned
    )
