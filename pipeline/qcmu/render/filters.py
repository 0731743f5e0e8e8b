"""What the templates of the PDFs, the index and the workbench share: number formats, vocabulary and the working."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jinja2

from qcmu._version import __version__
from qcmu.language.messages import Message
from qcmu.language.sentences import Language
from qcmu.render import lettering, register, vocabulary, working
from qcmu.render.formats import Formats, places

_LETTERING = (lettering.symbols, lettering.lines, lettering.sentence, lettering.first_capital, lettering.shortened)
_WORKING: tuple[Callable[..., Any], ...] = (
    working.level_lines,
    working.study_lines,
    working.estimate_lines,
    working.outcome_lines,
)


def add_filters(environment: jinja2.Environment, language: Language) -> None:
    """To an environment from `language.templates.environment_in`."""

    def on_text(apply: Callable[..., Any]) -> Callable[..., Any]:
        return lambda words, *more: apply(language.text(words) if isinstance(words, Message) else words, *more)

    formats = Formats(language)
    names = (name for name, member in vars(Formats).items() if callable(member) and not name.startswith("_"))
    environment.filters.update({name: getattr(formats, name) for name in names})
    environment.filters.update({apply.__name__: on_text(apply) for apply in _LETTERING})
    environment.filters.update(places=places, unit=lettering.unit, rel=lettering.rel, room=lettering.room)
    environment.filters.update(packed=lettering.packed, single_spaced=lettering.single_spaced)
    environment.globals.update(version=__version__, words=vocabulary)
    environment.globals.update(register_of=register.register_of, clause_points=register.clause_points)
    environment.globals.update({typeset.__name__: partial(typeset, formats) for typeset in _WORKING})
