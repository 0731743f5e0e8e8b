"""An exhibit's points, with lines across them."""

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
    across = charts.padded((point.x for point in exhibit.points), 0.04)
    x = Axis(*across, charts.margin_for(y_ticks, 26), charts.WIDTH - 8)

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    drawing.frame(x, y, y_ticks, charts.ticks(formats, x.low, x.high, 8))
    for strong in (False, True):
        lines = (f"M{x.start:.1f} {y.at(line.y):.1f}H{x.end:.1f}" for line in exhibit.lines if line.strong == strong)
        drawing.path(lines, stroke=charts.ACCENT, width=0.6, more="" if strong else charts.DASHED)
    drawing.dots(((x.at(point.x), y.at(point.y)) for point in exhibit.points if not point.strong), charts.QUIET, 2.6)
    drawing.rings(((x.at(point.x), y.at(point.y)) for point in exhibit.points if point.strong), charts.INK, 5)
    return drawing.svg()
