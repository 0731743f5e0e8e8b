"""Changes in a QC level over time: a step in its mean, and imprecision that has grown.

With a year of results a test alone finds every routine calibration, so each needs a least size as well.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from qcmu.metrology.components import Observations
from qcmu.metrology.daily import Days, months
from qcmu.metrology.groups import Flags, Floats, Ints, Stretches, ratio, sums
from qcmu.metrology.groups import changes as starts_of

# Days are those with results.
MIN_DAYS = 20
SUSTAINED_DAYS = 5  # on each side of a step, so that one nearer to a recorded change is that change
WEEK = 7
CALIBRATION_DAYS = 14  # a mean over no more days than this is taken to be no surer than a week's
LEAST_STEP = 1.75  # in SDs of the results without the step
# The most days on each side, the least step in day-to-day SDs, and the least z. The second search is for a large step
# that was soon undone, whose way back counts as scatter and so lowers z.
SEARCHES = ((42, LEAST_STEP, 4.2), (14, 6.5, 2.0))
LEAST_REPORTING_STEPS = 1.5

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
    sd: float  # of the instrument's results without the step


@dataclass(frozen=True, slots=True, kw_only=True)
class Worsening:
    """Day-to-day SDs, which leave out lasting shifts and so are smaller than u_Imp."""

    recent: float
    before: float
    since: int  # the first day of the recent months


def find_step(obs: Observations, *, step: float, changes: Mapping[int, Sequence[int]]) -> list[Step]:
    """For each instrument, its largest sustained step between the days of its recorded changes."""
    if len(obs.value) < MIN_DAYS or obs.summarised:
        return []
    days = obs.days
    series_code = obs.instrument[days.row[days.groups.starts]].astype(np.int64)
    instruments = Stretches(days.groups.starts[starts_of(series_code)], len(days.day))
    stretches = Stretches.where(new := _after_change(days, series_code, changes))
    start = stretches.starts
    owner = instruments.starts.searchsorted(start, side="right") - 1
    code = series_code[days.groups.starts.searchsorted(start, side="right") - 1]
    squares, dof = _day_to_day(days, new)
    day_to_day = np.sqrt(ratio(instruments.sums(squares), instruments.sums(dof)))[owner]
    long_enough = instruments.lengths[owner] >= MIN_DAYS
    smallest = max(LEAST_REPORTING_STEPS * step, math.sqrt(obs.negligible))
    reach = np.maximum.reduceat(days.mean, start) - np.minimum.reduceat(days.mean, start)

    steps = []
    for window, least, least_z in SEARCHES:
        # The day-to-day SD is the least that the SD can be, and most levels need no closer look.
        floor = np.maximum(least * day_to_day, smallest)
        if not (reach > floor).any():
            continue
        first, at, last, size = _best_splits(days.mean, stretches, window)
        sides = np.array([at - first, last - at])
        suspect = long_enough & (sides.min(axis=0) >= SUSTAINED_DAYS) & (np.abs(size) > floor)
        # Steps inflate the scatter and would hide each other, so it is measured without all that remain suspect.
        while suspect.any():
            cuts = np.append(new, True)
            cuts[np.concatenate((first[suspect], at[suspect], last[suspect]))] = True
            variance, weekly = _scatter_between(cuts[:-1], days, instruments.of_row)
            sd = np.sqrt(np.maximum(variance, step**2 / 12))[owner]
            if not (cleared := suspect & (np.abs(size) <= LEAST_STEP * sd)).any():
                break
            suspect &= ~cleared
        else:
            continue
        noise = np.sqrt(weekly[owner] * (CALIBRATION_DAYS / np.maximum(sides, CALIBRATION_DAYS)).sum(axis=0))
        steps += [
            Step(instrument=int(code[i]), day=int(days.day[at[i]]), size=float(size[i]), sd=float(sd[i]))
            for i in np.flatnonzero(suspect & (np.abs(size) > least_z * noise))
            if _medians_step(days.mean[first[i] : at[i]], days.mean[at[i] : last[i]], size[i])
        ]
    steps.sort(key=lambda found: (found.instrument, float(f"{abs(found.size):.9g}"), found.day))
    return list({found.instrument: found for found in steps}.values())


def _after_change(days: Days, series_code: Ints, changes: Mapping[int, Sequence[int]]) -> Flags:
    """Which days are a series' first, or its first since one of its instrument's recorded changes."""
    span = 2**32
    recorded = [
        series * span + int(changed)
        for series, code in enumerate(series_code.tolist())
        for changed in changes.get(code, ())
    ]
    new = np.zeros(len(days.day) + 1, dtype=np.bool_)
    new[days.groups.starts] = True
    new[(days.groups.of_row * span + days.day).searchsorted(np.array(recorded, dtype=np.int64))] = True
    return new[:-1]


def _best_splits(mean: Floats, stretches: Stretches, window: int) -> tuple[Ints, Ints, Ints, Floats]:
    """For each stretch of days, the day that parts two windows most clearly.

    Gives the places where the earlier window starts and the later starts and ends, and the difference of their means.
    """
    start, place = stretches.starts, np.arange(len(mean))
    first = np.maximum(place - window, stretches.spread(start))
    last = np.minimum(place + window, stretches.spread(start + stretches.lengths))
    running = _running(mean - stretches.spread(mean[start]))
    before, after = (place - first).astype(np.float64), (last - place).astype(np.float64)
    size = (running[last] - running[:-1]) / after - (running[:-1] - running[first]) / np.maximum(before, 1)
    clarity = size**2 * before * after / (before + after)
    # Whole-number results tie, and rounding noise must not choose among them.
    best = (clarity >= stretches.spread(np.maximum.reduceat(clarity, start) * (1 - 1e-9))).nonzero()[0]
    at = best[best.searchsorted(start)]
    return first[at], at, last[at], size[at]


def _scatter_between(cuts: Flags, days: Days, instrument: Ints) -> tuple[Floats, Floats]:
    """Each instrument's variance of results and of running 7-day means, about the means between the cuts."""
    piece = np.cumsum(cuts) - 1
    residual = days.mean - (sums(piece, days.n * days.mean) / sums(piece, days.n))[piece]
    variance = ratio(sums(instrument, days.squares + days.n * residual**2), sums(instrument, days.n - cuts))

    running, owner = _running(residual), instrument[WEEK - 1 :]
    series = days.groups.of_row
    whole = (series[WEEK - 1 :] == series[: 1 - WEEK]).astype(np.float64)
    squares = whole * ((running[WEEK:] - running[:-WEEK]) / WEEK) ** 2
    weekly = ratio(sums(owner, squares), sums(owner, whole))
    # Each piece's own mean has taken one calibration's worth of days out of the weekly scatter.
    free_days = sums(instrument[cuts], np.maximum(sums(piece) - CALIBRATION_DAYS, 0))
    return variance, weekly * sums(instrument) / np.maximum(free_days, WEEK)


