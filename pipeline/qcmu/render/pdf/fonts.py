"""Characters that no font draws. WeasyPrint would print an empty box, and the file would not be PDF/A."""

import re
import unicodedata
from collections.abc import Collection

from qcmu.language.messages import Message, joined, say, say_n
from qcmu.model.errors import QcmuError

_LINE_BREAKS = re.compile("[\t\x0b\x0c\r\x1c-\x1f\x85\u2028\u2029]")
# The overrides of writing direction go too: one in a name would turn the figures after it round.
_CONTROLS = re.compile("[\x00-\x08\x0e-\x1b\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufeff\ufffe\uffff]")
# So would a name in Hebrew or Arabic, unless a left-to-right mark closes it.
_RIGHT_TO_LEFT = "[\u0590-\u08ff\u200f\ufb1d-\ufdff\ufe70-\ufefc]+"
_RIGHT_TO_LEFT_WORDS = re.compile(f"{_RIGHT_TO_LEFT}(?:[ /\u200c\u200d\u2060-]+{_RIGHT_TO_LEFT})*")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO", "HALFWIDTH", "FULLWIDTH", "IDEOGRAPHIC")


def printable(text: str) -> str:
    text = text.replace("\u2008", "\u202f\u202f")  # our typeface has no space as wide as a point
    return _RIGHT_TO_LEFT_WORDS.sub("\\g<0>\u200e", _CONTROLS.sub("", _LINE_BREAKS.sub(" ", text)))


def spelled_out(html: str, missing: Collection[str], title: str) -> str:
    """A stray sign or emoji is printed as its code. A letter is part of a word, so it must have its font."""
    letters = sorted(sign for sign in missing if unicodedata.category(sign) in ("Lu", "Ll", "Lt", "Lo"))
    if letters:
        raise QcmuError(missing_font_message(letters, title))
    return html.translate({ord(sign): f"[U+{ord(sign):04X}]" for sign in missing})


def missing_font_message(characters: list[str], title: str) -> Message:
    shown = ", ".join(f"{sign} (U+{ord(sign):04X})" for sign in characters[:3])
    packages = sorted({_packages(sign) for sign in characters})
    debian, fedora = (" ".join(names) for names in zip(*packages, strict=True))
    fault = say_n(
        "{title}: no installed font has the character {shown}.",
        "{title}: no installed font has the characters {shown}.",
        len(characters),
        title=title,
        shown=shown,
    )
    remedy = say(
        "Install the package {debian} (Debian, Ubuntu) or {fedora} (Fedora). "
        "On Windows or macOS, install the Noto font for that script. Then run again.",
        debian=debian,
        fedora=fedora,
    )
    return joined(fault, remedy, by="\n")


def _packages(character: str) -> tuple[str, str]:
    name = unicodedata.name(character, "")
    if name.startswith(_EAST_ASIAN):
        return "fonts-noto-cjk", "google-noto-sans-cjk-fonts"
    if name.startswith(("LATIN", "GREEK", "CYRILLIC")):
        return "fonts-dejavu-core fonts-noto-core", "dejavu-sans-fonts google-noto-sans-fonts"
    return "fonts-noto-core", "default-fonts-other-sans"
