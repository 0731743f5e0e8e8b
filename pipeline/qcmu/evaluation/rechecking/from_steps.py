"""Each step of a working, from its inputs; each input, from where it says it comes; each figure, from its step."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from scipy.special import stdtrit

from qcmu.evaluation.rechecking.comparison import Part, at_path, compared
from qcmu.language.messages import Message, say
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.working import RELATIONS, recomputed
from qcmu.model.plain import Plain


def step_faults(owner: Part) -> Iterator[Message]:
    values: dict[str, Any] = {}
    for step in owner.steps:
        place = f"{owner.place}.working[{step['id']}]"
        for name, path in step["links"].items():
            yield from compared(f"{place}.{name}", step["inputs"][name], _linked(owner, values, path))
        if step["formula"] is not None:
            yield from _formula_faults(place, step)
        elif step["id"] == "t_95":
            yield from compared(place, step["value"], float(stdtrit(step["inputs"]["df"], 0.975)))
        if step["states"]:
            yield from owner.must_be(step["states"], step["value"])
        if comparison := step.get("comparison"):
            yield from _comparison_faults(place, owner, values, step["value"], comparison)
        values[step["id"]] = step["value"]


def stated_u_faults(owner: Part) -> Iterator[Message]:
    """A level or a calculated point must show how its U came about."""
    step = next((step for step in owner.steps if step["id"] == "U_stated" and step["formula"]), None)
    if step is None:
        yield say("{place}: its working does not reach U", place=owner.place)
    else:
        yield from owner.must_be("U_stated" if "U_stated" in owner.content else "U", step["value"])


def _linked(owner: Part, values: Mapping[str, Any], path: str) -> Any:
    if path.startswith("#"):
        return values[path[1:]]
    return at_path(owner.record, path[1:]) if path.startswith("/") else at_path(owner.content, path)


def _formula_faults(place: str, step: Plain) -> Iterator[Message]:
    # JSON has null for an infinite number, such as degrees of freedom.
    inputs = {name: math.inf if number is None else number for name, number in step["inputs"].items()}
    try:
        value = recomputed(step["formula"], inputs)
    except FormulaError:
        value = math.nan
    yield from compared(place, step["value"], value)


def _comparison_faults(
    place: str, owner: Part, values: Mapping[str, Any], value: float | None, comparison: Plain
) -> Iterator[Message]:
    if comparison["link"]:
        yield from compared(f"{place}.limit", comparison["limit"], _linked(owner, values, comparison["link"]))
    holds = RELATIONS[comparison["relation"]](math.inf if value is None else value, comparison["limit"])
    yield from compared(f"{place}.holds", comparison["holds"], holds)
    if path := comparison["decides"]:
        is_verdict = isinstance(at_path(owner.content, path), str)
        yield from owner.must_be(path, ("met" if holds else "not_met") if is_verdict else holds)
