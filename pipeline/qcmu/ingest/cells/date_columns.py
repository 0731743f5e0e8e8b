"""Columns of dates, with the order of day and month decided for a whole file."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.dates import DAY, DAY_AND_TIME, is_date, read_day, read_time, split_moment
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.language.messages import listed, say
from qcmu.model.tables import Origin

_EPOCH = dt.date(1970, 1, 1)
_MANY = 500
# Seconds from 2001 to 2039, perhaps with their thousandths, millionths or billionths.
_UNIX_TIME = r"^(?P<seconds>(?:1\d|2[01])\d{8})(?:\d{3}){0,3}(?:[.,]\d+)?$"
_ORDERS = {"dmy": say("day/month"), "mdy": say("month/day"), "ymd": say("year/month/day")}


@dataclass(frozen=True, slots=True)
class DateColumn:
    """Days and times apart, since each has few distinct texts where the two together have many."""

    days: Column
    times: Column

    @property
    def dated(self) -> Mask:
        return self.days.where(lambda text: read_day(text).by_order)

    def take(self, rows: Mask) -> "DateColumn":
        return DateColumn(self.days.take(rows), self.times.take(rows))


def holds_dates(column: Column) -> bool:
    cells = column.sample(20)
    return 2 * sum(map(is_date, cells)) >= len(cells) > 0


def from_unix_times(column: Column) -> Column:
    """A column of Unix times, written out in UTC. Any other column is returned as it is."""
    cells = column.sample(20)
    times = [cell for cell in cells if re.fullmatch(_UNIX_TIME, cell, re.ASCII)]
    # 2101150730 may as well be 15 January 2021 at 07:30.
    compact = all(len(cell) == 10 and is_date(f"20{cell[:6]}") and read_time(cell[6:]) is not None for cell in times)
    if 2 * len(times) <= len(cells) or compact:
        return column
    parts = pc.extract_regex(column.distinct, _UNIX_TIME)
    written = parts.flatten()[0].cast(pa.int64()).cast(pa.timestamp("s")).cast(pa.string())
    texts = pc.coalesce(written, column.distinct).dictionary_encode()
    return Column(column.spread(texts.indices.to_numpy()), texts.dictionary)


def split_dates(column: Column) -> DateColumn:
    if len(column.distinct) > _MANY:
        parts = pc.extract_regex(column.distinct, DAY_AND_TIME)
        odd = column.distinct.filter(parts.is_null())
        if len(odd) < _MANY and pc.all(pc.string_is_ascii(column.distinct)).as_py():
            odd_parts = zip(*map(split_moment, [*odd.to_pylist(), ""]), strict=True)
            halves = []
            for half, odd_half in zip(parts.flatten(), odd_parts, strict=True):
                whole = pc.replace_with_mask(half, parts.is_null(), list(odd_half)).dictionary_encode()
                halves.append(Column(column.spread(whole.indices.to_numpy()), whole.dictionary))
            if all(read_time(text) is not None for text in halves[1].texts if text):
                return DateColumn(*halves)
    return DateColumn(column.map(lambda text: split_moment(text)[0]), column.map(lambda text: split_moment(text)[1]))


def decide_order(file: str, days: Iterable[str]) -> str | None:
    """None if no date needs one."""
    open_days = {text: found for text in days if (found := read_day(text).by_order) and "any" not in found}
    if not open_days:
        return None
    orders = [order for order in ("dmy", "mdy", "ymd") if all(order in found for found in open_days.values())]
    dates = {order: [found[order] for found in open_days.values()] for order in orders}
    if "ymd" in orders and len(orders) > 1:
        # Read as years, the days of a month would scatter the results over decades; and the other way round.
        span = {order: (max(read) - min(read)).days for order, read in dates.items()}
        if span["ymd"] >= min(span[order] for order in orders[:-1]):
            orders.remove("ymd")
    if orders == ["dmy", "mdy"] and all("dotted" in found for found in open_days.values()):
        return "dmy"
    if orders and all(dates[order] == dates[orders[0]] for order in orders):
        return orders[0]
    if orders:
        differing = [text for text, found in open_days.items() if len({found[order] for order in orders}) > 1]
        seen = say(
            "the dates ({dates}) could be {orders}.",
            dates=listed(differing[:2], style="comma"),
            orders=listed((_ORDERS[order] for order in orders), style="or"),
        )
    else:
        only = {
            order: [text for text, found in open_days.items() if order in found and other not in found]
            for order, other in (("dmy", "mdy"), ("mdy", "dmy"))
        }
        if not (only["dmy"] and only["mdy"]):
            return max(("dmy", "mdy", "ymd"), key=lambda order: sum(order in found for found in open_days.values()))
        orders = sorted(only, key=lambda order: -len(only[order]))
        seen = say(
            "some dates are day/month ({first}) and some are month/day ({second}).",
            first=only["dmy"][0],
            second=only["mdy"][0],
        )
    choices = [choice(say("The dates are {order}.", order=_ORDERS[order]), date_order=order) for order in orders]
    raise refusal(question(file, "date_order", seen, choices))


def refuse_swapped(place: Origin, column: Column) -> None:
    """Excel, opening a file of the other order, swaps day and month where it can and leaves the rest as text."""
    if column.stored is None:
        return
    days: Sequence[list[int]] = ([], [])
    for text, stored in zip(column.texts, column.stored.tolist(), strict=True):
        found = read_day(split_moment(text)[0]).by_order
        if found and stored == ("any" in found):
            days[stored].append(max(date.day for order, date in found.items() if order != "ymd" or len(found) == 1))
    typed, converted = (set(numbers) for numbers in days)
    if len(days[0]) >= 3 and len(days[1]) >= 3 and min(typed) > 12 >= max(converted) and len(converted) < len(days[1]):
        seen = say(
            "dates up to the 12th are Excel's own and later ones are text, so Excel has probably swapped day and month "
            "in the first kind."
        )
        choices = [choice(say("Use the export as it was before Excel opened it."))] + [
            choice(say("The dates are right, and the later ones are {order}.", order=_ORDERS[order]), date_order=order)
            for order in ("dmy", "mdy")
        ]
        raise refusal(question(place, "dates_swapped", seen, choices))


def read_moments(dates: DateColumn, order: str | None) -> NDArray[np.datetime64]:
    """NaT where the day or its time cannot be read."""
    days = [read_day(text).under(order) for text in dates.days.texts]
    seconds = dates.days.spread(np.array([(day - _EPOCH).days * DAY if day else -1 for day in days], dtype=np.int64))
    times = [read_time(text) if text else 0 for text in dates.times.texts]
    of_day = dates.times.spread(np.array([-1 if time is None else time for time in times], dtype=np.int64))
    moments: NDArray[np.datetime64] = (seconds + of_day).view("datetime64[s]")
    if None in days or None in times:
        moments[(seconds < 0) | (of_day < 0)] = np.datetime64("NaT", "s")
    return moments
