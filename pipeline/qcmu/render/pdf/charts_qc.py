"""The Levey-Jennings chart of one level."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from qcmu.language.messages import Message, say
from qcmu.model.levels import Event, Level, Points
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts import Axis, Drawing

MOST_POINTS = 600
_ALL_POINTS = 750  # a year at two a day
_HEIGHT = 84.0
_EPOCH = date(1970, 1, 1).toordinal()
# Two instruments differ in shade, even in black and white. More than two share one.
_SHADES = (charts.ACCENT, "#9fb4c8")
MARKS = {
    "control": ("Q", say("control lot")),
    "reagent": ("R", say("reagent lot")),
    "calibrator": ("C", say("calibrator lot")),
    "maintenance": ("M", say("maintenance")),
    "correction": ("B", say("bias correction")),
    "restart": ("S", say("restart")),
}

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, slots=True, kw_only=True)
class LeveyJennings:
    svg: Markup
    one_in: int  # of the results inside the limits, one in so many is drawn
    marks: list[tuple[str, Message]]  # each letter that stands over the chart, with its meaning
    below: float | None  # the lowest result, if it is off the scale
    above: float | None
    shades: tuple[tuple[str, str], ...]  # each instrument's name and colour, where they differ


def levey_jennings(formats: Formats, level: Level, points: Points) -> LeveyJennings:
    known = np.isfinite(points.value)
    days = points.time.astype("datetime64[s]").astype(np.int64) / 86400 + _EPOCH
    first = date.fromordinal(int(days.min(initial=level.conditions.first.toordinal())))
    last = date.fromordinal(int(days.max(initial=level.conditions.last.toordinal())))
    means = [lot.mean for lot in level.lots]
    low, high = charts.padded([min(means) - 4 * level.u_imp, max(means) + 4 * level.u_imp], 0.02)
    y_ticks = charts.ticks(formats, low, high, 4)
    x = Axis(first.toordinal(), last.toordinal() + 1, charts.margin_for(y_ticks, 26), charts.WIDTH - 3)
    y = Axis(low, high, _HEIGHT - 11, 9)

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    drawing.frame(
        x, y, y_ticks, [(day.toordinal(), label) for day, label in charts.date_ticks(formats, first, last, 4)]
    )
    events = [event for event in level.events if first <= event.date <= last]
    _draw_events(drawing, events, x, y)

    across = x.start + (days - x.low) * x.scale
    down = y.start + (np.clip(points.value, low, high) - low) * y.scale
    below, above = points.value < low, points.value > high
    ordinary = known & points.used & ~points.outlier & ~below & ~above
    one_in = math.ceil(ordinary.sum() / MOST_POINTS) if ordinary.sum() > _ALL_POINTS else 1
    drawn = thinned(points, ordinary, extreme=_extreme(level, points, days, ordinary), one_in=one_in)

    def at(mask: Mask) -> list[charts.Point]:
        """Points that fall on one spot are drawn once."""
        return list(dict.fromkeys(zip(across[mask].round(1).tolist(), down[mask].round(1).tolist(), strict=True)))

    present = np.unique(points.instrument[known]).tolist()
    shades = list(zip(present, _SHADES, strict=True)) if len(present) == len(_SHADES) else []
    size = 1.7 if len(days) > 200 else 2.4
    for instrument, colour in reversed(shades):
        drawing.dots(at(drawn & (points.instrument == instrument)), colour, size)
    if not shades:
        drawing.dots(at(drawn), charts.ACCENT, size)
    _draw_limits(drawing, level, x, y)
    drawing.rings(at(known & points.outlier & ~below & ~above), charts.INK, 4.4)
    drawing.crosses(at(known & ~points.used & ~below & ~above))
    for mask, fill in ((points.used, charts.INK), (~points.used, "#fff")):
        arrows = [*_arrows(at(mask & above), -1), *_arrows(at(mask & below), 1)]
        drawing.path(arrows, stroke=charts.INK, fill=fill)
    return LeveyJennings(
        svg=drawing.svg(),
        one_in=one_in,
        marks=sorted({MARKS[event.kind] for event in events}),
        below=float(points.value[below].min()) if below.any() else None,
        above=float(points.value[above].max()) if above.any() else None,
        shades=tuple((points.instruments[index], colour) for index, colour in shades),
    )


def thinned(points: Points, ordinary: Mask, *, extreme: Mask, one_in: int) -> Mask:
    """Every extreme result, and an even sample of each instrument's others, so that the scatter looks as it is."""
    drawn = extreme.copy()
    for instrument in np.unique(points.instrument):
        rows = np.flatnonzero(ordinary & (points.instrument == instrument))
        # The golden ratio's multiples never fall in step with a morning and an evening run.
        drawn[rows[np.arange(len(rows)) * 0.6180339887498949 % 1 < 1 / one_in]] = True
    return drawn


def _extreme(level: Level, points: Points, days: Floats, ordinary: Mask) -> Mask:
    """Beyond 3 SD of a lot that its instrument was using, and the highest and lowest of all."""
    sd = level.outliers.u_imp_without if level.outliers else level.u_imp
    extreme = np.zeros_like(ordinary)
    for lot in level.lots:
        in_use = (days >= lot.first.toordinal()) & (days < lot.last.toordinal() + 1)
        ran_it = {series.instrument or "" for series in level.series if series.control_lot == lot.control_lot}
        in_use &= np.array([name in ran_it for name in points.instruments])[points.instrument]
        extreme |= in_use & (np.abs(points.value - lot.mean) > 3 * sd)
    if len(rows := np.flatnonzero(ordinary)):
        extreme[rows[[points.value[rows].argmin(), points.value[rows].argmax()]]] = True
    return extreme & ordinary


def _draw_limits(drawing: Drawing, level: Level, x: Axis, y: Axis) -> None:
    def lines(*multiples: int) -> Iterable[str]:
        for lot in level.lots:
            left, right = x.at(max(lot.first.toordinal(), x.low)), x.at(min(lot.last.toordinal() + 1, x.high))
            for multiple in multiples:
                yield f"M{left:.1f} {y.at(lot.mean + multiple * level.u_imp):.1f}H{right:.1f}"

    drawing.path(lines(0), stroke=charts.INK, width=0.6)
    drawing.path(lines(-2, 2), stroke=charts.INK, width=0.4, more=charts.DASHED)


def _draw_events(drawing: Drawing, events: Iterable[Event], x: Axis, y: Axis) -> None:
    """Each has its line. Letters that would collide are joined into one label, or left to the line alone."""
    inside = sorted((x.at(event.date.toordinal()), MARKS[event.kind][0]) for event in events)
    labels: list[tuple[float, str]] = []
    for position, mark in inside:
        if not labels or position > labels[-1][0] + charts.text_width(labels[-1][1]) + 4:
            labels.append((position, mark))
        elif mark not in labels[-1][1]:
            labels[-1] = (labels[-1][0], labels[-1][1] + mark)
    lines = (f"M{position:.1f} {y.end - 1:.1f}V{y.start:.1f}" for position, _ in inside)
    drawing.path(dict.fromkeys(lines), stroke=charts.LIGHT, width=0.4)
    for position, label in labels:
        drawing.text(position - 2.2, 3.5, label)


def _arrows(points: Iterable[charts.Point], direction: int) -> Iterable[str]:
    return (f"M{x:.1f} {y:.1f}l2 {-3.6 * direction}h-4z" for x, y in points)
