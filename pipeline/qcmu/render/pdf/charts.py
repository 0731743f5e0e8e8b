"""Inline SVG: what the charts share, and the bars.

Lengths are points. WeasyPrint pays for each element, so all marks of one kind make one path. It also sets a chart's
text letter by letter, which breaks joined scripts: users' text stays outside, in the captions.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from markupsafe import Markup, escape

from qcmu.language.sentences import NBSP
from qcmu.model.levels import Share
from qcmu.model.periods import add_months, months_between
from qcmu.render.formats import Formats

WIDTH = 498.0
INK, ACCENT, MID, LIGHT, QUIET = "#14191f", "#17558a", "#7fa3c4", "#b9c2cb", "#4d5863"
DASHED = 'stroke-dasharray="3 2"'
_SIZE = 8.0
PALE = "#d5e1ec"
_SHADES = (ACCENT, MID, PALE, "#fff", QUIET)

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Axis:
    """Maps low..high onto start..end."""

    low: float
    high: float
    start: float
    end: float

    def at(self, value: float) -> float:
        return self.start + (value - self.low) * self.scale

    @property
    def scale(self) -> float:
        return (self.end - self.start) / (self.high - self.low)


def padded(values: Iterable[float], fraction: float = 0.08) -> tuple[float, float]:
    """A range that holds the values with room to spare, and is never empty."""
    values = list(values)
    low, high = min(values), max(values)
    room = max((high - low) * fraction, abs(high) * 1e-13) if high > low else abs(high) * 0.05 or 1
    return low - room, high + room


def ticks(formats: Formats, low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Round values inside the range, with their labels."""
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    values: list[float] = []
    for step in (20 * power, 10 * power, 5 * power, 2 * power, power):
        finer = [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(finer) > most and len(values) > 1:
            break
        values, decimals = finer[:: math.ceil(len(finer) / most) or 1], max(0, -math.floor(math.log10(step) + 1e-9))
    return [(value, formats.fixed(value, decimals)) for value in values]


def date_ticks(formats: Formats, first: date, last: date, most: int) -> list[tuple[date, str]]:
    months = months_between(first, last)
    if months < 2:
        days = range(first.toordinal(), last.toordinal() + 1, (last - first).days // most + 1)
        return [(day, formats.language.day(day)) for day in map(date.fromordinal, days)]
    step = next((gap for gap in (1, 2, 3, 6) if months < gap * most), 12 * (months // (12 * most) + 1))
    starts = (add_months(first.replace(day=1), later) for later in range(first.day > 1, months + 1, step))
    labels: list[tuple[date, str]] = []
    for day in starts:
        new_year = not labels or labels[-1][0].year != day.year
        labels.append((day, formats.short_month(day, with_year=new_year)))
    return labels


def text_width(text: str) -> float:
    return _SIZE * sum(0.25 if sign in "., il" + NBSP else 0.8 if sign in "%Mm" else 0.5 for sign in text)


class Drawing:
    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._parts: list[str] = []

    def path(
        self, moves: Iterable[str], *, stroke: str = "", width: float = 0.5, fill: str = "none", more: str = ""
    ) -> None:
        if d := "".join(moves):
            paint = f' stroke="{stroke}" stroke-width="{width}"' if stroke else ""
            self._parts.append(f'<path d="{d}" fill="{fill}"{paint} {more}/>')

    def dots(self, points: Iterable[Point], colour: str, size: float) -> None:
        moves = (f"M{x:.1f} {y:.1f}h.01" for x, y in points)
        self.path(moves, stroke=colour, width=size, more='stroke-linecap="round"')

    def rings(self, points: Iterable[Point], colour: str, size: float) -> None:
        points = list(points)
        self.dots(points, colour, size)
        self.dots(points, "#fff", size - 1.3)

    def crosses(self, points: Iterable[Point]) -> None:
        self.path((f"M{x - 1.7:.1f} {y - 1.7:.1f}l3.4 3.4m0 -3.4l-3.4 3.4" for x, y in points), stroke=INK, width=0.6)

    def text(self, x: float, y: float, text: str, *, align: float = 0) -> None:
        """With its middle at y; align is 0 for left, 0.5 for centred, 1 for right. It is kept inside the drawing."""
        width = text_width(text)
        x = max(0, min(x - align * width, self.width - width))
        self._parts.append(f'<text x="{x:.1f}" y="{y + 2.6:.1f}">{escape(text)}</text>')

    def frame(
        self, x: Axis, y: Axis, y_ticks: Sequence[tuple[float, str]], x_ticks: Sequence[tuple[float, str]]
    ) -> None:
        marks = [f"M{x.start:.1f} {y.end:.1f}V{y.start:.1f}H{x.end:.1f}"]
        for value, label in y_ticks:
            marks.append(f"M{x.start:.1f} {y.at(value):.1f}h-2")
            self.text(x.start - 3.5, y.at(value), label, align=1)
        for value, label in x_ticks:
            marks.append(f"M{x.at(value):.1f} {y.start:.1f}v2")
            self.text(x.at(value), y.start + 7, label, align=0.5)
        self.path(marks, stroke=QUIET, width=0.4)

    def svg(self) -> Markup:
        return Markup(
            f'<svg width="{self.width}pt" height="{self.height}pt" viewBox="0 0 {self.width} {self.height}" '
            f'font-family="Source Sans 3,DejaVu Sans,Verdana,sans-serif" font-size="{_SIZE}" fill="{QUIET}">'
            f"{''.join(self._parts)}</svg>"
        )


def margin_for(labels: Iterable[tuple[float, str]], least: float = 0) -> float:
    return max([least, *(text_width(label) + 4 for _, label in labels)])


def box(left: float, top: float, width: float, height: float) -> str:
    return f"M{left:.1f} {top:.1f}h{width:.1f}v{height:.1f}h{-width:.1f}z"


def line(points: Iterable[Point]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in points)


def share_bar(share: float) -> Markup:
    """One source's share. A correlation's may be negative, and is then drawn hollow."""
    drawing = Drawing(288, 8)
    length = max(min(abs(share), 1) * 287, 0.3)
    drawing.path([box(0.3, 1, length, 6.5)], stroke=ACCENT, fill=ACCENT if share >= 0 else "#fff")
    return drawing.svg()


def stacked_bar(shares: Sequence[Share]) -> Markup:
    """Shares from left to right, in the order in which the text beside it names them."""
    drawing = Drawing(82, 7)
    left = 0.3
    for index, part in enumerate(shares):
        if (length := part.share * (drawing.width - 0.6)) > 0:
            drawing.path([box(left, 0.3, length, 6.4)], stroke=ACCENT, width=0.4, fill=_SHADES[index % len(_SHADES)])
        left += length
    return drawing.svg()
