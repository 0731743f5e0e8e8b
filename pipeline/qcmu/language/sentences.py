"""Messages turned into the sentences of one language, from its gettext catalogue and Babel's locale data."""

import gettext
import io
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import cache, cached_property, lru_cache
from importlib import resources
from string import Formatter
from typing import TYPE_CHECKING, Any

from qcmu.language.messages import Argument, Joined, Listing, Message, Month, Number

if TYPE_CHECKING:
    from babel import Locale
    from markupsafe import Markup

NBSP = "\u00a0"
CATALOGUES = resources.files("qcmu.language") / "catalogues"


class Language:
    """`catalogues` are the contents of .po files. Where several translate a message, the last one holds."""

    def __init__(self, code: str, catalogues: Sequence[bytes] = (), *, iso_dates: bool = False) -> None:
        self.code, self.catalogues, self._iso_dates = code, tuple(catalogues), iso_dates

    def __reduce__(self) -> tuple[Any, ...]:
        return (_rebuilt, (self.code, self.catalogues, self._iso_dates))

    @cached_property
    def locale(self) -> "Locale":
        from babel import Locale

        return Locale.parse("en_GB" if self.code == "en" else self.code)

    def text(self, said: Argument) -> str:
        return self._written(said, "", str)

    def html(self, said: Argument) -> "Markup":
        """Escaped, but for an argument that is markup already."""
        from markupsafe import Markup, escape

        return Markup(self._written(said, "", lambda text: str(escape(text))))

    def number(self, digits: str) -> str:
        """A rounded number such as "-0.25", with the locale's decimal mark and a real minus sign."""
        return digits.replace(".", self.decimal_mark).replace("-", "−")

    @cached_property
    def decimal_mark(self) -> str:
        from babel.numbers import get_decimal_symbol

        return get_decimal_symbol(self.locale)

    def day(self, day: date) -> str:
        """A moment has its time too."""
        from babel.dates import format_date

        if self._iso_dates:
            written = f"{day:%Y-%m-%d}"
        else:
            written = format_date(day, "medium", locale=self.locale).replace(" ", NBSP)
        return f"{written} {day:%H:%M}" if isinstance(day, datetime) else written

    def month(self, period: str) -> str:
        from babel.dates import format_skeleton

        first = datetime(int(period[:4]), int(period[5:7]), 1)
        return period if self._iso_dates else format_skeleton("yMMMM", first, locale=self.locale)

    def _written(self, said: Argument, spec: str, quoted: Callable[[str], str]) -> str:
        match said:
            case str():
                return quoted(said)
            case Message():
                arguments = dict(said.arguments)
                return "".join(
                    quoted(words) + ("" if name is None else self._written(arguments[name], form or "", quoted))
                    for words, name, form, _ in _pieces(self._wording(said, arguments))
                )
            case Number():
                return self.number(said.digits)
            case date():
                return self.day(said)
            case Month():
                return self.month(said.period)
            case Joined():
                return quoted(said.by).join(self._written(item, "", quoted) for item in said.items)
            case Listing():
                return self._list([self._written(item, "", quoted) for item in said.items], said.style)
            case _ if hasattr(said, "__index__"):  # numpy's whole numbers too
                return self._grouped(int(said)) if spec == "," else str(int(said))
        raise TypeError(f"A message cannot hold {said!r}. Round a number, and pass it as a Number.")

    def _grouped(self, count: int) -> str:
        from babel.numbers import format_decimal

        return format_decimal(count, locale=self.locale)

    def _list(self, items: list[str], style: str) -> str:
        from babel.lists import format_list

        if style == "comma" or len(items) < 2:
            return ", ".join(items)
        return format_list(items, "or" if style == "or" else "standard", locale=self.locale)

    def _wording(self, message: Message, arguments: dict[str, Any]) -> str:
        catalogue = self._translations
        if message.plural is not None:
            return catalogue.ngettext(message.id, message.plural, arguments["n"])
        return catalogue.pgettext(message.context, message.id) if message.context else catalogue.gettext(message.id)

    @cached_property
    def _translations(self) -> gettext.NullTranslations:
        translations = gettext.NullTranslations()
        for content in self.catalogues:
            later = _compiled(content)
            later.add_fallback(translations)
            translations = later
        return translations


@cache
def language_of(code: str) -> Language:
    """With the catalogue that qcmu ships for it. English needs none."""
    catalogue = CATALOGUES / f"{code}.po"
    return Language(code, [catalogue.read_bytes()] if catalogue.is_file() else [])


@lru_cache(maxsize=8)
def _rebuilt(code: str, catalogues: tuple[bytes, ...], iso_dates: bool) -> Language:
    """A worker process compiles a catalogue once, however many tasks carry it."""
    return Language(code, catalogues, iso_dates=iso_dates)


def _compiled(content: bytes) -> gettext.GNUTranslations:
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = io.BytesIO()
    write_mo(compiled, read_po(io.BytesIO(content), abort_invalid=True))
    return gettext.GNUTranslations(io.BytesIO(compiled.getvalue()))


@lru_cache(maxsize=8192)
def _pieces(wording: str) -> tuple[tuple[str, str | None, str | None, str | None], ...]:
    """Only names are looked up, so a catalogue cannot reach into an argument as str.format would let it."""
    return tuple(Formatter().parse(wording))


ENGLISH = language_of("en")
PLAIN_ENGLISH = Language("en", ENGLISH.catalogues, iso_dates=True)
