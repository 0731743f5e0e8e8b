"""Changes in a QC level over time: a step in its mean, and imprecision that has grown.

With a year of results a test alone finds every routine calibration, so each needs a least size as well.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from qcmu.metrology.components import Observations
from qcmu.metrology.daily import Days, Flags, Floats, Ints, months, ratio, sums
from qcmu.metrology.daily import changes as starts_of

NEAR_DAYS = 3  # a step this near a recorded change is that change
SUSTAINED_DAYS = 5  # with results, on each side of a step
WINDOW_DAYS = 14  # with results, on each side, over which a step is located and measured
MIN_DAYS = 20
# A step's least size, in SDs of the results without it; or in day-to-day SDs, if the mean came back later.
LEAST_STEP = 3.0
LEAST_PASSING_STEP = 6.5
LEAST_STEP_T = 6.0

LEAST_WORSENING = 1.5
LEAST_WORSENING_OF_SUMMARIES = 2.0  # a summary's SD includes any shift within its month
WORSENING_P = 0.001
RECENT_MONTHS = 12
MIN_RECENT_DOF = 10
MIN_EARLIER_DOF = 30


@dataclass(frozen=True, slots=True, kw_only=True)
class Step:
    instrument: int
    day: int  # the first with the new mean
    size: float  # the mean after it less the mean before


@dataclass(frozen=True, slots=True, kw_only=True)
class Worsening:
    """Day-to-day SDs, which leave out lasting shifts and so are smaller than u_Imp."""

    recent: float
    before: float
    since: int  # the first day of the recent months


def find_step(obs: Observations, *, u_imp: float, step: float, changes: Mapping[int, Sequence[int]]) -> list[Step]:
    """For each instrument, its clearest sustained step away from the days of its recorded changes."""
    if len(obs.value) < MIN_DAYS or obs.summarised:
        return []
    days = obs.days
    code = obs.instrument[days.row].astype(np.int64)
    instrument = np.cumsum(starts_of(code)) - 1
    new, near = _stretches(days, code, changes)
    stretch, start = np.cumsum(new) - 1, np.flatnonzero(new)
    end = np.append(start[1:], len(new))
    n = np.add.reduceat(days.n, start)
    deviation = days.mean - (np.add.reduceat(days.n * days.mean, start) / n)[stretch]

    at, local = _sharpest(deviation, stretch, start, end)
    running_n, running = _running(days.n), _running(days.n * deviation)
    n_before = running_n[at] - running_n[start]
    weight = n_before * (n - n_before) / n
    lasting = -ratio(running[at] - running[start], weight)

    # A large step inflates u_Imp, so it is measured against the scatter that is left without it.
    owner = instrument[start]
    left = sums(instrument, days.squares + days.n * deviation**2)[owner] - weight * lasting**2
    without = np.sqrt(np.maximum(ratio(left, sums(owner, n - 1)[owner] - 1), step**2 / 12))
    squares, dof = _day_to_day(days, new)
    day_to_day = np.sqrt(ratio(sums(instrument, squares), sums(instrument, dof)))[owner]

    size = np.abs(local)
    lasts = (lasting * np.sign(local) > LEAST_STEP * without) & (size > (LEAST_STEP - 1) * without)
    shortest = np.minimum(at - start, end - at)
    found = (
        (lasts | (size > LEAST_PASSING_STEP * day_to_day))
        & (size > max(u_imp, 1.5 * step, math.sqrt(obs.negligible)))
        & (size * np.sqrt(np.minimum(weight, WINDOW_DAYS)) > LEAST_STEP_T * day_to_day)
        & (shortest >= SUSTAINED_DAYS)
        & (sums(instrument)[owner] >= MIN_DAYS)
        & ~near[at]
    )
    steps = [
        Step(instrument=int(code[at[each]]), day=int(days.day[at[each]]), size=float(local[each]))
        for each in np.flatnonzero(found)
        if _holds(days.mean, int(at[each]), int(start[each]), int(end[each]), float(local[each]))
    ]
    steps.sort(key=lambda each: (each.instrument, float(f"{abs(each.size):.9g}"), each.day))
    return list({each.instrument: each for each in steps}.values())


def _stretches(days: Days, code: Ints, changes: Mapping[int, Sequence[int]]) -> tuple[Flags, Flags]:
    """Which days start a stretch with no recorded change in it, and which are near such a change."""
    new = starts_of(days.group)
    span = 2**32
    recorded = [each * span + int(day) for each, its_days in changes.items() for day in its_days]
    if not recorded:
        return new, np.zeros(len(new), dtype=np.bool_)
    marks = np.array(sorted([-(2**62), *recorded, 2**62]))
    key = code * span + days.day
    passed = np.searchsorted(marks, key, side="right")
    near = (key - marks[passed - 1] <= NEAR_DAYS) | (marks[passed] - key <= NEAR_DAYS)
    return new | starts_of(passed), near


def _sharpest(deviation: Floats, stretch: Ints, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """For each stretch, the day whose windows before and after differ most clearly, and by how much."""
    place = np.arange(len(deviation))
    first = np.maximum(place - WINDOW_DAYS, start[stretch])
    last = np.minimum(place + WINDOW_DAYS, end[stretch])
    running = _running(deviation)
    before, after = (place - first).astype(np.float64), (last - place).astype(np.float64)
    size = (running[last] - running[:-1]) / after - (running[:-1] - running[first]) / np.maximum(before, 1)
    clarity = size**2 * before * after / (before + after)
    # Whole-number results tie, and rounding noise must not choose among them.
    best = np.flatnonzero(clarity >= np.maximum.reduceat(clarity, start)[stretch] * (1 - 1e-9))
    at = best[starts_of(stretch[best])]
    return at, size[at]


def _holds(mean: Floats, at: int, start: int, end: int, size: float) -> bool:
    """The medians step too, so it was not a few wild days."""
    before, after = mean[max(at - WINDOW_DAYS, start) : at], mean[at : min(at + WINDOW_DAYS, end)]
    return bool((np.median(after) - np.median(before)) / size > 2 / 3)


def _running(values: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(values)))


def _day_to_day(days: Days, new: Flags) -> tuple[Floats, Floats]:
    """Each day's squares, within it and from the day before, and their degrees of freedom."""
    squares = days.squares.copy()
    pair = days.n[1:] * days.n[:-1] / (days.n[1:] + days.n[:-1])
    squares[1:] += ~new[1:] * pair * np.diff(days.mean) ** 2
    return squares, days.n - new


