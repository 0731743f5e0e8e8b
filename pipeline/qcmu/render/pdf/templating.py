"""The Jinja environment of the PDFs."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import jinja2
from markupsafe import Markup

from qcmu.language.messages import say
from qcmu.language.sentences import Language
from qcmu.language.templates import environment_in
from qcmu.model.resources import TEMPLATES
from qcmu.render.filters import add_filters
from qcmu.render.formats import Formats
from qcmu.render.pdf import (
    agenda,
    arranging,
    charts,
    charts_bias,
    charts_dots,
    charts_levels,
    charts_qc,
    finding_groups,
)
from qcmu.render.pdf.writing import LOGO_URL

# End tags that HTML implies anyway, and space between blocks, cost time. Users' text has no "<" by now.
_IMPLIED = re.compile(
    r"</t[dh]>\s*(?=<t[dh][ >])|</t[dh]>\s*</tr>\s*(?=<tr[ >])"
    r"|(?<=>)\s+(?=</?(?:p|div|h[123]|table|thead|tbody|tr|td|col)[ >])"
)
_FILTERS: tuple[Callable[..., Any], ...] = (
    *(finding_groups.grouped, finding_groups.gravest_by_test, finding_groups.actions_in_brief),
    *(arranging.sharing, arranging.flat, arranging.where_every_level, arranging.mean_decimals),
)
# Each takes the Formats of the page's language first.
_WITH_FORMATS: tuple[Callable[..., Any], ...] = (
    *(agenda.agenda, arranging.side_by_side),
    *(charts_qc.levey_jennings, charts_bias.crm_chart, charts_bias.eqa_chart),
    *(charts_levels.trend_chart, charts_levels.profile_chart, charts_dots.dot_chart),
)


def render_html(template: str, context: Mapping[str, object], language: Language) -> str:
    return _IMPLIED.sub("", _environment(language).get_template(template).render(context))


def load_templates(language: Language) -> None:
    """Those that every report needs."""
    environment = _environment(language)
    needed = ("base", "macros", "assessed", "record", "summary")
    for name in environment.list_templates(filter_func=lambda name: name.startswith(needed)):
        environment.get_template(name)


@lru_cache(maxsize=8)
def _environment(language: Language) -> jinja2.Environment:
    environment = environment_in(language, jinja2.FileSystemLoader(TEMPLATES, encoding="utf-8"))
    add_filters(environment, language)
    environment.filters.update({apply.__name__: apply for apply in _FILTERS})
    environment.globals.update({make.__name__: partial(make, Formats(language)) for make in _WITH_FORMATS})
    environment.globals.update(
        share_bar=charts.share_bar,
        stacked_bar=charts.stacked_bar,
        page_numbers=_page_numbers(language),
        LOGO_URL=LOGO_URL,
        zip=zip,
    )
    return environment


def _page_numbers(language: Language) -> Markup:
    """The value of a CSS `content`. Every letter is escaped, so that no translation can end the string."""
    parts = language.text(say("Page {page} of {pages}", page="\0page\0", pages="\0pages\0")).split("\0")
    return Markup(
        " ".join(
            f"counter({part})" if place % 2 else '"' + "".join(f"\\{ord(letter):06x}" for letter in part) + '"'
            for place, part in enumerate(parts)
        )
    )
