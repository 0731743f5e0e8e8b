"""Results that stand more than once in one file or sheet."""

from collections.abc import Iterator

import numpy as np

from qcmu.evaluation.qc.arrays import DAY, QcTable
from qcmu.evaluation.qc.matching import (
    Clock,
    Pairs,
    Series,
    chance_of_equal,
    comparable_values,
    first_places,
    is_beyond_chance,
    keys_of,
    listed_rows,
    ranks,
)
from qcmu.metrology.groups import Flags, Floats, Ints, Numbers

HABIT = 0.1  # of a series' results. If more share a second or an id and differ, replicates are stamped alike.
LEAST_SHARE = 0.8  # of a repeated sequence's values
ODDS = 1000  # against a chance sequence, anywhere in the file
_MOST_DISTANCES = 200
_FEWEST_VALUES = 8  # in a series whose replicates would not always agree


def repeats(table: QcTable, series: Series, among: Numbers | slice, clock: Clock) -> Iterator[Pairs]:
    """Of these rows of one export, those with one id or one second, and those of a table that was pasted again."""
    spellings = [column.codes[among] for column in series.columns]
    times, ids = table.time[among], table.result_id[among]
    has_ids = bool(ids.any())
    if not _has_equal_rows(times, spellings) and not (has_ids and _has_equal_rows(ids, spellings)):
        return
    rows, labels = listed_rows(among), [*series.of(among), table.unit.of(among)]
    order = np.argsort(table.row[among], kind="stable")
    rows, times, ids = rows[order], times[order], ids[order]
    of_series, values = keys_of(labels)[order], comparable_values(table, rows)
    identities = [(keys_of([of_series, ids, times // DAY]), ids != 0)] if has_ids else []
    if clock.identifies:
        identities.append((keys_of([of_series, times, ids]), np.ones(len(rows), dtype=np.bool_)))
    for keys, known in identities:
        first = first_places(keys)
        again = known & (table.row[rows[first]] != table.row[rows])
        differs = again & (values[first] != values) & ~(table.amended[rows] | table.amended[rows[first]])
        differs &= ~table.rejected[rows] & ~table.rejected[rows[first]]
        is_habit = np.bincount(of_series, differs) > np.maximum(HABIT * np.bincount(of_series), 2)
        again &= ~is_habit[of_series] & (differs.sum() <= max(2 * HABIT * len(rows), 1))
        yield rows[first[again]], rows[again]
    found = [*_sequences(of_series, times, values, table.row[rows]), *_multiples(of_series, times, values)]
    by_series = np.argsort(of_series, kind="stable")
    steps = np.diff(times[by_series])[np.diff(of_series[by_series]) == 0]
    if (steps > 0).any() and (steps < 0).any():
        # What was pasted again may be of some tests only, or sorted in another way.
        turns = ranks(keys_of([of_series, times]), np.zeros(len(rows), dtype=np.bool_))
        for order in (by_series, np.lexsort((times, turns, of_series))):
            within = _sequences(of_series[order], times[order], values[order], None)
            found += [(order[earlier], order[later]) for earlier, later in within]
    for earlier, later in found:
        is_same = (ids[earlier] == ids[later]) & (table.row[rows[earlier]] != table.row[rows[later]])
        yield rows[earlier[is_same]], rows[later[is_same]]


def _has_equal_rows(numbers: Numbers, labels: list[Numbers]) -> bool:
    """Quickly, by one number for each row. If that overflows, it may be true in vain."""
    prints = np.zeros(len(numbers), dtype=np.int64)
    for column in (*labels, numbers):
        if (size := int(column.max()) - int(column.min()) + 1) > 1:
            prints *= size
            prints += column
    prints.sort()
    return bool((prints[1:] == prints[:-1]).any())


def _sequences(series: Ints, times: Ints, values: Floats, numbers: Numbers | None) -> Iterator[Pairs]:
    """The places of each run of rows that repeats the run some distance above it.

    With the rows' `numbers` they are in the file's order, and a table that follows itself needs no further proof.
    """
    moments = keys_of([series, times])
    results = keys_of([moments, values])
    places = np.arange(len(results))
    distances = places[:-1] - first_places(keys_of([results[:-1], results[1:]]))
    found, votes = np.unique(distances[distances > 1], return_counts=True)
    chance, is_new = None, first_places(results) == places
    taken = np.zeros(len(results), dtype=np.bool_)
    for distance in found[np.argsort(-votes, kind="stable")][:_MOST_DISTANCES].tolist():
        equal = results[distance:] == results[:-distance]
        starts, ends = _runs((moments[distance:] == moments[:-distance]) & ~taken[distance:])
        matched = np.diff(np.append(0, np.cumsum(equal))[np.stack((starts, ends))], axis=0)[0]
        likely = (matched >= 2) & (matched >= LEAST_SHARE * (ends - starts))
        # Within one day or minute, nothing less than a whole table is told from replicates.
        at_one_time = times[starts] == times[ends - 1]
        likely &= ~at_one_time | (ends - starts >= distance)
        if likely.any() and chance is None:
            chance = chance_of_equal(series, times, values)
        for start, end, is_brief in zip(starts[likely], ends[likely], at_one_time[likely], strict=True):
            new = np.flatnonzero(is_new[start:end]) + start
            is_plain = numbers is not None and end - start >= distance and bool(equal[start:end].all())
            if is_plain and is_brief and numbers is not None:
                gaps = np.flatnonzero(np.diff(numbers[start : end + distance]) > 1).tolist()
                is_whole_file = end - start + distance == len(results)
                is_plain = len(new) > 2 and (is_whole_file or gaps == [distance - 1])
            if is_plain or _is_unlikely(equal[new], chance, new, len(results)):
                taken[start + distance : end + distance] = True
                yield places[start:end], places[start:end] + distance


def _multiples(series: Ints, times: Ints, values: Floats) -> Iterator[Pairs]:
    """Series in which every result stands twice or more: a copy was sorted in, or each step of a result has a row."""
    opening = times == times[0]
    if np.bincount(keys_of([series[opening], values[opening]])).min() < 2:
        return
    results = keys_of([series, times, values])
    counts, first = np.bincount(results), first_places(results)
    is_first = first == np.arange(len(first))
    copies = np.zeros(int(series.max()) + 1, dtype=np.int64)
    np.gcd.at(copies, series[is_first], counts)
    if copies.max() < 2:
        return
    # Replicates of a coarse result agree far more often than results of different days do.
    chance = np.sqrt(chance_of_equal(series, times, values))
    is_copied = (copies > 1) & (np.bincount(series, -np.log(chance) * is_first) > 2 * np.log(ODDS))
    is_copied &= np.bincount(series[np.unique(keys_of([series, values]), return_index=True)[1]]) >= _FEWEST_VALUES
    order, turn = np.argsort(results, kind="stable"), ranks(results, np.zeros(len(results), dtype=np.bool_))
    true_count = counts[results] // copies[series]
    later = np.flatnonzero(is_copied[series] & (turn >= true_count))
    yield order[(np.cumsum(counts) - counts)[results[later]] + turn[later] % true_count[later]], later


def _is_unlikely(equal: Flags, chance: Floats | None, places: Ints, rows: int) -> bool:
    if chance is None or len(places) < 3:
        return False
    return is_beyond_chance(int(equal.sum()), len(places), float(chance[places].mean()), odds=ODDS * rows)


def _runs(marked: Flags) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]
