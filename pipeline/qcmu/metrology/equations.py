"""An equation of a method: written once, in the budgets' grammar, beside its source. Its text is never executed."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

from qcmu.language.messages import Message
from qcmu.metrology.formula import Step
from qcmu.metrology.grammar import parse_formula

# "mean" and "spread" are on the measurand's scale: a place on it, and a distance such as an SD, a bias or a U.
# A "concentration" is never a logarithm.
Unit = Literal["mean", "spread", "concentration", "percent", "number", "count"]
Section = Literal[
    "study", "imprecision", "bias", "uncertainty", "goal", "bias_goal", "total_error", "difference", "change"
]
Calculation = Callable[[Mapping[str, float]], float]

OWN = "qcmu"  # the source of plain arithmetic, and of what docs/method.md alone lays down

_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*")
_OPERATIONS: dict[str, Callable[..., float]] = {
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "negate": operator.neg,
    "ln": math.log,
    "log10": math.log10,
    "exp": math.exp,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "abs": abs,
    "min": min,
    "max": max,
    "pi": lambda: math.pi,
}


@dataclass(frozen=True, slots=True)
class Equation:
    """`Σ(...)` sums over the inputs that are given as lists, and `m` is their length. Names are printed as symbols."""

    id: str
    symbol: str
    formula: str | None  # None only for what the grammar cannot say
    label: Message
    source: str
    section: Section
    unit: Unit = "spread"
    states: str | None = None  # the path of the stored figure that it gives
    detail: bool = False  # a record may leave it out; the JSON and the workbook have it

    def __hash__(self) -> int:
        return hash((self.id, self.formula, self.unit, self.detail))

    def but(self, **changes: Any) -> "Equation":
        """The same quantity by another formula, or the same formula for another quantity."""
        return _changed(self, tuple(changes.items()))


@lru_cache(maxsize=1024)
def _changed(equation: Equation, changes: tuple[tuple[str, Any], ...]) -> Equation:
    return replace(equation, **dict(changes))


@lru_cache(maxsize=1024)
def without_terms(equation: Equation, names: tuple[str, ...]) -> Equation:
    """sqrt(a^2 + b^2) without b is a."""
    formula = equation.formula or ""
    for name in names:
        formula = formula.replace(f" + {name}^2", "")
    return replace(equation, formula=re.sub(r"sqrt\((\w+)\^2\)", r"\1", formula))


@lru_cache(maxsize=4096)
def names_in(formula: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_NAME.findall(formula)))


def around_sums(formula: str) -> list[str]:
    """Its text in pieces, of which the second, the fourth and so on are what a Σ sums."""
    before, sigma, rest = formula.partition("Σ(")
    if not sigma:
        return [formula]
    depth = end = 0
    while depth >= 0:
        depth += (rest[end] == "(") - (rest[end] == ")")
        end += 1
    return [before, rest[: end - 1], *around_sums(rest[end:])]


def renamed(formula: str, names: Mapping[str, str]) -> str:
    return _NAME.sub(lambda name: names.get(name[0], name[0]), formula)


@lru_cache(maxsize=4096)
def written_out(formula: str, lists: tuple[str, ...], length: int) -> str:
    """In the plain grammar: Σ(s^2) / m becomes (s_1^2 + s_2^2) / 2."""
    pieces = around_sums(renamed(formula, {"m": str(length)}))
    for place in range(1, len(pieces), 2):
        terms = (renamed(pieces[place], {name: f"{name}_{i}" for name in lists}) for i in range(1, length + 1))
        summed = " + ".join(terms)
        pieces[place] = summed if formula == f"Σ({pieces[place]})" else f"({summed})"
    return "".join(pieces)


@lru_cache(maxsize=4096)
def compiled(formula: str) -> Calculation:
    """A function from its inputs to its value. A run of additions is summed exactly, so their order does not matter."""

    def terms_of(step: Step, operands: list[list[Calculation]]) -> list[Calculation]:
        if step.operation == "+":
            return operands[0] + operands[1]
        if step.operation:
            return [_applied(_OPERATIONS[step.operation], [_summed(terms) for terms in operands])]
        return [operator.itemgetter(step.name)] if step.name else [_Constant(step.number)]

    return _summed(parse_formula(formula).fold(terms_of))


@dataclass(frozen=True, slots=True)
class _Constant:
    number: float

    def __call__(self, _inputs: Mapping[str, float], /) -> float:
        return self.number


def _summed(terms: list[Calculation]) -> Calculation:
    match terms:
        case [only]:
            return only
        case [left, right]:
            return lambda inputs: math.fsum((left(inputs), right(inputs)))
    return lambda inputs: math.fsum([term(inputs) for term in terms])


def _applied(operation: Callable[..., float], operands: list[Calculation]) -> Calculation:
    match operands:
        case [only]:
            return lambda inputs: operation(only(inputs))
        case [left, _Constant(number)]:
            return lambda inputs: operation(left(inputs), number)
        case [left, right]:
            return lambda inputs: operation(left(inputs), right(inputs))
    return lambda inputs: operation(*[operand(inputs) for operand in operands])
