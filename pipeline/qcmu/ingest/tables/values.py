"""From typed cells to values, checked against the table's schema."""

import datetime as dt
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, get_args

import pandas as pd
from pandera.errors import SchemaErrors

from qcmu.ingest.advice import quoted
from qcmu.ingest.cells.date_columns import decide_order
from qcmu.ingest.cells.dates import DAY, read_day, read_time, split_moment
from qcmu.ingest.cells.numbers import EITHER, Number, customary_mark, in_doubt, marks_proved, read_number, readings
from qcmu.ingest.cells.statuses import yes_or_no
from qcmu.ingest.percent_units import ABSOLUTE, RELATIVE, sign_key
from qcmu.ingest.tables.typed_rows import Row
from qcmu.ingest.vocabulary import key, words
from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import InputError
from qcmu.model.figures import typed_figure, with_unit
from qcmu.model.names import unit_key
from qcmu.model.schemas import TABLES, remedy_of
from qcmu.model.settings import Method
from qcmu.model.source import Source
from qcmu.model.tables import Amount

NUMERIC = ("number", "whole", "percent", "amount", "result", "numbers", "intervals")
DATED = ("day", "round", "start", "end")
_INTERVAL = re.compile(r"([-−]?[\d.,' ]+?) ?(?:[-–—]|to|bis|\.\.) ?([-−]?[\d.,' ]+)")
# Between the two parts of "2 or 10%", and after them.
_OR = re.compile(r"\s+(?:or|ou|oder|o)\s+", re.IGNORECASE)
_GREATER = re.compile(r"[\s,(]+(?:whichever is (?:the )?)?(?:greater|larger)[\s.)]*$", re.IGNORECASE)
_GIVE_THE_UNIT = ("value", "certified_value", "result", "assigned")
_CHOICES = {"log": "log10", "isots20914": "iso20914", "optimum": "optimal", "minimal": "minimum"}
_CHOICES |= {key(name): name for name in (*get_args(Method), "in_progress")}
_CHOICES |= dict.fromkeys(("open", "pending", "ongoing"), "in_progress") | {"completed": "done"}
_LEAST_USUAL_PERCENT = 0.1
_EMPTY = {
    "certified_U": say("Enter the certificate's expanded uncertainty."),
    "certified_k": say("Enter the coverage factor that the certificate states; qcmu never assumes 2."),
    "k": say("Enter the coverage factor that the certificate states; qcmu never assumes 2."),
    "measurand": say("Enter the measurand's name."),
    "reason": say("Say why these results are left out."),
}


class _CellError(InputError):
    """A cell cannot be read. The message says what is wrong and what to write."""


def _fault(row: Row, name: str, remedy: Message) -> Message:
    if name in row.typed:
        return joined(say("{name} is {typed}.", name=name, typed=quoted(row.typed[name])), remedy)
    return joined(say("{name} is empty.", name=name), remedy)


def add_fault(row: Row, name: str, remedy: Message) -> None:
    """For a cell that was read, and cannot be used."""
    row.faults[name] = _fault(row, name, remedy)
    del row.values[name]


def cell_kinds(kind: str) -> dict[str, str]:
    return {name: column.metadata["kind"] for name, column in TABLES[kind].columns.items()}


