"""An exhibit's points, with lines across them."""

import math

from markupsafe import Markup

from qcmu.model.assessments import Exhibit
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts import Axis, Drawing

_HEIGHT = 85.0


def dot_chart(formats: Formats, exhibit: Exhibit) -> Markup:
    low, high = charts.padded(mark.y for mark in (*exhibit.points, *exhibit.lines))
    y_ticks = charts.ticks(formats, low, high, 5)
    y = Axis(low, high, _HEIGHT - 11, 3)
    place = math.log10 if exhibit.logarithmic_x else float
    across = charts.padded((place(point.x) for point in exhibit.points), 0.04)
    x = Axis(*across, charts.margin_for(y_ticks, 26), charts.WIDTH - 8)

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    drawing.frame(
        x,
        y,
        y_ticks,
        _logarithmic_ticks(formats, x) if exhibit.logarithmic_x else charts.ticks(formats, x.low, x.high, 8),
    )
    for strong in (False, True):
        lines = (f"M{x.start:.1f} {y.at(line.y):.1f}H{x.end:.1f}" for line in exhibit.lines if line.strong == strong)
        drawing.path(lines, stroke=charts.ACCENT, width=0.6, more="" if strong else charts.DASHED)
    if exhibit.curve:
        curve = charts.line((x.at(place(mark.x)), y.at(mark.y)) for mark in exhibit.curve)
        drawing.path([curve], stroke=charts.ACCENT, width=0.8)
    drawing.dots(
        ((x.at(place(point.x)), y.at(point.y)) for point in exhibit.points if not point.strong), charts.QUIET, 2.6
    )
    drawing.rings(((x.at(place(point.x)), y.at(point.y)) for point in exhibit.points if point.strong), charts.INK, 5)
    return drawing.svg()


def _logarithmic_ticks(formats: Formats, x: Axis) -> list[tuple[float, str]]:
    """At 1, 2 and 5 in each decade, or at round values where the axis is under a decade long."""
    if x.high - x.low < 1:
        return [(math.log10(value), label) for value, label in charts.ticks(formats, 10**x.low, 10**x.high, 8)]
    return [
        (math.log10(value), formats.fixed(value, max(0, -power)))
        for power in range(math.floor(x.low), math.ceil(x.high))
        for value in (10.0**power * multiple for multiple in (1, 2, 5))
        if x.low <= math.log10(value) <= x.high
    ]
