"""A reference material's replicates against its certificate, and EQA samples over time."""

from datetime import date

from markupsafe import Markup

from qcmu.language.messages import say
from qcmu.language.sentences import NBSP
from qcmu.model.bias import BiasStudy
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts import Axis, Drawing

_HEIGHT = 66.0


def crm_chart(formats: Formats, study: BiasStudy, logarithmic: bool) -> Markup:
    """In the units of the certificate, even where the study was worked in logarithms."""
    text = formats.language.text
    values = [replicate.value for replicate in study.replicates]
    mean = 10**study.mean if logarithmic else study.mean
    certified, half_width = study.certified_value or 0.0, study.certified_U or 0.0
    low, high = charts.padded([*values, certified - half_width, certified + half_width])
    y_ticks = charts.ticks(formats, low, high, 4)
    x = Axis(0.5, len(values) + 0.5, charts.margin_for(y_ticks, 26), charts.WIDTH - 46)
    y = Axis(low, high, _HEIGHT - 11, 3)
    every = 1 if len(values) < 7 else 5 * (len(values) // 31 + 1)
    numbers = dict.fromkeys((1, *range(every, len(values) + 1, every)))

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    band = charts.box(x.start, y.at(certified + half_width), x.end - x.start, -2 * half_width * y.scale)
    drawing.path([band], fill=charts.PALE)
    drawing.frame(x, y, y_ticks, [(number, str(number)) for number in numbers])
    drawing.text(x.end + 3, y.start + 7, text(say("replicate")))
    drawing.path([f"M{x.start:.1f} {y.at(certified):.1f}H{x.end:.1f}"], stroke=charts.ACCENT, width=0.7)
    drawing.path([f"M{x.start:.1f} {y.at(mean):.1f}H{x.end:.1f}"], stroke=charts.INK, more=charts.DASHED)
    drawing.dots(((x.at(number), y.at(value)) for number, value in enumerate(values, 1)), charts.INK, 3)
    _label_lines(drawing, x.end + 3, {text(say("certified")): y.at(certified), text(say("mean")): y.at(mean)})
    return drawing.svg()


def eqa_chart(formats: Formats, study: BiasStudy) -> Markup:
    """Each sample's bias by date, and beside it by assigned value, where a mean can hide a slope."""
    samples = [
        (sample, sample.bias) for sample in study.samples if sample.bias is not None and not sample.not_used_because
    ]
    mean = (study.bias_percent if study.relative else study.bias) or 0.0
    low, high = charts.padded([0, mean, *(bias for _, bias in samples)], 0.15)
    y_ticks = [
        (value, f"{label}{NBSP}%" if study.relative else label) for value, label in charts.ticks(formats, low, high, 4)
    ]
    y = Axis(low, high, _HEIGHT - 11, 3)
    days = [sample.date.toordinal() for sample, _ in samples]
    by_date = Axis(min(days) - 10, max(days) + 10, charts.margin_for(y_ticks, 26), 290)
    by_value = Axis(*charts.padded(sample.assigned for sample, _ in samples), 315, charts.WIDTH - 46)
    dates = charts.date_ticks(formats, date.fromordinal(int(by_date.low)), date.fromordinal(int(by_date.high)), 4)

    drawing = Drawing(charts.WIDTH, _HEIGHT)
    drawing.frame(by_date, y, y_ticks, [(day.toordinal(), label) for day, label in dates])
    drawing.frame(by_value, y, [], charts.ticks(formats, by_value.low, by_value.high, 4))
    panels = (by_date, by_value)
    drawing.path((f"M{x.start:.1f} {y.at(0):.1f}H{x.end:.1f}" for x in panels), stroke=charts.ACCENT, width=0.7)
    drawing.path(
        (f"M{x.start:.1f} {y.at(mean):.1f}H{x.end:.1f}" for x in panels), stroke=charts.INK, more=charts.DASHED
    )
    drawing.dots(((by_date.at(sample.date.toordinal()), y.at(bias)) for sample, bias in samples), charts.INK, 3)
    drawing.dots(((by_value.at(sample.assigned), y.at(bias)) for sample, bias in samples), charts.INK, 3)
    drawing.text(by_value.end + 3, y.at(mean), formats.language.text(say("mean")))
    drawing.text(by_value.end + 8, y.start + 7, formats.language.text(say("assigned")))
    return drawing.svg()


def _label_lines(drawing: Drawing, left: float, heights: dict[str, float]) -> None:
    """Two labels beside their lines, moved apart if they would touch."""
    (upper, top), (lower, bottom) = sorted(heights.items(), key=lambda item: item[1])
    push = max(0.0, 8 - (bottom - top)) / 2
    drawing.text(left, top - push, upper)
    drawing.text(left, bottom + push, lower)
