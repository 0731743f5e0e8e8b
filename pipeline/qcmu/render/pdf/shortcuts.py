"""The two places where qcmu alters WeasyPrint, for speed. Neither changes a byte of a PDF.

They lean on its internals, so they apply only on a version on which the tests have shown that.
"""

from functools import cache
from importlib import import_module
from typing import Any

from qcmu.render.pdf.pango import load_weasyprint

TESTED_VERSIONS: tuple[str, ...] = ("70.0",)
_TEXT = (
    *("font_style", "font_stretch", "font_weight", "font_size", "font_variant_caps", "font_variation_settings"),
    *("white_space", "overflow_wrap", "word_break", "hyphens", "letter_spacing", "word_spacing"),
    *("direction", "lang", "font_kerning", "font_variant_numeric", "text_decoration_line"),
)
_MOST_LINES = 3000


def _is_tested() -> bool:
    return load_weasyprint().__version__ in TESTED_VERSIONS


def switch_off_default_styles(html: Any) -> bool:
    """Whether it was done. The default rules give every element five pseudo-elements, and no page needs them."""
    if tested := _is_tested():
        html._ua_stylesheets = lambda *_, **__: []
    return tested


def remember_lines() -> None:
    """Only for our own worker processes: a program that calls qcmu keeps its WeasyPrint as it was."""
    if _is_tested():
        modules: list[Any] = [import_module(f"weasyprint.{name}") for name in ("text.line_break", "layout.inline")]
        remembered = _by_text(modules[0].split_first_line)
        for module in modules:
            module.split_first_line = remembered


def _by_text(split_first_line: Any) -> Any:
    """Most of a record's words stood in the last one too, and need not be shaped again to be measured or drawn."""
    known: dict[object, Any] = {}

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
