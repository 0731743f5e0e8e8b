"""Each series and lot, added up again from the QC rows that the revision says went into it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from qcmu.evaluation.rechecking.comparison import Part, Totals
from qcmu.language.messages import Message, say
from qcmu.model.series_rows import RowGroup, SeriesRows

_Groups = Sequence[tuple[RowGroup, Totals]]


def series_faults(results: Part, qc: pd.DataFrame, rows: SeriesRows) -> Iterator[Message]:
    in_logs = {measurand["name"] for measurand in results["measurands"] if measurand["scale"] == "log10"}
    by_level: dict[tuple[str, str], list[tuple[RowGroup, Totals]]] = defaultdict(list)
    for group, totals in zip(rows.groups, _added_up(qc, rows, in_logs), strict=True):
        by_level[group.measurand, group.level_id].append((group, totals))
    for measurand in results.parts("measurands"):
        for level in measurand.parts("levels"):
            yield from _level_faults(level, by_level.pop((measurand["name"], level["id"]), []))
    for name, level_id in by_level:
        yield say("{name}: its level {level} has QC rows, but no results", name=name, level=level_id)


def _added_up(qc: pd.DataFrame, rows: SeriesRows, in_logs: set[str]) -> list[Totals]:
    used = np.flatnonzero(rows.group_of_row)
    group, count = rows.group_of_row[used] - 1, len(rows.groups)
    value, n, sd = (qc[name].to_numpy(np.float64)[used] for name in ("value", "n", "sd"))
    logged = np.array([group.measurand in in_logs for group in rows.groups], dtype=np.bool_)[group]
    weight = np.maximum(n, 1)
    with np.errstate(all="ignore"):
        value[logged] = np.log10(value[logged])
        total = np.bincount(group, weight, count)
        mean = np.bincount(group, weight * value, count) / total
        # A second pass gives back the digits that a long sum loses.
        mean += np.bincount(group, weight * (value - mean[group]), count) / total
        within_summaries = np.where(n > 1, (n - 1) * sd**2, 0.0)
        squares = np.bincount(group, weight * (value - mean[group]) ** 2 + within_summaries, count)
    return list(map(Totals, total.astype(np.int64).tolist(), mean.tolist(), squares.tolist()))


def _level_faults(level: Part, groups: _Groups) -> Iterator[Message]:
    yield from level.must_be("n", sum(totals.n for _, totals in groups))
    for place, series in enumerate(level.parts("series")):
        yield from Totals.together([totals for group, totals in groups if group.series == place]).against(series)
    worked_out = level.stated_by_steps
    for place, lot in enumerate(level.parts("lots")):
        in_lot = {level["series"][group.series]["instrument"]: totals for group, totals in groups if group.lot == place}
        # A method that weighs instruments otherwise shows how in its steps.
        keys = ["n", *(key for key in ("mean", "sd") if f"lots/{place}/{key}" not in worked_out)]
        yield from Totals.together(list(in_lot.values())).against(lot, keys)
        for instrument in lot.parts("instruments"):
            yield from in_lot.get(instrument["instrument"], Totals.together([])).against(instrument)
