"""The small panels of a record's first page: each level's trend, and the precision profile."""

import math
from collections.abc import Sequence
from itertools import groupby

from markupsafe import Markup

from qcmu.model.levels import Level
from qcmu.model.periods import add_months, first_day, months_between, shift_period
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts import Axis, Drawing

_HEIGHT = 66.0
_MONTHS = 12
_WIDE = 50  # levels further apart than this factor get a logarithmic axis


def trend_chart(formats: Formats, level: Level, period: str, width: float) -> Markup:
    """U for the windows that ended with each of the last twelve months, against the goal."""
    start = first_day(shift_period(period, 1 - _MONTHS))
    trend = [(months_between(start, first_day(estimate.period)), estimate) for estimate in level.trend]
    limits = [(month, estimate.U_allowed) for month, estimate in trend if estimate.U_allowed is not None]
    highest = max([level.U_stated, *(estimate.U_stated for _, estimate in trend), *(limit for _, limit in limits)])
    drawing, x, y = _panel(formats, width, highest, (-0.6, _MONTHS - 0.4))
    months = [(month, add_months(start, month)) for month in (1, 6, _MONTHS - 1)]
    labels = [(month, formats.short_month(day, with_year=month == _MONTHS - 1)) for month, day in months]
    drawing.frame(x, y, _from_zero(formats, y), labels)
    steps = [(x.at(month + side), y.at(limit)) for month, limit in limits for side in (-0.5, 0.5)]
    drawing.path([charts.line(steps)] if steps else [], stroke=charts.INK, width=0.6, more=charts.DASHED)
    points = [((x.at(month), y.at(estimate.U_stated)), estimate.provisional) for month, estimate in trend]
    drawing.path([charts.line(point for point, _ in points)] if points else [], stroke=charts.ACCENT, width=0.7)
    drawing.dots((point for point, provisional in points if not provisional), charts.ACCENT, 2.8)
    drawing.rings((point for point, provisional in points if provisional), charts.ACCENT, 3.2)
    return drawing.svg()


def profile_chart(formats: Formats, levels: Sequence[Level], relative: bool, width: float) -> Markup:
    """Imprecision against concentration, with its interval. Only levels of one material are joined."""

    def height(level: Level, u: float) -> float:
        return u * (level.cv_percent or 0) / level.u_imp if relative else u

    tops = [height(level, min((level.u_imp_interval or (0, level.u_imp))[1], 2 * level.u_imp)) for level in levels]
    wide = levels[-1].mean > _WIDE * levels[0].mean > 0
    place = math.log10 if wide else float
    drawing, x, y = _panel(formats, width, max(tops), charts.padded((place(level.mean) for level in levels), 0.12))
    ends = [(place(level.mean), formats.sig(level.mean, 2)) for level in (levels[0], levels[-1])]
    drawing.frame(x, y, _from_zero(formats, y), ends if wide else charts.ticks(formats, x.low, x.high, 3))
    whiskers = [
        charts.line((x.at(place(level.mean)), max(y.at(height(level, end)), y.end)) for end in level.u_imp_interval)
        for level in levels
        if level.u_imp_interval
    ]
    drawing.path(whiskers, stroke=charts.INK)
    for _, same in groupby(sorted(levels, key=lambda level: level.material), key=lambda level: level.material):
        points = [(x.at(place(level.mean)), y.at(height(level, level.u_imp))) for level in same]
        drawing.path([charts.line(points)], stroke=charts.ACCENT, width=0.7)
        drawing.dots(points, charts.ACCENT, 2.8)
    return drawing.svg()


def _panel(formats: Formats, width: float, highest: float, across: tuple[float, float]) -> tuple[Drawing, Axis, Axis]:
    y = Axis(0, 1.15 * highest or 1, _HEIGHT - 11, 6)
    return Drawing(width, _HEIGHT), Axis(*across, charts.margin_for(_from_zero(formats, y), 15), width - 18), y


def _from_zero(formats: Formats, y: Axis) -> list[tuple[float, str]]:
    return [(value, label if value else "0") for value, label in charts.ticks(formats, 0, y.high, 5)]
