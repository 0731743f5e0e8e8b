"""Noting which QC rows went into each series, for the revision to store."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qcmu.evaluation.levels.level_data import LevelData
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.sorting import distinct
from qcmu.model.levels import Level
from qcmu.model.series_rows import RowGroup, SeriesRows

if TYPE_CHECKING:  # a worker is spared importing it
    import pandas as pd


def rows_of_measurand(identity: Identity, levels: Sequence[Level], results: Sequence[LevelData]) -> SeriesRows:
    """For the measurand's own rows, in their order, so that it is the same whichever process evaluates it."""
    table = results[0].subject.run.table
    groups: list[RowGroup] = []
    group_of_row = np.zeros(len(table.row), dtype=np.int32)
    instruments = len(table.instrument.names)
    for level, data in zip(levels, results, strict=True):
        rows = data.recent
        cells = data.parting.numbers(rows) * instruments + rows.instrument
        series = {(series.control_lot, series.instrument): place for place, series in enumerate(level.series)}
        lots = {part: place for place, part in enumerate(data.in_window().lots)}
        present = distinct(cells)
        group_of_row[rows.index] = np.searchsorted(present, cells) + len(groups) + 1
        for number, instrument in (divmod(cell, instruments) for cell in present):
            part = data.parting.part(number)
            control_lot = table.control_lot.names[part.control_lot] or None
            place = series[control_lot, table.instrument.names[instrument] or None]
            groups.append(RowGroup(measurand=identity.name, level_id=level.id, series=place, lot=lots[part]))
    return SeriesRows(tuple(groups), group_of_row.take(identity.rows))


def rows_of_lab(
    qc: "pd.DataFrame", table: QcTable, identities: Sequence[Identity], their_rows: Sequence[SeriesRows | None]
) -> SeriesRows:
    """For all rows, in the order of `qc`."""
    groups: list[RowGroup] = []
    in_table_order = np.zeros(len(qc), dtype=np.int32)
    for identity, rows in zip(identities, their_rows, strict=True):
        if rows:
            in_table_order[identity.rows] = np.where(rows.group_of_row, rows.group_of_row + len(groups), 0)
            groups += rows.groups
    group_of_row = np.empty_like(in_table_order)
    codes = qc["measurand"].cat.codes.to_numpy()
    # The table has sorted each sheet's rows by measurand.
    for sheet in table.sheets:
        group_of_row[sheet][np.argsort(codes[sheet], kind="stable")] = in_table_order[sheet]
    return SeriesRows(tuple(groups), group_of_row)
