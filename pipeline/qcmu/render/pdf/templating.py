"""The Jinja environment of the PDFs: users' text is always escaped, and a missing name is an error."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import jinja2

from qcmu._version import __version__
from qcmu.language.messages import Message
from qcmu.language.sentences import Language
from qcmu.language.templates import environment_in
from qcmu.metrology.goals import TIERS
from qcmu.model.resources import TEMPLATES
from qcmu.render.pdf import agenda, arranging, charts, charts_bias, charts_levels, charts_qc, finding_groups, formats
from qcmu.render.pdf.writing import LOGO_URL

# End tags that HTML implies anyway, and space between blocks, cost time. Users' text has no "<" by now.
_IMPLIED = re.compile(
    r"</t[dh]>\s*(?=<t[dh][ >])|</t[dh]>\s*</tr>\s*(?=<tr[ >])"
    r"|(?<=>)\s+(?=</?(?:p|div|h[123]|table|thead|tbody|tr|td|col)[ >])"
)
_FILTERS = (
    *(formats.sig, formats.fixed, formats.like, formats.typed, formats.places, formats.minus, formats.plus),
    *(formats.percent, formats.share, formats.term, formats.apart, formats.before_rounding, formats.p_value),
    *(formats.degrees, formats.coverage, formats.column, formats.unit),
    *(formats.day, formats.span, formats.month, formats.count, formats.sentence),
    *(formats.symbols, formats.lines, formats.shortened),
    *(formats.likes, formats.interval, formats.room, formats.in_sentence, formats.first_capital),
    *(finding_groups.grouped, finding_groups.gravest_by_test, agenda.agenda),
    *(arranging.sharing, arranging.flat, arranging.where_every_level, arranging.side_by_side),
)
_CHARTS = (
    *(charts.share_bar, charts.stacked_bar),
    *(charts_qc.levey_jennings, charts_bias.crm_chart, charts_bias.eqa_chart),
    *(charts_levels.trend_chart, charts_levels.profile_chart),
)


@lru_cache(maxsize=8)
def environment(language: Language) -> jinja2.Environment:
    def on_text(apply: Callable[..., Any]) -> Callable[..., Any]:
        return lambda value, *more: apply(language.text(value) if isinstance(value, Message) else value, *more)

    env = environment_in(language, jinja2.FileSystemLoader(TEMPLATES, encoding="utf-8"))
    env.filters.update({each.__name__: on_text(each) for each in _FILTERS})
    env.globals.update({each.__name__: each for each in _CHARTS})
    env.globals.update(version=__version__, TIERS=TIERS, LOGO_URL=LOGO_URL, zip=zip)
    return env


def render_html(template: str, context: Mapping[str, object], language: Language) -> str:
    return _IMPLIED.sub("", environment(language).get_template(template).render(context))
