"""One measurand's QC rows as arrays, with the lots that only the lots table knows filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import DAY, EARLIER_LOT, LotOf, QcTable, lot_label, second_of
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.metrology.groups import Flags, Floats, Ints, Numbers, Stretches, end_to_end, places
from qcmu.model.tables import LotEvent

LotChange = tuple[int, int, int]  # an instrument, its new lot, and the day


@dataclass(frozen=True, slots=True, kw_only=True)
class Rows:
    """Series after series (a control lot on an instrument), each in date order.

    Each label is a number of the QC table's column of that name.
    """

    index: Numbers  # in the QC table
    day: Ints
    value: Floats  # on the measurand's scale; NaN where there is none
    decimals: NDArray[np.int8]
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
        return self if np.count_nonzero(chosen) == len(chosen) else self._taken(chosen)

    def by_date(self, chosen: Flags, table: QcTable) -> "Rows":
        """The chosen rows in date order, for a chart or a list."""
        places = chosen.nonzero()[0]
        return self._taken(places[table.date_order(self.index[places])])

    def _taken(self, places: Numbers | Flags) -> "Rows":
        return Rows(**{name: getattr(self, name)[places] for name in _COLUMNS})


_COLUMNS = [field.name for field in fields(Rows)]


def rows_of(identity: Identity, index: Numbers, table: QcTable, account: Account, events: Sequence[LotEvent]) -> Rows:
    """`index` is in date order."""
    instrument, control_lot = table.instrument.of(index), _lots("control", index, table, events)
    order, series = end_to_end(instrument, control_lot)
    index, first = index[order], places(order, series.starts)
    value = table.value.take(index)
    if identity.definition.scale.takes_logs:
        value = np.log10(value, out=np.full(len(index), np.nan), where=value > 0)
    return Rows(
        index=index,
        day=table.time.take(index) // DAY,
        value=value,
        decimals=table.decimals.take(index),
        n=table.n.take(index),
        recent=table.in_window.take(index),
        used=account.rule_of.take(index) == 0,
        outlier=np.zeros(len(index), dtype=np.bool_),
        control_lot=series.spread(control_lot[first]),
        instrument=series.spread(instrument[first]),
        reagent_lot=_lots("reagent", index, table, events),
        calibrator_lot=_lots("calibrator", index, table, events),
    )


def _lots(kind: LotOf, index: Numbers, table: QcTable, events: Sequence[LotEvent]) -> Numbers:
    labels = table.lots[kind]
    exported = labels.of(index)
    recorded = sorted((event for event in events if event.kind == kind), key=lambda event: event.start)
    numbers = exported.copy() if recorded else exported
    for event in recorded:
        named = table.narrowed(index, level=event.level, instrument=event.instrument)
        since, unlabelled = table.time.take(index) >= second_of(event.start), exported == 0
        if kind != "control":
            # A recorded change shows that there was a lot before it.
            numbers[named & (numbers == 0)] = labels.number(EARLIER_LOT)
        lot = labels.number(lot_label(event))
        if lot not in exported[named]:
            # An analyser that was not told of the new lot goes on exporting the old one's label.
            before = named & ~since
            unlabelled |= np.isin(exported, exported[before][table.date_order(index[before])[-1:]])
        numbers[named & since & unlabelled] = lot
    return numbers


class Spells(NamedTuple):
    """Where a series goes on with the same lots. Each has one entry in every list, and the latest come first."""

    first_day: Sequence[int]
    instrument: Sequence[int]
    control: Sequence[int]
    reagent: Sequence[int]
    calibrator: Sequence[int]

    @classmethod
    def of(cls, rows: Rows) -> "Spells":
        labels = (rows.instrument, rows.control_lot, rows.reagent_lot, rows.calibrator_lot)
        starts = Stretches.of(*labels).starts
        starts = starts[(-rows.day[starts]).argsort(kind="stable")]
        return cls(*(column[starts].tolist() for column in (rows.day, *labels)))

    def lot_changes(self, kind: LotOf) -> list[LotChange]:
        """In date order, each lot that came to an instrument after its first day."""
        if len(set(lots := getattr(self, kind))) == 1:
            return []
        opened = dict(zip(self.instrument, self.first_day, strict=True))
        began = dict(zip(zip(self.instrument, lots, strict=True), self.first_day, strict=True))
        changes = [(instrument, lot, day) for (instrument, lot), day in began.items() if day > opened[instrument]]
        return sorted(changes, key=itemgetter(2))
