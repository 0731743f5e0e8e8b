"""Numbers and dates as the pages print them, in one language. All rounding is metrology.rounding's."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache

from babel.dates import format_skeleton

from qcmu.language.messages import say, say_in
from qcmu.language.sentences import NBSP, Language
from qcmu.metrology import rounding

WORKING_DIGITS = 4
FIGURE_SPACE = "\u2007"
POINT_SPACE = "\u2008"
ABSENT = "–"
STANDS_FOR_INFINITY = 1e6
_LONGEST_ALIGNED = 10


@lru_cache(maxsize=1024)
def places(value: float | None, digits: int = WORKING_DIGITS) -> int:
    """The decimals that show this many significant digits."""
    if value is None or not math.isfinite(value):
        return 0
    return rounding.decimals_of(rounding.significant(value, digits))


@dataclass(frozen=True, slots=True)
class Formats:
    """Each public method is also a filter of the templates."""

    language: Language

    def fixed(self, value: float | None, decimals: int) -> str:
        if value is None or math.isnan(value):
            return ABSENT
        digits = rounding.fixed(value, decimals) if math.isfinite(value) else str(value).replace("inf", "∞")
        return self.language.number(digits)

    def sig(self, value: float | None, digits: int = WORKING_DIGITS) -> str:
        """To significant digits, but never with a whole digit lost: 12345.6 is 12346."""
        return self.fixed(value, places(value, digits))

    def like(self, value: float | None, uncertainty: float | None, digits: int = WORKING_DIGITS) -> str:
        """A mean to the decimals of its uncertainty, so that differences between means can be redone."""
        return self.fixed(value, places(uncertainty, digits)) if uncertainty else self.typed(value, 12)

    def typed(self, value: float | None, most_digits: int = 15) -> str:
        """A number that a person entered, with no digit added or lost."""
        return ABSENT if value is None else self.language.number(rounding.as_typed(float(f"{value:.{most_digits}g}")))

    def in_a_row(self, numbers: Iterable[str]) -> str:
        """Printed numbers, parted by a sign that cannot be taken for their decimal mark."""
        return ("; " if self.language.decimal_mark == "," else ", ").join(numbers)

    def between(self, ends: Iterable[str]) -> str:
        """Two printed numbers as a range."""
        low, high = ends
        return self.language.text(say("{low} to {high}", low=low, high=high))

    def interval(self, low: float, high: float) -> str:
        ends = self.typed(low), self.typed(high)
        return "-".join(ends) if low >= 0 else self.between(ends)

    def percent(self, value: float | None, digits: int = 3) -> str:
        """A value that is already in percent."""
        return ABSENT if value is None else f"{self.sig(value, digits)}{NBSP}%"

    def share(self, fraction: float) -> str:
        whole = self.fixed(100 * fraction, 0)
        if whole == "0" and fraction > 0:
            whole = "<1"
        elif whole == "100" and fraction < 1 - 1e-9:  # a sole part may fall short of 1 by a float's noise
            whole = ">99"
        return f"{whole}{NBSP}%"

    def plus(self, text: str) -> str:
        """A printed bias always shows its sign."""
        is_zero = not text.strip(f"0%{self.language.decimal_mark}{NBSP}")
        return text if is_zero or text.startswith(("−", ABSENT)) else f"+{text}"

    def apart(self, value: float, other: float | None) -> str:
        """With as many more digits as show on which side of the other it lies."""
        digits = WORKING_DIGITS
        while other is not None and digits < 10 and self.sig(value, digits) == self.sig(other, digits):
            digits += 1
        return self.sig(value, digits if digits < 10 else WORKING_DIGITS)

    def before_rounding(self, value: float, reported: str) -> str:
        """With as many more digits as round to the reported figure: 0.24996 is ±0.2, which 0.2500 would belie."""
        decimals = rounding.decimals_of(reported)
        for digits in range(WORKING_DIGITS, 12):
            shown = rounding.fixed(value, places(value, digits))
            if rounding.fixed(float(shown), decimals) == rounding.fixed(value, decimals):
                return self.language.number(shown)
        return self.sig(value)

    def p_value(self, p: float) -> str:
        return f"p < {self.typed(0.0001)}" if p < 0.0001 else f"p = {self.sig(p, 3)}"

    def degrees(self, dof: float | None) -> str:
        if dof is None or dof >= STANDS_FOR_INFINITY:
            return "∞"
        return self.fixed(dof, 0 if dof == int(dof) else 1)

    def coverage(self, k: float) -> str:
        """What a coverage factor means for a normal distribution."""
        probability = 100 * math.erf(k / math.sqrt(2))
        if probability > 99.9:
            return self.language.text(say("over {percent}", percent=self.percent(99.9)))
        percent = self.percent(probability, 3 if probability > 99.4 else 2)
        return self.language.text(say("about {percent}", percent=percent))

    def column(self, numbers: Iterable[str]) -> list[str]:
        """Printed numbers, padded so that their decimal marks align, unless their sizes are too far apart."""
        numbers = list(numbers)
        decimals = [len(number.partition(self.language.decimal_mark)[2]) for number in numbers]
        most = max(decimals, default=0)
        padded = [
            number + (POINT_SPACE if most and not own else "") + FIGURE_SPACE * (most - own)
            for number, own in zip(numbers, decimals, strict=True)
        ]
        return padded if max(map(len, padded), default=0) <= _LONGEST_ALIGNED else numbers

    def span(self, first: date, last: date) -> str:
        days = say_in("days", "{first} to {last}", first=first, last=last)
        return self.language.day(first) if first == last else self.language.text(days)

    def short_month(self, day: date, *, with_year: bool = False) -> str:
        moment = datetime(day.year, day.month, 1)
        return format_skeleton("yMMM" if with_year else "MMM", moment, locale=self.language.locale).replace(" ", NBSP)
