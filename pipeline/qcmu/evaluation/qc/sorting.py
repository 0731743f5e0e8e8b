"""Sorting and counting millions of rows by their labels, which are small whole numbers."""

from itertools import pairwise

import numpy as np

from qcmu.metrology.groups import Ints, Numbers, end_to_end


def grouped(rows: Numbers, *labels: Numbers) -> list[Numbers]:
    """The rows of each label, or set of labels, in their order."""
    if not len(rows):
        return []
    order, groups = end_to_end(*labels)
    ordered = rows[order]
    return [ordered[start:end] for start, end in pairwise([*groups.starts.tolist(), len(rows)])]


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
