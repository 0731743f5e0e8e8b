"""A test's uncertainties are rounded alike: a decimal that one level needs is kept at the others too."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from qcmu.evaluation.scale import report_interval, report_uncertainty
from qcmu.metrology.rounding import decimals_of
from qcmu.model.calculated import CalculatedPoint
from qcmu.model.levels import InstrumentResult, Level, LongTerm, MethodResult
from qcmu.model.tables import Definition

Stating = TypeVar("Stating", Level, InstrumentResult, MethodResult, LongTerm, CalculatedPoint)


def with_shared_decimals(definition: Definition, levels: Sequence[Level] | Sequence[CalculatedPoint]) -> Definition:
    """The handbook and the look-up round by the definition, so it holds what the levels have settled."""
    if definition.decimals is None or definition.scale.takes_logs:  # each has two significant digits already
        return definition
    most = max((decimals_of(level.U_reported) for level in levels), default=0)
    return replace(definition, U_decimals=most) if most > definition.decimals else definition


def level_alike(definition: Definition, level: Level) -> Level:
    if definition.U_decimals is None:
        return level
    outliers = level.outliers and replace(
        level.outliers,
        U_with_reported=report_uncertainty(definition, level.outliers.U_with),
        U_without_reported=report_uncertainty(definition, level.outliers.U_without),
    )
    return replace(
        _stated(definition, level),
        interval_reported=report_interval(definition, level.mean, level.U_stated),
        smallest_difference_reported=report_uncertainty(definition, level.smallest_difference),
        instruments=tuple(_stated(definition, instrument) for instrument in level.instruments),
        other_methods=tuple(_stated(definition, method) for method in level.other_methods),
        long_term=level.long_term and _stated(definition, level.long_term),
        outliers=outliers,
    )


def point_alike(definition: Definition, point: CalculatedPoint) -> CalculatedPoint:
    return point if definition.U_decimals is None else _stated(definition, point)


def _stated(definition: Definition, result: Stating) -> Stating:
    expanded = result.U if isinstance(result, CalculatedPoint) else result.U_stated
    return replace(result, U_reported=report_uncertainty(definition, expanded))
