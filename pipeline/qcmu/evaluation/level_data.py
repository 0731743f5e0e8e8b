"""A QC level's results in the forms that its statistics need."""

from functools import cached_property

import numpy as np

from qcmu.evaluation.cells import Cells, Lots, parts_of
from qcmu.evaluation.context import Subject
from qcmu.evaluation.grouping import LevelRows
from qcmu.evaluation.outliers import step_of
from qcmu.evaluation.rows import Rows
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

    def lots_otherwise(self) -> Lots:
        """With the outliers if they are excluded, and without them if they are in."""
        rows = self._accepted if self.excluding else self._sound
        return Cells(rows, self._table, self.subject.corrections).lots(self.subject.run.months)

    def step(self, instrument: int | None = None) -> float:
        """The reporting step, of all instruments or of one. Summary rows hide it."""
        rows = self.recent
        chosen = rows.n == 0
        series = [each for its in self.lots.values() for number, each in its.items() if instrument in (None, number)]
        if instrument is not None:
            chosen &= rows.instrument == instrument
        varies = any(each.squares > each.n * (1e-13 * each.mean) ** 2 for each in series)
        if chosen.any():
            return step_of(rows.index[chosen], self._table, varies=varies, log=self.subject.log)
        # An SD of zero in a summary was still rounded.
        return 0.0 if varies else step_of(rows.index, self._table, varies=False, log=False)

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
