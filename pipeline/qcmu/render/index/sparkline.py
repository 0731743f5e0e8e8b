"""A level's rolling U over twelve months, as the coordinates of a small picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qcmu.language.messages import Message, Month, Number, say
from qcmu.metrology.rounding import fixed, significant
from qcmu.model.levels import TrendPoint
from qcmu.model.periods import first_day, months_between

# The viewBox in templates/index.html.
_WIDTH, _HEIGHT, _MARGIN = 120, 30, 4
_MONTHS = 12


@dataclass(frozen=True, slots=True, kw_only=True)
class Sparkline:
    line: str  # SVG paths
    goal: str
    end: tuple[str, str]
    change_percent: float | None  # to the last month shown
    change: str
    description: Message


def sparkline(trend: Sequence[TrendPoint], period: str) -> Sparkline | None:
    """Drawn from zero, so that a small wobble looks small. None under two months."""
    by_age = {months_between(first_day(point.period), first_day(period)): point for point in trend}
    shown = {age: by_age[age] for age in range(_MONTHS - 1, -1, -1) if age in by_age}
    stated = {age: point.U_stated for age, point in shown.items()}
    allowed = {age: point.U_allowed for age, point in shown.items() if point.U_allowed}
    if len(shown) < 2:
        return None
    top = max([*stated.values(), *allowed.values()]) or 1.0
    newest = min(shown)
    # An estimate from its first few weeks is low, and would make every new test seem to worsen.
    oldest = max((age for age in shown if age > newest and not shown[age].provisional), default=max(shown))
    change = 100 * (stated[newest] / stated[oldest] - 1) if stated[oldest] else None
    return Sparkline(
        line=_path(stated, top),
        goal=_path(allowed, top),
        end=_place(newest, stated[newest], top),
        change_percent=change,
        change="" if change is None else _signed_percent(change),
        description=say(
            "U went from {before} in {then} to {after} in {now}",
            before=Number(significant(stated[oldest], 3)),
            then=Month(shown[oldest].period),
            after=Number(significant(stated[newest], 3)),
            now=Month(shown[newest].period),
        ),
    )


def _place(age: int, value: float, top: float) -> tuple[str, str]:
    x = _WIDTH - _MARGIN - age * (_WIDTH - 2 * _MARGIN) / (_MONTHS - 1)
    y = _HEIGHT - _MARGIN - value / top * (_HEIGHT - 2 * _MARGIN)
    return f"{x:.1f}", f"{y:.1f}"


def _path(by_age: Mapping[int, float], top: float) -> str:
    """A month with no estimate leaves a gap, and a lone month is a dot."""
    places = {age: " ".join(_place(age, value, top)) for age, value in by_age.items()}
    return "".join(f"L{place}" if age + 1 in places else f"M{place}h0" for age, place in places.items())


def _signed_percent(change: float) -> str:
    size = fixed(abs(change), 0)
    return f"{'' if size == '0' else '+' if change > 0 else '−'}{size} %"
