"""Sums over groups of rows, whose labels are small whole numbers.

Any order of the rows gives the same figures. Where each group's rows lie together already, it is much quicker.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = NDArray[np.integer[Any]]  # of any width
Order = Ints | slice  # a slice, where the rows stay as they are

_SHORT = 8  # rows a stretch, below which numpy counts them into bins faster than it sums each


class Stretches:
    """Groups of rows that lie end to end. None is empty."""

    def __init__(self, starts: Ints, end: int) -> None:
        self.starts, self.end = starts, end
        self.lengths = np.empty_like(starts)
        np.subtract(starts[1:], starts[:-1], out=self.lengths[:-1])
        self.lengths[-1] = end - starts[-1]

    @classmethod
    def where(cls, new: Flags) -> "Stretches":
        """`new` is true at the first row of each."""
        return cls(new.nonzero()[0], len(new))

    @classmethod
    def of(cls, first: Numbers, *others: Numbers) -> "Stretches":
        """A new one starts wherever a label changes."""
        new = changes(first)
        for labels in others:
            new[1:] |= labels[1:] != labels[:-1]
        return cls.where(new)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def of_row(self) -> Ints:
        return np.arange(len(self.starts)).repeat(self.lengths)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From one entry for each stretch to one for each row."""
        return values.repeat(self.lengths)

    def sums(self, values: Floats) -> Floats:
        if self.end < _SHORT * len(self.starts):
            return sums(self.of_row, values)
        return np.add.reduceat(values, self.starts)

    def summaries(
        self, order: Order, value: Floats, n: Floats | None, squares: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Each one's count, mean and squared deviations. With n and squares, a row stands for several results."""
        value = value[order]
        if n is None or squares is None:
            count = self.lengths.astype(np.float64)
            mean = self.sums(value) / count
            return count, mean, self.sums((value - self.spread(mean)) ** 2)
        n = n[order]
        count = self.sums(n)
        mean = self.sums(n * value) / count
        return count, mean, self.sums(n * (value - self.spread(mean)) ** 2 + squares[order])


def end_to_end(*labels: Numbers, then: Numbers | None = None) -> tuple[Order, Stretches]:
    """The order that sorts rows by their labels, and its groups. Each keeps its order, or is sorted by `then`."""
    key = paired(*labels) if len(labels) > 1 else labels[0]
    order: Order = slice(None)
    if np.count_nonzero(key[1:] < key[:-1]):
        key = np.subtract(key, np.minimum.reduce(key), dtype=np.int64)
        # numpy sorts 8 and 16 bits in linear time.
        key = key.astype(np.min_scalar_type(np.maximum.reduce(key)))
        key = key.take(order := key.argsort(kind="stable"))
    runs = Stretches.of(key)
    if then is not None:
        then = then[order]
        backward = then[1:] < then[:-1]
        backward[runs.starts[1:] - 1] = False
        if np.count_nonzero(backward):
            order = places(order, np.lexsort((then, runs.of_row)))
    return order, runs


def places(order: Order, among: Ints) -> Ints:
    """Where the rows that have these places in that order stood before."""
    return among if isinstance(order, slice) else order.take(among)


def paired(major: Numbers, *minors: Numbers) -> Ints:
    """One label for each set of labels, in their order."""
    key = major.astype(np.int64)
    for minor in minors:
        if span := int(np.maximum.reduce(minor)) - int(np.minimum.reduce(minor)):
            key *= span + 1
            key += minor
    return key


def numbered(*labels: Numbers) -> Ints:
    """Labels, or sets of labels, as 0, 1, ... in their own order."""
    key = paired(*labels)
    key -= np.minimum.reduce(key)
    if (size := int(np.maximum.reduce(key)) + 1) > 8 * len(key) + 1000:
        return np.unique(key, return_inverse=True)[1].astype(np.int64, copy=False)
    present = np.zeros(size, dtype=np.bool_)
    present[key] = True
    return key if np.count_nonzero(present) == size else (present.cumsum() - 1).take(key)


def sums(group: Ints, values: Floats | None = None) -> Floats:
    """For each of the groups 0, 1, ...; with no values, its count."""
    return np.bincount(group, values).astype(np.float64, copy=False)


def changes(labels: Numbers) -> Flags:
    """True at the first label, and at each that differs from the one before."""
    new = np.empty(len(labels), dtype=np.bool_)
    new[:1] = True
    np.not_equal(labels[1:], labels[:-1], out=new[1:])
    return new


def parents(child: Ints, parent: Numbers) -> Ints:
    """For each of the groups 0, 1, ... of child, the label in parent that all its rows have."""
    found = np.empty(int(np.maximum.reduce(child)) + 1, dtype=np.int64)
    found[child] = parent
    return found


def ratio(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros(len(above)), where=below > 0)
