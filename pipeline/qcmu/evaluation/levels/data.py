"""A QC level's results in the forms that its statistics need."""

from functools import cached_property

import numpy as np

from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.qc.cells import Cells, Lots, parts_of
from qcmu.evaluation.qc.grouping import LevelRows
from qcmu.evaluation.qc.outliers import step_of, steps_of
from qcmu.evaluation.qc.rows import LotChange, Rows, lot_changes
from qcmu.evaluation.qc.sorting import Numbers, end_to_end
from qcmu.evaluation.qc.table import LotOf
from qcmu.metrology.components import Observations


class LevelData:
    """`counted` are the results that the estimate rests on, with the earlier ones that the trend needs."""

    def __init__(self, level: LevelRows, subject: Subject) -> None:
        self.level, self.subject, self._table = level, subject, subject.run.table
        self.excluding = subject.run.policy.outliers == "exclude"
        accepted = level.rows.where(level.rows.used)
        self._accepted, self._sound = accepted, accepted.where(~accepted.outlier)
        self.counted = self._sound if self.excluding else accepted
        self.recent = self.counted.where(self.counted.recent)
        self.outliers = accepted.where(accepted.outlier & accepted.recent)

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.counted, self._table, self.subject.corrections)

    @cached_property
    def lots(self) -> Lots:
        return self.cells.lots(self.subject.run.months) if len(self.recent) else {}

    @cached_property
    def instruments(self) -> list[int]:
        """Those with results in the window."""
        return sorted({number for series in self.lots.values() for number in series})

    def lots_otherwise(self) -> Lots:
        """With the outliers if they are excluded, and without them if they are in."""
        rows = self._accepted if self.excluding else self._sound
        return Cells(rows, self._table, self.subject.corrections).lots(self.subject.run.months)

    @property
    def left_out(self) -> Numbers:
        rows = self.level.rows
        return rows.index[~rows.used | (rows.outlier & self.excluding)]

    def step(self) -> float:
        """The reporting step. Summary rows hide it, but an SD of zero among them was still rounded."""
        singles = self.recent.where(self.recent.n == 0)
        series = [each for its in self.lots.values() for each in its.values()]
        varies = [each.squares > each.n * (1e-13 * each.mean) ** 2 for each in series if each.n > 1]
        if len(singles):
            return step_of(singles.index, self._table, varies=any(varies), log=self.subject.log)
        return 0.0 if varies and all(varies) else step_of(self.recent.index, self._table, varies=False, log=False)

    def instrument_steps(self) -> dict[int, float]:
        """Of those that have single results."""
        singles = self.recent.where(self.recent.n == 0)
        if not len(singles):
            return {}
        places, starts = end_to_end(singles.instrument)
        steps = steps_of(singles.index[places], starts, self._table, log=self.subject.log)
        return dict(zip(singles.instrument[places[starts]].tolist(), steps.tolist(), strict=True))

    @cached_property
    def lot_changes(self) -> dict[LotOf, list[LotChange]]:
        rows = self.recent
        kinds: dict[LotOf, Numbers] = {
            "control": rows.control_lot,
            "reagent": rows.reagent_lot,
            "calibrator": rows.calibrator_lot,
        }
        return {kind: list(lot_changes(lots, rows)) for kind, lots in kinds.items()}

    @cached_property
    def observations(self) -> Observations:
        return self._observed(self.recent)

    @cached_property
    def sound_observations(self) -> Observations:
        """Without gross outliers, which have a finding of their own."""
        return self._observed(self._sound.where(self._sound.recent)) if len(self.outliers) else self.observations

    @cached_property
    def all_sound_observations(self) -> Observations:
        """The same, with the results from before the window."""
        return self.sound_observations if self._sound.recent.all() else self._observed(self._sound)

    def _observed(self, rows: Rows) -> Observations:
        summarised = bool(rows.n.any())
        return Observations(
            value=rows.value,
            day=rows.day,
            lot=parts_of(rows, self.subject.corrections),
            instrument=rows.instrument,
            reagent_lot=rows.reagent_lot - 1,
            n=np.maximum(rows.n, 1) if summarised else None,
            sd=np.nan_to_num(self._table.sd[rows.index]) if summarised else None,
        )
