"""A measurand's rows, sorted into its QC levels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.outliers import find_outliers
from qcmu.evaluation.qc.rows import Rows, rows_of
from qcmu.evaluation.qc.scale_choice import scale_of
from qcmu.evaluation.qc.sorting import grouped
from qcmu.language.messages import Message, joined, say, verbatim
from qcmu.metrology.groups import Flags, Floats, Numbers, Stretches
from qcmu.model.materials import material_of
from qcmu.model.names import level_key
from qcmu.model.scales import Scale
from qcmu.model.tables import LotEvent

SAME_LEVEL = 0.25  # of the larger mean


class LevelName(NamedTuple):
    """A level as the exports name it."""

    level: str
    control: str

    @property
    def key(self) -> tuple[str, str]:
        """With no level, the control's name is the level."""
        return (level_key(self.level), level_key(self.control)) if self.level else (level_key(self.control), "")


@dataclass(frozen=True, slots=True, kw_only=True)
class LevelRows:
    id: str
    title: Message  # such as "Level 1"
    level: str | None
    control: str | None
    material: str
    rows: Rows
    used: Rows  # those of them that no rule leaves out
    near_zero: bool  # a blank on the linear scale, whose noise reaches below zero

    @property
    def sound_values(self) -> Floats:
        """Those of the window that are used, without gross outliers."""
        return _sound_values(self.used)

    @property
    def label(self) -> str:
        """The title in English, by which the lab's tables and the JSON name the level."""
        return str(self.title)

    def answers_to(self, name: str) -> bool:
        return level_key(name) in {
            level_key(known) for known in (self.id, self.label, self.level, self.control) if known
        }


def levels_of(
    identity: Identity, table: QcTable, account: Account, events: Sequence[LotEvent]
) -> tuple[list[LevelRows], Scale]:
    """The levels that have rows in the window, and the scale that they are worked on."""
    groups, used = {}, {}
    for named, index in _by_name(identity.rows, table).items():
        rows = rows_of(identity, index, table, account, events)
        if rows.recent.any():
            groups[named], used[named] = rows, rows.where(rows.used)
            outliers = find_outliers(used[named], table, scale=identity.definition.scale)
            rows.outlier[rows.used] = used[named].outlier[:] = outliers
    sound = {named: _sound_values(rows) for named, rows in used.items()}
    scale = scale_of(identity.definition, list(sound.values()))

    shared = Counter(named.key[0] for named in groups)
    levels: list[LevelRows] = []
    for named, rows in groups.items():
        level = named.key[0] if named.key[0].isdigit() else named.level or named.control
        name = f"{named.control} {level}" if named.level and named.control and shared[named.key[0]] > 1 else level
        near_zero = scale.has_cv and bool((sound[named] < 0).any())
        for lot, part in [(None, rows)] if near_zero or scale is Scale.SIGNED else _by_concentration(rows, scale):
            of_lot = "" if lot is None else f" (lot {table.control_lot.names[lot] or 'not recorded'})"
            title = _title(level, named.control if name != level else "")
            if lot is not None:
                title = say("{level} (lot {lot})", level=title, lot=table.control_lot.names[lot] or say("not recorded"))
            levels.append(
                LevelRows(
                    id=_unique(f"{name or 'QC'}{of_lot}", [other.id for other in levels]),
                    title=title,
                    level=level or None,
                    control=named.control or None,
                    material=material_of(control=named.control, level=named.level),
                    rows=part,
                    used=used[named] if part is rows else part.where(part.used),
                    near_zero=near_zero,
                )
            )
    return levels, scale


def _sound(rows: Rows) -> Flags:
    return rows.used & rows.recent & ~rows.outlier


def _sound_values(rows: Rows) -> Floats:
    values: Floats = rows.value[_sound(rows)]
    return values


