"""Numbers, dates and symbols as the pages print them. All rounding is metrology.rounding's."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import date

from markupsafe import Markup, escape

from qcmu.metrology import rounding

WORKING_DIGITS = 4
NBSP = "\u00a0"
FIGURE_SPACE = "\u2007"
POINT_SPACE = "\u2008"
ABSENT = "–"
_LONGEST_ALIGNED = 10
_STANDS_FOR_INFINITY = 1e6

# Spelled out, since strftime follows the locale.
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_SYMBOL = re.compile(r"\b(?:([uU])_(Imp|Bias|Proc|Ref|Rep|Rw|cal|uncorrected|c|S|R)(?![A-Za-z0-9_]))")


def minus(text: str) -> str:
    """An already rounded number, with a real minus sign."""
    return text.replace("-", "−")


def fixed(value: float | None, decimals: int) -> str:
    if value is None or math.isnan(value):
        return ABSENT
    return minus(rounding.fixed(value, decimals) if math.isfinite(value) else str(value).replace("inf", "∞"))


def places(value: float | None, digits: int = WORKING_DIGITS) -> int:
    """The decimals that show this many significant digits."""
    if value is None or not math.isfinite(value):
        return 0
    return rounding.decimals_of(rounding.significant(value, digits))


def sig(value: float | None, digits: int = WORKING_DIGITS) -> str:
    """To significant digits, but never with a whole digit lost: 12345.6 is 12346."""
    return fixed(value, places(value, digits))


def like(value: float | None, uncertainty: float | None, digits: int = WORKING_DIGITS) -> str:
    """A mean to the decimals of its uncertainty, so that differences between means can be redone."""
    if not uncertainty:
        return ABSENT if value is None else typed(float(rounding.significant(value, 12)))
    return fixed(value, places(uncertainty, digits))


def likes(values: Iterable[float], uncertainties: Iterable[float]) -> list[str]:
    return [like(value, uncertainty) for value, uncertainty in zip(values, uncertainties, strict=True)]


def typed(value: float | None) -> str:
    return ABSENT if value is None else minus(rounding.as_typed(value))


def interval(low: float, high: float) -> str:
    return f"{typed(low)}{'-' if low >= 0 else ' to '}{typed(high)}"


def percent(value: float | None, digits: int = 3) -> str:
    """A value that is already in percent."""
    return ABSENT if value is None else f"{sig(value, digits)}{NBSP}%"


def share(fraction: float) -> str:
    whole = rounding.fixed(100 * fraction, 0)
    return f"{'<1' if whole == '0' and fraction > 0 else minus(whole)}{NBSP}%"


def plus(text: str) -> str:
    """A printed bias always shows its sign."""
    return text if text.startswith(("−", ABSENT)) or not text.strip(f"0.%{NBSP}") else f"+{text}"


def term(text: str) -> str:
    """A printed number as it stands inside a formula."""
    return f"({text})" if text.startswith("−") else text


def apart(value: float, other: float | None) -> str:
    """With as many more digits as show on which side of the other it lies."""
    digits = WORKING_DIGITS
    while other is not None and digits < 10 and sig(value, digits) == sig(other, digits):
        digits += 1
    return sig(value, digits if digits < 10 else WORKING_DIGITS)


def before_rounding(value: float, reported: str) -> str:
    """With as many more digits as round to the reported figure: 0.24996 is ±0.2, which 0.2500 would belie."""
    decimals = rounding.decimals_of(reported)
    for digits in range(WORKING_DIGITS, 12):
        shown = rounding.fixed(value, places(value, digits))
        if rounding.fixed(float(shown), decimals) == rounding.fixed(value, decimals):
            return minus(shown)
    return sig(value)


def p_value(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {sig(p, 3)}"


def degrees(dof: float | None) -> str:
    if dof is None or dof >= _STANDS_FOR_INFINITY:
        return "∞"
    return fixed(dof, 0 if dof == int(dof) else 1)


def coverage(k: float) -> str:
    """What a coverage factor means for a normal distribution."""
    probability = 100 * math.erf(k / math.sqrt(2))
    if probability > 99.9:
        return f"over 99.9{NBSP}%"
    return f"about {fixed(probability, 1 if probability > 99.4 else 0)}{NBSP}%"


def aligned(text: str, decimals: int) -> str:
    """Padded, so that in a right-aligned column its point stands under the others'."""
    if decimals and "." not in text:
        return text + POINT_SPACE + FIGURE_SPACE * decimals
    return text + FIGURE_SPACE * (decimals - rounding.decimals_of(text))


def column(texts: Iterable[str]) -> list[str]:
    """Printed numbers, aligned on the decimal point unless their sizes are too far apart."""
    texts = list(texts)
    decimals = max(map(rounding.decimals_of, texts), default=0)
    padded = [aligned(text, decimals) for text in texts]
    return padded if max(map(len, padded), default=0) <= _LONGEST_ALIGNED else texts


def room(texts: Iterable[object], least: float) -> float:
    """The width, in percent of the page's, of a column that holds these numbers."""
    longest = max((len(str(each)) for each in texts), default=0)
    return max(least, min(round(1.6 + 0.98 * longest, 1), least + 5))


def unit(name: str | None) -> str:
    """To follow a number, on the same line. The word joiner is not drawn."""
    return NBSP + name.replace("/", "/\u2060") if name else ""


def day(when: date) -> str:
    return f"{when.day}{NBSP}{MONTHS[when.month - 1][:3]}{NBSP}{when.year}"


def span(first: date, last: date) -> str:
    return day(first) if first == last else f"{day(first)} to {day(last)}"


def month(period: str) -> str:
    return f"{MONTHS[int(period[5:7]) - 1]} {period[:4]}"


def short_month(when: date) -> str:
    return MONTHS[when.month - 1][:3]


def count(n: int, one: str, many: str = "") -> str:
    return f"{n}{NBSP}{one if n == 1 else many or one + 's'}"


def sentence(text: str) -> str:
    text = text.strip()
    return text if not text or text.endswith((".", "!", "?", "。")) else f"{text}."


def in_sentence(text: str) -> str:
    """A title as part of a sentence. EQA and QC keep their capitals."""
    return text if text[1:2].isupper() else text[:1].lower() + text[1:]


def first_capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def symbols(text: str) -> Markup:
    """Text, with u_Imp and its kin as real subscripts."""
    return Markup(_SYMBOL.sub(r"\1<sub>\2</sub>", str(escape(text))))


def lines(text: str) -> Markup:
    """Text whose line ends are kept."""
    return Markup("<br>").join(each for each in escape(text).split("\n") if each.strip())


def ems(text: str) -> float:
    """About how wide the text is set, erring on the wide side."""
    return sum(1.0 if unicodedata.east_asian_width(each) in "WF" else 0.74 if each.isupper() else 0.6 for each in text)


def shortened(text: str, most_ems: float) -> str:
    """For the few places that cannot grow. The whole text is always printed elsewhere."""
    if ems(text) <= most_ems:
        return text
    text = text[: int(most_ems / 0.6)]
    while text and ems(text) > most_ems - 1:
        text = text[:-1]
    return text.rstrip() + "…"
