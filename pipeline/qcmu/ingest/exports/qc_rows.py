"""From one column of results to rows of the QC table."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from qcmu.ingest.advice import quoted
from qcmu.ingest.cells.date_columns import DateColumn, read_moments
from qcmu.ingest.cells.dates import read_day, split_moment
from qcmu.ingest.cells.numbers import EITHER, Numbers, column_marks, read_numbers
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.rejections import rejections
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.exports.summary_spreads import Spreads
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import key, words
from qcmu.language.messages import Message, joined, say
from qcmu.language.packed import packed, unpacked
from qcmu.model.names import unit_key
from qcmu.model.source import TEXT_ROLES, Source

_REMEDY = say("Export it again, or leave the row out (exclusions.csv).")
_MOST_IN_SUMMARY = 10_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Conventions:
    """What was decided for the whole file."""

    source: Source
    date_order: str | None
    mark_of: Callable[[Column], str]
    statuses: Counter[Message] = field(default_factory=Counter)


class _Faults:
    """Each row's first fault, as a packed message."""

    def __init__(self, column: Column) -> None:
        self.column = column

    def add(self, rows: Mask, fault: Message) -> None:
        if rows.any():
            self.column = self.column.replaced(rows & ~self.column.filled, Column.constant(packed(fault), len(rows)))

    def add_about(self, rows: Mask, cells: Column, fault: Callable[[str], Message]) -> None:
        if (rows := rows & ~self.column.filled).any():
            said = Column.constant("", len(rows)).replaced(rows, cells).map(lambda text: packed(fault(text)))
            self.column = self.column.replaced(rows, said)


def read_results(table: Table, result: ResultColumn, conventions: Conventions) -> Part:
    """The table holds only the rows that have one of this column's results."""
    body = table.block.body
    roles = table.roles | result.roles
    faults = _Faults(table.faults)
    texts = {role: column for role in TEXT_ROLES if (column := _text(table, result, role))}
    moments = _moments(table, conventions.date_order, faults, summary="summary" in roles)
    faults.add(~texts["measurand"].filled, say("It names no measurand."))

    cells = body.columns[result.at]
    for signs in (body.columns[at].map(lambda sign: sign.strip("=") and sign) for at in roles.get("qualifier", ())):
        censored = Column.of(map("".join, zip(signs.cells(slice(None)), cells.cells(slice(None)), strict=True)))
        cells = cells.replaced(signs.filled, censored)
    numbers = _numbers(table, cells, conventions, faults)
    if numbers.units:
        texts["unit"] = _with_typed_units(table, cells, numbers, texts.get("unit"), faults)
    arrays = {"row": body.rows, "date": moments, "value": numbers.values, "decimals": numbers.decimals}
    if "summary" in roles:
        arrays |= _summaries(table, roles, numbers, texts, conventions, faults)
    if (wordy := np.isnan(numbers.values)).any():
        texts["value_text"] = Column.constant("", len(body)).replaced(wordy, cells)
    # One column of targets cannot be meant for several columns of results.
    if conventions.source.targets_independent and (
        targets := (roles if len(table.results) == 1 else result.roles).get("target_mean")
    ):
        texts["assigned"] = _plain_numbers(body.columns[targets[0]], conventions)
    if "status" in roles:
        texts["status"] = rejections(
            table.block, roles["status"], conventions.source, ~faults.column.filled, conventions.statuses
        )
        arrays["rejected"] = texts["status"].filled
    if faults.column.filled.any():
        texts["problem"] = faults.column.map(lambda fault: fault and packed(joined(unpacked(fault), _REMEDY)))
    return Part(len(body), texts, arrays)


def _unless_nothing(text: str) -> str:
    return "" if len(text) <= 4 and text.isascii() and key(text) in words("nothing") and text != "Na" else text


def _text(table: Table, result: ResultColumn, role: str) -> Column | None:
    length = len(table.block.body)
    if role in table.constants:
        return Column.constant(table.constants[role].strip(), length)
    if role == "control_lot" and result.at in table.lots:
        return table.lots[result.at]
    own = result.says.get(role)
    found = [table.block.body.columns[at].as_text() for at in (table.roles | result.roles).get(role, ())]
    if role != "measurand":
        found = [column.map(_unless_nothing) for column in found]
    if role == "unit" and result.at in table.units and not found:
        return table.units[result.at].map(lambda text: text or own or "")
    if own and found and role == "unit":
        return found[0].map(lambda text: text or own)
    if own:
        return Column.constant(own, length)
    if len(found) > 1:
        return Column.of(
            "; ".join(filter(None, cells))
            for cells in zip(*(column.cells(slice(None)) for column in found), strict=True)
        )
    if found:
        return found[0]
    return table.labels.get(role) or (
        Column.constant(table.from_sheet[role], length) if role in table.from_sheet else None
    )


def _about(table: Table, fault: Message) -> Callable[[str], Message]:
    """The fault and its cell, unless the row could be a patient's."""
    return lambda text: fault if table.private else joined(fault, say("It reads {cell}.", cell=quoted(text)))


