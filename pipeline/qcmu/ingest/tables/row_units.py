"""The unit of a row of the lab's own tables, and the cells that are not plainly in it."""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from qcmu.ingest.headings import is_unit, is_unit_of_spread
from qcmu.ingest.percent_units import could_be_points, readings_differ, sign_key
from qcmu.ingest.tables.typed_rows import Row
from qcmu.ingest.tables.values import add_fault, cell_kinds
from qcmu.language.messages import say
from qcmu.model.figures import typed_figure
from qcmu.model.names import unit_key
from qcmu.model.tables import Amount

_VALUES = ("value", "result", "certified_value", "assigned", "first", "second")
_IN_THE_UNIT = (*_VALUES, "cut_off", "intervals", "decision_limits", "range", "reference_interval")
_UNCERTAINTIES = ("certified_U", "assigned_U", "sd", "calibrator_U", "U")
# Makers state these as a CV, so the unit alone raises no doubt.
_CLAIMS = ("claimed_repeatability", "claimed_within_lab")


def settle_units(kind: str, rows: Sequence[Row]) -> None:
    """Give each row the unit of its headings, and add a fault to each cell whose unit is another or is in doubt."""
    kinds = cell_kinds(kind)
    for row in rows if "unit" in kinds else ():
        if unit := next(filter(None, map(row.units.get, _VALUES)), None):
            row.values.setdefault("unit", unit)
        _compare_headings(row, kinds)
        for name in row.values.keys() & {*_UNCERTAINTIES, *_CLAIMS}:
            _doubt_points(row, name)


def _compare_headings(row: Row, kinds: Mapping[str, str]) -> None:
    headed = {
        name: unit
        for name, unit in row.units.items()
        if is_unit(unit) and (name in _IN_THE_UNIT or (kinds.get(name) == "amount" and _names_a_unit(unit)))
    }
    bare = {name: unit for name, unit in headed.items() if _is_in_headed_unit(row, name)}
    # A row may name another unit than the one in which the whole table is headed.
    is_exception = "unit" in row.typed and len(set(map(unit_key, headed.values()))) == 1 and headed.keys() & _VALUES
    if not bare or is_exception:
        return
    expected = row.values.get("unit") or next(iter(bare.values()))
    for name, unit in bare.items():
        if unit_key(unit) != unit_key(expected):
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


def _doubt_points(row: Row, name: str) -> None:
    amount, own = row.values[name], row.signs.get(name)
    if not amount.relative or not amount.value or sign_key(own or row.units.get(name, "")) != "%":
        return
    if unit_key(row.values.get("unit", "")) != "%":
        return
    percent = float(Decimal(repr(amount.value)) * 100)
    beside = [column for column in _VALUES if column in row.values]
    is_marked_alike = any((row.signs if own else row.units).get(column) == "%" for column in beside)
    if not is_marked_alike and name in _CLAIMS:
        return
    if beside:
        value = row.values[beside[-1]]
        if not readings_differ(value) or not (is_marked_alike or could_be_points(percent, value)):
            return
    remedy = say(
        "The test's unit is % too. Write {number}% abs for percentage points, or {number}% rel for a share of the "
        "value. In a heading, (% abs) or (% rel) speaks for its whole column.",
        number=typed_figure(percent),
    )
    add_fault(row, name, remedy)
