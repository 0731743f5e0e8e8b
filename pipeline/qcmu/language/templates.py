"""A Jinja environment in one language. Users' text is always escaped, and a missing name is an error."""

from collections.abc import Callable
from datetime import date
from typing import Any

import jinja2

from qcmu.language import messages
from qcmu.language.messages import Message, Month, Number
from qcmu.language.sentences import Language


def environment_in(language: Language, loader: jinja2.BaseLoader) -> jinja2.Environment:
    """A template prints a message, a Number or a date as it is, and writes its own words as `say("…")`.

    There `say` gives finished markup, so that an argument may be a link or bold text.
    """

    def printed(value: Any) -> Any:
        return language.html(value) if isinstance(value, Message | Number | Month | date) else value

    def at_once(make: Callable[..., Message]) -> Callable[..., Any]:
        return lambda *given, **named: language.html(make(*given, **named))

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
        text=language.text, listed=at_once(messages.listed), number=language.number, month=language.month
    )
    return environment
