"""A number that a person typed in a formula, a list or a budget, with a decimal point or a decimal comma."""

import re

from qcmu.language.messages import Number, say
from qcmu.metrology.formula import FormulaError

LARGEST = 1e100
SMALLEST = 1e-100
BOUND = re.compile(r"\A\s*([<>≤≥＜＞])=?")  # before a censored result

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_LIKE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]+")


class NumberError(FormulaError):
    """What was typed is not a number, or could be two different ones."""


def has_decimal_commas(text: str) -> bool:
    """Whether some number in the text has a comma that cannot mark thousands."""
    return any(not _LIKE_THOUSANDS.fullmatch(number) for number in _WITH_COMMA.findall(text))


def within_range(number: float) -> float:
    if number and not SMALLEST <= abs(number) <= LARGEST:
        raise NumberError(say("A number must be 0, or between 1e-100 and 1e100 in size."))
    return float(number)


def read_number(text: str, *, decimal_commas: bool = False) -> float:
    """`decimal_commas` says that its neighbours have them, which settles 2,683 and puts 2.683 in doubt."""
    typed = text.strip().replace("−", "-").replace("–", "-")
    if not _NUMBER.fullmatch(typed):
        raise NumberError(say('"{typed}" is not a number. Write it as in 2683 or 0.25.', typed=text.strip()[:40]))
    if _LIKE_THOUSANDS.fullmatch(typed) and ("," in typed) != decimal_commas:
        whole, decimal = re.sub("[.,]", "", typed), typed.replace(",", ".")
        raise NumberError(
            say(
                "{typed} could be {whole} or {decimal}. Write {whole} or {typed}0.",
                typed=typed,
                whole=whole,
                decimal=Number(decimal),
            )
        )
    return within_range(float(typed.replace(",", ".")))


def read_amount(text: str, *, decimal_commas: bool = False) -> tuple[float, bool]:
    """An uncertainty, and whether it is relative: "2.1%" gives (0.021, True)."""
    typed = text.strip()
    number = read_number(typed.removesuffix("%"), decimal_commas=decimal_commas)
    if number < 0:
        raise NumberError(say("An uncertainty cannot be negative. Write {number}.", number=typed[1:]))
    return (number / 100, True) if typed.endswith("%") else (number, False)
