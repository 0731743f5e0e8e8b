"""A QC level's results as one row for each group and day, which is all that most of its statistics need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, kw_only=True)
class Days:
    """In order of group, then of day."""

    group: Ints
    day: Ints
    n: Floats
    mean: Floats
    squares: Floats  # the sum of squared deviations from that mean
    row: Ints  # one of the rows that it was made from
    of_row: Ints  # for each of those rows, its day's place here


def by_day(*, group: Ints, day: Ints, value: Floats, n: Floats | None, squares: Floats | None) -> Days:
    """Rows must be in date order within each group. With n and squares, each row stands for several results."""
    # numpy sorts 16-bit integers in linear time.
    order = np.argsort(group.astype(np.uint16) if group.max() < 2**16 else group, kind="stable")
    new = changes(group.take(order)) | changes(day.take(order))
    of_row = np.empty(len(order), dtype=np.int64)
    of_row[order] = new.cumsum() - 1
    row = order.compress(new)
    count = sums(of_row, n)
    mean = sums(of_row, value if n is None else n * value) / count
    deviations = (value - mean[of_row]) ** 2
    within = sums(of_row, deviations if n is None or squares is None else n * deviations + squares)
    return Days(group=group[row], day=day[row], n=count, mean=mean, squares=within, row=row, of_row=of_row)


def sums(group: Ints, values: Floats | None = None) -> Floats:
    """For each of the groups 0, 1, ...; with no values, its count."""
    return np.bincount(group, values).astype(np.float64, copy=False)


def changes(labels: Ints) -> Flags:
    """True at the first label, and at each that differs from the one before."""
    new = np.empty(len(labels), dtype=np.bool_)
    new[:1] = True
    np.not_equal(labels[1:], labels[:-1], out=new[1:])
    return new


def numbered(major: Ints, minor: Ints | None = None) -> Ints:
    """Labels, or pairs of labels, as 0, 1, ... in their own order."""
    key: Ints = np.subtract(major, major.min(), dtype=np.int64)
    if minor is not None and (width := int(minor.max()) - (lowest := int(minor.min())) + 1) > 1:
        key *= width
        key += minor
        key -= lowest
    if (size := int(key.max()) + 1) > 8 * len(key) + 1000:
        return np.unique(key, return_inverse=True)[1].astype(np.int64, copy=False)
    present = np.zeros(size, dtype=np.bool_)
    present[key] = True
    return key if present.all() else (present.cumsum() - 1).take(key)


def parents(child: Ints, parent: Ints) -> Ints:
    """For each of the groups 0, 1, ... of child, the label in parent that all its rows have."""
    found = np.empty(int(child.max()) + 1, dtype=np.int64)
    found[child] = parent
    return found


def ratio(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)


def months(day: Ints) -> Ints:
    """Calendar months since 1970."""
    first = int(day.min())
    calendar = np.arange(first, int(day.max()) + 1).astype("datetime64[D]").astype("datetime64[M]")
    return calendar.astype(np.int64)[day - first]
