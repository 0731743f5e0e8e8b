"""What the evaluation of each level needs to know of its measurand and its run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.window import TREND_MONTHS
from qcmu.language.messages import Message
from qcmu.model.periods import add_months, last_day, period_of, shift_period
from qcmu.model.results import Window
from qcmu.model.scales import Scale
from qcmu.model.settings import Policy
from qcmu.model.tables import Definition, LotEvent

NOT_RECORDED = "not recorded"


@dataclass(frozen=True, kw_only=True)
class Run:
    table: QcTable
    policy: Policy
    window: Window
    draft: bool
    charts: bool  # keep each level's points
    brief: bool = False  # spare the details on which no figure, verdict or finding rests

    @cached_property
    def months(self) -> range:
        return months_of(self.window)

    @cached_property
    def earlier_windows(self) -> list[Window]:
        """Those of the trend's earlier months, the earliest first."""
        if self.brief:
            return []
        start, period = self.window.start, period_of(self.window.end)
        return [
            Window(start=add_months(start, -back), end=last_day(shift_period(period, -back)))
            for back in range(TREND_MONTHS - 1, 0, -1)
        ]

    def instrument_name(self, number: int) -> str:
        return self.table.instrument.names[number] or NOT_RECORDED


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    """The measurand under evaluation."""

    run: Run
    definition: Definition
    scale: Scale  # the definition's, or signed where the results show that
    scale_question: Message | None  # what puts it in doubt
    events: Sequence[LotEvent]
    corrections: Sequence[int]  # the days of its recorded bias corrections, in order

    @property
    def name(self) -> str:
        return self.definition.measurand

    @property
    def unit(self) -> str:
        """Of its means and uncertainties."""
        return self.scale.unit_of(self.definition.unit)


def months_of(window: Window) -> range:
    """Counted from 1970."""
    first, last = ((day.year - 1970) * 12 + day.month - 1 for day in (window.start, window.end))
    return range(first, last + 1)
