"""What a level's results covered: lots, instruments, dates and recorded events."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from qcmu.evaluation.levels.data import LevelData
from qcmu.evaluation.levels.pooling import Pooled
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.cells import Part
from qcmu.evaluation.qc.sorting import Numbers, distinct
from qcmu.evaluation.qc.table import date_of, day_of
from qcmu.metrology.imprecision import Summary, merged
from qcmu.model.levels import Conditions, Event, Lot, Points, Series
from qcmu.model.tables import LotEvent


def lots_and_series(data: LevelData, pooled: Pooled) -> tuple[tuple[Lot, ...], tuple[Series, ...]]:
    table, spans = data.subject.run.table, data.cells.spans(data.subject.run.months)
    part_days: dict[Part, list[int]] = defaultdict(list)
    series: dict[tuple[int, int], tuple[list[int], list[Summary]]] = defaultdict(lambda: ([], []))
    for (part, instrument), span in spans.items():
        part_days[part] += span
        days, summaries = series[part.control_lot, instrument]
        days += span
        summaries.append(data.lots[part][instrument])
    lots = [
        Lot(
            control_lot=table.control_lot.names[part.control_lot] or None,
            part=_part_of(part, list(pooled.lots), data),
            first=date_of(min(part_days[part])),
            last=date_of(max(part_days[part])),
            **lot._asdict(),
        )
        for part, lot in pooled.lots.items()
    ]
    shown = [
        Series(
            control_lot=table.control_lot.names[lot] or None,
            instrument=table.instrument.names[instrument] or None,
            first=date_of(min(days)),
            last=date_of(max(days)),
            n=(whole := merged(summaries)).n,
            mean=whole.mean,
            sd=whole.sd if whole.n > 1 else None,
        )
        for (lot, instrument), (days, summaries) in series.items()
    ]
    lots.sort(key=lambda each: each.first)
    order = {each.control_lot: place for place, each in reversed(list(enumerate(lots)))}
    return tuple(lots), tuple(sorted(shown, key=lambda each: order[each.control_lot]))


def conditions_of(data: LevelData) -> Conditions:
    rows, table = data.recent, data.subject.run.table
    first, last = map(date_of, data.cells.span(data.subject.run.months))
    maintenance = [each.start.date() for each in recorded_events(data) if each.kind == "maintenance"]
    return Conditions(
        first=first,
        last=last,
        days=(last - first).days + 1,
        control_lots=_count(rows.control_lot),
        reagent_lots=_count(rows.reagent_lot),
        calibrator_lots=_count(rows.calibrator_lot),
        instruments=_count(rows.instrument),
        operators=_count(table.operator.of(rows.index)),
        maintenance=sum(first <= each <= last for each in maintenance) if maintenance else None,
    )


def recorded_events(data: LevelData) -> Iterator[LotEvent]:
    """The rows of the lots table that concern this level."""
    for event in data.subject.events:
        on_instrument = (
            not event.instrument or data.subject.run.table.instrument.number(event.instrument) in data.instruments
        )
        if on_instrument and (not event.level or data.level.answers_to(event.level)):
            yield event


def events_of(data: LevelData) -> tuple[Event, ...]:
    """For the chart: each lot that began after an instrument's first, and what the lab recorded."""
    table, window = data.subject.run.table, data.subject.run.window
    events = {Event(date=date_of(day), kind="correction", label="") for day in data.subject.corrections}
    events |= {
        Event(date=each.start.date(), kind=each.kind, label=each.lot)
        for each in recorded_events(data)
        if each.kind in ("maintenance", "restart")
    }
    for kind, changes in data.lot_changes.items():
        labels = table.lots[kind]
        began = {lot: day for _, lot, day in reversed(changes) if lot}
        events |= {Event(date=date_of(day), kind=kind, label=labels.names[lot]) for lot, day in began.items()}
    inside = (each for each in events if window.start <= each.date <= window.end)
    return tuple(sorted(inside, key=lambda each: (each.date, each.kind, each.label)))


def change_days(data: LevelData) -> dict[int, list[int]]:
    """For each instrument, the days on which something is known to have changed."""
    labels = data.subject.run.table.instrument
    found = {number: list(data.subject.corrections) for number in data.instruments}
    for instrument, _, day in (*data.lot_changes["reagent"], *data.lot_changes["calibrator"]):
        found[instrument].append(day)
    for event in recorded_events(data):
        for instrument in [labels.number(event.instrument)] if event.instrument else found:
            found[instrument].append(day_of(event.start.date()))
    return found


def points_of(data: LevelData, account: Account) -> Points:
    rows, table = data.level.rows, data.subject.run.table
    left_out = account.has_reason("rejected", rows.index) | account.has_reason("excluded", rows.index)
    rows = rows.where(rows.recent & (rows.used | left_out) & ~np.isnan(rows.value))
    numbers, instrument = np.unique(rows.instrument, return_inverse=True)
    return Points(
        time=table.time[rows.index].view("datetime64[s]"),
        value=rows.value,
        used=rows.used & ~(rows.outlier & data.excluding),
        outlier=rows.outlier,
        instrument=instrument.astype(np.int16),
        instruments=tuple(table.instrument.names[each] for each in numbers),
    )


def _count(labels: Numbers) -> int | None:
    return len(set(distinct(labels)) - {0}) or None


def _part_of(part: Part, parts: list[Part], data: LevelData) -> str | None:
    if sum(each.control_lot == part.control_lot for each in parts) == 1:
        return None
    days: list[date] = [date_of(each) for each in data.subject.corrections]
    if part == min(each for each in parts if each.control_lot == part.control_lot):
        return f"before the correction of {days[part.corrections]}"
    return f"from the correction of {days[part.corrections - 1]}"
