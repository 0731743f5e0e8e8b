"""Numbers and lists as a finding or a decision says them."""

from collections.abc import Sequence

from qcmu.language import messages
from qcmu.metrology.rounding import significant

MOST_NAMED = 5


def figure(value: float, unit: str | None = None, digits: int = 3) -> str:
    """With all of its whole digits, however many they are."""
    text = significant(value, max(digits, len(f"{abs(value):.0f}"))).replace("-", "−")
    return f"{text} {unit}" if unit else text


def signed_figure(value: float, unit: str | None = None) -> str:
    return ("+" if value > 0 else "") + figure(value, unit)


def figures_apart(first: float, second: float, unit: str | None = None) -> tuple[str, str]:
    """Two figures with the digits that it takes to tell them apart."""
    digits = next((each for each in range(3, 10) if figure(first, None, each) != figure(second, None, each)), 3)
    return figure(first, unit, digits), figure(second, unit, digits)


def percent(fraction: float) -> str:
    return figure(100 * fraction, "%", 2)


def counted(n: int, thing: str) -> str:
    return f"{n:,} {thing}" + ("" if n == 1 else "s")


def listed(things: Sequence[str]) -> str:
    return str(messages.listed(things, MOST_NAMED))
