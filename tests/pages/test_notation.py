"""A formula as a reader and as a spreadsheet get it."""

import pytest

from qcmu.language.sentences import ENGLISH, Language
from qcmu.render.notation import in_cells, in_symbols, with_numbers

CELLS = {"a": "A1", "b": "B1", "c": "C1"}


@pytest.mark.parametrize(
    ("formula", "printed", "in_a_spreadsheet"),
    [
        ("a - (b - c)", "a − (b − c)", "A1-(B1-C1)"),
        ("a / (b * c)", "a / (b × c)", "A1/(B1*C1)"),
        ("((a * b)) / c", "a × b / c", "A1*B1/C1"),
        ("-(a^2)", "−a²", "-(A1^2)"),
        ("(-a)^2", "(−a)²", "(-A1)^2"),
        ("sqrt(a)^4 * sqrt(b + c)", "(√a)⁴ × √(b + c)", "SQRT(A1)^4*SQRT(B1+C1)"),
        ("10^(a + abs(b))", "10^(a + |b|)", "10^(A1+ABS(B1))"),
        ("max(a, log10(b)) / ln(10)", "max(a, log₁₀(b)) / ln 10", "MAX(A1,LOG10(B1))/LN(10)"),
    ],
)
def test_brackets_are_kept_wherever_they_matter(formula, printed, in_a_spreadsheet):
    assert (in_symbols(formula, ENGLISH), in_cells(formula, CELLS)) == (printed, in_a_spreadsheet)


def test_a_sum_keeps_its_sign_and_a_name_its_subscript():
    assert in_symbols("sqrt(Σ((n - 1) * s^2) / Σ(u_Imp))", ENGLISH) == "√(Σ((n − 1) × s²) / Σu<sub>Imp</sub>)"


def test_numbers_have_the_decimal_mark_of_the_language_and_a_negative_one_has_brackets():
    numbers = {"a": "−0,5", "b": "2,5"}
    assert with_numbers("max(a^2, 1.65 * b) + abs(a)", numbers, Language("de")) == "max((−0,5)²; 1,65 × 2,5) + 0,5"
