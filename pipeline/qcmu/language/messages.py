"""A message is an id and its arguments. Its id is its English text, as gettext has it.

Write the text as one literal inside `say`, `say_n` or `say_in`, where `make messages` finds it. Write whole
sentences: a translator cannot reorder pieces. Pass numbers, dates and lists as arguments, so that the locale sets them.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, TypeAlias

ListStyle = Literal["and", "or", "comma"]


@dataclass(frozen=True, slots=True)
class Number:
    """A number as `metrology.rounding` wrote it, such as "-0.25". The locale gives it its decimal mark."""

    digits: str


@dataclass(frozen=True, slots=True)
class Month:
    period: str  # YYYY-MM


@dataclass(frozen=True, slots=True)
class Listing:
    """A, B and C."""

    items: tuple[Argument, ...]
    style: ListStyle


@dataclass(frozen=True, slots=True)
class Joined:
    """Sentences or lines, one after the other."""

    items: tuple[Argument, ...]
    by: str


@dataclass(frozen=True, slots=True)
class Message:
    id: str
    arguments: tuple[tuple[str, Argument], ...] = ()
    plural: str | None = None  # the English for a count other than one; the count is the argument n
    context: str | None = None  # tells apart two uses of one English text

    def __str__(self) -> str:
        """In English with ISO dates, as the JSON and the terminal have it."""
        from qcmu.language.sentences import PLAIN_ENGLISH

        return PLAIN_ENGLISH.text(self)

    @classmethod
    def __get_pydantic_core_schema__(cls, _source: Any, _handler: Any) -> Any:
        from qcmu.language.stored import pydantic_schema

        return pydantic_schema()


# Text is the user's own, or a name, and is never translated. `{n:,}` groups a whole number's thousands.
Argument: TypeAlias = str | int | date | Number | Month | Listing | Joined | Message


def say(text: str, /, **arguments: Argument) -> Message:
    return Message(text, tuple(arguments.items()))


def say_n(singular: str, plural: str, n: int, /, **arguments: Argument) -> Message:
    """A message whose wording depends on a count, which it may print as {n}."""
    return Message(singular, (("n", int(n)), *arguments.items()), plural=plural)


def say_in(context: str, text: str, /, **arguments: Argument) -> Message:
    """For a short text that another language may need two words for, such as "Open" as a state and as a button."""
    return Message(text, tuple(arguments.items()), context=context)


def verbatim(text: Argument) -> Message:
    """Where a message is wanted and there is nothing to translate: a user's own words, a name or a figure."""
    return Message("{text}", (("text", text),))


def joined(*parts: Argument | None, by: str = " ") -> Message:
    """Whole sentences or lines in a row. None and empty text are left out."""
    kept = tuple(part for part in parts if part is not None and part != "")
    return kept[0] if len(kept) == 1 and isinstance(kept[0], Message) else verbatim(Joined(kept, by))


def listed(items: Iterable[Argument], most: int | None = None, *, style: ListStyle = "and") -> Message:
    """A, B and C; or, with `most=2`, A, B and 7 more."""
    shown = list(items)
    if most is not None and len(shown) > most + 1:
        shown = [*shown[:most], say_n("{n} more", "{n} more", len(shown) - most)]
    return verbatim(Listing(tuple(shown), style))
