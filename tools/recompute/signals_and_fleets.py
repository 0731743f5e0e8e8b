"""A cut-off above which results are positive; and, from one summary row for each instrument, a fleet or two sites."""

from collections.abc import Callable
from math import log
from statistics import fmean, median
from types import SimpleNamespace

from recompute.levels import Level
from recompute.studies import Row


def at_cut_off(definition: Row, levels: list[Level], u_at: Callable[[float], float]) -> SimpleNamespace:
    cut_off = float(definition["cut_off"])
    u, nearest = u_at(cut_off), min(levels, key=lambda level: abs(log(level.mean / cut_off)))
    met = nearest.u_imp <= _share(definition["goal"]) * nearest.mean
    ends = {"low": -2, "high": 2, "c5": -1.645, "c95": 1.645}
    return _assessment("cut_off", met, **{name: cut_off + times * u for name, times in ends.items()})


def fleet(definition: Row, rows: list[Row]) -> SimpleNamespace:
    """With equal n, and results enough for the allowable difference to be the limit."""
    means = [float(row["mean"]) for row in rows]
    deviation = max((mean - median(means) for mean in means), key=abs)
    largest = _share(definition["allowable_difference"]) * fmean(means)
    return _assessment("", abs(deviation) <= largest, deviation=deviation, largest=largest)


def sites(apart: list[str], rows: list[Row]) -> SimpleNamespace:
    here, there = sorted(rows, key=lambda row: row["instrument"] in apart)
    return _assessment("", None, difference=float(here["mean"]) - float(there["mean"]))


def _share(percentage: str) -> float:
    return float(percentage.removesuffix("%")) / 100


def _assessment(id: str, met: bool | None, **figures: float) -> SimpleNamespace:
    verdict = {True: "met", False: "not_met", None: "no_goal"}[met]
    return SimpleNamespace(outcomes=[SimpleNamespace(id=id, verdict=verdict, figures=SimpleNamespace(**figures))])