def worsening(obs: Observations, *, period_start: int, step: float) -> Worsening | None:
    """Whether the last months, one to twelve, scatter clearly more from day to day than those before, and still do."""
    if len(obs.value) == 0:
        return None
    days = obs.days
    squares, dof = (days.squares, days.n - 1) if obs.summarised else _day_to_day(days, starts_of(days.group))
    period = np.datetime64(int(period_start), "D").astype("datetime64[M]")
    age = np.clip(period.astype(np.int64) - months(days.day), 0, RECENT_MONTHS)
    month_squares, month_dof = (np.bincount(age, each, RECENT_MONTHS + 1).tolist() for each in (squares, dof))
    least = LEAST_WORSENING_OF_SUMMARIES if obs.summarised else LEAST_WORSENING
    # Rounding alone gives an SD of half a step when the mean lies between two reported values.
    floor = max(step**2 / 4, obs.negligible)
    count = _recent_months(month_squares, month_dof, least=least, floor=floor)
    if count is None:
        return None

    recent_dof, earlier_dof = sum(month_dof[:count]), sum(month_dof[count:])
    recent, before = sum(month_squares[:count]) / recent_dof, sum(month_squares[count:]) / earlier_dof
    yardstick = max(before, floor)
    recovered = month_squares[0] < math.sqrt(recent * yardstick) * month_dof[0]
    few_days = not obs.summarised and _without_wildest(squares, dof, days.group, age < count) < least * yardstick
    share = _dof_share(squares, dof, (age < count).astype(np.int64), obs.summarised)
    if recovered or few_days or fdtrc(recent_dof * share, earlier_dof * share, recent / yardstick) >= WORSENING_P:
        return None
    since = int((period - (count - 1)).astype("datetime64[D]").astype(np.int64))
    return Worsening(recent=math.sqrt(recent), before=math.sqrt(max(before, step**2 / 12)), since=since)


def _recent_months(squares: list[float], dof: list[float], *, least: float, floor: float) -> int | None:
    """How many of the last months most likely have an SD of their own, over least times the earlier one."""
    likelihoods: dict[int, float] = {}
    for count in range(1, RECENT_MONTHS + 1):
        recent_dof, earlier_dof = sum(dof[:count]), sum(dof[count:])
        if recent_dof < MIN_RECENT_DOF or earlier_dof < MIN_EARLIER_DOF or not dof[count - 1]:
            continue
        recent, before = sum(squares[:count]) / recent_dof, max(sum(squares[count:]) / earlier_dof, floor)
        if recent > least**2 * before > 0:
            pooled = (recent_dof * recent + earlier_dof * before) / (recent_dof + earlier_dof)
            likelihoods[count] = recent_dof * math.log(pooled / recent) + earlier_dof * math.log(pooled / before)
    return max(likelihoods, key=likelihoods.__getitem__, default=None)


def _without_wildest(squares: Floats, dof: Floats, series: Ints, chosen: Flags) -> float:
    """The chosen days' variance without two days for each series, which one step or one wild result would fill."""
    kept = np.argsort(squares[chosen], kind="stable")[: -2 * np.count_nonzero(starts_of(series[chosen]))]
    return float(squares[chosen][kept].sum() / max(dof[chosen][kept].sum(), 1))


def _dof_share(squares: Floats, dof: Floats, part: Ints, summarised: bool) -> float:
    """What is left of the degrees of freedom, as successive differences overlap and results may have heavy tails."""
    expected = ratio(sums(part, squares), sums(part, dof))[part]
    spread = float(((ratio(squares, expected) - dof) ** 2).sum() / (2 * dof.sum()))
    return 1 / (max(spread, 1.0) * (1.0 if summarised else 1.4))
