"""A QC level's results in the forms that its statistics need."""

from collections.abc import Collection
from functools import cached_property, lru_cache
from typing import NamedTuple, get_args

import numpy as np

from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.lot_history import MOST_MONTHS, against_assigned, first_day_of
from qcmu.evaluation.qc.arrays import LotOf
from qcmu.evaluation.qc.cells import Cells, Lots, Part, Parting
from qcmu.evaluation.qc.grouping import LevelRows
from qcmu.evaluation.qc.outliers import step_of, steps_of
from qcmu.evaluation.qc.rows import LotChange, Rows, Spells
from qcmu.methods.interface import LevelQc, LotEvidence, MethodRules
from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Flags, Numbers, Stretches
from qcmu.metrology.imprecision import Scatter, Summary
from qcmu.metrology.slow_variation import LotSquares, QcOffset, lot_squares, qc_offset
from qcmu.metrology.working import Worksheet


class LevelData:
    """`counted` are the results that the estimate rests on, with the earlier ones that the trend needs."""

    def __init__(self, level: LevelRows, subject: Subject, across: "LevelData | None" = None) -> None:
        """Given the same level `across` its reagent lots, this one is pooled within them."""
        self.level, self.subject, self._table = level, subject, subject.run.table
        self._across = across
        self.parting = Parting(subject.corrections, len(self._table.lots["reagent"].names) if across else 1)
        self.excluding = subject.run.policy.outliers == "exclude"
        accepted = level.used
        self._accepted, self._sound = accepted, accepted.where(~accepted.outlier)
        self.counted = self._sound if self.excluding else accepted
        self.recent = self.counted.where(self.counted.recent)
        self.outliers = accepted.by_date(accepted.outlier & accepted.recent, self._table)

    @property
    def across_reagent_lots(self) -> "LevelData":
        return self._across or self

    def pooled_for(self, method: MethodRules) -> "LevelData":
        """Within reagent lots if that is the lab's policy, and the method allows it."""
        if self.subject.run.policy.reagent_lots == "across" or method.across_reagent_lots:
            return self.across_reagent_lots
        return self if self._across else LevelData(self.level, self.subject, across=self)

    def has_cv(self, mean: float) -> bool:
        return self.subject.scale.has_cv and not self.level.near_zero and mean > 0

    @cached_property
    def cells(self) -> Cells:
        return Cells(self.counted, self._table, self.parting)

    @property
    def sound_cells(self) -> Cells:
        """Without gross outliers."""
        return Cells(self._sound, self._table, self.parting) if len(self.outliers) else self.cells

    @cached_property
    def lots(self) -> Lots:
        return self.cells.lots(self.subject.run.months) if len(self.recent) else {}

    @cached_property
    def instruments(self) -> list[int]:
        """Those with results in the window."""
        return sorted({number for series in self.lots.values() for number in series})

    @cached_property
    def spans(self) -> dict[tuple[Part, int], tuple[int, int]]:
        """The first and last day in the window of each part on each instrument."""
        return self.cells.spans(self.subject.run.months)

    @cached_property
    def _earliest_first(self) -> Lots:
        first_days: dict[Part, int] = {}
        for (part, _), (first, _) in self.spans.items():
            first_days[part] = min(first, first_days.get(part, first))
        return {part: self.lots[part] for part in sorted(self.lots, key=first_days.__getitem__)}

    def in_window(self) -> "QcSelection":
        """With its lots in the order of the record, the earliest first."""
        return QcSelection(self, self._earliest_first, self.counted, self.subject.run.months)

    def under_the_other_rule(self) -> "QcSelection":
        """With the outliers if they are excluded, and without them if they are in."""
        rows, months = self._accepted if self.excluding else self._sound, self.subject.run.months
        return QcSelection(self, Cells(rows, self._table, self.parting).lots(months), rows, months)

    @property
    def left_out(self) -> Numbers:
        """In date order."""
        rows = self.level.rows
        index = rows.index[~rows.used | (rows.outlier & self.excluding)]
        return index[self._table.date_order(index)]

    def step(self) -> float:
        """The reporting step. Summary rows hide it, but an SD of zero among them was still rounded."""
        singles = self.recent.where(self.recent.n == 0)
        summaries = [series for lot in self.lots.values() for series in lot.values()]
        varies = [series.squares > series.n * (1e-13 * series.mean) ** 2 for series in summaries if series.n > 1]
        if len(singles):
            return step_of(singles, self._table, varies=any(varies), scale=self.subject.scale)
        return 0.0 if varies and all(varies) else 10.0 ** -int(self.recent.decimals.max())

    def instrument_steps(self) -> dict[int, float]:
        """Of those that have single results."""
        singles = self.recent.where(self.recent.n == 0)
        if not len(singles):
            return {}
        instruments = Stretches.of(singles.instrument)
        steps = steps_of(singles, instruments, self._table, scale=self.subject.scale)
        return dict(zip(singles.instrument[instruments.starts].tolist(), steps.tolist(), strict=True))

    @cached_property
    def spells(self) -> Spells:
        return Spells.of(self.recent)

    @cached_property
    def lot_changes(self) -> dict[LotOf, list[LotChange]]:
        return {kind: self.spells.lot_changes(kind) for kind in get_args(LotOf)}

    @cached_property
    def observations(self) -> Observations:
        return self._observed(self.recent)

    @cached_property
    def sound_observations(self) -> Observations:
        """Without gross outliers, which have a finding of their own."""
        return self.observed(self._sound.where(self._sound.recent)) if len(self.outliers) else self.observations

    @cached_property
    def all_sound_observations(self) -> Observations:
        """The same, with the results from before the window."""
        return self.sound_observations if self._sound.recent.all() else self.observed(self._sound)

    @cached_property
    def _lot_squares(self) -> LotSquares:
        return lot_squares(self.observations)

    def lot_squares(self, results: Observations) -> LotSquares:
        return self._lot_squares if results is self.observations else lot_squares(results)

    def observed(self, rows: Rows) -> Observations:
        """The window's are worked out once, with all that follows from them."""
        return self.observations if rows is self.recent else self._observed(rows)

    def _observed(self, rows: Rows) -> Observations:
        summarised = bool(rows.n.any())
        return Observations(
            value=rows.value,
            day=rows.day,
            lot=self.parting.numbers(rows),
            instrument=rows.instrument,
            reagent_lot=rows.reagent_lot - 1,
            n=np.maximum(rows.n, 1) if summarised else None,
            sd=np.nan_to_num(self._table.sd[rows.index]) if summarised else None,
        )


