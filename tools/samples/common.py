"""Seeded draws, and rows as CSV."""

import csv
import io
import random
from collections.abc import Mapping, Sequence
from statistics import NormalDist

Row = dict[str, object]


def draws(*name: object) -> random.Random:
    """A stream of its own for each name, so that a change to one test leaves the others' results alone."""
    return random.Random(" ".join(map(str, name)))


def normal(stream: random.Random) -> float:
    # Of a stream's methods, Python promises only that random() stays the same in later versions.
    return NormalDist().inv_cdf(stream.random())


def as_csv(rows: Sequence[Mapping[str, object]], *, separator: str = ",", title: str = "") -> bytes:
    text = io.StringIO()
    text.write(f"{title}\n\n" if title else "")
    columns = list({column: None for row in rows for column in row})
    writer = csv.DictWriter(text, columns, delimiter=separator, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
