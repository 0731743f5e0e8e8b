"""Messages turned into the sentences of one language, from its gettext catalogue and Babel's locale data."""

import re
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import cached_property, lru_cache
from importlib import resources
from string import Formatter
from typing import TYPE_CHECKING, Any

from qcmu.language.messages import Argument, Joined, Listing, Message, Month, Number, say
from qcmu.language.po_files import Translations, read_translations

if TYPE_CHECKING:
    from babel import Locale
    from markupsafe import Markup

NBSP = "\u00a0"
_DECIMAL = re.compile(r"\d,\d")
SHIPPED = ("en", "fr", "de", "es")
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

    @property
    def tag(self) -> str:
        """For HTML and PDF."""
        return self.code.replace("_", "-")

    @property
    def name(self) -> str:
        """In itself, such as Deutsch."""
        name = (self.locale.language_name if self.code == "en" else self.locale.display_name) or self.code
        return name[:1].upper() + name[1:]

    @property
    def date_order(self) -> str | None:
        """What 03/04/2026 means to its readers. English is written both ways."""
        letters = re.sub("[^dmy]", "", self.locale.date_formats["short"].pattern.lower())
        order = "".join(dict.fromkeys(letters))
        return order if self.code != "en" and order in ("dmy", "mdy", "ymd") else None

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

    @cached_property
    def colon(self) -> str:
        """With its spaces: French has one before it."""
        return self.text(say("{label}: {text}", label="", text=""))

    def day(self, day: date) -> str:
        """A moment has its time too."""
        from babel.dates import format_date

        if self._iso_dates:
            written = f"{day:%Y-%m-%d}"
        else:
            written = format_date(day, "medium", locale=self.locale).replace(" ", NBSP)
        return f"{written} {day:%H:%M}" if isinstance(day, datetime) else written

    def month(self, period: str) -> str:
        return period if self._iso_dates else _month_in(self.locale, period)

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
                by = self.colon if said.by == ": " else said.by
                return quoted(by).join(self._written(item, "", quoted) for item in said.items)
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

        if self.decimal_mark == "," and len(items) > 1 + (style != "comma") and any(map(_DECIMAL.search, items)):
            return "; ".join(items)
        if style == "comma" or len(items) < 2:
            return ", ".join(items)
        return format_list(items, "or" if style == "or" else "standard", locale=self.locale)

    def _wording(self, message: Message, arguments: dict[str, Any]) -> str:
        for translations in self._translations:
            if wording := translations.wording(message):
                return wording
        return message.id if message.plural is None or arguments["n"] == 1 else message.plural

    @cached_property
    def _translations(self) -> list[Translations]:
        return [read_translations(self.code, content) for content in reversed(self.catalogues)]


def language_code(typed: str) -> str | None:
    """As catalogues are named: "pt-br" is pt_BR. None if no such language is known."""
    code = typed.strip().replace("-", "_")
    if code.lower() in SHIPPED:
        return code.lower()
    from babel import Locale, UnknownLocaleError

    try:
        return str(Locale.parse(code)) if re.fullmatch("[A-Za-z]{2,3}(?:_[A-Za-z0-9]{2,4}){0,2}", code) else None
    except (ValueError, UnknownLocaleError):
        return None


@lru_cache(maxsize=16)
def language_of(code: str, own: bytes | None = None) -> Language:
    """With the catalogue that qcmu ships for it, if any, and over that a lab's own. de_CH starts from de."""
    shipped = CATALOGUES / f"{code.partition('_')[0]}.po"
    return Language(code, [*([shipped.read_bytes()] if shipped.is_file() else []), *([own] if own else [])])


@lru_cache(maxsize=8)
def _rebuilt(code: str, catalogues: tuple[bytes, ...], iso_dates: bool) -> Language:
    """A worker process compiles a catalogue once, however many tasks carry it."""
    return Language(code, catalogues, iso_dates=iso_dates)


@lru_cache(maxsize=256)
def _month_in(locale: "Locale", period: str) -> str:
    from babel.dates import format_skeleton

    return format_skeleton("yMMMM", datetime(int(period[:4]), int(period[5:7]), 1), locale=locale)


@lru_cache(maxsize=8192)
def _pieces(wording: str) -> tuple[tuple[str, str | None, str | None, str | None], ...]:
    """Only names are looked up, so a catalogue cannot reach into an argument as str.format would let it."""
    return tuple(Formatter().parse(wording))


ENGLISH = language_of("en")
PLAIN_ENGLISH = Language("en", ENGLISH.catalogues, iso_dates=True)