def _medians_step(before: Floats, after: Floats, size: float) -> bool:
    """The medians step too, so it was not a few wild days."""
    return bool((np.median(after) - np.median(before)) / size > 2 / 3)


def _running(values: Floats) -> Floats:
    return np.concatenate(([0.0], np.cumsum(values)))


def _day_to_day(days: Days, new: Flags) -> tuple[Floats, Floats]:
    """Each day's squares, within it and from the day before, and their degrees of freedom."""
    squares = days.squares.copy()
    pair = days.n[1:] * days.n[:-1] / (days.n[1:] + days.n[:-1])
    squares[1:] += ~new[1:] * pair * (days.mean[1:] - days.mean[:-1]) ** 2
    return squares, days.n - new


def worsening(obs: Observations, *, period_start: int, step: float) -> Worsening | None:
    """Whether the last months, one to twelve, scatter clearly more from day to day than those before, and still do."""
    if len(obs.value) == 0:
        return None
    days = obs.days
    squares, dof = (days.squares, days.n - 1) if obs.summarised else _day_to_day(days, starts_of(days.groups.of_row))
    period = np.datetime64(int(period_start), "D").astype("datetime64[M]")
    runs = Stretches.of(month := months(days.day))
    age = np.minimum(np.maximum(period.astype(np.int64) - month[runs.starts], 0), RECENT_MONTHS)
    month_squares, month_dof = (
        np.bincount(age, runs.sums(daily), RECENT_MONTHS + 1).tolist() for daily in (squares, dof)
    )
    least = LEAST_WORSENING_OF_SUMMARIES if obs.summarised else LEAST_WORSENING
    # Rounding alone gives an SD of half a step when the mean lies between two reported values.
    floor = max(step**2 / 4, obs.negligible)
    count = _recent_months(month_squares, month_dof, least=least, floor=floor)
    if count is None:
        return None

    age = runs.spread(age)
    recent_dof, earlier_dof = sum(month_dof[:count]), sum(month_dof[count:])
    recent, before = sum(month_squares[:count]) / recent_dof, sum(month_squares[count:]) / earlier_dof
    yardstick = max(before, floor)
    recovered = month_squares[0] < math.sqrt(recent * yardstick) * month_dof[0]
    few_days = (
        not obs.summarised and _without_wildest(squares, dof, days.groups.of_row, age < count) < least * yardstick
    )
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
