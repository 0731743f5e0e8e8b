"""A formula's value, its exact partial derivatives, and its values over many trials."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from uncertainties import nominal_value, ufloat, umath

from qcmu.language.messages import Message, Number, joined, say
from qcmu.metrology.formula import Formula, FormulaError, Step
from qcmu.metrology.typed_numbers import LARGEST

MAX_EXPONENT = 1000

# Each operation on numbers that carry their derivatives, and on arrays.
_OPERATIONS: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "+": (operator.add, np.add),
    "-": (operator.sub, np.subtract),
    "*": (operator.mul, np.multiply),
    "/": (operator.truediv, np.divide),
    "^": (operator.pow, np.power),
    "negate": (operator.neg, np.negative),
    "ln": (umath.log, np.log),
    "log10": (umath.log10, np.log10),
    "exp": (umath.exp, np.exp),
    "sqrt": (umath.sqrt, np.sqrt),
    "sin": (umath.sin, np.sin),
    "cos": (umath.cos, np.cos),
    "tan": (umath.tan, np.tan),
    "abs": (lambda x: -x if nominal_value(x) < 0 else x, np.abs),
    "min": (lambda *xs: min(xs, key=nominal_value), lambda *xs: reduce(np.minimum, xs)),
    "max": (lambda *xs: max(xs, key=nominal_value), lambda *xs: reduce(np.maximum, xs)),
    "pi": (lambda: math.pi, lambda: math.pi),
}


def value_of(formula: Formula, values: Mapping[str, float]) -> float:
    return float(_evaluate(formula, values)[0])


def sensitivities_of(formula: Formula, values: Mapping[str, float]) -> dict[str, float]:
    """∂f/∂x for each input; NaN where there is none. At a corner of min, max or abs, the steeper side counts."""
    slopes, corner = _slopes(formula, values)
    if corner:
        for name, value in values.items():
            sides = [_slope_beside(formula, values, name, side * 1e-11 * (abs(value) or 1)) for side in (1, -1)]
            slopes[name] = max((slope for slope in sides if math.isfinite(slope)), key=abs, default=math.nan)
    return slopes


def values_of(formula: Formula, trials: Mapping[str, NDArray[np.float64] | float]) -> NDArray[np.float64]:
    """Not finite for a trial where the formula has no value."""

    def apply(step: Step, operands: list[Any]) -> Any:
        if step.operation:
            return _OPERATIONS[step.operation][1](*operands)
        return trials[step.name] if step.name else step.number

    with np.errstate(all="ignore"):
        return np.asarray(formula.fold(apply), dtype=np.float64)


def has_no_true_zero(formula: Formula, uncertain: Collection[str]) -> bool:
    """Whether it is a difference or a logarithm of what was measured, so that its u does not grow with its value."""

    def apply(step: Step, operands: list[tuple[bool, bool]]) -> tuple[bool, bool]:
        measured = step.name in uncertain or any(is_measured for is_measured, _ in operands)
        if step.operation in ("-", "negate", "ln", "log10", "sin", "cos", "tan"):
            return measured, measured
        inherits = operands[:1] if step.operation == "^" else [] if step.operation == "exp" else operands
        return measured, any(signed for _, signed in inherits)

    return formula.fold(apply)[1]


def _slopes(formula: Formula, values: Mapping[str, float]) -> tuple[dict[str, float], bool]:
    variables = {name: ufloat(value, 1.0) for name, value in values.items()}
    result, corner = _evaluate(formula, variables)
    derivatives = getattr(result, "derivatives", {})
    return {name: float(derivatives.get(variable, 0.0)) for name, variable in variables.items()}, corner


def _slope_beside(formula: Formula, values: Mapping[str, float], name: str, shift: float) -> float:
    try:
        return _slopes(formula, {**values, name: values[name] + shift})[0][name]
    except FormulaError:
        return math.nan


def _evaluate(formula: Formula, values: Mapping[str, Any]) -> tuple[Any, bool]:
    """The result, and whether it lies on a corner."""
    corner = False

    def apply(step: Step, operands: list[Any]) -> Any:
        nonlocal corner
        if not step.operation:
            return values[step.name] if step.name else step.number
        plain = [float(nominal_value(operand)) for operand in operands]
        term = formula.text[step.start : step.end]
        problem = _outside_domain(term, step.operation, plain)
        try:
            result = math.inf if problem else _OPERATIONS[step.operation][0](*operands)
        except ArithmeticError:
            result = math.inf
        if not abs(nominal_value(result)) <= LARGEST:
            problem = problem or say("{term} is too large.", term=term)
            raise FormulaError(joined(problem, say("Check the formula and its inputs' values.")))
        if step.operation in ("min", "max", "abs"):
            corner |= plain == [0] or plain.count(nominal_value(result)) > 1
        return result

    return formula.fold(apply), corner


def _outside_domain(term: str, operation: str, operands: list[float]) -> Message | None:
    match operation, operands:
        case "/", [_, 0]:
            return say("{term} is a division by zero.", term=term)
        case "ln" | "log10", [0]:
            return say("{term} is the logarithm of zero.", term=term)
        case "ln" | "log10", [x] if x < 0:
            return say("{term} is the logarithm of a negative number ({value}).", term=term, value=Number(f"{x:g}"))
        case "sqrt", [x] if x < 0:
            return say("{term} is the square root of a negative number ({value}).", term=term, value=Number(f"{x:g}"))
        case "^", [_, exponent] if abs(exponent) > MAX_EXPONENT:
            return say("{term} has an exponent beyond ±{most}.", term=term, most=MAX_EXPONENT)
        case "^", [0, 0]:
            return say("{term} is 0^0, which has no value.", term=term)
        case "^", [0, exponent] if exponent < 0:
            return say("{term} is a division by zero.", term=term)
        case "^", [x, exponent] if x < 0 and not exponent.is_integer():
            return say(
                "{term} is a fractional power of a negative number ({value}).", term=term, value=Number(f"{x:g}")
            )
    return None
