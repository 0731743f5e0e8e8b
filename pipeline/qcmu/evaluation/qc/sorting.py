"""Sorting and counting millions of rows by their labels, which are small whole numbers."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcmu.metrology.daily import Ints

Numbers = NDArray[np.integer[Any]]


def paired(major: Numbers, minor: Numbers) -> Ints:
    """One label for each pair of labels, in their order."""
    return major.astype(np.int64) * (int(minor.max()) + 1) + minor


def end_to_end(labels: Numbers) -> tuple[Ints, Ints]:
    """The order that brings equal labels together and keeps all else, and where in it each label starts."""
    labels = labels - labels.min()
    # numpy sorts 8 and 16 bits in linear time.
    narrow = labels.astype(np.min_scalar_type(int(labels.max())))
    order = np.argsort(narrow, kind="stable")
    ordered = narrow.take(order)
    return order, np.append(0, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1)


def grouped(rows: Numbers, labels: Numbers) -> list[Numbers]:
    """The rows of each label, in the order of the labels."""
    if not len(rows):
        return []
    order, starts = end_to_end(labels)
    ordered = rows.take(order)
    return [ordered[start:end] for start, end in pairwise([*starts.tolist(), len(rows)])]


def distinct(labels: Numbers) -> list[int]:
    if not len(labels):
        return []
    lowest = int(labels.min())
    if lowest == (highest := int(labels.max())):
        return [lowest]
    present = np.zeros(highest + 1, dtype=np.bool_)
    present[labels.astype(np.intp, copy=False)] = True
    return np.flatnonzero(present).tolist()


def counts_of(labels: Numbers, size: int) -> Ints:
    """How often each of 0, 1, ... occurs. In pieces, since numpy widens all that it counts to 64 bits."""
    counts = np.zeros(size, dtype=np.int64)
    for piece in np.array_split(labels, len(labels) // 2**16 + 1) if len(labels) else ():
        if (lowest := piece.min()) == piece.max():
            counts[lowest] += len(piece)
        else:
            counts += np.bincount(piece, minlength=size)
    return counts
