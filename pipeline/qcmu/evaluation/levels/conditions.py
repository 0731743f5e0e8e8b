"""What a level's results covered: lots, instruments, dates and recorded events."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from qcmu.evaluation.levels.level_data import LevelData, QcSelection, scatter_of
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import date_of, day_of
from qcmu.evaluation.qc.cells import Part
from qcmu.evaluation.qc.sorting import distinct
from qcmu.language.messages import Message, joined, say
from qcmu.methods.interface import Pooled
from qcmu.metrology.imprecision import Summary, merged
from qcmu.model.levels import Conditions, Event, Lot, LotOnInstrument, Points, Series
from qcmu.model.tables import LotEvent


def lots_and_series(qc: QcSelection, pooled: Pooled) -> tuple[tuple[Lot, ...], tuple[Series, ...]]:
    data = qc.data
    table, brief = data.subject.run.table, data.subject.run.brief
    part_days: dict[Part, list[int]] = defaultdict(list)
    series: dict[tuple[int, int], tuple[list[int], list[Summary]]] = defaultdict(lambda: ([], []))
    for (part, instrument), span in data.spans.items():
        part_days[part] += span
        days, summaries = series[part.control_lot, instrument]
        days += span
        summaries.append(data.lots[part][instrument])
    lots = [
        Lot(
            control_lot=table.control_lot.names[part.control_lot] or None,
            part=_part_of(part, list(qc.lots), data),
            first=date_of(min(part_days[part])),
            last=date_of(max(part_days[part])),
            instruments=() if brief else _on_instruments(qc.lots[part], table.instrument.names),
            **lot._replace(n=int(lot.n))._asdict(),
        )
        for part, lot in zip(qc.lots, pooled.lots, strict=True)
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
    order = {lot.control_lot: place for place, lot in reversed(list(enumerate(lots)))}
    return tuple(lots), tuple(sorted(shown, key=lambda listed: order[listed.control_lot]))


def conditions_of(data: LevelData) -> Conditions:
    rows, table = data.recent, data.subject.run.table
    first, last = map(date_of, data.cells.span(data.subject.run.months))
    _, instruments, control_lots, reagent_lots, calibrator_lots = data.spells
    maintenance = [event.start.date() for event in recorded_events(data) if event.kind == "maintenance"]
    return Conditions(
        first=first,
        last=last,
        days=(last - first).days + 1,
        control_lots=_count(control_lots),
        reagent_lots=_count(reagent_lots),
        calibrator_lots=_count(calibrator_lots),
        instruments=_count(instruments),
        operators=_count(distinct(table.operator.of(rows.index))),
        maintenance=sum(first <= day <= last for day in maintenance) if maintenance else None,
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
        Event(date=event.start.date(), kind=event.kind, label=event.lot)
        for event in recorded_events(data)
        if event.kind in ("maintenance", "restart")
    }
    for kind, changes in data.lot_changes.items():
        labels = table.lots[kind]
        began = {lot: day for _, lot, day in reversed(changes) if lot}
        events |= {Event(date=date_of(day), kind=kind, label=labels.names[lot]) for lot, day in began.items()}
    inside = (event for event in events if window.start <= event.date <= window.end)
    return tuple(sorted(inside, key=lambda event: (event.date, event.kind, event.label)))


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
    rows = rows.by_date(rows.recent & (rows.used | left_out) & ~np.isnan(rows.value), table)
    numbers, instrument = np.unique(rows.instrument, return_inverse=True)
    return Points(
        time=table.time[rows.index].view("datetime64[s]"),
        value=rows.value,
        used=rows.used & ~(rows.outlier & data.excluding),
        outlier=rows.outlier,
        instrument=instrument.astype(np.int16),
        instruments=tuple(table.instrument.names[number] for number in numbers),
    )


def _count(labels: Iterable[int]) -> int | None:
    return len(set(labels) - {0}) or None


def _on_instruments(series: Mapping[int, Summary], names: Sequence[str]) -> tuple[LotOnInstrument, ...]:
    if len(series) == 1:
        return ()
    return tuple(
        LotOnInstrument(instrument=names[number] or None, n=int(n), mean=mean, sd=sd)
        for number, (n, mean, sd) in zip(series, map(scatter_of, series.values()), strict=True)
    )


def _part_of(part: Part, parts: list[Part], data: LevelData) -> Message | None:
    """What tells it from the other parts of its control lot: its reagent lot, and its side of a bias correction."""
    same_lot = [other for other in parts if other.control_lot == part.control_lot]
    said = []
    if len({other.reagent_lot for other in same_lot}) > 1:
        name = data.subject.run.table.lots["reagent"].names[part.reagent_lot]
        said.append(say("reagent lot {lot}", lot=name or say("not recorded")))
    sides, days = {other.corrections for other in same_lot}, data.subject.corrections
    if len(sides) > 1 and part.corrections == min(sides):
        said.append(say("before the correction of {day}", day=date_of(days[part.corrections])))
    elif len(sides) > 1:
        said.append(say("from the correction of {day}", day=date_of(days[part.corrections - 1])))
    return joined(*said, by=", ") if said else None
