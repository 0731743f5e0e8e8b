"""The Levey-Jennings chart of one level."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from qcmu.language.messages import Message, say
from qcmu.model.levels import Event, Level, Lot, Points
from qcmu.model.results import FLEET
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts import Axis, Drawing

_ALL_POINTS = 750  # a year at two a day; more are drawn as a band
_ALL_OF_A_FLEET = 100  # its results share their days, and would stand in stripes
_HEIGHT = 78.0
_SPELLS = 52  # of the line of means
_EPOCH = date(1970, 1, 1).toordinal()
# Two instruments differ in shade, even in black and white. More than two share one.
_SHADES = (charts.ACCENT, "#7f9dba")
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
    band: int | None  # the results within so many u_Imp of their lot's mean are drawn as a band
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
    y_ticks = charts.ticks(formats, low, high, 5)
    x = Axis(first.toordinal(), last.toordinal() + 1, charts.margin_for(y_ticks, 26), charts.WIDTH - 3)
    y = Axis(low, high, _HEIGHT - 11, 10)

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    events = [event for event in level.events if first <= event.date <= last]
    below, above = points.value < low, points.value > high
    drawn = ordinary = known & points.used & ~points.outlier & ~below & ~above
    present, band = np.unique(points.instrument[known]).tolist(), None
    if ordinary.sum() > (_ALL_OF_A_FLEET if len(present) >= FLEET else _ALL_POINTS):
        band = 2 if (ordinary & ~_within(level, points, days, 2)).sum() <= _ALL_POINTS else 3
        drawn = ordinary & ~_within(level, points, days, band)
        _draw_band(drawing, level, x, y, band)
    dates = [(day.toordinal(), label) for day, label in charts.date_ticks(formats, first, last, 6)]
    drawing.frame(x, y, y_ticks, dates)
    _draw_events(drawing, events, x, y)

    across = x.start + (days - x.low) * x.scale
    down = y.start + (np.clip(points.value, low, high) - low) * y.scale

    def at(mask: Mask) -> list[charts.Point]:
        """Points that fall on one spot are drawn once."""
        decimals = 1 if mask.sum() <= _ALL_POINTS else 0
        spots = across[mask].round(decimals).tolist(), down[mask].round(decimals).tolist()
        return list(dict.fromkeys(zip(*spots, strict=True)))

    shades = list(zip(present, _SHADES, strict=True)) if len(present) == len(_SHADES) else []
    size = 1.7 if len(days) > 200 else 2.4
    layers = [(points.instrument == instrument, colour) for instrument, colour in reversed(shades)]
    for own, colour in layers or [(known, charts.ACCENT)]:
        drawing.dots(at(drawn & own), colour, size)
        if band and (ordinary & own).any():
            running = _means(across[ordinary & own], down[ordinary & own], x)
            drawing.path([charts.line(running)], stroke=colour, width=0.8)
    _draw_limits(drawing, level, x, y, dashed=not band)
    drawing.rings(at(known & points.outlier & ~below & ~above), charts.INK, 4.4)
    drawing.crosses(at(known & ~points.used & ~below & ~above))
    for mask, fill in ((points.used, charts.INK), (~points.used, "#fff")):
        arrows = [*_arrows(at(mask & above), -1), *_arrows(at(mask & below), 1)]
        drawing.path(arrows, stroke=charts.INK, fill=fill)
    return LeveyJennings(
        svg=drawing.svg(),
        band=band,
        marks=sorted({MARKS[event.kind] for event in events}),
        below=float(points.value[below].min()) if below.any() else None,
        above=float(points.value[above].max()) if above.any() else None,
        shades=tuple((points.instruments[index], colour) for index, colour in shades),
    )


def _within(level: Level, points: Points, days: Floats, multiple: int) -> Mask:
    """Inside the band of a lot that the result's instrument was using."""
    within = np.zeros(len(days), np.bool_)
    for lot in level.lots:
        in_use = (days >= lot.first.toordinal()) & (days < lot.last.toordinal() + 1)
        ran_it = {series.instrument or "" for series in level.series if series.control_lot == lot.control_lot}
        in_use &= np.array([name in ran_it for name in points.instruments])[points.instrument]
        within |= in_use & (np.abs(points.value - lot.mean) <= multiple * level.u_imp)
    return within


def _means(across: Floats, down: Floats, x: Axis) -> list[charts.Point]:
    """The middle of each spell's points, which shows the drift that a band would hide."""
    spell = ((across - x.start) / (x.end - x.start) * _SPELLS).astype(np.int64)
    counts = np.bincount(spell)
    xs, ys = (np.bincount(spell, lengths)[counts > 0] / counts[counts > 0] for lengths in (across, down))
    return list(zip(xs.tolist(), ys.tolist(), strict=True))


def _ends(lot: Lot, x: Axis) -> tuple[float, float]:
    return x.at(max(lot.first.toordinal(), x.low)), x.at(min(lot.last.toordinal() + 1, x.high))


def _draw_band(drawing: Drawing, level: Level, x: Axis, y: Axis, multiple: int) -> None:
    reach, boxes = multiple * level.u_imp, []
    for lot in level.lots:
        left, right = _ends(lot, x)
        boxes.append(charts.box(left, y.at(lot.mean + reach), right - left, -2 * reach * y.scale))
    drawing.path(boxes, fill=charts.PALE)


def _draw_limits(drawing: Drawing, level: Level, x: Axis, y: Axis, *, dashed: bool) -> None:
    def lines(*multiples: int) -> Iterable[str]:
        for lot in level.lots:
            left, right = _ends(lot, x)
            for multiple in multiples:
                yield f"M{left:.1f} {y.at(lot.mean + multiple * level.u_imp):.1f}H{right:.1f}"

    drawing.path(lines(0), stroke=charts.INK, width=0.5)
    if dashed:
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
        drawing.text(position - 2.2, 4, label)


def _arrows(points: Iterable[charts.Point], direction: int) -> Iterable[str]:
    return (f"M{x:.1f} {y:.1f}l2 {-3.6 * direction}h-4z" for x, y in points)
