"""A formula as data: a list of steps in postfix order. Its text is never executed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from qcmu.language.messages import Message, verbatim

Value = TypeVar("Value")


class FormulaError(ValueError):
    """A formula or its inputs cannot be used. Its message says what is wrong and what to write."""

    @property
    def message(self) -> Message:
        return self.args[0] if isinstance(self.args[0], Message) else verbatim(str(self))


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    """A number, a name, or an operation on the results of the steps before it."""

    start: int  # of its whole term in the formula's text
    end: int
    number: float = 0.0
    name: str = ""
    units: tuple[str, ...] = ()  # the formula holds only if the name is in one of these
    operation: str = ""
    operands: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Formula:
    text: str
    steps: tuple[Step, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(step.name for step in self.steps if step.name))

    def units_of(self, name: str) -> list[tuple[str, ...]]:
        """One entry for each place where the formula states this name's unit."""
        return [step.units for step in self.steps if step.name == name and step.units]

    def renamed(self, names: Mapping[str, str]) -> "Formula":
        """Spellings that are given one name become one input."""
        steps = tuple(replace(step, name=names[step.name]) if step.name else step for step in self.steps)
        return replace(self, steps=steps)

    def written_with(self, texts: Mapping[str, str]) -> str:
        """Its text with each name replaced, such as by its value."""
        written = self.text
        for step in reversed(self.steps):
            if step.name:
                written = written[: step.start] + texts[step.name] + written[step.end :]
        return written

    def fold(self, apply: Callable[[Step, list[Value]], Value]) -> Value:
        """Work through the steps, giving each the results of its operands."""
        stack: list[Value] = []
        for step in self.steps:
            first = len(stack) - step.operands
            stack[first:] = [apply(step, stack[first:])]
        return stack[0]
