"""Ways round work that WeasyPrint 70 repeats thousands of times a page. They change no byte of a PDF."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from importlib import import_module
from typing import Any, TypeVar

Result = TypeVar("Result")
_FONT = ("font_style", "font_stretch", "font_weight", "font_size", "font_variant_caps", "font_variation_settings")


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
