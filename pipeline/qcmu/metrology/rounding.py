"""Rounding, done once, at the moment of printing: half up, in decimal, and never with an exponent."""

from decimal import ROUND_HALF_UP, Context, Decimal

# Wide enough for any double written out in full.
_CONTEXT = Context(prec=800, rounding=ROUND_HALF_UP)


def _decimal(value: float, digits: int = 15) -> Decimal:
    """Without the binary noise that would turn 0.25 into 0.24999999999999997."""
    return Decimal(f"{value:.{digits}g}")


def _quantize(value: Decimal, decimals: int) -> Decimal:
    return _CONTEXT.quantize(value, Decimal(1).scaleb(-decimals))


def _text(value: Decimal) -> str:
    return f"{value.copy_abs() if value.is_zero() else value:f}"


def _decimals_for(value: Decimal, digits: int) -> int:
    if value.is_zero():
        return 0
    return digits - 1 - _quantize(value, digits - 1 - value.adjusted()).adjusted()


def fixed(value: float, decimals: int) -> str:
    return _text(_quantize(_decimal(value), decimals))


def significant(value: float, digits: int) -> str:
    exact = _decimal(value)
    return _text(_quantize(exact, _decimals_for(exact, digits)))


def as_typed(value: float) -> str:
    """A number that a person entered, with no digit added or lost."""
    return _text(_decimal(value).normalize(_CONTEXT))


def decimals_of(text: str) -> int:
    return len(text.partition(".")[2])


def reported_uncertainty(expanded: float, *, decimals: int | None, shared: int | None = None) -> str:
    """U to the decimals of reported results, else two significant digits; with more where over 10 % would be lost.

    It also takes the `shared` decimals that another level of its test needs, up to two significant digits.

    >>> reported_uncertainty(2.55, decimals=0), reported_uncertainty(2.42, decimals=0)
    ('3', '2.4')
    >>> reported_uncertainty(2.55, decimals=0, shared=1), reported_uncertainty(25.5, decimals=0, shared=1)
    ('2.6', '26')
    """
    # An SD loses a few digits to cancellation, so a tie is judged on twelve.
    exact = _decimal(expanded, 12)
    places = _decimals_for(exact, 2) if decimals is None else decimals
    if shared is not None:
        places = max(places, min(shared, _decimals_for(exact, 2)))
    while _quantize(exact, places) < exact * Decimal("0.9"):
        places += 1
    return _text(_quantize(exact, places))


def reported_value(value: float, *, uncertainty: str, decimals: int | None) -> str:
    """A value to the decimals of reported results, else to those of its rounded uncertainty."""
    return fixed(value, decimals_of(uncertainty) if decimals is None else decimals)
