"""Figures as a message holds them: rounded here, and given their decimal mark by the locale."""

from qcmu.language.messages import Message, Number, joined, verbatim
from qcmu.metrology.rounding import as_typed, significant


def figure(value: float, unit: str | None = None, digits: int = 3) -> Message:
    """With all of its whole digits, however many they are."""
    return with_unit(_rounded(value, digits), unit)


def signed_figure(value: float, unit: str | None = None) -> Message:
    return with_unit(("+" if value > 0 else "") + _rounded(value, 3), unit)


def typed_figure(value: float, unit: str | None = None) -> Message:
    """A number that a person entered, with no digit added or lost."""
    return with_unit(as_typed(value), unit)


def figures_apart(first: float, second: float, unit: str | None = None) -> tuple[Message, Message]:
    """Two figures with the digits that it takes to tell them apart."""
    digits = next((digits for digits in range(3, 10) if _rounded(first, digits) != _rounded(second, digits)), 3)
    return figure(first, unit, digits), figure(second, unit, digits)


def percent(fraction: float) -> Message:
    return figure(100 * fraction, "%", 2)


def with_unit(digits: str, unit: str | None) -> Message:
    """For a figure that is rounded already, such as a reported U."""
    return joined(Number(digits), unit) if unit else verbatim(Number(digits))


def _rounded(value: float, digits: int) -> str:
    return significant(value, max(digits, len(f"{abs(value):.0f}")))
