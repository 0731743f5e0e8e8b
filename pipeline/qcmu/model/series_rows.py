"""Which QC rows went into each series. A revision stores this, so that any later version can add them up again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


@dataclass(frozen=True, slots=True, kw_only=True)
class RowGroup:
    """The rows that one series gave to one lot. A series is in several lots only if a bias correction cut it."""

    measurand: str
    level_id: str
    series: int  # its place in the level's series, from 0
    lot: int  # likewise in the level's lots


@dataclass(frozen=True, slots=True, eq=False)
class SeriesRows:
    groups: tuple[RowGroup, ...]
    group_of_row: NDArray[np.int32]  # from 1; 0 for a row that is in no series
