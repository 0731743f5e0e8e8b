"""Months, written YYYY-MM, and the windows that end with them."""

import calendar
import re
from datetime import date

from qcmu.language.messages import say
from qcmu.model.errors import UsageError


def parse_period(text: str) -> str:
    match = re.fullmatch(r"\s*((?:19|2\d)\d\d)-(0?[1-9]|1[0-2])\s*", text, re.ASCII)
    if not match:
        raise UsageError(
            say("The period {typed} is not a month. Write it as YYYY-MM, such as 2026-03.", typed=repr(text))
        )
    return f"{match[1]}-{int(match[2]):02}"


def period_of(day: date) -> str:
    return f"{day.year:04}-{day.month:02}"


def first_day(period: str) -> date:
    return date(int(period[:4]), int(period[5:]), 1)


def last_day(period: str) -> date:
    first = first_day(period)
    return first.replace(day=calendar.monthrange(first.year, first.month)[1])


def add_months(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def shift_period(period: str, months: int) -> str:
    return period_of(add_months(first_day(period), months))


def months_between(earlier: date, later: date) -> int:
    return (later.year - earlier.year) * 12 + later.month - earlier.month


def last_complete_month(today: date) -> str:
    return shift_period(period_of(today), -1)