def read_values(file: str, kind: str, rows: Sequence[Row], source: Source) -> None:
    """Fills in each row's values, and its faults for the cells that cannot be read."""
    kinds = cell_kinds(kind)
    days = (split_moment(text)[0] for row in rows for name, text in row.typed.items() if kinds.get(name) in DATED)
    order = source.date_order or decide_order(file, days)
    numbers: dict[str, set[str]] = {name: set() for name in kinds if kinds[name] in NUMERIC}
    for row in rows:
        for name in (numbers.keys() & row.typed.keys()) - row.stored:
            numbers[name].update(re.findall(r"\d+(?:[.,]\d+)*", row.typed[name]))
    everywhere = [text for texts in numbers.values() for text in texts]
    separator = rows[0].separator if rows else ""
    usual = marks_proved(everywhere) or customary_mark(everywhere, separator) or EITHER
    marks = {name: source.decimal or marks_proved(texts) or usual for name, texts in numbers.items()}
    # "7,11" in a list may be two numbers, so a list proves nothing about the mark.
    elsewhere = marks_proved(text for name, texts in numbers.items() if kinds[name] != "numbers" for text in texts)
    lists_have_commas = "," in (source.decimal or elsewhere or ("," if separator != "," else ""))
    for row in rows:
        for name, text in row.typed.items():
            if kinds.get(name) == "numbers" and re.search(r",(?!\d{3}\b)", text) and not lists_have_commas:
                row.faults[name] = _fault(row, name, say("Separate numbers with ; and write decimals with a point."))
                continue
            if name not in kinds or name in row.faults:
                continue
            mark = "." if name in row.stored else marks.get(name, ".")
            try:
                value = _Cell(row, name, mark, order, gives_unit=name in _GIVE_THE_UNIT or "range" in kinds).read(
                    kinds[name], text
                )
            except _CellError as error:
                row.faults[name] = _fault(row, name, error.message)
            else:
                if value is not None:
                    row.values[name] = value
    for name in (name for name in kinds if kinds[name] in ("amount", "percent")):
        _doubt_fractions(name, kinds[name], rows)


def has_percent_sign(text: str) -> bool:
    """An East Asian keyboard types the wide one."""
    return "%" in text or "％" in text


def _doubt_fractions(name: str, kind: str, rows: Sequence[Row]) -> None:
    """Add a fault to each cell that looks like a fraction under a heading of percent.

    There, 0.021 is more likely 2.1% that lost its format. Only a % sign would settle it.
    """
    bare = [
        (row, row.values[name] if kind == "percent" else float(Decimal(repr(row.values[name].value)) * 100))
        for row in rows
        if name in row.values
        and not has_percent_sign(row.typed[name])
        and (kind == "percent" or row.values[name].relative)
    ]
    sizes = {size for _, size in bare if size > 0}
    small = any(size < _LEAST_USUAL_PERCENT for size in sizes) or (len(sizes) >= 3 and max(sizes) < 0.5)
    all_fractions = small and max(sizes) < 1
    for row, size in bare:
        if size > 0 and (size < _LEAST_USUAL_PERCENT or all_fractions):
            remedy = say(
                "Its column is in percent, and this looks like a fraction. "
                "Write {larger}% or {smaller}%, with the sign.",
                larger=typed_figure(float(Decimal(repr(size)) * 100)),
                smaller=typed_figure(size),
            )
            add_fault(row, name, remedy)


