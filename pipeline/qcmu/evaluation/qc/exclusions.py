"""The rows that each line of the exclusions table names."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from qcmu.evaluation.qc.arrays import QcTable, second_of
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.metrology.groups import Numbers
from qcmu.model.names import name_key
from qcmu.model.tables import Exclusion


def rows_named(exclusion: Exclusion, table: QcTable, catalogue: Catalogue) -> Numbers:
    found = _by_place(exclusion, table, catalogue) if exclusion.row else _by_time(exclusion, table, catalogue)
    rows = np.concatenate([np.array([], dtype=np.int64), *found])
    named = table.narrowed(rows, level=exclusion.level, instrument=exclusion.instrument)
    if exclusion.value is not None:
        named &= np.isclose(table.value[rows], exclusion.value, rtol=1e-12, atol=0)
    return rows[named]


def _by_place(exclusion: Exclusion, table: QcTable, catalogue: Catalogue) -> Iterator[Numbers]:
    asked = name_key(exclusion.file.replace("\\", "/")).removeprefix("./")
    files = [name for name in table.files if name_key(name) in (asked, f"qc/{asked}")] or [
        name for name in table.files if PurePosixPath(name_key(name)).name == PurePosixPath(asked).name
    ]
    if len(files) != 1:
        return
    file_rows = table.files[files[0]]
    rows = np.flatnonzero(table.row[file_rows] == exclusion.row) + file_rows.start
    sheets = [name_key(table.sheet.at(row)) for row in rows.tolist()]
    if exclusion.sheet:
        rows = rows[[sheet in (name_key(exclusion.sheet), "") for sheet in sheets]]
    if test := catalogue.test_named(exclusion.measurand):
        # An invalid row's measurand may be the very thing that could not be read.
        rows = rows[np.isin(catalogue.test_numbers(rows), (catalogue.tests.index(test), -1))]
    # A row number alone would take a good row from every other sheet as well.
    if len({table.sheet.at(row) for row in rows.tolist()}) > 1:
        rows = rows[table.invalid[rows]]
    yield rows


def _by_time(exclusion: Exclusion, table: QcTable, catalogue: Catalogue) -> Iterator[Numbers]:
    if exclusion.start is None or exclusion.end is None:
        return
    for identity in catalogue.named(exclusion.measurand) or ():
        start, end = second_of(exclusion.start), second_of(exclusion.end)
        times = table.time[identity.rows]
        yield identity.rows[np.searchsorted(times, start) : np.searchsorted(times, end, side="right")]
