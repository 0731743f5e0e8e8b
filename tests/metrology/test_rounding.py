import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcmu.metrology.rounding import as_typed, fixed, reported_uncertainty, significant


@pytest.mark.parametrize(
    ("expanded", "decimals", "printed"),
    [
        (0.25, 1, "0.3"),
        (0.24999999999999997, 1, "0.3"),
        (0.04, 1, "0.04"),
        (1.49, 0, "1.5"),
        (0.9504, 1, "1.0"),
        (0.22, 1, "0.2"),
        (0.76, 1, "0.8"),
        (0.00002, None, "0.000020"),
        (12000, None, "12000"),
        (12345, None, "12000"),
        (0.996, None, "1.0"),
    ],
)
def test_reported_uncertainty(expanded, decimals, printed):
    assert reported_uncertainty(expanded, decimals=decimals) == printed


@given(st.floats(1e-12, 1e12), st.none() | st.integers(0, 6))
def test_rounding_never_loses_a_tenth_and_never_uses_an_exponent(expanded, decimals):
    printed = reported_uncertainty(expanded, decimals=decimals)
    assert float(printed) >= 0.9 * expanded * (1 - 1e-11)
    assert "e" not in printed.lower()


def test_plain_forms():
    assert (fixed(-0.004, 2), fixed(2.675, 2), significant(0.0597125, 3)) == ("0.00", "2.68", "0.0597")
    assert (as_typed(1e-7), as_typed(1200.0), as_typed(0.1 + 0.2)) == ("0.0000001", "1200", "0.3")