class _Cell:
    def __init__(self, row: Row, name: str, mark: str, order: str | None, *, gives_unit: bool) -> None:
        self.row, self.name, self.mark, self.order = row, name, mark, order
        self.gives_unit = gives_unit
        row.marks[name] = mark

    def read(self, kind: str, text: str) -> Any:
        if kind not in ("text", "list", "result") and (not text.strip("-–") or key(text) in words("nothing")):
            return None
        match kind:
            case "list" | "levels":
                items = [item.strip() for item in re.split(";" if kind == "list" else "[;,]", text) if item.strip()]
                return ("all",) if kind == "levels" and key(text) == "all" else tuple(items)
            case "choice":
                return _CHOICES.get(key(text), key(text).removesuffix("lot"))
            case "answer":
                return self.answer(text)
            case "day" | "round" | "start" | "end":
                return self.moment(kind, text)
            case "text":
                return text
        return self.numeric(kind, text)

    def numeric(self, kind: str, text: str) -> Any:
        match kind:
            case "numbers":
                return tuple(self.plain(item.strip()) for item in text.split(";") if item.strip())
            case "intervals":
                found = [_INTERVAL.fullmatch(item.strip()) for item in text.split(";") if item.strip()]
                if not all(found):
                    raise _CellError(say("Write intervals as in 5-10; 10-20."))
                return tuple((self.plain(ends[1].strip()), self.plain(ends[2].strip())) for ends in found if ends)
            case "amount":
                return self.limit(text) if self.name.startswith(("goal", "allowable")) else self.amount(text)
            case "percent":
                return self.plain(text.removesuffix("%").strip())
            case "whole":
                if not (value := self.plain(text)).is_integer() or abs(value) > 1e9:
                    raise _CellError(say("It must be a whole number."))
                return int(value)
            case "result" if read_number(text, self.mark) is None:
                return None
        return self.plain(re.sub(r"^k ?= ?", "", text))

    def amount(self, text: str, *, headed: bool = True) -> Amount:
        """An absolute or relative amount. If `headed`, a % in the heading counts for a number that has no unit."""
        number = self.number(re.sub(r"^(?:±|\+/-)", "", text).strip())
        sign = sign_key(number.unit or (self.row.units.get(self.name, "") if headed else ""))
        relative = sign in ("%", RELATIVE)
        if sign == ABSOLUTE:
            self.check_unit("%" if self.gives_unit or "unit" in self.row.typed else "")
        elif not relative:
            self.check_unit(number.unit)
        return Amount(float(Decimal(repr(number.value)) / 100) if relative else number.value, relative)

    def limit(self, text: str) -> Amount:
        """A goal or an allowable amount. It may be "2 or 10%", which means whichever is greater."""
        parts = [part.lstrip("<=≤ ") for part in _OR.split(_GREATER.sub("", text))]
        if len(parts) == 1:
            return self.amount(text.lstrip("<=≤ "))
        remedy = say("For whichever is greater, write one absolute limit and one percentage, as in 2 or 10%.")
        if len(parts) > 2 or sorted(part.endswith("%") for part in parts) != [False, True]:
            raise _CellError(remedy)
        absolute, relative = sorted((self.amount(part, headed=False) for part in parts), key=lambda part: part.relative)
        return Amount(relative.value, relative=True, at_least=absolute.value)

    def number(self, text: str) -> Number:
        number = read_number(text, self.mark)
        if isinstance(number, Number):
            if number.unit:
                self.row.signs[self.name] = sign_key(number.unit)
            return number
        if in_doubt(text):
            small, large = sorted(reading.value for reading in readings(text).values())
            raise _CellError(
                say(
                    "It could be {small} or {large}. Write {large}, or add a decimal: {longer}.",
                    small=typed_figure(small),
                    large=f"{large:.0f}",
                    longer=with_unit(f"{small:.4f}", None),
                )
            )
        raise _CellError(say("It must be a number, such as 0.25."))

    def plain(self, text: str) -> float:
        number = self.number(text)
        self.check_unit(number.unit)
        return number.value

    def check_unit(self, typed: str) -> None:
        """A unit after a number must be the row's, or else it becomes the row's."""
        if typed and "unit" not in self.row.typed and self.gives_unit:
            self.row.values.setdefault("unit", typed)
        if typed and unit_key(typed) != unit_key(self.row.typed.get("unit") or self.row.values.get("unit", "")):
            raise _CellError(say("Write the number alone, in the row's unit."))

    def answer(self, text: str) -> bool | None:
        answer = yes_or_no(text)
        if answer is None and key(text) not in ("unknown", "notknown", ""):
            raise _CellError(say("It must be yes or no."))
        return answer

    def moment(self, kind: str, text: str) -> dt.date:
        day_text, time_text = split_moment(text)
        found = read_day(day_text)
        day, seconds = found.under(self.order), read_time(time_text) if time_text else 0
        if day is None or seconds is None or (found.whole_month and kind != "round"):
            raise _CellError(say("It must be a date, such as 2026-03-31."))
        if kind in ("day", "round"):
            return day
        if kind == "end" and not time_text:
            seconds = DAY - 1
        return dt.datetime.combine(day, dt.time()) + dt.timedelta(seconds=seconds)


def check_rows(kind: str, rows: Sequence[Row]) -> None:
    """Adds a fault for each cell that fails the schema, and drops its value."""
    if not rows:
        return
    schema = TABLES[kind]
    frame = pd.DataFrame(
        {name: pd.Series([row.values.get(name) for row in rows], dtype=object) for name in schema.columns}
    )
    try:
        schema.validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            check = error.check
            name = error.schema.name or check.name
            for at in set(error.failure_cases["index"]):
                row = rows[at]
                remedy = _EMPTY.get(name, say("Fill it in.")) if isinstance(check, str) else remedy_of(check)
                row.faults.setdefault(name, _fault(row, name, remedy))
                row.values.pop(name, None)
