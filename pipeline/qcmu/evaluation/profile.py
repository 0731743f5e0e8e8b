"""A measurand's uncertainty at any concentration, from the levels at which it is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from qcmu.evaluation.scale import concentration_of, is_log, on_scale
from qcmu.evaluation.words import listed
from qcmu.metrology.interpolation import in_line, in_squares
from qcmu.model.errors import UsageError
from qcmu.model.levels import Level
from qcmu.model.materials import matrix_of
from qcmu.model.names import name_key
from qcmu.model.results import Measurand
from qcmu.model.tables import Definition


@dataclass(frozen=True, slots=True)
class Anchor:
    """A QC level or a calculated point. `at` is never a logarithm; on that scale the uncertainties are."""

    id: str
    at: float
    u_stated: float
    u_imp: float
    provisional: bool
    material: str = ""
    control: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class AtConcentration:
    u_stated: float
    u_imp: float
    extrapolated: bool
    provisional: bool
    control: str | None  # set where the measurand has several control materials


@dataclass(frozen=True, slots=True)
class Profile:
    definition: Definition
    anchors: Sequence[Anchor]
    signed: bool
    control: str = ""  # the material that was asked for

    def fitting(self) -> list[Anchor]:
        """Those of the material asked for, else those that suit the measurand's system: no urine control for serum."""
        if not self.control:
            matrix = matrix_of(self.definition.system or self.definition.measurand)
            return [each for each in self.anchors if matrix_of(each.material) == matrix] or list(self.anchors)
        asked = name_key(self.control)
        exact = {each.material for each in self.anchors if asked in (name_key(each.material), name_key(each.control))}
        materials = exact or {each.material for each in self.anchors if asked in name_key(each.control)}
        if not materials:
            known = sorted({each.control for each in self.anchors} - {""})
            has = f"Its controls are {listed(known)}." if known else "Its QC names no controls."
            raise UsageError(f"{self.definition.measurand} has no control called {self.control!r}. {has}")
        return [each for each in self.anchors if each.material in materials]

    def control_of(self, anchor: Anchor) -> str | None:
        several = len({each.material for each in self.anchors}) > 1
        return (anchor.control or anchor.material or None) if several else None

    def at(self, concentration: float) -> AtConcentration:
        """From one material alone: one whose levels span the concentration, else the nearest level's."""
        fitting = self.fitting()
        spanning = [
            found
            for material in sorted({each.material for each in fitting})
            if not (found := self.in_material(concentration, material)).extrapolated
        ]
        if spanning:
            return max(spanning, key=lambda found: found.u_stated)
        return self.in_material(concentration, min(fitting, key=lambda each: abs(each.at - concentration)).material)

    def in_material(self, concentration: float, material: str) -> AtConcentration:
        anchors = [each for each in self.anchors if each.material == material]
        if same := [each for each in anchors if math.isclose(each.at, concentration, rel_tol=1e-9, abs_tol=1e-300)]:
            anchor = max(same, key=lambda each: each.u_stated)
            return AtConcentration(
                u_stated=anchor.u_stated,
                u_imp=anchor.u_imp,
                extrapolated=False,
                provisional=anchor.provisional,
                control=self.control_of(anchor),
            )
        below = max((a for a in anchors if a.at < concentration), key=lambda a: (a.at, a.u_stated), default=None)
        above = min((a for a in anchors if a.at > concentration), key=lambda a: (a.at, -a.u_stated), default=None)
        used = [each for each in (below, above) if each]
        return AtConcentration(
            u_stated=self._between(concentration, below, above, "u_stated"),
            u_imp=self._between(concentration, below, above, "u_imp"),
            extrapolated=len(used) == 1,
            provisional=any(each.provisional for each in used),
            control=self.control_of(used[0]),
        )

    def _between(self, concentration: float, below: Anchor | None, above: Anchor | None, which: str) -> float:
        low, high = (
            (on_scale(self.definition, each.at), float(getattr(each, which))) if each else None
            for each in (below, above)
        )
        interpolate = in_line if self.signed or is_log(self.definition) else in_squares
        # Below the lowest level its u holds, also at a zero that has no logarithm.
        at = on_scale(self.definition, concentration) if below else concentration
        return interpolate(at=at, below=low, above=high)


def anchors_of(definition: Definition, levels: Sequence[Level]) -> list[Anchor]:
    return [
        Anchor(
            level.id,
            concentration_of(definition, level.mean),
            level.U_stated / level.k,
            level.u_imp,
            level.provisional,
            level.material,
            level.control or "",
        )
        for level in levels
    ]


def profile_of(measurand: Measurand, control: str = "") -> Profile:
    """With a control that the measurand lacks, `at` raises UsageError."""
    return Profile(measurand.definition, anchors_of(measurand.definition, measurand.levels), measurand.signed, control)
