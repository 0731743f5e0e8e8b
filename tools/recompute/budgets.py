"""The law of propagation of uncertainty (GUM, equation 16), with derivatives by the complex step."""

import ast
import cmath
import operator
import tomllib
from collections.abc import Sequence
from itertools import product
from math import factorial, hypot, inf, prod, sqrt
from statistics import fmean, stdev
from types import SimpleNamespace
from typing import Any, NamedTuple

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
FUNCTIONS = {"ln": cmath.log, "log10": cmath.log10, "cos": cmath.cos}
DIVISORS = {"rectangular": sqrt(3), "triangular": sqrt(6)}
STEP = 1e-30


class Input(NamedTuple):
    values: Sequence[float]  # one, or one for each replicate
    u: float
    dof: float = inf
    random: bool = False
    distribution: str = "normal"


def amount(typed: str | float, of: float) -> float:
    """A number, or a percentage of another."""
    return float(str(typed)[:-1]) / 100 * abs(of) if str(typed).endswith("%") else float(typed)


def value_of(node: ast.AST, values: dict[str, complex]) -> complex:
    match node:
        case ast.Constant(value=number):
            return number
        case ast.Name(id=name):
            return values[name]
        case ast.UnaryOp(op=sign, operand=operand):
            return OPERATORS[type(sign)](value_of(operand, values))
        case ast.BinOp(left=left, op=sign, right=right):
            return OPERATORS[type(sign)](value_of(left, values), value_of(right, values))
        case ast.Call(func=ast.Name(id=function), args=[argument]):
            return FUNCTIONS[function](value_of(argument, values))
    raise NotImplementedError(ast.unparse(node))


class Budget:
    def __init__(self, formula: str, inputs: dict[str, Input], correlations: Sequence[Any] = ()) -> None:
        self._tree = ast.parse(formula.replace("^", "**"), mode="eval").body
        self._inputs = inputs
        n = max(len(given.values) for given in inputs.values())
        self._rows = [{name: given.values[i % len(given.values)] for name, given in inputs.items()} for i in range(n)]
        results = [value_of(self._tree, row).real for row in self._rows]
        self.value = fmean(results)
        self._terms = terms = {name: self._slope(name) * given.u for name, given in inputs.items()}
        covariance = sum(2 * r * terms[first] * terms[second] for first, second, r in correlations)
        self.u_c = sqrt(sum(term**2 for term in terms.values()) + covariance)
        if n > 1:  # Kim, Kim and Hwang: the replicates' scatter stands for the random inputs
            self.replicates = SimpleNamespace(
                u_systematic=hypot(*(term for name, term in terms.items() if not inputs[name].random)),
                u_random=stdev(results) / sqrt(n),
                u_random_budget=hypot(*(term for name, term in terms.items() if inputs[name].random)) / sqrt(n),
            )
            self.u_c = hypot(self.replicates.u_systematic, self.replicates.u_random)
        self.U = 2 * self.u_c
        self.smallest_difference = sqrt(2) * self.U

    def _slope(self, name: str) -> float:
        return fmean(value_of(self._tree, row | {name: row[name] + STEP * 1j}).imag / STEP for row in self._rows)

    @property
    def dof(self) -> float:
        """Welch-Satterthwaite (GUM G.2b)."""
        return self.u_c**4 / sum(term**4 / self._inputs[name].dof for name, term in self._terms.items())

    @property
    def kragten(self) -> SimpleNamespace:
        (row,) = self._rows
        raised = (value_of(self._tree, row | {name: row[name] + given.u}).real for name, given in self._inputs.items())
        return SimpleNamespace(u=hypot(*(result - self.value for result in raised)))

    @property
    def monte_carlo(self) -> SimpleNamespace:
        """The interval that the trials approach, from the exact distribution of a sum of rectangular inputs."""
        is_sum = all(isinstance(node, ast.BinOp | ast.Add | ast.Name | ast.Load) for node in ast.walk(self._tree))
        if not is_sum or any(given.distribution != "rectangular" for given in self._inputs.values()):
            raise NotImplementedError("only a sum of rectangular inputs")
        halves = [given.u * sqrt(3) for given in self._inputs.values()]

        def probability_below(x: float) -> float:
            corners = (
                prod(signs) * max(x + sum(map(operator.mul, signs, halves)), 0) ** len(halves)
                for signs in product((1, -1), repeat=len(halves))
            )
            return sum(corners) / factorial(len(halves)) / prod(2 * half for half in halves)

        low, high = 0.0, sum(halves)
        for _ in range(60):
            middle = (low + high) / 2
            low, high = (middle, high) if probability_below(middle) < 0.975 else (low, middle)
        return SimpleNamespace(interval=(self.value - high, self.value + high))


def read_budget(text: str) -> Budget:
    budget = tomllib.loads(text)
    inputs = {name: _input(stated) for name, stated in budget["inputs"].items()}
    return Budget(budget["formula"], inputs, budget.get("correlations", ()))


def _input(stated: dict[str, Any]) -> Input:
    if readings := stated.get("readings"):
        return Input([fmean(readings)], stdev(readings) / sqrt(len(readings)), dof=len(readings) - 1)
    values, distribution = stated.get("values") or [stated["value"]], stated.get("distribution", "normal")
    if distribution == "poisson":
        return Input(values, sqrt(values[0]), random=True, distribution=distribution)
    u = amount(stated["u"], values[0]) if "u" in stated else stated["half_width"] / DIVISORS[distribution]
    return Input(values, u, random=stated.get("effect") == "random", distribution=distribution)
