"""The figure by which an action on a finding is followed up: as it is, as it stood, and from later QC alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.evaluation.window import TREND_MONTHS
from qcmu.language.messages import Message, say, verbatim
from qcmu.model.errors import InputError
from qcmu.model.findings import Finding
from qcmu.model.lab import Lab
from qcmu.model.levels import Level
from qcmu.model.periods import last_complete_month, shift_period
from qcmu.model.results import Results


class WatchedFigure(NamedTuple):
    """Absolute, and the larger the worse."""

    name: Message
    value: float
    unit: str | None


_U, _U_IMP = verbatim("U"), verbatim("u_Imp")
# A bias, an outlier or a step needs none: a later one is a finding that the earlier action does not answer.
_OF_A_LEVEL: dict[str, tuple[Message, Callable[[Level], float | None]]] = {
    "goal_not_met": (_U, lambda level: level.U_stated),
    "imprecision_worse": (_U_IMP, lambda level: level.u_imp),
    "instruments_disagree": (_U_IMP, lambda level: level.u_imp),
    "total_error_exceeded": (
        say("Total error"),
        lambda level: level.total_error.total_error if level.total_error else None,
    ),
    "u_may_be_understated": (say("Long-term U"), lambda level: level.long_term.U if level.long_term else None),
}


def watched_figure(finding: Finding, results: Results) -> WatchedFigure | None:
    """The figure at the finding's place, whether or not these results have the finding."""
    if finding.code not in _OF_A_LEVEL:
        return None
    name, of_level = _OF_A_LEVEL[finding.code]
    for measurand in (measurand for measurand in results.measurands if measurand.name == finding.measurand):
        for level in (level for level in measurand.levels if level.id == finding.level_id):
            value = of_level(level)
            if finding.instrument and level.instruments:
                alone = (own.U_stated for own in level.instruments if own.instrument == finding.instrument)
                value = next(alone, None) if name is _U else value
            unit = "log10" if measurand.scale.takes_logs else measurand.unit
            return WatchedFigure(name, value, unit) if value else None
    for result in (result for result in results.calculated if result.name == finding.measurand and name is _U):
        for point in (point for point in result.points if point.id == finding.level_id):
            return WatchedFigure(name, point.U, result.unit)
    return None


class OtherTimes:
    """A finding's figure at another time than the period. It reads only QC that a revision keeps."""

    def __init__(self, lab: Lab, catalogue: Catalogue, results: Results, evaluate: Callable[[Lab], Results]) -> None:
        self._lab, self._catalogue, self._results, self._evaluate = lab, catalogue, results, evaluate
        self._evaluated: dict[tuple[str | None, str, date | None], Results | None] = {}

    def as_it_stood(self, finding: Finding, day: date) -> float | None:
        """In the last month that had ended on that day; or else in the earliest of the last twelve that has it."""
        now = self._results.period
        period = max(last_complete_month(day + timedelta(days=1)), shift_period(now, 1 - TREND_MONTHS))
        name = _OF_A_LEVEL[finding.code][0]
        levels = [
            level
            for measurand in self._results.measurands
            if measurand.name == finding.measurand
            for level in measurand.levels
            if level.id == finding.level_id
        ]
        if levels and not finding.instrument and name in (_U, _U_IMP):
            points = (point for point in levels[0].trend if period <= point.period < now)
            return next((point.U_stated if name is _U else point.u_imp for point in points), None)
        while period < now:
            if value := self._figure(finding, period, None):
                return value
            period = shift_period(period, 1)
        return None

    def since(self, finding: Finding, day: date) -> float | None:
        """From the QC after that day alone."""
        return self._figure(finding, self._results.period, day)

    def _figure(self, finding: Finding, period: str, after: date | None) -> float | None:
        key = (finding.measurand, period, after)
        if key not in self._evaluated:
            try:
                self._evaluated[key] = self._evaluate(self._lab_of(finding.measurand or "", period, after))
            except InputError:  # it has no QC then
                self._evaluated[key] = None
        results = self._evaluated[key]
        watched = watched_figure(finding, results) if results else None
        return watched.value if watched else None

    def _lab_of(self, name: str, period: str, after: date | None) -> Lab:
        """With only the QC that this test's figures rest on."""
        tables, qc = self._lab.tables, self._lab.qc
        inputs = [
            source.measurand for result in self._results.calculated if result.name == name for source in result.qc
        ]
        keep = qc["measurand"].isin(self._names_in_exports(inputs or [name])).to_numpy()
        if after:
            keep = keep & (qc["date"].to_numpy() >= np.datetime64(after + timedelta(days=1), "s"))
        policy = tables.settings.policy.model_copy(update={"period": period, "compare_methods": False})
        tables = replace(
            tables,
            settings=tables.settings.model_copy(update={"policy": policy}),
            calculated=tables.calculated if inputs else (),
            actions=(),
            budgets=(),
        )
        return replace(self._lab, tables=tables, qc=qc[keep].reset_index(drop=True))

    def _names_in_exports(self, measurands: Sequence[str]) -> list[str]:
        tests = {identity.test.name for identity in self._catalogue.identities if identity.name in measurands}
        names = self._lab.qc["measurand"].cat.categories
        return [name for name in names if (test := self._catalogue.test_named(name)) and test.name in tests]
