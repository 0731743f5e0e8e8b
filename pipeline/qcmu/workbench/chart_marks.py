"""Where a screen's charts put their marks. The templates draw them."""

import math
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcmu.model.levels import Level, Points
from qcmu.model.periods import first_day, months_between, shift_period
from qcmu.render.formats import Formats
from qcmu.render.pdf.charts import Axis, date_ticks, padded, ticks

MOST_POINTS = 1600
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = 12


@dataclass(frozen=True, slots=True)
class Axes:
    x: Axis
    y: Axis
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


class Dot(NamedTuple):
    place: int  # among the level's points
    x: float
    y: float
    off_scale: bool


@dataclass(frozen=True, slots=True)
class QcChart:
    """Its x axis counts days, as `date.toordinal` does."""

    axes: Axes
    dots: list[Dot]
    one_in: int  # of the results inside 3 SD, one in so many is drawn


def qc_chart(formats: Formats, level: Level, shown: NDArray[np.bool_], first: date, last: date) -> QcChart:
    points = level.points
    assert points
    sd = level.outliers.u_imp_without if level.outliers else level.u_imp
    means = [lot.mean for lot in level.lots]
    low, high = padded([min(means) - 4 * level.u_imp, max(means) + 4 * level.u_imp], 0.03)
    x, y = Axis(first.toordinal(), last.toordinal() + 1, 62, 990), Axis(low, high, 302, 24)
    days = [(float(day.toordinal()), label) for day, label in date_ticks(formats, first, last, 7)]
    ordinary = shown & points.used & ~points.outlier & (np.abs(points.value[:, None] - means).min(axis=1) < 3 * sd)
    one_in = max(1, math.ceil(ordinary.sum() / MOST_POINTS))
    places = np.flatnonzero(_thinned(points, ordinary, extreme=shown & ~ordinary, one_in=one_in))
    values = points.value[places]
    across = x.start + (points.time[places].astype(np.int64) / 86400 + _EPOCH - x.low) * x.scale
    down = y.start + (np.clip(values, low, high) - low) * y.scale
    columns = (places, across.round(1), down.round(1), (values < low) | (values > high))
    dots = [Dot(*dot) for dot in zip(*(column.tolist() for column in columns), strict=True)]
    return QcChart(Axes(x, y, days, ticks(formats, low, high, 7)), dots, one_in)


def _thinned(
    points: Points, ordinary: NDArray[np.bool_], *, extreme: NDArray[np.bool_], one_in: int
) -> NDArray[np.bool_]:
    """Every extreme result, and an even sample of each instrument's others, so that the scatter looks as it is."""
    drawn = extreme.copy()
    for instrument in np.unique(points.instrument):
        rows = np.flatnonzero(ordinary & (points.instrument == instrument))
        # The golden ratio's multiples never fall in step with a morning and an evening run.
        drawn[rows[np.arange(len(rows)) * 0.6180339887498949 % 1 < 1 / one_in]] = True
    return drawn


def trend_axes(formats: Formats, level: Level, period: str) -> Axes:
    """For U over the last twelve months. The x axis counts days, as `date.toordinal` does."""
    start, end = first_day(shift_period(period, 1 - _MONTHS)), first_day(period)
    highest = max([level.U_stated, *(max(point.U_stated, point.U_allowed or 0) for point in level.trend)])
    x, y = Axis(start.toordinal() - 20, end.toordinal() + 20, 46, 312), Axis(0, 1.15 * highest or 1, 112, 8)
    middle = first_day(shift_period(period, -months_between(start, end) // 2))
    months = [(float(day.toordinal()), formats.short_month(day)) for day in (start, middle, end)]
    return Axes(x, y, months, ticks(formats, 0, y.high, 4))
