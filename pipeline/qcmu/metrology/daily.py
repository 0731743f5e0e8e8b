"""A QC level's results as one row for each group and day, which is all that most of its statistics need."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qcmu.metrology.groups import Floats, Ints, Numbers, Order, Stretches, changes, end_to_end, places


@dataclass(frozen=True, slots=True, kw_only=True)
class Days:
    """In order of group, then of day."""

    groups: Stretches  # of these days
    day: Ints
    n: Floats
    mean: Floats
    squares: Floats  # the sum of squared deviations from that mean
    row: Ints  # one of the rows that it was made from
    order: Order  # of all those rows, day after day
    rows: Stretches  # each day's, in that order


def by_day(*labels: Numbers, day: Numbers, value: Floats, n: Floats | None, squares: Floats | None) -> Days:
    """Rows with equal labels are a group. With n and squares, each row stands for several results."""
    order, groups = end_to_end(*labels, then=day)
    day = day[order]
    new = changes(day)
    new[groups.starts] = True
    rows = Stretches.where(new)
    count, mean, within = rows.summaries(order, value, n, squares)
    return Days(
        groups=Stretches(rows.starts.searchsorted(groups.starts), len(rows)),
        day=day.take(rows.starts).astype(np.int64, copy=False),
        n=count,
        mean=mean,
        squares=within,
        row=places(order, rows.starts),
        order=order,
        rows=rows,
    )


def months(day: Numbers) -> Ints:
    """Calendar months since 1970."""
    first = int(day.min())
    return _calendar(first, int(day.max())).take(day - first)


@lru_cache(maxsize=64)
def _calendar(first: int, last: int) -> Ints:
    return np.arange(first, last + 1).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
