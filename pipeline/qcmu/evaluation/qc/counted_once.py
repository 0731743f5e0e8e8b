"""Each result counts once. Of the rows that are one result, which one counts, and whether that is in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qcmu.evaluation.qc.arrays import DAY, QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.evaluation.qc.matching import (
    NO_PAIRS,
    Pairs,
    Series,
    all_pairs,
    comparable_values,
    first_places,
    keys_of,
    most_decimals,
)
from qcmu.evaluation.qc.overlap import PLAIN_SHARE, Export, overlaps
from qcmu.evaluation.qc.repeats import repeats
from qcmu.metrology.daily import months
from qcmu.metrology.groups import Flags, Ints, Numbers, changes


@dataclass(frozen=True, slots=True)
class Duplicates:
    """In each, the rows that count and the rows that yield to them."""

    copies: Pairs = NO_PAIRS  # with the same value
    amended: Pairs = NO_PAIRS
    conflicts: Pairs = NO_PAIRS  # with another value, and nothing to say which is right


def find_duplicates(table: QcTable, catalogue: Catalogue, excluded: Numbers) -> Duplicates:
    """Of two values, one that the lab has `excluded` by its row yields to the other."""
    series = Series(table, catalogue)
    exports = [Export(table, series, span) for span in table.sheets]
    filled = [export for export in exports if len(export)]
    found = [pairs for export in filled for pairs in repeats(table, series, export.singles, export.clock)]
    found += [*overlaps(filled), *_amendments(table, series), *_repeated_summaries(table, series)]
    pairs = all_pairs(found)
    return _decided(table, *_results_of(pairs, len(table.row)), excluded) if len(pairs[0]) else Duplicates()


def summaries_of_results(table: QcTable, catalogue: Catalogue, counted: Flags) -> Numbers:
    """Summary rows whose month's results are there as well, one by one."""
    if not (counted & (table.n > 0)).any():
        return np.array([], dtype=np.int64)
    rows = np.flatnonzero(counted)
    summary = table.n[rows] > 0
    test, *labels = Series(table, catalogue).of(rows)
    known = [column for column in labels if column[summary].any() and column[~summary].any()]
    keys = keys_of([months(table.time[rows] // DAY), test, *known])
    singles, summarised = np.bincount(keys, ~summary), np.bincount(keys, table.n[rows])
    return rows[summary & (singles >= PLAIN_SHARE * summarised)[keys]]


def export_of(table: QcTable, rows: Numbers) -> Ints:
    return np.searchsorted([span.start for span in table.sheets], rows, side="right") - 1


def _amendments(table: QcTable, series: Series) -> Iterator[Pairs]:
    """A row that says it is amended has the id of the one it replaces, whenever that was; or else its minute."""
    amended = np.flatnonzero(table.amended & ~table.invalid) if table.amended.any() else NO_PAIRS[0]
    timed = amended[(table.result_id[amended] == 0) & (table.time[amended] % DAY > 0)]
    for column, marked in ((table.result_id, amended[table.result_id[amended] != 0]), (table.time, timed)):
        if len(marked):
            others = np.flatnonzero(np.isin(column, column[marked]) & ~table.amended & ~table.invalid)
            rows = np.concatenate((others[::-1], marked))
            keys = keys_of([column[rows], *series.of(rows)])
            first = first_places(keys)[len(others) :]
            # Of two replicates in one file, nothing shows which was amended.
            own = keys_of([keys, export_of(table, rows), table.amended[rows]])
            is_sure = (first < len(others)) & (np.bincount(own).take(own)[first] == 1)
            yield rows[first[is_sure]], marked[is_sure]


def _repeated_summaries(table: QcTable, series: Series) -> Iterator[Pairs]:
    """Two true summaries never agree in n, mean and SD. Exports that share one are of the same months throughout."""
    rows = np.flatnonzero((table.n > 0) & ~table.invalid)
    if not len(rows):
        return
    periods, exports = keys_of([table.time[rows], *series.of(rows)]), export_of(table, rows)
    first = first_places(keys_of([periods, table.value[rows], table.n[rows], table.sd[rows]]))
    is_copy = first != np.arange(len(rows))
    yield rows[first[is_copy]], rows[is_copy]
    linked = is_copy & (exports[first] != exports)
    family = np.arange(len(table.sheets))
    members, roots = _results_of((exports[first[linked]], exports[linked]), len(family))
    family[members] = roots
    keys = keys_of([periods, family[exports], table.unit.of(rows)])
    own = keys_of([keys, exports])
    is_only = np.bincount(keys, np.bincount(own).take(own) > 1).take(keys) == 0
    first = first_places(keys)
    differs = is_only & (exports[first] != exports)
    yield rows[first[differs]], rows[differs]


def _results_of(pairs: Pairs, count: int) -> tuple[Ints, Ints]:
    """Every row that is in a pair, and the first row of all that are the same result."""
    is_member = np.zeros(count, dtype=np.bool_)
    is_member[pairs[0]] = is_member[pairs[1]] = True
    rows = np.flatnonzero(is_member)
    places = np.cumsum(is_member, dtype=np.int32) - 1
    first, second, root = places[pairs[0]], places[pairs[1]], np.arange(len(rows), dtype=np.int32)
    while (root[first] != root[second]).any():
        np.minimum.at(root, np.maximum(root[first], root[second]), np.minimum(root[first], root[second]))
        while ((above := root[root]) != root).any():
            root = above
    return rows, rows[root]


def _decided(table: QcTable, rows: Ints, results: Ints, excluded: Numbers) -> Duplicates:
    """Where values differ: an amendment, else one that is not rejected, else the later export's, else the later row."""
    is_varied = np.zeros(len(table.row), dtype=np.bool_)
    if (differs := ~_agree(table, rows, results)).any():
        differs &= ~_are_rounded(table, rows, results)
    is_varied[results[differs]] = True
    varied = is_varied[results]
    is_copy = ~varied & (rows != results)
    copies = results[is_copy], rows[is_copy]
    rows, results = rows[varied], results[varied]
    if not len(rows):
        return Duplicates(copies)

    ends = [(int(table.time[span].max()), place) for place, span in enumerate(table.sheets)]
    age = np.argsort(sorted(range(len(ends)), key=ends.__getitem__))[export_of(table, rows)]
    is_void = table.rejected[rows] | np.isnan(table.value[rows])
    # An exclusion speaks of a value, in whichever exports it stands.
    values = keys_of([results, comparable_values(table, rows), table.n[rows]])
    is_wrong = np.isin(values, values[np.isin(rows, excluded)])
    order = np.lexsort((-table.row[rows], -table.time[rows], -age, is_void, ~table.amended[rows], is_wrong, results))
    rows, results, age, is_void, is_wrong = rows[order], results[order], age[order], is_void[order], is_wrong[order]
    best = np.maximum.accumulate(np.where(changes(results), np.arange(len(rows)), 0))
    kept = rows[best]
    agrees = _agree(table, rows, kept)
    is_settled = table.amended[kept] & (~table.amended[rows] | (age < age[best])) | (is_void & (age <= age[best]))
    is_settled |= is_wrong
    return Duplicates(
        all_pairs([copies, (kept[agrees & (rows != kept)], rows[agrees & (rows != kept)])]),
        (kept[~agrees & is_settled], rows[~agrees & is_settled]),
        (kept[~agrees & ~is_settled], rows[~agrees & ~is_settled]),
    )


def _are_rounded(table: QcTable, rows: Ints, results: Ints) -> Flags:
    """Whether each row is its result's first row, but for decimals that one of their exports does not show."""
    groups = keys_of([export_of(table, rows), table.measurand.codes[rows]])
    shown = most_decimals(table, rows, groups)
    decimals = np.minimum(shown, shown[np.searchsorted(rows, results)])
    are_equal = np.abs(table.value[rows] - table.value[results]) * 10.0 ** decimals.astype(np.float64) < 0.500001
    return np.asarray(are_equal & (decimals > 0) & (np.bincount(groups).take(groups) > 2) & (table.n[rows] == 0))


def _agree(table: QcTable, rows: Numbers, others: Numbers) -> Flags:
    agree = (comparable_values(table, rows) == comparable_values(table, others)) & (table.n[rows] == table.n[others])
    summaries = np.flatnonzero(table.n[rows])
    agree[summaries] &= np.isclose(table.sd[rows[summaries]], table.sd[others[summaries]])
    return np.asarray(agree)
