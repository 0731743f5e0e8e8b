"""Which goal and which calibrator's certificate hold at a level, on a day.

Of the rows that cover the level, the latest holds. Of two from one day, one for a level or range outranks one for all.
The cells of measurands.csv count as a row for all levels, from the beginning.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import lru_cache
from typing import Generic, Literal, NamedTuple, TypeVar

from qcmu.language.messages import Message, listed, say
from qcmu.model.figures import typed_figure
from qcmu.model.tables import CalibratorRow, DatedRow, Definition, GoalRow, Origin

Row = TypeVar("Row", bound=DatedRow)
Limit = Literal["goal", "allowable_bias", "allowable_total_error"]
LIMITS: tuple[Limit, ...] = ("goal", "allowable_bias", "allowable_total_error")


class Scope(NamedTuple):
    """The level and the day of a figure."""

    is_level: Callable[[str], bool] | None = None  # None for what is no QC level, such as a calculated point
    day: date = date.max  # a definition has no row from after the period
    judged: bool = True  # no goal holds at a control far from a cut-off


ANYWHERE = Scope()


class RowWithPath(NamedTuple, Generic[Row]):
    """A row, with the path of its cells in the results."""

    row: Row
    path: str
    says: tuple[object, ...]  # two rows agree if this is equal


def goal_in_force(definition: Definition, limit: Limit, at: float, scope: Scope) -> Sequence[RowWithPath[GoalRow]]:
    """One row, or none. Several contradict each other. `at` is on the measurand's scale."""
    if not definition.goals and getattr(definition, limit) is None:
        return ()
    return holding(stated_goals(definition, limit), definition.scale.result_of(at), scope) if scope.judged else ()


def calibrator_in_force(definition: Definition, at: float, scope: Scope) -> Sequence[RowWithPath[CalibratorRow]]:
    if not definition.calibrators and definition.calibrator_U is None:
        return ()
    return holding(stated_calibrators(definition), definition.scale.result_of(at), scope)


@lru_cache(maxsize=32)
def stated_goals(definition: Definition, limit: Limit) -> Sequence[RowWithPath[GoalRow]]:
    rows = [(row, f"/definition/goals/{number}/") for number, row in enumerate(definition.goals)]
    if amount := getattr(definition, limit):
        own = GoalRow(
            origin=_origin(definition),
            measurand=definition.measurand,
            goal_k=definition.goal_k,
            source=definition.goal_source if limit == "goal" else "",
            **{limit: amount},
        )
        rows.append((own, "/definition/"))
    stated = [
        RowWithPath(
            row,
            path,
            (row.goal, row.reference_interval, row.goal and row.goal_k) if limit == "goal" else (getattr(row, limit),),
        )
        for row, path in rows
    ]
    return tuple(entry for entry in stated if any(entry.says))


def stated_calibrators(definition: Definition) -> list[RowWithPath[CalibratorRow]]:
    rows = [(row, f"/definition/calibrators/{number}/") for number, row in enumerate(definition.calibrators)]
    if definition.calibrator_U and definition.calibrator_k:
        own = CalibratorRow(
            origin=_origin(definition),
            measurand=definition.measurand,
            U=definition.calibrator_U,
            k=definition.calibrator_k,
        )
        rows.append((own, "/definition/calibrator_"))
    return [RowWithPath(row, path, (row.U, row.k)) for row, path in rows]


def holding(rows: Sequence[RowWithPath[Row]], concentration: float, scope: Scope) -> Sequence[RowWithPath[Row]]:
    covering = [stated for stated in rows if covers(stated.row, concentration, scope)]
    if len(covering) < 2:
        return covering
    highest = max(rank(stated.row) for stated in covering)
    return list({stated.says: stated for stated in reversed(covering) if rank(stated.row) == highest}.values())[::-1]


def covers(row: DatedRow, concentration: float, scope: Scope) -> bool:
    """A range includes its lower end only, so that two ranges can meet."""
    return (
        (row.start or date.min) <= scope.day
        and (not row.level or (scope.is_level is not None and scope.is_level(row.level)))
        and (row.range is None or row.range[0] <= concentration < row.range[1])
    )


def rank(row: DatedRow) -> tuple[date, bool]:
    return row.start or date.min, bool(row.level or row.range)


def with_scope(what: Message, row: DatedRow, unit: str) -> Message:
    """A goal or a certificate in words, with the level, range and day that its row is for."""
    return listed([what, *narrower], style="comma") if (narrower := list(_scope_of(row, unit))) else what


def _scope_of(row: DatedRow, unit: str) -> Iterator[Message]:
    if row.level:
        yield say("for level {level}", level=row.level)
    if row.range:
        yield say("for {low} to {high}", low=typed_figure(row.range[0]), high=typed_figure(row.range[1], unit))
    if row.start:
        yield say("from {day}", day=row.start)


def _origin(definition: Definition) -> Origin:
    return definition.origin or Origin("measurands.csv")
