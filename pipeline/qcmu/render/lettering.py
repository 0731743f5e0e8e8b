"""Finished text as a page sets it: subscripts, line ends, and how much room it takes."""

import re
import unicodedata
from collections.abc import Iterable

from markupsafe import Markup, escape

from qcmu.language.sentences import NBSP
from qcmu.model.names import is_percent

_SYMBOL = re.compile(r"\b(?:([uU])_(Imp|Bias|Proc|Ref|Rep|Rw|cal|uncorrected|stated|c|S|R)(?![A-Za-z0-9_]))")
_TAG = re.compile("<.*?>")


def symbols(text: str) -> Markup:
    """Text, with u_Imp and its kin as real subscripts."""
    return Markup(_SYMBOL.sub(r"\1<sub>\2</sub>", str(escape(text))))


def lines(text: str) -> Markup:
    """Text whose line ends are kept."""
    return Markup("<br>").join(line for line in escape(text).split("\n") if line.strip())


def sentence(text: str) -> str:
    """With a full stop, which users' own text may lack."""
    text = text.strip()
    return text if not text or text.endswith((".", "!", "?", "。")) else text + "."


def first_capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def single_spaced(text: str) -> Markup:
    return Markup(re.sub(r"[ \n]+", " ", escape(text)).strip())


def packed(formulas: Iterable[str], letters: int) -> Markup:
    """Formulas, as many to a line as fit so many letters, for a paragraph that keeps its spaces and line ends."""
    text, taken = "", 0
    for formula in filter(None, formulas):
        length = len(_TAG.sub("", formula))
        if taken and taken + length > letters:
            text, taken = text.rstrip() + "\n", 0
        text += f"{escape(formula)};    "
        taken = (taken + length) % letters + 3 if length > letters else taken + length + 3
    return Markup(text.removesuffix(";    "))


def rel(test_unit: str | None) -> str:
    """What follows a relative figure's %, where the test's own unit is % too."""
    return "\u00a0rel" if is_percent(test_unit) else ""


def unit(name: str | None) -> str:
    """To follow a number, on the same line. The word joiner is not drawn."""
    return NBSP + name.replace("/", "/\u2060") if name else ""


def room(numbers: Iterable[object], least: float) -> float:
    """The width, in percent of the page's, of a column that holds these numbers."""
    longest = max((len(str(number)) for number in numbers), default=0)
    return max(least, min(round(1.3 + 0.92 * longest, 1), least + 5))


def ems(text: str) -> float:
    """About how wide the text is set, erring on the wide side."""
    return sum(
        1.0 if unicodedata.east_asian_width(letter) in "WF" else 0.74 if letter.isupper() else 0.6 for letter in text
    )


def shortened(text: str, most_ems: float) -> str:
    """For the few places that cannot grow. The whole text is always printed elsewhere."""
    if ems(text) <= most_ems:
        return text
    text = text[: int(most_ems / 0.6)]
    while text and ems(text) > most_ems - 1:
        text = text[:-1]
    return text.rstrip() + "…"
