"""The controls that two procedures of one test both run, and what each reads."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qcmu.model.levels import Level
from qcmu.model.names import level_key, name_key, unit_key
from qcmu.model.results import Measurand


class SharedControl(NamedTuple):
    """Its means are on the measurand's scale, and over the same control lots in the same proportions."""

    level: Level  # as it is run here
    lots: tuple[str, ...]  # none if neither records them
    n: int
    here: float
    there: float
    provisional: bool


def other_procedures(measurand: Measurand, measurands: Iterable[Measurand]) -> list[Measurand]:
    """The same test in the same unit, where [[procedure]] blocks set it apart."""
    return [
        other
        for other in measurands
        if other.procedure != measurand.procedure
        and name_key(other.test_name) == name_key(measurand.test_name)
        and unit_key(other.unit or "") == unit_key(measurand.unit or "")
        and other.scale_named is measurand.scale_named
    ]


def names_of_procedures(measurands: Sequence[Measurand]) -> list[str]:
    apart = {measurand.test_name for measurand in measurands if measurand.procedure}
    return [test.name for test in measurands if test.test_name in apart and other_procedures(test, measurands)]


def shared_controls(here: Measurand, there: Measurand) -> list[SharedControl]:
    """Levels of one name that share a control lot. Where neither records lots, the control's name must be the same."""
    pairs = (
        _shared(level, other)
        for level in here.levels
        for other in there.levels
        if level_key(level.level or "") == level_key(other.level or "")
        and (not level.control or not other.control or level_key(level.control) == level_key(other.control))
    )
    return [shared for shared in pairs if shared]


def offset_at(shared: list[SharedControl], at: float, *, proportional: bool) -> float:
    """What is read here less what is read there, at a result from there. Beyond the controls, as at the nearest."""
    known = sorted((control.there, control.here - control.there) for control in shared)
    means, offsets = zip(*known, strict=True)
    nearest = min(max(at, means[0]), means[-1])
    offset = float(np.interp(nearest, means, offsets))
    return offset * at / nearest if proportional and nearest > 0 else offset


def _shared(level: Level, other: Level) -> SharedControl | None:
    own, theirs = _lots(level), _lots(other)
    lots = [lot for lot in own if lot in theirs and (lot or (level.control and other.control))]
    if not lots:
        return None
    weights = [min(own[lot][0], theirs[lot][0]) for lot in lots]
    here, there = (float(np.average([side[lot][1] for lot in lots], weights=weights)) for side in (own, theirs))
    n = sum(side[lot][0] for side in (own, theirs) for lot in lots)
    return SharedControl(level, tuple(filter(None, lots)), n, here, there, level.provisional or other.provisional)


def _lots(level: Level) -> dict[str, tuple[int, float]]:
    """n and mean. Of a lot that a bias correction parts, only the results since then say what is read now."""
    lots: dict[str, tuple[int, float]] = {}
    corrected = max((event.date for event in level.events if event.kind == "correction"), default=None)
    current = [lot for lot in level.lots if corrected is None or lot.first >= corrected] or level.lots
    for lot in current:
        n, mean = lots.get(lot.control_lot or "", (0, 0.0))
        lots[lot.control_lot or ""] = n + lot.n, (n * mean + lot.n * lot.mean) / (n + lot.n)
    return lots
