"""One method's estimate for a QC level over any window: its imprecision and its bias, combined."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from qcmu.evaluation.bias.assigning import MeasurandRows
from qcmu.evaluation.bias.evidence import BiasEvidence
from qcmu.evaluation.bias.studies import StudyRules
from qcmu.evaluation.calibrators import u_cal_at
from qcmu.evaluation.in_force import Scope
from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.level_data import LevelData, QcSelection
from qcmu.evaluation.levels.lot_history import first_day_of
from qcmu.evaluation.nearest_control import judged_levels
from qcmu.evaluation.qc.arrays import date_of, day_of
from qcmu.evaluation.qc.grouping import SAME_LEVEL, LevelRows
from qcmu.methods import method_named
from qcmu.methods.interface import NOT_EVALUATED, Combination, Components, CountedBias, LevelQc, MethodRules, Pooled
from qcmu.metrology.imprecision import at_least_rounding
from qcmu.metrology.slow_variation import QcOffset
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.bias import BiasStudy
from qcmu.model.materials import matrix_of
from qcmu.model.names import name_key
from qcmu.model.results import Window
from qcmu.model.settings import Method
from qcmu.model.tables import CrmReplicate, Definition


class LevelEstimate(NamedTuple):
    pooled: Pooled
    u_imp: float
    counted: CountedBias
    combined: Combination
    # The bias on each instrument that some study names, and under "" on all the others.
    by_instrument: Mapping[str, Sequence[CountedBias]]
    scope: Scope  # for its goal and its calibrator


@dataclass(frozen=True, slots=True)
class LevelInUse:
    """Where and when a level was run."""

    data: LevelData
    mean: float
    instruments: set[str]  # their keys
    first: int
    last: int

    @property
    def level(self) -> LevelRows:
        return self.data.level

    def stands_in_for(self, other: "LevelInUse") -> bool:
        """Another control at the same concentration: of another make, on other instruments, or at another time."""
        apart = self.instruments.isdisjoint(other.instruments) or self.last < other.first or other.last < self.first
        close = abs(self.mean - other.mean) <= SAME_LEVEL * max(abs(self.mean), abs(other.mean))
        return close and (apart or self.level.material != other.level.material)


class Estimator:
    """One method, applied to one measurand."""

    def __init__(self, name: Method, subject: Subject, assigned: MeasurandRows, levels: Sequence[LevelInUse]) -> None:
        self.name, self.method = name, method_named(name)
        self._definition, self._run, self._levels = subject.definition, subject.run, levels
        self._judged = judged_levels(subject.definition, {in_use.level.id: in_use.mean for in_use in levels})
        rules = StudyRules(
            definition=subject.definition,
            method=self.method,
            policy=subject.run.policy,
            scale=subject.scale,
            qc_offset=partial(_qc_offset, subject, self.method, levels) if self.method.allows_for_qc_offset else None,
        )
        self.evidence = BiasEvidence(assigned, rules, subject.run.window)
        self._studies: dict[Window, dict[str, list[BiasStudy]]] = {}

    def studies_at(self, level: LevelRows, window: Window) -> list[BiasStudy]:
        if window not in self._studies:
            by_level = self._studies[window] = {in_use.level.id: [] for in_use in self._levels}
            for study in self.evidence.studies(window):
                if study.commutable is not False and not self.evidence.restarted(study.instrument, study.last):
                    for reached, as_applied in self._levels_for(study):
                        by_level[reached.id].append(as_applied)
        return self._studies[window][level.id]

    def _levels_for(self, study: BiasStudy) -> list[tuple[LevelRows, BiasStudy]]:
        """The level nearest to it, and those that it names. No serum study reaches a urine control unasked."""
        fitting = _fitting(self._definition, self._levels, study.material, study.instrument or "")
        cells = study.applies_to if study.source == "crm" else ()
        named = [
            in_use.level
            for in_use in self._levels
            if any(name_key(cell) == "all" or in_use.level.answers_to(cell) for cell in cells)
        ]
        if study.source == "eqa" or self.method.crm_at_every_level:
            unnamed, as_applied = [in_use.level for in_use in fitting], study
        else:
            nearest = min(fitting, key=lambda in_use: abs(in_use.mean - study.reference))
            unnamed = [in_use.level for in_use in fitting if in_use is nearest or in_use.stands_in_for(nearest)]
            as_applied = replace(study, applies_to=()) if study.applies_to else study
        ids = {level.id for level in named}
        return [(level, study) for level in named] + [(level, as_applied) for level in unnamed if level.id not in ids]

    def estimate(self, selection: QcSelection, studies: Sequence[BiasStudy], step: float) -> LevelEstimate | None:
        """Among the instruments of this QC, the study that gives the largest U_stated counts."""
        qc = selection.for_method(SCRAP)
        pooled = self.method.pool(SCRAP, qc)
        if pooled is None:
            return None
        u_imp = at_least_rounding(SCRAP, sd=pooled.sd, step=step)
        by_instrument = self._by_instrument(selection, studies, qc, pooled)
        evaluated = [counted for options in by_instrument.values() for counted in options if counted.studies]
        level = selection.data.level
        scope = Scope(level.answers_to, date_of(first_day_of(selection.months.stop) - 1), level.id in self._judged)
        estimates = [
            LevelEstimate(
                pooled, u_imp, counted, self.combine(SCRAP, u_imp, pooled, counted, scope), by_instrument, scope
            )
            for counted in evaluated or [NOT_EVALUATED]
        ]
        if len(estimates) == 1:
            return estimates[0]
        return max(estimates, key=lambda found: (found.combined.U_stated, abs(found.counted.remaining or 0.0)))

    def combine(
        self, sheet: Worksheet, u_imp: float, pooled: Pooled, counted: CountedBias, scope: Scope
    ) -> Combination:
        u_cal = partial(u_cal_at, self._definition, pooled.mean, scope, sheet)
        k = self._run.policy.coverage_factor
        return self.method.combine(sheet, Components(u_imp, u_cal, counted.bias, sheet.stored(k, "k"), pooled, counted))

    def _by_instrument(
        self, selection: QcSelection, studies: Sequence[BiasStudy], qc: LevelQc, pooled: Pooled
    ) -> Mapping[str, Sequence[CountedBias]]:
        if not studies:
            return {"": [NOT_EVALUATED]}
        if not (named := {name_key(study.instrument) for study in studies if study.instrument}):
            return {"": self._on_instrument("", in_precedence(studies, self.method), qc, pooled)}
        names = self._run.table.instrument.names
        present = {name_key(names[number]) for series in selection.lots.values() for number in series}
        if present == {""}:
            present = named  # QC that names no instrument may be from any of them
        studies = in_precedence(
            [study for study in studies if name_key(study.instrument or "") in ("", *present)], self.method
        )
        return {
            instrument: self._on_instrument(instrument, studies, qc, pooled)
            for instrument in sorted({key if key in named else "" for key in present})
        }

    def _on_instrument(
        self, instrument: str, studies: Sequence[BiasStudy], qc: LevelQc, pooled: Pooled
    ) -> list[CountedBias]:
        own = [study for study in studies if name_key(study.instrument or "") in ("", instrument)]
        if not own:
            return [NOT_EVALUATED]
        if own[0].source == "eqa":
            own = [study for study in own if study.instrument] or own
        return [self.method.bias_at_level(SCRAP, chosen, qc, pooled) for chosen in self.method.choose_studies(own)]


def _fitting(
    definition: Definition, levels: Sequence[LevelInUse], material: str, instrument: str
) -> Sequence[LevelInUse]:
    """The levels on a study's instrument whose control is of its material's kind."""
    matrix = matrix_of(material) or matrix_of(definition.system or definition.measurand)
    on_instrument = [in_use for in_use in levels if name_key(instrument) in in_use.instruments]
    levels = on_instrument if instrument and on_instrument else levels
    return [in_use for in_use in levels if matrix_of(in_use.level.material) == matrix] or levels


def _qc_offset(
    subject: Subject,
    method: MethodRules,
    levels: Sequence[LevelInUse],
    replicates: Sequence[CrmReplicate],
    reference: float,
) -> QcOffset | None:
    """At the level nearest to the study, on its instrument if the QC names that.

    As a method of the estimator that holds it, this would make a cycle, and keep every level's rows in memory.
    """
    material, instrument = replicates[0].material, replicates[0].instrument
    fitting = _fitting(subject.definition, levels, material, instrument)
    nearest = min(fitting, key=lambda in_use: abs(in_use.mean - reference))
    qc = nearest.data.pooled_for(method).in_window()
    if instrument and (number := subject.run.table.instrument.number(instrument)) in nearest.data.instruments:
        qc = qc.on_instrument(number)
    pooled = method.pool(SCRAP, qc.for_method(SCRAP))
    unseen = pooled.sd**2 - pooled.sd_seen**2 if pooled else 0.0
    return qc.offset_on({day_of(replicate.date) for replicate in replicates}, unseen=unseen)


def in_precedence(studies: Sequence[BiasStudy], method: MethodRules) -> list[BiasStudy]:
    """The method's first choice of study takes precedence over the other kind, but not over another instrument's."""
    served = {name_key(study.instrument or "") for study in studies if study.source == method.first_choice}
    return [
        study
        for study in studies
        if study.source == method.first_choice
        or not served
        or (study.instrument and served.isdisjoint(("", name_key(study.instrument))))
    ]
