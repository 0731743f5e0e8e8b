"""What a person typed into a form, in one plain spelling, and in the spelling of the file that it goes into."""

import datetime as dt
import re
from dataclasses import dataclass

from qcmu.ingest.cells.dates import read_day, split_moment
from qcmu.ingest.cells.numbers import in_doubt, readings
from qcmu.ingest.formats.grid import tidy
from qcmu.ingest.tables.typed_rows import Row
from qcmu.ingest.tables.values import DATED, NUMERIC, has_percent_sign
from qcmu.language.messages import Message, Number, say
from qcmu.model.tables import Amount

_NUMBER = re.compile(r"\d*(?:[.,]\d+)+")


@dataclass(frozen=True, slots=True)
class Custom:
    """How a person writes what could mean two things: 1,234 and 03/04/2026."""

    decimal: str = "."
    date_order: str | None = None


def plain_spelling(kind: str, typed: str, custom: Custom) -> str | Message:
    """A typed cell with a decimal point or an ISO date; or else why it cannot be told what is meant."""
    text = tidy(typed)
    if kind in NUMERIC:
        for number in _NUMBER.findall(text):
            if in_doubt(number) and "," in number and custom.decimal != ",":
                return _in_doubt(number)
            if kind == "numbers" and "," in number and custom.decimal != ",":
                return say("Separate numbers with ; and write decimals with a point.")
        return _NUMBER.sub(lambda number: _with_point(number[0]), text)
    if kind in DATED and text:
        day_text, time_text = split_moment(text)
        found = read_day(day_text)
        could_be = set(found.by_order.values())
        day = could_be.pop() if len(could_be) == 1 and not custom.date_order else found.under(custom.date_order)
        if day is None:
            return say("It must be a date, such as 2026-03-31.")
        return f"{day:%Y-%m}" if found.whole_month else f"{day}T{time_text}" if time_text else str(day)
    return text


def file_spelling(kind: str, plain: str, decimal: str, *, padded: bool) -> str:
    """A plainly spelled cell with its file's decimal mark.

    `padded` makes 1.234 into 1.2340, for a file in which the mark could be taken for thousands.
    """
    if kind not in NUMERIC:
        return plain
    return _NUMBER.sub(lambda number: number[0].replace(".", decimal) + "0" * (padded and in_doubt(number[0])), plain)


def shown_spelling(kind: str, row: Row, column: str) -> str:
    """A cell for a form, with a decimal point, saying all that the rest of its file said about it."""
    text, value = row.typed[column], row.values.get(column)
    if kind in DATED and isinstance(value, dt.date):
        day_text, time_text = split_moment(text)
        if read_day(day_text).whole_month:
            return f"{value:%Y-%m}"
        return value.isoformat() if time_text and isinstance(value, dt.datetime) else f"{value:%Y-%m-%d}"
    if kind in NUMERIC and column in row.marks and value is not None:
        text = _NUMBER.sub(lambda number: _with_point(number[0], row.marks[column]), text)
    is_absolute = isinstance(value, Amount) and not value.relative
    headed = row.units.get(column, "")
    if kind == "amount" and headed.startswith("%") and not has_percent_sign(text) and not is_absolute:
        return f"{text}{headed}"
    return text


def with_commas(kind: str, plain: str) -> str:
    """A cell for a person who writes decimal commas. What could mean two things to others stays so to them."""
    if kind not in NUMERIC:
        return plain
    return _NUMBER.sub(
        lambda number: _swapped(number[0]) if in_doubt(number[0]) else number[0].replace(".", ","), plain
    )


def from_commas(kind: str, typed: str) -> str:
    """The reverse of `with_commas`. Their 2,683 is a decimal, and their 2.683 becomes 2,683, which is asked about."""
    if kind not in NUMERIC:
        return typed
    return _NUMBER.sub(lambda number: (_swapped if in_doubt(number[0]) else _with_point)(number[0]), typed)


def _swapped(number: str) -> str:
    return number.translate(str.maketrans(".,", ",."))


def _with_point(number: str, mark: str | None = None) -> str:
    """A number with a decimal point, and no mark between thousands.

    Where 1.234 could be either, it is a decimal, unless its file's decimal `mark` says otherwise.
    """
    marks = readings(number)
    if not marks:
        return number
    if not in_doubt(number):
        mark = "," if "," in marks else "."
    elif mark not in marks:
        mark = "." if "." in number else ","
    return number.replace("." if mark == "," else ",", "").replace(",", ".")


def _in_doubt(number: str) -> Message:
    return say(
        "{typed} could be {decimal} or {whole}. Type the one that you mean.",
        typed=number,
        decimal=Number(number.replace(",", ".")),
        whole=number.replace(",", ""),
    )