def _moments(table: Table, order: str | None, faults: _Faults, *, summary: bool) -> NDArray[np.datetime64]:
    dates = table.dates
    if "time" in table.roles:
        # A workbook's time of day may come with a meaningless day, and a shift's name is no time.
        typed = table.block.body.columns[table.roles["time"][0]]
        times = typed.map(lambda text: (split_moment(text)[1] or text) if any(map(str.isdigit, text)) else "")
        times = times.map(lambda text: "" if len(text) > 7 and read_day(text).by_order.get("any") else text)
        at_midnight = dates.times.where(lambda text: not text.strip("0:. ") or text.upper().startswith("12:00:00 A"))
        dates = DateColumn(dates.days, dates.times.replaced(at_midnight & times.filled, times))
    moments = read_moments(dates, order)
    if (unread := np.isnat(moments)).any():
        no_day = dates.days.where(lambda text: read_day(text).under(order) is None)
        faults.add(~dates.days.filled, say("It has no date."))
        faults.add_about(no_day, dates.days, _about(table, say("Its date is not a day from 1970 to 2099.")))
        faults.add_about(unread, dates.times, _about(table, say("Its time is not a time of day.")))
    if not summary:
        months = dates.days.where(lambda text: read_day(text).whole_month)
        faults.add_about(months, dates.days, _about(table, say("Its date has no day.")))
    return moments


def _numbers(table: Table, cells: Column, conventions: Conventions, faults: _Faults) -> Numbers:
    numbers = read_numbers(cells, conventions.mark_of(cells), stated=bool(conventions.source.decimal))
    if numbers.faults:
        by_text = {cells.texts[place]: fault for place, fault in numbers.faults.items()}
        wrong = np.isin(cells.codes, list(numbers.faults))
        faults.add_about(
            wrong,
            cells,
            lambda text: say("A number is not well formed.") if table.private else unpacked(by_text.get(text, "")),
        )
    return numbers


def _plain_numbers(cells: Column, conventions: Conventions) -> Column:
    """Each cell's number as Python writes it; "" where it holds none."""
    values = read_numbers(cells, conventions.mark_of(cells), stated=bool(conventions.source.decimal)).values
    numbers, places = np.unique(values, return_inverse=True)
    return Column.of("" if np.isnan(number) else repr(number) for number in numbers.tolist()).take(places)


def _with_typed_units(table: Table, cells: Column, numbers: Numbers, stated: Column | None, faults: _Faults) -> Column:
    """For results typed as "4.8 mmol/L" or "5.2%"."""
    typed = Column.of(numbers.units.get(place, "") for place in range(len(cells.distinct))).take(cells.codes)
    if stated is None:
        return typed
    if "unit" not in table.constants:
        pairs = zip(typed.cells(slice(None)), stated.cells(slice(None)), strict=True)
        differ = Column.of("x" if all(pair) and len(set(map(unit_key, pair))) > 1 else "" for pair in pairs)
        faults.add(differ.filled, say("Its result is followed by another unit than the row's."))
    return stated.replaced(~stated.filled, typed)


def _summaries(
    table: Table, roles: Roles, means: Numbers, texts: dict[str, Column], conventions: Conventions, faults: _Faults
) -> dict[str, NDArray[np.generic]]:
    columns = table.block.body.columns
    role = "sd" if "sd" in roles else "cv"
    cells, mean_cells = columns[roles[role][0]], columns[roles["summary"][0]]
    decimal_marks = column_marks(cells) + column_marks(mean_cells)
    n = read_numbers(_as_counts(columns[roles["n"][0]], decimal_marks), ".").values
    spread = _numbers(table, cells, conventions, faults)
    spreads = Spreads(table, roles, spread, means, texts)
    cvs = [columns[at] for at in roles.get("cv", ()) if at != spreads.at and columns[at].filled.any()]
    cv = read_numbers(cvs[0], column_marks(cvs[0]) or EITHER) if cvs else None
    relative = spreads.relative(conventions.source, cv)
    sd = np.where(relative, spread.values * np.abs(means.values) / 100, spread.values)
    sd = spreads.refined(sd, relative, cv)
    sd[(n == 1) & ~(sd > 0)] = 0
    measured = ~np.isnan(means.values) & (n != 0)
    faults.add(
        measured & ~((n >= 1) & (n <= _MOST_IN_SUMMARY) & (n == np.floor(n))), say("Its n is not a count of results.")
    )
    faults.add(
        measured & ~(sd >= 0), say("Its {statistic} is missing, negative or not a number.", statistic=role.upper())
    )
    faults.add(measured & spreads.in_another_unit(), say("Its SD is in another unit than its mean."))
    faults.add(
        measured & ~relative & spreads.lost_percent_format(),
        say("Its SD is tiny beside a mean in %, so it may be a fraction. Give both cells the same format."),
    )
    sound = measured & ~faults.column.filled
    means.values[~sound] = np.nan
    return {"n": np.where(sound, n, 0).astype(np.int32), "sd": np.where(sound, sd, np.nan)}


def _as_counts(cells: Column, decimal_marks: str) -> Column:
    """A mark before three digits is for thousands. But not in a column of 30.000 and 28.000, beside 0.051."""
    marked = {text for text in cells.texts if len(text) > 4 and text[-4] in ".,"}
    padded = all(text[-4] in decimal_marks and text.endswith("000") for text in marked)
    padded &= {text[:-4] for text in marked} != {"1"}  # one result has no SD
    return cells.map(lambda text: text if text not in marked else text[:-4] if padded else text[:-4] + text[-3:])
