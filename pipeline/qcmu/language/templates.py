"""A Jinja environment in one language. Users' text is always escaped, and a missing name is an error."""

from collections.abc import Callable
from datetime import date
from typing import Any

import jinja2
from markupsafe import Markup

from qcmu.language import messages
from qcmu.language.messages import Argument, Message, Month, Number
from qcmu.language.sentences import Language


def environment_in(language: Language, loader: jinja2.BaseLoader) -> jinja2.Environment:
    """A template prints a message, a Number or a date as it is, and writes its own words as `say("…")`.

    There `say` gives finished markup, so that an argument may be a link or bold text.
    """

    def printed(value: Any) -> Any:
        return language.html(value) if isinstance(value, Message | Number | Month | date) else value

    def at_once(make: Callable[..., Message]) -> Callable[..., Any]:
        return lambda *given, **named: language.html(make(*given, **named))

    def plain(said: Argument) -> str:
        """What `say` has made into markup would otherwise be escaped twice."""
        return said.unescape() if isinstance(said, Markup) else language.text(said)

    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=printed,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        {make.__name__: at_once(make) for make in (messages.say, messages.say_n, messages.say_in)}
    )
    environment.globals.update(language=language)
    environment.filters.update(
        text=plain, listed=at_once(messages.listed), number=language.number, month=language.month
    )
    return environment
