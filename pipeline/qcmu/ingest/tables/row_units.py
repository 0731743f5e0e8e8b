"""The unit of a row of the lab's own tables, and the cells that are not plainly in it."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import leave_open, question
from qcmu.ingest.headings import is_unit, is_unit_of_spread
from qcmu.ingest.percent_units import (
    AS_SHARE,
    are_one_unit,
    points_or_cv,
    readings_differ,
    sign_key,
)
from qcmu.ingest.tables.typed_rows import Row
from qcmu.ingest.tables.values import add_fault, cell_kinds
from qcmu.language.messages import joined, say
from qcmu.model.figures import typed_figure
from qcmu.model.names import is_percent, unit_key
from qcmu.model.source import Source
from qcmu.model.tables import Amount

_VALUES = ("value", "result", "certified_value", "assigned", "first", "second")
_IN_THE_UNIT = (*_VALUES, "cut_off", "intervals", "decision_limits", "range", "reference_interval")
_UNCERTAINTIES = ("certified_U", "assigned_U", "sd", "calibrator_U", "U")
# Makers state these as a CV, so the unit alone raises no doubt.
_CLAIMS = ("claimed_repeatability", "claimed_within_lab")


def settle_units(kind: str, rows: Sequence[Row], source: Source) -> None:
    """Give each row the unit of its headings. A cell in another unit is a fault, and one in doubt is asked about."""
    kinds = cell_kinds(kind)
    for row in rows if "unit" in kinds else ():
        if unit := next(filter(None, map(row.units.get, _VALUES)), None):
            row.values.setdefault("unit", unit)
        _compare_headings(row, kinds, source.constants.get("unit"))
        for name in (*_UNCERTAINTIES, *_CLAIMS):
            if name in row.values and source.sd_in_percent != "relative" and _could_be_points(row, name):
                _ask_about_points(row, name)


def _compare_headings(row: Row, kinds: Mapping[str, str], constant: str | None) -> None:
    headed = {
        name: unit
        for name, unit in row.units.items()
        if is_unit(unit) and (name in _IN_THE_UNIT or (kinds.get(name) == "amount" and _names_a_unit(unit)))
    }
    bare = {name: unit for name, unit in headed.items() if _is_in_headed_unit(row, name)}
    # A row may name another unit than the one in which the whole table is headed.
    has_own = row.typed.get("unit") not in (None, constant)
    is_exception = has_own and len(set(map(unit_key, headed.values()))) == 1 and headed.keys() & _VALUES
    if not bare or is_exception:
        return
    expected = row.values.get("unit") or next(iter(bare.values()))
    for name, unit in bare.items():
        if not are_one_unit(unit, expected):
            remedy = say(
                "Its heading says {unit}, but the row is in {other}. Give the whole row in one unit, and head it so.",
                unit=unit,
                other=expected,
            )
            add_fault(row, name, remedy)


def _names_a_unit(heading_unit: str) -> bool:
    """Over an uncertainty or a limit, % says that it is relative, and a log unit goes with the test's scale."""
    return is_unit_of_spread(heading_unit) and not sign_key(heading_unit).startswith(("%", "log"))


def _is_in_headed_unit(row: Row, name: str) -> bool:
    value = row.values.get(name)
    is_relative = isinstance(value, Amount) and value.absolute_part is None
    has_own = row.signs.get(name, "%") != "%" or (name in row.signs and not isinstance(value, Amount))
    return value is not None and not is_relative and not has_own


def _could_be_points(row: Row, name: str) -> bool:
    amount, own = row.values[name], row.signs.get(name)
    if not amount.relative or not amount.value or sign_key(own or row.units.get(name, "")) != "%":
        return False
    if not is_percent(row.values.get("unit", "")):
        return False
    beside = [column for column in _VALUES if column in row.values]
    is_marked_alike = any((row.signs if own else row.units).get(column) == "%" for column in beside)
    if name in _CLAIMS and not is_marked_alike:
        return False
    return not beside or readings_differ(row.values[beside[-1]])


def _ask_about_points(row: Row, name: str) -> None:
    """Meanwhile % means what it does in every other row.

    To set the cell aside would leave a part of U out, and neither reading is the safe one: a wider certificate can
    make a bias insignificant. Points are settled cell by cell, or one answer would alter tests that it did not show.
    """
    test, number = row.values.get("measurand"), typed_figure(float(Decimal(repr(row.values[name].value)) * 100))
    seen = joined(
        joined(test, points_or_cv(row.typed[name], quoted(name)), by=": "),
        say("For points, write {number}% abs in its cell.", number=number),
    )
    leave_open(
        question(row.origin, f"sd_in_percent:{name}", seen, [AS_SHARE]),
        say("Meanwhile it is read as a percentage of the value."),
        measurands=[test] if test else (),
    )
