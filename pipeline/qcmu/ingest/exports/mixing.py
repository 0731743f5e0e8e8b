"""A guard against the worst misreading: two levels or measurands taken for one, as their column was not recognised."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qcmu.ingest.exports.column_evidence import numbered
from qcmu.ingest.formats.grid import Indices

_LEAST_RESULTS = 2
_LEAST_DIFFERENCE = 0.1  # of the larger median
_LEAST_SPREADS = 8  # robust SDs
_PLAIN_RESULTS = 5
_PLAIN_DIFFERENCE = 0.25
_MOST_ROWS = 50_000


def separates(
    values: NDArray[np.float64], series: Sequence[Indices], candidate: Indices, *, plainly: bool = False
) -> bool:
    """Whether, within some series, the candidate sorts the results into groups that lie far apart.

    `plainly` asks for more evidence, where the series have their levels already.
    """
    rows = np.flatnonzero(~np.isnan(values))[:_MOST_ROWS]
    frame = pd.DataFrame({"value": values[rows], "group": candidate[rows]})
    frame["series"] = numbered(len(rows), [codes[rows] for codes in series])
    frame["deviation"] = (frame["value"] - frame.groupby(["series", "group"])["value"].transform("median")).abs()
    groups = frame.groupby(["series", "group"]).agg(
        n=("value", "size"), median=("value", "median"), spread=("deviation", "median")
    )
    # A flag on a few blunders is no level.
    sizes = groups["n"].groupby("series")
    groups = groups[
        (groups["n"] >= (_PLAIN_RESULTS if plainly else _LEAST_RESULTS))
        & (4 * groups["n"] >= sizes.transform("mean"))
        & (sizes.transform("median") >= _LEAST_RESULTS)
    ]
    by_series = groups.groupby("series")
    low, high = by_series["median"].min(), by_series["median"].max()
    far = high - low > (_PLAIN_DIFFERENCE if plainly else _LEAST_DIFFERENCE) * np.maximum(low.abs(), high.abs())
    if plainly:
        far &= by_series["spread"].min() > 0
    return bool((far & (high - low > _LEAST_SPREADS * 1.4826 * by_series["spread"].median())).any())