def _by_name(index: Numbers, table: QcTable) -> dict[LevelName, Numbers]:
    places = np.arange(len(index))
    levels, controls = table.level.of(index), table.control.of(index)
    found: dict[tuple[str, str], tuple[LevelName, list[Numbers]]] = {}
    for same_name in grouped(places, levels, controls):
        named = LevelName(table.level.names[levels[same_name[0]]], table.control.names[controls[same_name[0]]])
        found.setdefault(named.key, (named, []))[1].append(same_name)

    # One export may name the control and another only its level. They are one level if nothing speaks against it.
    for key in [key for key in found if key[0] and not key[1]]:
        fuller = [other for other in found if other[0] == key[0] and other[1]]
        if len(fuller) == 1:
            bare, full = (_median(table, index[np.concatenate(found[label_key][1])]) for label_key in (key, fuller[0]))
            if _close(bare, full, Scale.LINEAR):
                found[fuller[0]][1].extend(found.pop(key)[1])
    return {
        named: index.take(parts[0] if len(parts) == 1 else np.sort(np.concatenate(parts)))
        for _, (named, parts) in sorted(found.items())
    }


def _median(table: QcTable, index: Numbers) -> float:
    values = table.value[index]
    return float(np.nan if np.isnan(values).all() else np.nanmedian(values))


def _close(first: float, second: float, scale: Scale) -> bool:
    # Logarithms near zero are not small concentrations.
    return abs(first - second) <= SAME_LEVEL * max(abs(first), abs(second), float(scale.in_logs)) * (1 + 1e-12)


def _by_concentration(rows: Rows, scale: Scale) -> list[tuple[int | None, Rows]]:
    """A lot far from the level's first lot starts a level of its own, which is named after it."""
    starts = Stretches.of(rows.instrument, rows.control_lot).starts
    latest_first = sorted(zip(rows.day[starts].tolist(), rows.control_lot[starts].tolist(), strict=True), reverse=True)
    lots = {lot: day for day, lot in latest_first}
    if len(lots) == 1:
        return [(None, rows)]
    recent = _lot_means(rows, _sound(rows))
    earlier = {} if len(recent) == len(lots) else _lot_means(rows, rows.used & ~rows.outlier)
    members: dict[int, list[int]] = {}
    for lot in sorted(lots, key=lambda lot: (lot not in recent, lots[lot], lot)):
        mean = recent.get(lot, earlier.get(lot))
        near = [first for first in members if mean is None or _close(recent[first], mean, scale)]
        if near:
            members[near[0]].append(lot)
        elif lot in recent:
            members[lot] = [lot]
    if [len(lots)] == [len(level_lots) for level_lots in members.values()]:
        return [(None, rows)]
    # A lot with no sound result in the window stays with the first level only so that its left-out rows are listed.
    strays = rows.recent & ~np.isin(rows.control_lot, [lot for level_lots in members.values() for lot in level_lots])
    parts: list[tuple[int | None, Rows]] = [
        (first, rows.where(np.isin(rows.control_lot, level_lots)))
        if place
        else (None, rows.where(np.isin(rows.control_lot, level_lots) | strays))
        for place, (first, level_lots) in enumerate(members.items())
    ]
    return parts or [(None, rows)]


def _lot_means(rows: Rows, chosen: Flags) -> dict[int, float]:
    series = Stretches.of(rows.control_lot)
    lots, weights = rows.control_lot[series.starts], (np.maximum(rows.n, 1) * chosen).astype(np.float64)
    counts = np.bincount(lots, series.sums(weights))
    totals = np.bincount(lots, series.sums(np.where(chosen, weights * rows.value, 0.0)))
    return {lot: float(totals[lot] / counts[lot]) for lot in counts.nonzero()[0].tolist()}


def _title(level: str, control: str) -> Message:
    if not level:
        return say("Control")
    if level.casefold().startswith("level"):
        return joined(control, level, by=", ") if control else verbatim(level[0].upper() + level[1:])
    return (
        say("{control}, level {level}", control=control, level=level) if control else say("Level {level}", level=level)
    )


def _unique(name: str, taken: Sequence[str]) -> str:
    return _unique(f"{name}′", taken) if name in taken else name
