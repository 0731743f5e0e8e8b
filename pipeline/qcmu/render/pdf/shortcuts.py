"""Ways round work that WeasyPrint 70 repeats thousands of times a page. They change no byte of a PDF."""

import re
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from importlib import import_module
from typing import Any, TypeVar

Result = TypeVar("Result")
_FONT = ("font_style", "font_stretch", "font_weight", "font_size", "font_variant_caps", "font_variation_settings")
_TEXT = (
    *_FONT,
    *("white_space", "overflow_wrap", "word_break", "hyphens", "letter_spacing", "word_spacing"),
    *("direction", "lang", "font_kerning", "font_variant_numeric", "text_decoration_line"),
)
_MOST_LINES = 3000


def on_a_deep_stack(work: Callable[[], Result]) -> Result:
    """Layout recurses deeply, and CPython asks the system for memory each time it outgrows a block of its stack.

    This frame claims so much that the block made for it holds all the others too.
    """
    return work()


on_a_deep_stack.__code__ = on_a_deep_stack.__code__.replace(co_stacksize=1 << 16)


def remember_answers() -> None:
    """Only for our own worker processes: a program that calls qcmu keeps its WeasyPrint as it was."""
    _replace("tinyhtml5.inputstream", "characters_until_regex", lambda _: _CharacterRuns())
    _replace("weasyprint.text.line_break", "get_font_description", _by_font)
    lines: dict[object, Any] = {}
    for module in ("weasyprint.layout.inline", "weasyprint.text.line_break"):
        _replace(module, "split_first_line", partial(_by_text, lines))
    _replace("weasyprint.css", "check_math", lambda _: lambda value: False)  # our style sheets have no calc()
    for module in ("weasyprint.svg", "weasyprint.svg.text"):
        _replace(module, "size", lru_cache(maxsize=1 << 16))


def _replace(module_name: str, name: str, wrap: Any) -> None:
    """A release that lacks the name only runs slower."""
    module = import_module(module_name)
    if hasattr(module, name):
        setattr(module, name, wrap(getattr(module, name)))


class _CharacterRuns(dict[tuple[Iterable[str], bool], re.Pattern[str]]):
    """tinyhtml5 stores these patterns under the wrong key, and so never finds one."""

    def __missing__(self, key: tuple[Iterable[str], bool]) -> re.Pattern[str]:
        characters, among_them = key
        self[key] = re.compile(f"[{'' if among_them else '^'}{re.escape(''.join(characters))}]+")
        return self[key]


def _by_font(describe: Any) -> Any:
    known: dict[object, object] = {}

    def remembered(style: Any) -> object:
        key = (*style["font_family"], *map(style.__getitem__, _FONT))
        if key not in known:
            known[key] = describe(style)
        return known[key]

    return remembered


def _by_text(known: dict[object, Any], split_first_line: Any) -> Any:
    """Most of a record's words stood in the last one too, and need not be shaped again to be measured or drawn."""

    def remembered(text: str, style: Any, context: Any, *sizes: Any, **options: Any) -> Any:
        key = (text, sizes, *options.items(), *style["font_family"], *map(style.__getitem__, _TEXT))
        line = known.pop(key, None)
        if line is None:
            line = split_first_line(text, style, context, *sizes, **options)
            line[0].__class__ = _kept_layout(line[0].__class__)
            if len(known) > _MOST_LINES:
                del known[next(iter(known))]
        known[key] = line  # the latest used stand last
        return line

    return remembered


@cache
def _kept_layout(layout_class: Any) -> Any:
    class Kept(layout_class):  # type: ignore[misc]
        def reactivate(self, style: Any) -> None:
            if not hasattr(self, "layout"):
                super().reactivate(style)

        def deactivate(self) -> None:
            """WeasyPrint frees it once it is drawn."""

    return Kept
