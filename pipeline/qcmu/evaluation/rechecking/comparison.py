"""What the checks share: a place in the results, and whether a stored figure is the one that it should be."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qcmu.language.messages import Argument, Message, Number, say
from qcmu.metrology.rounding import significant
from qcmu.model.plain import Plain

TOLERANCE = 1e-9
# An SD or a difference carries the noise of the numbers that it was taken from.
NOISE = 1e-12
STEP_LISTS = ("working", "working_steps")


@dataclass(frozen=True, slots=True)
class Part:
    """An object of results.json, such as a level or a handbook line."""

    place: str  # such as measurands[Glucose].levels[Level 1]
    content: Plain
    record: Plain  # the measurand, calculated result or budget that it belongs to

    def __getitem__(self, key: str) -> Any:
        return self.content[key]

    def parts(self, key: str) -> list["Part"]:
        return [self._inner(key, number, item) for number, item in enumerate(self.content.get(key, ()), 1)]

    def _inner(self, key: str, number: int, item: Plain) -> "Part":
        name = item.get("label") or item.get("name") or item.get("id") or f"#{number}"
        return Part(f"{self.place}.{key}[{name}]".lstrip("."), item, self.record or item)

    def with_all_inside(self) -> Iterator["Part"]:
        yield self
        for key, value in self.content.items():
            if isinstance(value, dict) and self.record:
                yield from Part(f"{self.place}.{key}", value, self.record).with_all_inside()
            elif isinstance(value, list) and value and isinstance(value[0], dict) and key not in STEP_LISTS:
                for part in self.parts(key):
                    yield from part.with_all_inside()

    @property
    def steps(self) -> Sequence[Plain]:
        return next((steps for key in STEP_LISTS if isinstance(steps := self.content.get(key), list)), ())

    @property
    def stated_by_steps(self) -> set[str]:
        return {step["states"] for step in self.steps if step["formula"]}

    def must_be(self, path: str, expected: Any, *, size: float = 0.0) -> Iterator[Message]:
        """A fault, unless the figure at this path is as expected. `size` is that of the numbers that gave it."""
        yield from compared(f"{self.place}.{path.replace('/', '.')}", at_path(self.content, path), expected, size=size)


def at_path(content: Any, path: str) -> Any:
    for key in path.split("/"):
        content = content[int(key)] if isinstance(content, list) else content[key]
    return content


def compared(place: str, stored: Any, expected: Any, *, size: float = 0.0) -> Iterator[Message]:
    if isinstance(expected, float) and not math.isfinite(expected):
        expected = None
    if isinstance(stored, int | float) and isinstance(expected, int | float):
        if math.isclose(stored, expected, rel_tol=TOLERANCE, abs_tol=NOISE * abs(size)):
            return
    elif stored == expected:
        return
    yield disagreement(place, stored, expected)


def disagreement(place: str, stored: Any, expected: Any) -> Message:
    return say(
        "{place}: stored {stored}, but what it rests on gives {expected}",
        place=place,
        stored=_shown(stored),
        expected=_shown(expected),
    )


def _shown(value: Any) -> Argument:
    if isinstance(value, float):
        return Number(significant(value, 10))
    return say("nothing") if value is None else str(value)[:120]


class Totals(NamedTuple):
    """The count, mean and sum of squares of some QC results."""

    n: int
    mean: float
    squares: float  # the sum of squared deviations from the mean

    @property
    def sd(self) -> float | None:
        return math.sqrt(self.squares / (self.n - 1)) if self.n > 1 else None

    @classmethod
    def stored_in(cls, part: Part) -> "Totals":
        return cls(part["n"], part["mean"], (part["n"] - 1) * (part["sd"] or 0.0) ** 2)

    @classmethod
    def together(cls, parts: Sequence["Totals"]) -> "Totals":
        n = sum(part.n for part in parts)
        mean = math.fsum(part.n * part.mean for part in parts) / n if n else math.nan
        return cls(n, mean, math.fsum(part.squares + part.n * (part.mean - mean) ** 2 for part in parts if part.n))

    def against(self, part: Part, keys: Sequence[str] = ("n", "mean", "sd")) -> Iterator[Message]:
        size = math.hypot(self.mean, self.sd or 0.0) if self.n else 0.0
        for key in keys:
            yield from part.must_be(key, getattr(self, key), size=0.0 if key == "n" else size)
