"""How far a control lies from its test's cut-off: by difference for Ct, and by ratio for any other signal."""

import math
import re
from collections.abc import Mapping

from qcmu.model.scales import Scale
from qcmu.model.tables import Definition

NEAR = 3  # a factor, or so many cycles
_CYCLES_IN_UNIT = re.compile(r"\b(c[tqp]|cycles?|zykl\w+|ciclos?)\b", re.IGNORECASE)
_CYCLES_IN_NAME = re.compile(r"\b(C[tq]|(?i:cycles?))\b")


def in_cycles(definition: Definition) -> bool:
    if definition.unit:
        return bool(_CYCLES_IN_UNIT.search(definition.unit))
    return bool(_CYCLES_IN_NAME.search(f"{definition.measurand} {definition.kind_of_quantity}"))


def ratio_to_cut_off(definition: Definition, cut_off: float, mean: float) -> float:
    """`mean` is on the measurand's scale."""
    if definition.scale is Scale.LOGGED:
        return float(10 ** (mean - cut_off))
    return definition.scale.result_of(mean) / cut_off


def distance(definition: Definition, cut_off: float, mean: float) -> float:
    """In cycles, or as a factor of 1 or more."""
    if in_cycles(definition):
        return abs(definition.scale.result_of(mean) - cut_off)
    ratio = ratio_to_cut_off(definition, cut_off, mean)
    return max(ratio, 1 / ratio) if ratio > 0 else math.inf


def judged_levels(definition: Definition, means: Mapping[str, float]) -> list[str]:
    """The ids of those at which goals apply. With a cut-off that is the nearest alone, if it is near enough."""
    if (cut_off := definition.cut_off) is None:
        return list(means)
    distances = {id: distance(definition, cut_off, mean) for id, mean in means.items()}
    nearest = min(distances, key=distances.__getitem__)
    return [nearest] if distances[nearest] <= NEAR * (1 + 1e-9) else []
