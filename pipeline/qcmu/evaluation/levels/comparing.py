"""A level's instruments, each set against the others."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from qcmu.evaluation.levels.level_data import LevelData
from qcmu.metrology.goals import within
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.peers import ALPHA, Deviations, deviations, limits
from qcmu.model.levels import Deviation, Level
from qcmu.model.names import name_key
from qcmu.model.tables import Definition, LotEvent


def retired_instruments(events: Sequence[LotEvent], levels: Sequence[Level]) -> dict[str, date]:
    """By name, with the day. One that has results after that day is in service again."""
    days = {
        name_key(event.instrument): event.start.date()
        for event in sorted((event for event in events if event.kind == "retired"), key=lambda event: event.start)
    }
    if not days:
        return {}
    series = sorted((series for level in levels for series in level.series), key=lambda series: series.last)
    last_days = {run.instrument: run.last for run in series if run.instrument}
    return {name: day for name, last in last_days.items() if last <= (day := days.get(name_key(name), date.min))}


def allowable_difference(definition: Definition, level: Level) -> float | None:
    """On the scale. A percentage means nothing at a blank, and no limit holds far from a cut-off."""
    amount = definition.allowable_difference
    if amount is None or level.goal.caveat == "not_judged":
        return None
    if amount.relative and definition.scale.in_logs:
        return max(log10_uncertainty(relative=amount.value), amount.at_least or 0.0)
    return amount.absolute_part if level.cv_percent is None else amount.at(level.mean)


def with_deviations(level: Level, data: LevelData, retired: Collection[str], *, levels: int) -> Level:
    """`levels` counts the measurand's, which share the chance of a false alarm."""
    allowed = allowable_difference(data.subject.definition, level)
    fewest = 3 if allowed is None else 2
    if len(data.instruments) < fewest:
        return level
    run = data.subject.run
    numbers, n, mean, squares = data.sound_cells.by_lot_and_month(run.months)
    names = [run.table.instrument.names[number] for number in numbers]
    in_service = np.array([bool(name) and name not in retired for name in names], dtype=np.bool_)
    found = deviations(n=n, mean=mean, squares=squares, in_service=in_service)
    judged = in_service & ~np.isnan(found.mean)
    if judged.sum() < fewest:
        return level
    largest = np.full(len(names), np.nan)
    of_judged = Deviations(found.mean[judged], found.variance[judged], max(found.sd_within, level.floor))
    largest[judged] = limits(of_judged, allowed=allowed, alpha=ALPHA / levels)
    compared = tuple(
        Deviation(
            instrument=name,
            n=count,
            deviation=deviation,
            largest=limit if is_judged else None,
            stands_out=is_judged and not within(value=abs(deviation), limit=limit),
        )
        for name, count, deviation, limit, is_judged in zip(
            names,
            n.sum(axis=0).astype(int).tolist(),
            found.mean.tolist(),
            largest.tolist(),
            judged.tolist(),
            strict=True,
        )
        if name and not np.isnan(deviation)
    )
    outside = {found.instrument for found in compared if found.stands_out}
    return replace(
        level,
        deviations=compared,
        allowable_difference=allowed,
        goal=replace(level.goal, caveat=level.goal.caveat or "instrument_stands_out") if outside else level.goal,
        instruments=tuple(
            replace(alone, goal=replace(alone.goal, caveat=alone.goal.caveat or "stands_out"))
            if alone.instrument in outside
            else alone
            for alone in level.instruments
        ),
    )
