"""The engine against complex-step differentiation, which shares no code with it, and against the closed rules."""

import cmath
import math
import operator

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qcmu.metrology.formula import FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.monte_carlo import simulate
from qcmu.metrology.propagation import propagate
from qcmu.metrology.quantities import Quantity

NAMES = "abc"
SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
# Each is defined everywhere, so that few random formulas are wasted.
WRAPPERS = {
    "ln(1 + ({})^2)": lambda z: cmath.log(1 + z * z),
    "log10(2 + ({})^2)": lambda z: cmath.log(2 + z * z) / math.log(10),
    "sqrt(1 + ({})^2)": lambda z: cmath.sqrt(1 + z * z),
    "exp(sin({}))": lambda z: cmath.exp(cmath.sin(z)),
    "(2 + cos({}))^-1.5": lambda z: (2 + cmath.cos(z)) ** -1.5,
    "(-({}))": operator.neg,
    "abs({} - 1.23456)": lambda z: z - 1.23456 if z.real > 1.23456 else 1.23456 - z,
    "min({}, 2.34567)": lambda z: z if z.real < 2.34567 else 2.34567,
}


def joined(left, sign, right):
    return f"({left[0]} {sign} {right[0]})", lambda x: SIGNS[sign](left[1](x), right[1](x))


def wrapped(wrapper, inner):
    return wrapper.format(inner[0]), lambda x: WRAPPERS[wrapper](inner[1](x))


formulas = st.recursive(
    st.sampled_from(
        [(name, operator.itemgetter(name)) for name in NAMES]
        + [("1.5", lambda x: 1.5), ("a^b", lambda x: x["a"] ** x["b"])]
    ),
    lambda inner: (
        st.builds(joined, inner, st.sampled_from(list(SIGNS)), inner)
        | st.builds(wrapped, st.sampled_from(list(WRAPPERS)), inner)
    ),
    max_leaves=8,
)
quantities = st.builds(Quantity, value=st.integers(50, 400).map(lambda n: n / 101), u=st.floats(0.001, 0.1))
triples = st.fixed_dictionaries(dict.fromkeys(NAMES, quantities))
coefficients = st.floats(-0.49, 0.49)


def u_of(text, inputs, correlations=None):
    return propagate(formula=parse_formula(text), inputs=inputs, correlations=correlations or {}).u


@settings(max_examples=300)
@given(formulas, triples, coefficients, coefficients)
def test_random_formulas_agree_with_complex_step_derivatives(formula, inputs, r_ab, r_bc):
    text, function = formula
    try:
        result = propagate(
            formula=parse_formula(text), inputs=inputs, correlations={("a", "b"): r_ab, ("c", "b"): r_bc}
        )
    except FormulaError as error:
        assume("division by zero" not in str(error))
        raise
    assume(abs(result.value) < 1e6)
    values = {name: complex(each.value) for name, each in inputs.items()}
    slopes = [complex(function({**values, name: values[name] + 1e-30j})).imag * 1e30 for name in NAMES]
    terms = np.array(slopes) * [inputs[name].u for name in NAMES]
    matrix = np.array([[1, r_ab, 0], [r_ab, 1, r_bc], [0, r_bc, 1]])
    assert result.value == pytest.approx(complex(function(values)).real, rel=1e-7, abs=1e-9)
    assert result.u == pytest.approx(math.sqrt(terms @ matrix @ terms), rel=1e-6, abs=1e-9)


@given(triples, coefficients)
def test_closed_rules_for_sums_products_powers_and_logarithms(inputs, r):
    a, b, c = (inputs[name] for name in NAMES)
    rel_a, rel_b, rel_c = (each.u / each.value for each in (a, b, c))
    power = a.value**b.value
    rules = {
        "2*a - b + c": math.hypot(2 * a.u, b.u, c.u),
        "a*b/c": a.value * b.value / c.value * math.hypot(rel_a, rel_b, rel_c),
        "a^-2.5": a.value**-2.5 * 2.5 * rel_a,
        "a^b": power * math.hypot(b.value * rel_a, math.log(a.value) * b.u),
        "ln(a)": rel_a,
        "log10(a)": rel_a / math.log(10),
        "exp(a)": math.exp(a.value) * a.u,
        "10^a": 10**a.value * math.log(10) * a.u,
    }
    assert {text: u_of(text, inputs) for text in rules} == pytest.approx(rules)
    correlated = {("a", "b"): r}
    assert u_of("a - b", inputs, correlated) == pytest.approx(math.sqrt(a.u**2 + b.u**2 - 2 * r * a.u * b.u))
    relative = math.sqrt(rel_a**2 + rel_b**2 - 2 * r * rel_a * rel_b)
    assert u_of("a / b", inputs, correlated) == pytest.approx(a.value / b.value * relative)


@pytest.mark.parametrize("text", ["min(x, 1)^-0.302 * max(x, 1)^-1.2", "min(1, x)^-0.302 * max(1, x)^-1.2"])
def test_at_the_corner_of_ckd_epi_the_steeper_side_counts(text):
    assert u_of(text, {"x": Quantity(value=1.0, u=0.02)}) == pytest.approx(1.2 * 0.02)


def test_an_exact_whole_power_of_a_negative_number_has_its_slope():
    assert u_of("x^n", {"x": Quantity(value=-3.0, u=0.1), "n": Quantity(value=2.0, u=0.0)}) == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("distribution", "low", "high"),
    [
        ("normal", 10 - 1.95996, 10 + 1.95996),
        ("rectangular", 10 - 0.95 * 3**0.5, 10 + 0.95 * 3**0.5),
        ("triangular", 10 - (1 - 0.05**0.5) * 6**0.5, 10 + (1 - 0.05**0.5) * 6**0.5),
        ("lognormal", 10 * math.exp(-0.195996), 10 * math.exp(0.195996)),
    ],
)
def test_monte_carlo_draws_each_distribution(distribution, low, high):
    inputs = {"x": Quantity(value=10.0, u=1.0, distribution=distribution)}
    run = simulate(formula=parse_formula("x"), replicates=[inputs], correlations={}, u_scatter=0, most_trials=400_000)
    assert run.interval == pytest.approx((low, high), abs=0.015)
