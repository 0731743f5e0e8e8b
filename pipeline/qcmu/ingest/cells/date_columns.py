"""Columns of dates, with the order of day and month decided for a whole file."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from qcmu.ingest.advice import settle
from qcmu.ingest.cells.dates import DAY, DAY_AND_TIME, is_date, read_day, read_time, split_moment
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.model.errors import InputError

_EPOCH = dt.date(1970, 1, 1)
_MANY = 500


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
        span = {order: (max(each) - min(each)).days for order, each in dates.items()}
        if span["ymd"] >= min(span[order] for order in orders[:-1]):
            orders.remove("ymd")
    if orders == ["dmy", "mdy"] and all("dotted" in found for found in open_days.values()):
        return "dmy"
    if orders and all(dates[order] == dates[orders[0]] for order in orders):
        return orders[0]
    if orders:
        differing = [text for text, found in open_days.items() if len({found[order] for order in orders}) > 1]
        meanings = {"dmy": "day/month", "mdy": "month/day", "ymd": "year/month/day"}
        cause = f"the dates ({', '.join(differing[:2])}) could be {' or '.join(meanings[each] for each in orders)}"
    else:
        only = {
            order: [text for text, found in open_days.items() if order in found and other not in found]
            for order, other in (("dmy", "mdy"), ("mdy", "dmy"))
        }
        if not (only["dmy"] and only["mdy"]):
            return max(("dmy", "mdy", "ymd"), key=lambda order: sum(order in found for found in open_days.values()))
        orders = sorted(only, key=lambda order: -len(only[order]))
        cause = f"some dates are day/month ({only['dmy'][0]}) and some are month/day ({only['mdy'][0]})"
    choices = " or ".join(f'"{order}"' for order in orders)
    raise InputError(f"{file}: {cause}. Decide whether date_order is {choices}. {settle(file, date_order=orders[0])}")


def refuse_swapped(place: object, column: Column) -> None:
    """Excel, opening a file of the other order, swaps day and month where it can and leaves the rest as text."""
    if column.stored is None:
        return
    days: Sequence[list[int]] = ([], [])
    for text, stored in zip(column.texts, column.stored.tolist(), strict=True):
        found = read_day(split_moment(text)[0]).by_order
        if found and stored == ("any" in found):
            days[stored].append(max(date.day for order, date in found.items() if order != "ymd" or len(found) == 1))
    typed, converted = (set(each) for each in days)
    if len(days[0]) >= 3 and len(days[1]) >= 3 and min(typed) > 12 >= max(converted) and len(converted) < len(days[1]):
        raise InputError(
            f"{place}: dates up to the 12th are Excel's own and later ones are text, so Excel has probably swapped "
            "day and month in the first kind. Use the export as it was before Excel opened it."
        )


def read_moments(dates: DateColumn, order: str | None) -> NDArray[np.datetime64]:
    """NaT where the day or its time cannot be read."""
    days = [read_day(text).under(order) for text in dates.days.texts]
    seconds = dates.days.spread(np.array([(day - _EPOCH).days * DAY if day else -1 for day in days], dtype=np.int64))
    times = [read_time(text) if text else 0 for text in dates.times.texts]
    of_day = dates.times.spread(np.array([-1 if time is None else time for time in times], dtype=np.int64))
    moments: NDArray[np.datetime64] = (seconds + of_day).view("datetime64[s]")
    if None in days or None in times:
        moments[(seconds < 0) | (of_day < 0)] = np.datetime64("NaT")
    return moments
