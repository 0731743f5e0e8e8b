"""A gettext .po file, read and checked: a translation that would lose a figure is refused."""

import gettext
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from string import Formatter
from typing import TYPE_CHECKING

from qcmu.language.messages import Message, listed, say

if TYPE_CHECKING:
    from babel.messages.catalog import Catalog

_LINE = re.compile(
    r'\s*(?:#.*|(?:(msgctxt|msgid|msgid_plural|msgstr|msgstr\[)(?:(?<=\[)\d\])?)?\s*"(?:[^"\\]|\\.)*"\s*)?'
)
_MAY_FOLLOW = {
    "msgctxt": ("msgstr", "msgstr["),
    "msgid": ("msgctxt", "msgstr", "msgstr["),
    "msgid_plural": ("msgid",),
    "msgstr": ("msgid",),
    "msgstr[": ("msgid_plural", "msgstr["),
}
_SYNTAX = say('Write each entry as msgid "English" and, beneath it, msgstr "translation".')
_COUNTS = range(200)
# Babel gives these a third form, for whole millions written in words.
_PLURALS = {"fr": "nplurals=2; plural=(n > 1);", "es": "nplurals=2; plural=(n != 1);"}


class CatalogueError(ValueError):
    def __init__(self, line: int, problem: Message) -> None:
        super().__init__(line, problem)
        self.line, self.problem = line, problem


@dataclass(frozen=True, slots=True)
class Translations:
    forms: dict[tuple[str | None, str], tuple[str, ...]]  # by context and English text; an empty one is untranslated
    form_for: Callable[[int], int]  # which of them a count takes

    def wording(self, message: Message) -> str:
        """Empty if it has no translation."""
        forms = self.forms.get((message.context, message.id), ())
        count = dict(message.arguments)["n"] if message.plural else None
        place = self.form_for(abs(count)) if isinstance(count, int) else 0
        return forms[place] if 0 <= place < len(forms) else ""


@lru_cache(maxsize=16)
def read_translations(code: str, content: bytes) -> Translations:
    """Raises CatalogueError. An entry that is marked fuzzy counts as untranslated."""
    catalogue = read_catalogue(code, content)
    form_for = plural_rule(catalogue)
    forms = {}
    for entry in catalogue:
        if entry.id and entry.string and not entry.fuzzy:
            english = (entry.id,) if isinstance(entry.id, str) else tuple(entry.id)
            translated = (entry.string,) if isinstance(entry.string, str) else tuple(entry.string)
            if fault := next(placeholder_faults(english, translated, form_for), None):
                raise CatalogueError(entry.lineno or 1, fault)
            forms[entry.context, english[0]] = translated
    return Translations(forms, form_for)


def read_catalogue(code: str, content: bytes) -> "Catalog":
    from babel import UnknownLocaleError
    from babel.messages.pofile import PoFileError, read_po

    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise CatalogueError(content.count(b"\n", 0, error.start) + 1, say("Save the file as UTF-8.")) from None
    lines = re.split(r"\r\n?|\n", text)
    entry_lines = _entry_lines(lines)
    try:
        catalogue = read_po(io.StringIO("\n".join(lines)), locale=code, abort_invalid=True)
    except PoFileError as error:
        raise CatalogueError(error.lineno + 1, _SYNTAX) from None
    except (ValueError, LookupError, UnknownLocaleError):
        raise CatalogueError(1, _SYNTAX) from None
    if repeated := set(entry_lines[1:]) - {entry.lineno for entry in catalogue}:
        raise CatalogueError(min(repeated), say("It stands twice: keep one."))
    if "Plural-Forms:" not in text:
        catalogue.mime_headers = [("Plural-Forms", empty_catalogue(code).plural_forms)]
    return catalogue


