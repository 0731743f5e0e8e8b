"""The rows of goals.csv and calibrators.csv: which measurand each is for, and which cannot be used or contradict."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from qcmu.evaluation.in_force import LIMITS, Row, RowWithPath, Scope, holding, rank, stated_calibrators, stated_goals
from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.findings import MOST_NAMED
from qcmu.model.names import level_key, unit_key
from qcmu.model.tables import Amount, CalibratorRow, DatedRow, Definition, GoalRow, SetAside

LARGEST_LOG_AMOUNT = 2.0  # log10 units: a factor of 100


def with_dated_rows(
    definition: Definition, rows: Sequence[DatedRow], units: Collection[str]
) -> tuple[Definition, list[SetAside]]:
    """The definition with those rows of its test that fit it. `units` are all that the test has."""
    fitting, faults = [], []
    for row in rows:
        if problem := _unit_problem(row, definition.measurand, units):
            faults.append(_fault(row, problem))
        elif row.unit and definition.unit and unit_key(row.unit) != unit_key(definition.unit):
            continue
        elif problem := _scale_problem(row, definition):
            faults.append(_fault(row, problem))
        else:
            fitting.append(row)
    definition = replace(
        definition,
        goals=tuple(row for row in fitting if isinstance(row, GoalRow)),
        calibrators=tuple(row for row in fitting if isinstance(row, CalibratorRow)),
    )
    for stated in _all_stated(definition):
        faults += [_contradiction(*pair) for pair in combinations(stated, 2) if _overlap(*pair)]
    return definition, list(dict.fromkeys(faults))


def faults_at_levels(definition: Definition, levels: Mapping[str, tuple[float, Scope]]) -> list[SetAside]:
    """What only the QC shows. `levels` has each level's mean and scope under its name."""
    faults = []
    for stated in _all_stated(definition):
        for mean, scope in levels.values():
            pairs = combinations(holding(stated, definition.scale.result_of(mean), scope), 2)
            faults += [_contradiction(*pair) for pair in pairs if not _overlap(*pair)]
    return list(dict.fromkeys(faults))


def rows_of_no_level(definition: Definition, levels: Mapping[str, tuple[float, Scope]]) -> list[SetAside]:
    """Those that name a level which this measurand lacks. Another site of its test may have it."""
    faults = []
    for stated in _all_stated(definition):
        latest = max((rank(entry.row)[0] for entry in stated), default=None)
        for row in (entry.row for entry in stated):
            # An older row may name a level that has since been given up.
            known = any(scope.is_level and scope.is_level(row.level) for _, scope in levels.values())
            if row.level and not known and rank(row)[0] == latest:
                problem = say(
                    "level is {level}, but the levels are {known}. Name one of those, or leave it empty.",
                    level=row.level,
                    known=listed(levels, MOST_NAMED),
                )
                faults.append(_fault(row, problem))
    return list(dict.fromkeys(faults))


def _all_stated(definition: Definition) -> Iterator[Sequence[RowWithPath[Any]]]:
    if definition.goals:
        yield from (stated_goals(definition, limit) for limit in LIMITS)
    if definition.calibrators:
        yield stated_calibrators(definition)


def _absolute_sizes(row: DatedRow) -> list[float]:
    amounts: list[Amount | None] = [getattr(row, name, None) for name in (*LIMITS, "U")]
    return [amount.absolute_part for amount in amounts if amount and amount.absolute_part is not None]


def _unit_problem(row: DatedRow, test: str, units: Collection[str]) -> Message | None:
    known = {unit_key(unit): unit for unit in sorted(units) if unit}
    if row.unit and known and unit_key(row.unit) not in known:
        return say(
            "Its unit is {unit}, but the QC of {test} is in {units}. Convert the row.",
            unit=row.unit,
            test=test,
            units=listed(known.values()),
        )
    has_concentrations = _absolute_sizes(row) or row.range or getattr(row, "reference_interval", None)
    if has_concentrations and not row.unit and len(known) > 1:
        return say("This test has the units {units}, so the row must give its unit.", units=listed(known.values()))
    return None


def _scale_problem(row: DatedRow, definition: Definition) -> Message | None:
    if getattr(row, "reference_interval", None) and not definition.scale.has_cv:
        return say("A reference interval gives a goal only on the linear scale. Enter a goal instead.")
    if definition.scale.in_logs and max(_absolute_sizes(row), default=0) > LARGEST_LOG_AMOUNT:
        return say("On the log scale, amounts are read in log10 units. Write them so, or as percentages.")
    return None


def _overlap(first: RowWithPath[Row], second: RowWithPath[Row]) -> bool:
    """Whether two rows contradict each other whatever the QC is."""
    row, other = first.row, second.row
    if first.says == second.says or rank(row) != rank(other) or level_key(row.level) != level_key(other.level):
        return False
    if row.range and other.range:
        return row.range[0] < other.range[1] and other.range[0] < row.range[1]
    return True


def _contradiction(first: RowWithPath[Row], second: RowWithPath[Row]) -> SetAside:
    return _fault(
        first.row,
        joined(
            say("It overlaps {place}, which gives another value.", place=second.row.origin.message),
            say("Where both apply, the larger uncertainty is used.")
            if isinstance(first.row, CalibratorRow)
            else say("Where both apply, there is no verdict."),
            say("Remove one, or tell them apart by level, range or date."),
        ),
    )


def _fault(row: DatedRow, problem: Message) -> SetAside:
    return SetAside(origin=row.origin, problem=problem, measurand=row.measurand)
