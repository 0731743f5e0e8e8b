"""One measurand's QC rows as arrays, with the lots that only the lots table knows filled in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import DAY, EARLIER_LOT, LotOf, QcTable, lot_label, second_of
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.sorting import Numbers, paired
from qcmu.metrology.daily import Flags, Floats, Ints
from qcmu.model.tables import LotEvent

LotChange = tuple[int, int, int]  # an instrument, its new lot, and the day


@dataclass(frozen=True, slots=True, kw_only=True)
class Rows:
    """In date order. Each label is a number of the QC table's column of that name."""

    index: Numbers  # in the QC table
    day: Ints
    value: Floats  # on the measurand's scale; NaN where there is none
    n: Numbers  # 0 for a single result
    recent: Flags  # in the window, and not before it
    used: Flags
    outlier: Flags
    control_lot: Numbers
    instrument: Numbers
    reagent_lot: Numbers
    calibrator_lot: Numbers

    def __len__(self) -> int:
        return len(self.index)

    def where(self, chosen: Flags) -> "Rows":
        return self if chosen.all() else self.taken(np.flatnonzero(chosen))

    def taken(self, places: NDArray[np.integer]) -> "Rows":
        return Rows(**{field.name: getattr(self, field.name).take(places) for field in fields(self)})


def rows_of(identity: Identity, index: Numbers, table: QcTable, account: Account, events: Sequence[LotEvent]) -> Rows:
    value, time = table.value.take(index), table.time.take(index)
    if identity.definition.scale.takes_logs:
        value = np.log10(value, out=np.full(len(index), np.nan), where=value > 0)

    def lots(kind: LotOf) -> Numbers:
        labels = table.lots[kind]
        exported = labels.of(index)
        recorded = sorted((event for event in events if event.kind == kind), key=lambda event: event.start)
        numbers = exported.copy() if recorded else exported
        for event in recorded:
            named = table.narrowed(index, level=event.level, instrument=event.instrument)
            since, unlabelled = time >= second_of(event.start), exported == 0
            if kind != "control":
                # A recorded change shows that there was a lot before it.
                numbers[named & (numbers == 0)] = labels.number(EARLIER_LOT)
            lot = labels.number(lot_label(event))
            if lot not in exported[named]:
                # An analyser that was not told of the new lot goes on exporting the old one's label.
                unlabelled |= np.isin(exported, exported[named & ~since][-1:])
            numbers[named & since & unlabelled] = lot
        return numbers

    return Rows(
        index=index,
        day=time // DAY,
        value=value,
        n=table.n.take(index),
        recent=table.in_window.take(index),
        used=account.rule_of.take(index) == 0,
        outlier=np.zeros(len(index), dtype=np.bool_),
        control_lot=lots("control"),
        instrument=table.instrument.of(index),
        reagent_lot=lots("reagent"),
        calibrator_lot=lots("calibrator"),
    )


def first_days(labels: Numbers, day: Ints) -> dict[int, int]:
    """The day on which each label first appears."""
    never = np.iinfo(np.int64).max
    first = np.full(int(labels.max()) + 1, never)
    np.minimum.at(first, labels, day)
    seen = np.flatnonzero(first < never)
    return dict(zip(seen.tolist(), first[seen].tolist(), strict=True))


def lot_changes(lots: Numbers, rows: Rows) -> Iterator[LotChange]:
    """In date order, each lot that came to an instrument after its first day."""
    lowest, count = int(lots.min()), int(lots.max() - lots.min()) + 1
    if count == 1:
        return
    began = first_days(paired(rows.instrument, lots - lowest), rows.day)
    opened: dict[int, int] = {}
    for pair, day in sorted(began.items(), key=lambda item: item[1]):
        instrument, lot = divmod(pair, count)
        if day > opened.setdefault(instrument, day):
            yield instrument, lot + lowest, day