def _entry_lines(lines: Sequence[str]) -> list[int]:
    """Where each msgid stands. Babel would pass over a stray msgstr, and a line that lacks its closing quote."""
    numbers, before = [], "msgstr"
    for number, line in enumerate(lines, 1):
        parts = _LINE.fullmatch(line)
        keyword = parts and parts[1]
        if not parts or (keyword and before not in _MAY_FOLLOW[keyword]):
            raise CatalogueError(number, _SYNTAX)
        numbers += [number] if keyword == "msgid" else []
        before = keyword or before
    return numbers


def empty_catalogue(code: str | None) -> "Catalog":
    from babel.messages.catalog import Catalog

    catalogue = Catalog(locale=code, fuzzy=False)
    if code and (plurals := _PLURALS.get(code.partition("_")[0])):
        catalogue.mime_headers = [("Plural-Forms", plurals)]
    return catalogue


def plural_rule(catalogue: "Catalog") -> Callable[[int], int]:
    try:
        rule = gettext.c2py(catalogue.plural_expr)
        places = [rule(count) for count in _COUNTS]
    except (ValueError, ArithmeticError):
        raise CatalogueError(1, say("Its line Plural-Forms cannot be read. Remove that line.")) from None
    # Every language's rule depends only on the last two digits, and on whether there are more.
    return lambda count: places[count if count < 100 else 100 + count % 100]


def placeholder_faults(
    english: tuple[str, ...], translated: tuple[str, ...], form_for: Callable[[int], int]
) -> Iterator[Message]:
    """Each has one text, or else the forms of a plural."""
    counted = len(english) > 1
    known = {name for text in english for name in placeholders(text) or ()} | ({"n"} if counted else set())
    for place, text in enumerate(translated):
        if not text:
            continue
        only_one = counted and all(form_for(count) != place for count in _COUNTS[2:])
        needed, used = placeholders(english[0 if only_one else -1]) or set(), placeholders(text)
        if used is None or not needed <= used <= known:
            names = listed(f"{{{name}}}" for name in sorted(needed)) if needed else "–"
            yield say(
                "“{text}” must keep the English text's names in braces, and have no others: {names}",
                text=text[:200],
                names=names,
            )


def placeholders(text: str) -> set[str] | None:
    """None if its braces are not all such as {name} or {name:,}."""
    try:
        pieces = [piece for piece in Formatter().parse(text) if piece[1] is not None]
    except ValueError:
        return None
    plain = all(
        (name or "").isidentifier() and form in ("", ",") and not conversion for _, name, form, conversion in pieces
    )
    return {name or "" for _, name, _, _ in pieces} if plain else None


def catalogue_bytes(code: str | None, messages: "Catalog", known: Sequence[Translations]) -> bytes:
    """The .po file of these messages, each with the last translation that `known` has. No code gives the template."""
    from babel.messages.pofile import write_po

    catalogue = empty_catalogue(code)
    for entry in (entry for entry in messages if entry.id):
        english = entry.id if isinstance(entry.id, str) else entry.id[0]
        found = (translations.forms.get((entry.context, english), ()) for translations in reversed(known))
        forms = next(filter(any, found), ())
        forms += ("",) * (catalogue.num_plurals - len(forms))
        translated = forms[0] if isinstance(entry.id, str) else forms[: catalogue.num_plurals]
        added = catalogue.add(entry.id, translated, entry.locations[:1], context=entry.context)
        added.flags.clear()  # Babel takes "5 % of" for a placeholder
    header = ["Project-Id-Version: qcmu", "Content-Type: text/plain; charset=utf-8"]
    header += [f"Language: {code}", f"Plural-Forms: {catalogue.plural_forms}"] if code else []
    content = io.BytesIO()
    # Babel's own header has the time of day in it.
    content.write("".join(['msgid ""\nmsgstr ""\n', *(f'"{line}\\n"\n' for line in header), "\n"]).encode())
    write_po(content, catalogue, width=0, omit_header=True, include_lineno=False)
    return content.getvalue()
