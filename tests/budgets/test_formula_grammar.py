import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from budget_support import refusal, run_budget
from qcmu.metrology.arithmetic import value_of
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import propagate
from qcmu.metrology.quantities import Quantity


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("=1 + 2*x", 9),
        ("10 - x - 3", 3),
        ("24 / x / 2", 3),
        ("2*x^2", 32),
        ("1 - x^2", -15),
        ("x^-0.5*3", 1.5),
        ("-(x^2)", -16),
        ("(-x)^2", 16),
        ("x**2", 16),
        ("3 × x − 8 ÷ x", 10),
        ("x * 5%", 0.2),
        ("1,5*x", 6),
        ("0,25*x + 1,154", 2.154),
        ("MIN(x/0,5; 9)", 8),
        ("min(x/2,1)*1.154", 1.154),
        ("max(1, x, 3)", 4),
        ("Sqrt(x) + ABS(1 - x) + LOG10(100) + LN(EXP(2))", 9),
        ("POWER(x, 3) * PI()", 64 * math.pi),
        ("[x] *\n 1e-3", 0.004),
        ("x{mmol/L}^2", 16),
        ("+".join(["x"] * 1000), 4000),
    ],
)
def test_a_formula_means_what_it_does_in_excel(typed, value):
    assert value_of(parse_formula(typed), {"x": 4.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("log(x)", "Write ln for the natural logarithm, or log10"),
        ("-2^2 + x", "Write -(2^2) or (-2)^2"),
        ("exp(-x^2)", "Write -(x^2) or (-x)^2"),
        ("x * 2^3^2", "Write (2^3)^2 or 2^(3^2)"),
        ("1,000 * x", "could be 1000 or 1.000"),
        ("min(x, 0,5)", "0,5 could be one number or two arguments"),
        ("2x", "A sign such as * is missing"),
        ("Total bilirubin", "[Total bilirubin]"),
        ("x(1 + 2)", "To multiply, write x * (…)"),
        ("#NAME?", "without the leading ="),
        ("x²", "x^2"),
        ("y = x", "only the right-hand side"),
        ("(x + 1", "brackets do not match"),
        ("x +", 'missing after "x +"'),
        ("sqrt(x, 2)", "wrong number of arguments"),
        ("x + xx", '"xx", which is not an input. Did you mean x?'),
        ("1 / (x - 4)", "1 / (x - 4) is a division by zero"),
        ("ln(3 - x)", "ln(3 - x) is the logarithm of a negative number"),
        ("log10(x - 4)", "logarithm of zero"),
        ("sqrt(-x)", "square root of a negative number"),
        ("sqrt(x - 4)", "no finite slope at x = 4"),
        ("(-x)^0.5", "fractional power of a negative number"),
        ("x^(9^9)", "exponent beyond"),
        ("exp(exp(exp(x)))", "too large"),
        ("x * 1e999", "between 1e-100 and 1e100"),
        ("(" * 31 + "x" + ")" * 31, "over 30 deep"),
        ("x+" * 1000 + "x", "longer than 2000"),
        ("x.real", "cannot contain '.'"),
        ("open(x)", "open is not a known function"),
        ("x if x else 1", "A sign such as * is missing"),
    ],
    ids=lambda each: each[:24],
)
def test_a_faulty_formula_is_refused_with_its_remedy(tmp_path, typed, said):
    message = refusal(run_budget(tmp_path, typed, {"x": (4, 0.1)}))
    assert said in message
    assert "budget.toml" in message


def test_names_may_have_spaces_and_signs_and_letter_case_counts_only_where_it_must(tmp_path):
    inputs = {"Total bilirubin": (20, 3), "Ca2+ [ionised]": (5, 4), "a": 2, "A": 100}
    result = run_budget(tmp_path, "[total  Bilirubin] - [Ca2+ [ionised]] + A / a", inputs).json
    assert (result["value"], result["u_c"], result["working"]) == (65, 5, "20 - 5 + 100 / 2")


PIECES = [
    *"xy0129.,;()[]{}|+-*/^% e=²−",
    "min(",
    "max(",
    "ln(",
    "sqrt(",
    "abs(",
    "exp(",
    "tan(",
    "pi()",
    "1e99",
    "x",
    "y",
]


@settings(max_examples=1500)
@given(
    st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join),
    st.sampled_from([0.0, -2.0, 3.5]),
)
def test_random_text_gives_a_result_or_a_clear_error(text, value):
    with contextlib.suppress(FormulaError):
        formula = parse_formula(text)
        inputs = dict.fromkeys(formula.names, Quantity(value=value, u=0.1))
        result = propagate(formula=formula, inputs=inputs, correlations={})
        assert math.isfinite(result.value)
        assert math.isfinite(result.u)
