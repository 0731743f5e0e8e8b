"""One method's estimate for a QC level over any window: its imprecision and its bias, combined."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qcmu.evaluation.bias.applying import NOT_EVALUATED, Applied, applied_to
from qcmu.evaluation.bias.evidence import BiasEvidence
from qcmu.evaluation.levels.pooling import Pooled
from qcmu.evaluation.qc.cells import Lots
from qcmu.evaluation.qc.grouping import SAME_LEVEL, LevelRows
from qcmu.evaluation.scale import amount_at
from qcmu.metrology.combining import Combined
from qcmu.metrology.imprecision import resolution_floor
from qcmu.model.bias import BiasStudy
from qcmu.model.materials import matrix_of
from qcmu.model.names import name_key
from qcmu.model.results import Window


class Estimate(NamedTuple):
    pooled: Pooled
    u_imp: float
    applied: Applied
    combined: Combined


@dataclass(frozen=True, slots=True)
class Placed:
    """Where and when a level was run."""

    level: LevelRows
    mean: float
    instruments: set[str]  # their keys
    first: int
    last: int

    def stands_in_for(self, other: "Placed") -> bool:
        """Another control at the same concentration: of another make, on other instruments, or at another time."""
        apart = self.instruments.isdisjoint(other.instruments) or self.last < other.first or other.last < self.first
        close = abs(self.mean - other.mean) <= SAME_LEVEL * max(abs(self.mean), abs(other.mean))
        return close and (apart or self.level.material != other.level.material)


@dataclass(frozen=True, slots=True)
class Estimator:
    evidence: BiasEvidence
    k: float
    levels: Sequence[Placed]
    instruments: Sequence[str]  # the QC table's names

    def studies_by_level(self, window: Window) -> dict[str, list[BiasStudy]]:
        """For each level's id, the studies that apply there."""
        standing = [
            each for each in self.evidence.studies(window) if not self.evidence.restarted(each.instrument, each.last)
        ]
        found: dict[str, list[BiasStudy]] = {each.level.id: [] for each in self.levels}
        for study in standing:
            for level, as_applied in self._levels_for(study):
                found[level.id].append(as_applied)
        return found

    def _levels_for(self, study: BiasStudy) -> list[tuple[LevelRows, BiasStudy]]:
        """The level nearest to it, and those that it names. No serum study reaches a urine control unasked."""
        setting = self.evidence.setting
        matrix = matrix_of(study.material) or matrix_of(setting.definition.system or setting.definition.measurand)
        on_its = [each for each in self.levels if name_key(study.instrument or "") in each.instruments]
        levels = on_its if study.instrument and on_its else self.levels
        fitting = [each for each in levels if matrix_of(each.level.material) == matrix] or levels
        cells = study.applies_to if study.source == "crm" else ()
        named = [
            each.level for each in self.levels if any(name_key(c) == "all" or each.level.answers_to(c) for c in cells)
        ]
        if study.source == "eqa" or setting.recipe.bias_is_uncertainty:
            unnamed, as_applied = [each.level for each in fitting], study
        else:
            nearest = min(fitting, key=lambda each: abs(each.mean - study.reference))
            unnamed = [each.level for each in fitting if each is nearest or each.stands_in_for(nearest)]
            as_applied = replace(study, applies_to=()) if study.applies_to else study
        ids = {level.id for level in named}
        return [(level, study) for level in named] + [(level, as_applied) for level in unnamed if level.id not in ids]

    def estimate(self, lots: Lots, studies: Sequence[BiasStudy], step: float) -> Estimate | None:
        """Among the instruments of these lots, the study that gives the largest U_stated counts."""
        pooled = self.evidence.setting.recipe.pool(lots)
        if pooled is None:
            return None
        u_imp = max(pooled.sd, resolution_floor(step=step))
        options = [each for its in self.by_instrument(lots, studies, pooled.mean).values() for each in its]
        estimates = [
            Estimate(pooled, u_imp, each, self.combine(u_imp, pooled.mean, each))
            for each in [each for each in options if each.studies] or [NOT_EVALUATED]
        ]
        return max(estimates, key=lambda each: (each.combined.U_stated, abs(each.applied.remaining or 0.0)))

    def by_instrument(self, lots: Lots, studies: Sequence[BiasStudy], mean: float) -> Mapping[str, Sequence[Applied]]:
        """Under the key of each instrument that some study names, and under "" for all the others."""
        if not studies:
            return {"": [NOT_EVALUATED]}
        named = {name_key(each.instrument) for each in studies if each.instrument}
        present: Collection[str] = {""}
        if named:
            present = {name_key(self.instruments[number]) for series in lots.values() for number in series}
            if present == {""}:
                present = named  # QC that names no instrument may be from any of them
        studies = [each for each in studies if not each.instrument or name_key(each.instrument) in present]
        studies = in_precedence(studies)
        as_uncertainty = self.evidence.setting.recipe.bias_is_uncertainty
        return {
            instrument: applied_to(instrument, studies, mean=mean, as_uncertainty=as_uncertainty)
            for instrument in sorted({each if each in named else "" for each in present})
        }

    def combine(self, u_imp: float, mean: float, applied: Applied) -> Combined:
        setting, u_cal = self.evidence.setting, None
        if setting.definition.calibrator_U is not None and setting.definition.calibrator_k:
            u_cal = (
                amount_at(setting.definition, setting.definition.calibrator_U, mean) / setting.definition.calibrator_k
            )
        return setting.recipe.combine(u_imp, u_cal, applied.bias, self.k)


def in_precedence(studies: Sequence[BiasStudy]) -> list[BiasStudy]:
    """A reference material takes precedence over EQA, but not over another instrument's own."""
    with_crm = {name_key(each.instrument or "") for each in studies if each.source == "crm"}
    return [
        each
        for each in studies
        if each.source == "crm"
        or not with_crm
        or (each.instrument and with_crm.isdisjoint(("", name_key(each.instrument))))
    ]
