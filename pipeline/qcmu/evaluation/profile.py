"""A measurand's uncertainty at any concentration, from the levels at which it is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from qcmu.evaluation.scale import step_beyond_qc
from qcmu.language.messages import joined, listed, say
from qcmu.metrology.interpolation import in_line, in_squares
from qcmu.model.errors import UsageError
from qcmu.model.figures import typed_figure
from qcmu.model.levels import Level
from qcmu.model.materials import matrix_of
from qcmu.model.names import name_key
from qcmu.model.query import AssumedInput
from qcmu.model.results import Measurand
from qcmu.model.scales import Scale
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
    understated: bool = False
    finer_than_results: bool = False  # its u_imp does not hold the rounding of patients' results
    near_zero: bool = False


class NoSuchResultError(UsageError):
    """No inputs were found from which a formula gives this result."""

    def __init__(self, test: str, result: float) -> None:
        super().__init__(
            say(
                "The formula of {test} does not give {result} from inputs like the laboratory's. Check the value.",
                test=test,
                result=typed_figure(result),
            )
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class AtConcentration:
    u_stated: float
    u_imp: float
    extrapolated: bool
    provisional: bool
    understated: bool
    finer_than_results: bool
    control: str | None  # set where the measurand has several control materials
    inputs: tuple[AssumedInput, ...] = ()  # of a calculated result


@dataclass(frozen=True, slots=True)
class Profile:
    definition: Definition
    anchors: Sequence[Anchor]
    scale: Scale
    control: str = ""  # the material that was asked for

    def fitting(self) -> list[Anchor]:
        """Those of the material asked for, else those that suit the measurand's system: no urine control for serum."""
        if not self.control:
            matrix = matrix_of(self.definition.system or self.definition.measurand)
            return [anchor for anchor in self.anchors if matrix_of(anchor.material) == matrix] or list(self.anchors)
        asked = name_key(self.control)
        exact = {
            anchor.material for anchor in self.anchors if asked in (name_key(anchor.material), name_key(anchor.control))
        }
        materials = exact or {anchor.material for anchor in self.anchors if asked in name_key(anchor.control)}
        if not materials:
            known = sorted({anchor.control for anchor in self.anchors} - {""})
            unknown = say(
                "{test} has no control called '{control}'.", test=self.definition.measurand, control=self.control
            )
            has = (
                say("Its controls are {known}.", known=listed(known, 5)) if known else say("Its QC names no controls.")
            )
            raise UsageError(joined(unknown, has))
        return [anchor for anchor in self.anchors if anchor.material in materials]

    def control_of(self, anchor: Anchor) -> str | None:
        several = len({other.material for other in self.anchors}) > 1
        return (anchor.control or anchor.material or None) if several else None

    def at(self, concentration: float) -> AtConcentration:
        """From one material alone: one whose levels span the concentration, else the nearest level's.

        A signal's negative and positive controls are two materials, but the cut-off lies between them.
        """
        fitting = self.fitting()
        if self.definition.cut_off is not None:
            merged = [replace(anchor, material="") for anchor in fitting]
            return replace(self, anchors=merged).in_material(concentration, "")
        spanning = [
            found
            for material in sorted({anchor.material for anchor in fitting})
            if not (found := self.in_material(concentration, material)).extrapolated
        ]
        if spanning:
            return max(spanning, key=lambda found: found.u_stated)
        return self.in_material(concentration, min(fitting, key=lambda anchor: abs(anchor.at - concentration)).material)

    def at_if_possible(self, concentration: float, material: str | None = None) -> AtConcentration | None:
        """None for a result that a formula cannot give."""
        try:
            return self.at(concentration) if material is None else self.in_material(concentration, material)
        except NoSuchResultError:
            return None

    def anchor_for(self, low: float, high: float) -> Anchor | None:
        """The level inside an interval of the handbook (the one with the largest U, if several), else the nearest."""
        return min(self.fitting(), key=lambda anchor: (max(low - anchor.at, anchor.at - high, 0.0), -anchor.u_stated))

    def in_material(self, concentration: float, material: str) -> AtConcentration:
        anchors = [anchor for anchor in self.anchors if anchor.material == material]
        if same := [
            anchor for anchor in anchors if math.isclose(anchor.at, concentration, rel_tol=1e-9, abs_tol=1e-300)
        ]:
            anchor = max(same, key=lambda anchor: anchor.u_stated)
            return AtConcentration(
                u_stated=anchor.u_stated,
                u_imp=anchor.u_imp,
                extrapolated=False,
                provisional=anchor.provisional,
                understated=anchor.understated,
                finer_than_results=anchor.finer_than_results,
                control=self.control_of(anchor),
            )
        below, above = on_either_side(anchors, concentration)
        used = [anchor for anchor in (below, above) if anchor]
        return AtConcentration(
            u_stated=self._between(concentration, below, above, "u_stated"),
            u_imp=self._between(concentration, below, above, "u_imp"),
            extrapolated=len(used) == 1,
            provisional=any(anchor.provisional for anchor in used),
            understated=any(anchor.understated for anchor in used),
            finer_than_results=any(anchor.finer_than_results for anchor in used),
            control=self.control_of(used[0]),
        )

    def _between(self, concentration: float, below: Anchor | None, above: Anchor | None, which: str) -> float:
        low, high = (
            (self.scale.value_of(anchor.at), float(getattr(anchor, which))) if anchor else None
            for anchor in (below, above)
        )
        interpolate = in_squares if self.scale.has_cv else in_line
        # Below the lowest level its u holds, also at a zero that has no logarithm.
        at = self.scale.value_of(concentration) if below else concentration
        return interpolate(at=at, below=low, above=high)


def on_either_side(anchors: Sequence[Anchor], concentration: float) -> tuple[Anchor | None, Anchor | None]:
    """The nearest at or below it, and the nearest above."""
    lower = (anchor for anchor in anchors if anchor.at <= concentration)
    higher = (anchor for anchor in anchors if anchor.at > concentration)
    return (
        max(lower, key=lambda anchor: (anchor.at, anchor.u_stated), default=None),
        min(higher, key=lambda anchor: (anchor.at, -anchor.u_stated), default=None),
    )


def anchors_of(definition: Definition, levels: Sequence[Level]) -> list[Anchor]:
    return [
        Anchor(
            level.id,
            definition.scale.result_of(level.mean),
            level.u_stated,
            level.u_imp,
            level.provisional,
            level.material,
            level.control or "",
            level.understated,
            step_beyond_qc(definition, mean=level.mean, u_imp=level.u_imp, qc_step=level.step) > 0,
            level.near_zero,
        )
        for level in levels
    ]


def profile_of(measurand: Measurand, control: str = "") -> Profile:
    """With a control that the measurand lacks, `at` raises UsageError."""
    return Profile(measurand.definition, anchors_of(measurand.definition, measurand.levels), measurand.scale, control)
