"""One cell's date and time of day. A time zone is dropped: a result keeps the clock time that the file gives it."""

import datetime as dt
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache

from qcmu.ingest.vocabulary import data_file, keys, tokens, words

DAY = 86_400
FIRST_YEAR, LAST_YEAR = 1970, 2099
# Written so that both Python and pyarrow can use it.
DAY_AND_TIME = (
    r"^(?P<day>.{6,}?)(?:T|[ ,:_@-]+)(?P<time>(?:(?:午前|午後|上午|下午|오전|오후) ?)?\d\d?[:h]\d\d(?:[^-/]|$).*)$"
)

_SERIAL_ZERO = dt.datetime(1899, 12, 30)
_ZONE = r"(?: ?(?:Z|UTC|GMT|[A-Z]{1,3}[SD]?T|ME[S]?Z))?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: ?[(\[][\w/ ]+[)\]])?"
_TIME = re.compile(
    r"(午前|午後|上午|下午|오전|오후)? ?(\d\d?)(?:[:h.](\d\d)(?:[:.](\d\d)(?:[.,:]\d+)?)?)?"
    rf" ?(?:([ap])\.? ?m\.?|uhr|h|hrs?|uur)?{_ZONE}",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(rf"(\d{{8}})[T _-]?(\d{{4}}|\d{{6}})(?:\.\d+)?{_ZONE}", re.ASCII)
_OTHER_SPLITS = (
    re.compile(
        r"(?P<day>.*\d[-/.]\w+[-/.]\d+),? (?P<time>\d\d?(?:\.\d+){1,3}(?: ?[AaPp][Mm])?|\d{4}|\d\d? ?[AaPp][Mm])"
    ),
    re.compile(r"(?P<time>\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?),? (?P<day>.{6,})"),
)
_DASHED = re.compile(r"(\d{4}-\d\d-\d\d)[T _](\d\d-\d\d-\d\d)")
_ZONED_DAY = re.compile(r"(\d{4}-\d\d-\d\d)(?:Z|\+\d\d:\d\d)")
# A summary's period counts by its end.
_SPAN = re.compile(r"(.{6,}?) (?:[-–]|to|bis) (.{6,})")
_YEAR_LAST = re.compile(r"(.{6,}) (\d\d:\d\d:\d\d)(?: [A-Z]{3,4})? (\d{4})")


@dataclass(frozen=True, slots=True)
class Day:
    """What a date's text could mean: under "any" if the order of day and month does not come into it."""

    by_order: Mapping[str, dt.date]
    whole_month: bool = False

    def under(self, order: str | None) -> dt.date | None:
        return self.by_order.get("any") or self.by_order.get(order or "")


NO_DAY = Day({})


@cache
def month_names() -> dict[str, int]:
    return {name: number for number, listed in enumerate(data_file("words")["months"], 1) for name in keys(listed)}


@lru_cache(maxsize=100_000)
def split_moment(text: str) -> tuple[str, str]:
    """The text of the day, and of the time if there is one."""
    if len(text) > 80:
        return "", ""
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    if re.fullmatch(r"\d{5}[.,]\d+", text, re.ASCII):
        moment = _SERIAL_ZERO + dt.timedelta(seconds=round(float(text.replace(",", ".")) * DAY))
        return moment.date().isoformat(), moment.time().isoformat() if moment.time() != dt.time() else ""
    if dashed := _DASHED.fullmatch(text):
        return dashed[1], dashed[2].replace("-", ":")
    if zoned := _ZONED_DAY.fullmatch(text):
        return zoned[1], ""
    if (span := _SPAN.fullmatch(text)) and all(map(is_date, span.groups())):
        return split_moment(span[2])
    if compact := _COMPACT.fullmatch(text):
        return compact[1], compact[2]
    if last := _YEAR_LAST.fullmatch(text):
        return f"{last[1]} {last[3]}", last[2]
    for pattern in (DAY_AND_TIME, *_OTHER_SPLITS):
        if parts := re.fullmatch(pattern, text):
            return parts["day"], parts["time"]
    return text, ""


def _date(year: str, month: str | int, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    full_year = int(year) if len(year) == 4 else FIRST_YEAR + (int(year) - FIRST_YEAR) % 100
    try:
        return dt.date(full_year, int(month), int(day)) if FIRST_YEAR <= full_year <= LAST_YEAR else None
    except ValueError:
        return None


def _day(*, whole_month: bool = False, **by_order: dt.date | None) -> Day:
    return Day({order: date for order, date in by_order.items() if date}, whole_month)


@lru_cache(maxsize=100_000)
def read_day(text: str) -> Day:
    if len(text) > 60 or re.search(r"[;|<>=%]", text):
        return NO_DAY
    if re.fullmatch(r"\d+(?:\.0+)?", text, re.ASCII):
        return _digits_only(text.partition(".")[0])
    parts = [part for token in tokens(text) for part in re.findall(r"[0-9]+|[^0-9]+", token)]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    names = [part for part in parts if part not in numbers and not _is_filler(part)]
    if len(names) == 1 and names[0] in month_names():
        return _with_month_name(month_names()[names[0]], numbers)
    if names or re.search(r"\d[,:]\d", text):
        return NO_DAY
    if len(numbers) == 2 and not re.fullmatch(r"-?\d{4}\.\d|-?\d\.\d{4}", text):
        year, month = sorted(numbers, key=len, reverse=True)
        return _day(any=_date(year, month, "1"), whole_month=True) if len(year) == 4 else NO_DAY
    return _three_numbers(*numbers, dotted=text.count(".") >= 2) if len(numbers) == 3 else NO_DAY


def _is_filler(word: str) -> bool:
    return word in words("date_filler")


def _digits_only(digits: str) -> Day:
    if len(digits) == 5:
        date = (_SERIAL_ZERO + dt.timedelta(days=int(digits))).date()
        return _day(any=date if FIRST_YEAR <= date.year <= LAST_YEAR else None)
    if len(digits) == 8:
        date_or_none = _date(digits[:4], digits[4:6], digits[6:])
        return _day(any=date_or_none) if date_or_none else _three_numbers(digits[:2], digits[2:4], digits[4:])
    if len(digits) == 6 and re.fullmatch(r"20[1-9]\d(?:0[1-9]|1[0-2])", digits) and digits[2:4] > "12":
        return _day(any=_date(digits[:4], digits[4:], "1"), whole_month=True)
    return _three_numbers(digits[:2], digits[2:4], digits[4:]) if len(digits) == 6 else NO_DAY


def _with_month_name(month: int, numbers: list[str]) -> Day:
    if len(numbers) == 1:
        return _day(any=_date(numbers[0], month, "1"), whole_month=True)
    if len(numbers) != 2:
        return NO_DAY
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _day(any=_date(year, month, day))


def _three_numbers(first: str, second: str, third: str, *, dotted: bool = False) -> Day:
    if len(first) == 4:
        return _day(any=_date(first, second, third))
    dmy, mdy, ymd = _date(third, second, first), _date(third, first, second), _date(first, second, third)
    return _day(dmy=dmy, mdy=mdy, ymd=ymd, dotted=dmy if dotted else None)


@lru_cache(maxsize=100_000)
def read_time(text: str) -> int | None:
    """Seconds since midnight."""
    if re.fullmatch(r"0(?:[.,]\d+)?", text, re.ASCII):
        return min(round(float(text.replace(",", ".")) * DAY), DAY - 1)
    if re.fullmatch(r"\d{3,6}", text, re.ASCII):
        text = ":".join(re.findall("..", text.zfill(4 if len(text) <= 4 else 6)))
    parts = _TIME.fullmatch(text) if len(text) < 60 else None
    if not parts:
        return None
    hour, minute, second = (int(digits or 0) for digits in parts.group(2, 3, 4))
    if parts[1] or parts[5]:
        afternoon = (parts[1] or parts[5].lower()) in ("p", "午後", "下午", "오후")
        hour = hour % 12 + 12 * afternoon if hour <= 12 else hour
    if (hour, minute, second) == (24, 0, 0):
        return DAY - 1
    return hour * 3600 + minute * 60 + second if hour < 24 and minute < 60 and second < 60 else None


def is_date(text: str) -> bool:
    return bool(read_day(split_moment(text)[0]).by_order)
