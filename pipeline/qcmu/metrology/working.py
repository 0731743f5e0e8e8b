"""The working of a figure, as data: each step has its formula, its inputs, where they come from, and its value.

A path says where a number stands in the results. "#u_imp" is an earlier step of the same working, "lots/0/sd" a
figure of the level, study or point that the working belongs to, and "/bias/0/u_bias" one of its measurand.
"""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

from qcmu.language.messages import Message, say
from qcmu.metrology.equations import (
    Equation,
    Section,
    around_sums,
    compiled,
    names_in,
    renamed,
    without_terms,
    written_out,
)
from qcmu.metrology.formula import FormulaError

# A longer sum is worked in parts, which keeps a fleet's formulas within the limits of the grammar and of Excel.
MOST_TERMS = 30
TIE = 1e-9  # relative

Relation = Literal["<", "<=", ">"]
Input = float | Sequence[float]

_LISTS = (list, tuple)
NOT_IN_JSON = {"json": False}  # the metadata of a field that results.json leaves out


def within(*, value: float, limit: float) -> bool:
    """Equality is met, also where binary arithmetic has missed it in the last digits."""
    return value <= limit * (1 + TIE)


RELATIONS: dict[Relation, Callable[[float, float], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": lambda value, limit: within(value=value, limit=limit),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """A step's value set against a limit."""

    relation: Relation
    limit: float
    link: str | None  # the path of the limit
    holds: bool
    decides: str | None  # the path of the stored verdict, which is true or "met" exactly where it holds


@dataclass(frozen=True, slots=True, kw_only=True)
class WorkingStep:
    id: str  # unique in its working: the equation's, and ".2" for the second lot, run or sample
    formula: str | None
    inputs: dict[str, float] = field(hash=False)
    value: float
    source: str
    links: dict[str, str] = field(hash=False)  # each input's path; one that has none was typed by the lab
    states: str | None  # the path of the stored figure that equals the value
    comparison: Comparison | None = None
    equation: Equation = field(metadata=NOT_IN_JSON)  # its symbol, label, unit and general form
    comment: Message | None = field(default=None, metadata=NOT_IN_JSON)


def recomputed(formula: str, inputs: Mapping[str, float]) -> float:
    """A step's value from its formula and inputs. Raises FormulaError where they give none."""
    try:
        return float(compiled(formula)(inputs))
    except (ArithmeticError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise FormulaError(say("{formula} has no value with these inputs.", formula=formula)) from error


class Linked(float):
    """A number that knows its path. Arithmetic on it gives a plain number, and so does a copy."""

    __slots__ = ("path", "plain")
    path: str
    plain: float

    def __reduce__(self) -> tuple[Any, ...]:
        return float, (self.plain,)


def linked(value: float, path: str) -> float:
    number = Linked(value)
    number.path, number.plain = path, _plain(value)
    return number


def _plain(value: float) -> float:
    return value.plain if isinstance(value, Linked) else value


class Worksheet:
    """Works equations out, and keeps each as a step."""

    def __init__(self, *, keep: bool = True, details: Collection[str] = ()) -> None:
        """`details` are the ids of further equations that a record may leave out."""
        self.keep, self._details = keep, details
        self._steps: dict[str, WorkingStep] = {}

    @property
    def steps(self) -> tuple[WorkingStep, ...]:
        return tuple(self._steps.values())

    def stored(self, value: float, path: str) -> float:
        """A figure of the results, as an input."""
        return linked(value, path) if self.keep else value

    def step(self, equation: Equation, place: int | None = None, /, **inputs: Input) -> float:
        """Its value. `place` counts lots, runs or samples from 0, and fills the {} in the path that it states."""
        return self.work(equation, inputs, place)

    def with_terms(self, equation: Equation, **inputs: float | None) -> float:
        """Without the "+ name^2" of each input that is None."""
        absent = tuple([name for name, value in inputs.items() if value is None])
        return self.work(without_terms(equation, absent) if absent else equation, inputs)

    def work(self, equation: Equation, inputs: Mapping[str, Any], place: int | None = None) -> float:
        """As `step`. Inputs that the formula does not name are passed over."""
        formula = equation.formula or ""
        if "Σ" in formula:
            lists = tuple([name for name, values in inputs.items() if type(values) in _LISTS])
            length = len(inputs[lists[0]])
            if length > MOST_TERMS:
                return self._in_parts(equation, inputs, place, length)
            formula, inputs = written_out(formula, lists, length), _numbered(inputs)
        value = compiled(formula)(inputs)
        return self._kept(equation, place, formula, inputs, value) if self.keep else value

    def note(self, equation: Equation, value: float, place: int | None = None, /, **inputs: Input) -> float:
        """A value that the grammar cannot say, with what it was worked from."""
        return self._kept(equation, place, None, _numbered(inputs), value) if self.keep else value

    def compare(self, value: float, relation: Relation, limit: float, *, decides: str | None = None) -> bool:
        """Whether a step's value stands so to a limit."""
        holds = bool(RELATIONS[relation](value, limit))
        if self.keep:
            link = limit.path if isinstance(limit, Linked) else None
            comparison = Comparison(relation=relation, limit=_plain(limit), link=link, holds=holds, decides=decides)
            self._amend(value, comparison=comparison)
        return holds

    def comment(self, value: float, words: Message) -> None:
        """Words to print beside the step that gave this value."""
        if self.keep:
            self._amend(value, comment=words)

    def conclude(self, section: Section, words: Message) -> None:
        """Words to print beside a section's last step, if it has any. A record does not leave that step out."""
        for step in reversed(self._steps.values()):
            if step.equation.section == section:
                self._steps[step.id] = replace(step, comment=words, equation=step.equation.but(detail=False))
                return

    def _amend(self, value: float, **changes: Any) -> None:
        if not isinstance(value, Linked):
            raise TypeError("Only the value of a step can be compared or commented on.")
        id = value.path.removeprefix("#")
        self._steps[id] = replace(self._steps[id], **changes)

    def _kept(
        self, equation: Equation, place: int | None, formula: str | None, inputs: Mapping[str, float], value: float
    ) -> float:
        id = equation.id if place is None else f"{equation.id}.{place + 1}"
        if id in self._steps:
            raise ValueError(f"The working has a step {id} already.")
        if formula is not None:
            inputs = _used(formula, inputs)
        if equation.unit == "count":
            value = round(value)
        self._steps[id] = WorkingStep(
            id=id,
            formula=formula,
            inputs={name: _plain(number) for name, number in inputs.items()},
            value=_plain(value),
            source=equation.source,
            links={name: number.path for name, number in inputs.items() if isinstance(number, Linked)},
            states=equation.states and equation.states.format(place),
            equation=equation.but(detail=True) if equation.id in self._details else equation,
        )
        return linked(value, f"#{id}")

    def _in_parts(self, equation: Equation, inputs: Mapping[str, Any], place: int | None, length: int) -> float:
        pieces = around_sums(renamed(equation.formula or "", {"m": str(length)}))
        sums: dict[str, float] = {}
        for index in range(1, len(pieces), 2):
            name = f"sum{len(sums) + 1}"
            total = equation.but(
                id=f"{equation.id}{'' if place is None else f'.{place + 1}'}_{name}",
                symbol=name,
                formula="Σ(part)",
                label=say("Part of a long sum"),
                unit="number",
                states=None,
                detail=True,
            )
            part, used = total.but(formula=f"Σ({pieces[index]})", id=f"{total.id}_part"), _used(pieces[index], inputs)
            parts = [
                self.work(part, {key: _slice(values, start) for key, values in used.items()}, start // MOST_TERMS)
                for start in range(0, length, MOST_TERMS)
            ]
            pieces[index], sums[name] = name, self.step(total, part=parts)
        formula = "".join(pieces)
        inputs = _used(formula, inputs) | sums
        value = compiled(formula)(inputs)
        return self._kept(equation, place, formula, inputs, value) if self.keep else value


# For a figure whose working nobody reads, such as a point of the trend.
SCRAP = Worksheet(keep=False)


def _numbered(inputs: Mapping[str, Any]) -> dict[str, float]:
    """With the list s as s_1, s_2 and so on."""
    numbered: dict[str, float] = {}
    for name, values in inputs.items():
        if type(values) in _LISTS:
            numbered.update(zip(_numbered_names(name, len(values)), values, strict=True))
        else:
            numbered[name] = values
    return numbered


@lru_cache(maxsize=1024)
def _numbered_names(name: str, length: int) -> tuple[str, ...]:
    return tuple(f"{name}_{i}" for i in range(1, length + 1))


def _used(formula: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: inputs[name] for name in names_in(formula) if name in inputs}


def _slice(values: Any, start: int) -> Any:
    return values[start : start + MOST_TERMS] if type(values) in _LISTS else values