class QcSelection(NamedTuple):
    """The part of a level's QC that one estimate rests on."""

    data: LevelData
    lots: Lots
    rows: Rows  # of which those in the months and on the instrument are meant
    months: range
    instrument: int | None = None

    def on_instrument(self, number: int) -> "QcSelection":
        lots = {part: {number: series[number]} for part, series in self.lots.items() if number in series}
        return QcSelection(self.data, lots, self.rows, self.months, number)

    def for_method(self, sheet: Worksheet) -> LevelQc:
        lots = [list(map(scatter_of, lot.values())) for lot in self.lots.values()]
        if sheet.keep:
            lots = [
                [
                    _stored(sheet, series, f"lots/{i}/instruments/{j}" if len(lot) > 1 else f"lots/{i}")
                    for j, series in enumerate(lot)
                ]
                for i, lot in enumerate(lots)
            ]
        return LevelQc(lots, self.reagent_lots)

    def reagent_lots(self) -> LotEvidence:
        rows, in_window = self._up_to_24_months()
        results, first_day = self.data.observed(rows), int(rows.day.min())
        longer = self.data.lot_squares(results)
        window = longer if in_window.all() else lot_squares(results.where(in_window))
        if longer.confounded and (less_assigned := against_assigned(results, rows, self.data.level, self.data.subject)):
            return LotEvidence(window, lot_squares(less_assigned), "assigned_values", first_day)
        return LotEvidence(window, longer, "reagent_lots" if longer.labelled else "quarters", first_day)

    def offset_on(self, days: Collection[int], *, unseen: float) -> QcOffset | None:
        """Where the single results stood on these days. Summary rows do not say."""
        rows, in_window = self._up_to_24_months()
        single = (rows.n == 0) & ~rows.outlier
        if not single.any():
            return None
        rows, in_window = rows.where(single), in_window[single]
        results = self.data.observed(rows)
        if self.data.lot_squares(results).confounded and (
            less_assigned := against_assigned(results, rows, self.data.level, self.data.subject)
        ):
            results, unseen = less_assigned, 0.0
        return qc_offset(results, in_window=in_window, days=days, unseen=unseen)

    def _up_to_24_months(self) -> tuple[Rows, Flags]:
        """And which are in the window. Earlier gross outliers stay out, since this period's report shows none."""
        rows, months = self.rows, self.months
        first, start, end = map(first_day_of, (min(months.start, months.stop - MOST_MONTHS), months.start, months.stop))
        meant = (rows.day >= first) & (rows.day < end) & ((rows.day >= start) | ~rows.outlier)
        if self.instrument is not None:
            meant &= rows.instrument == self.instrument
        rows = rows.where(meant)
        return rows, rows.day >= start


@lru_cache(maxsize=1024)  # each estimate of a level asks for the same
def scatter_of(summary: Summary) -> Scatter:
    return Scatter(summary.n, summary.mean, summary.sd if summary.n > 1 else None)


def _stored(sheet: Worksheet, series: Scatter, path: str) -> Scatter:
    sd = None if series.sd is None else sheet.stored(series.sd, f"{path}/sd")
    return Scatter(sheet.stored(series.n, f"{path}/n"), sheet.stored(series.mean, f"{path}/mean"), sd)
