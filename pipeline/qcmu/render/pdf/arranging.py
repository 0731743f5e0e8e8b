"""Results arranged for a table: things that share a value, and control lots beside instruments."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from qcmu.model.levels import InstrumentResult, Level, Lot, Series
from qcmu.model.results import Measurand
from qcmu.render.pdf import formats

Item = TypeVar("Item")
Row = tuple[str, list[str]]
_ACROSS = 4
_POOLED = object()


def sharing(items: Iterable[Item], *attributes: str) -> list[tuple[Any, list[Item]]]:
    """Each value of the attribute with the items that have it, in their order: what is alike is printed once."""
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(attrgetter(*attributes)(item), []).append(item)
    return list(groups.items())


def flat(groups: Iterable[Iterable[Item]]) -> list[Item]:
    return [item for group in groups for item in group]


def where_every_level(measurands: Iterable[Measurand], attribute: str, value: object) -> list[Measurand]:
    return [each for each in measurands if all(attrgetter(attribute)(level) == value for level in each.levels)]


@dataclass(frozen=True, slots=True)
class LotTable:
    columns: list[str]
    levels: list[tuple[Level, list[Row], list[Level | InstrumentResult | None]]]


def side_by_side(levels: Sequence[Level]) -> list[LotTable]:
    """A row for each control lot, a column for each instrument, and as many tables as the instruments need."""
    instruments = sorted({each.instrument for level in levels for each in level.series}, key=lambda name: name or "")
    several = len(instruments) > 1
    columns: list[object] = [_POOLED, *instruments] if several else [_POOLED]
    names = ["All instruments" if several else "".join(filter(None, instruments)) or "All results"]
    names += [each or "Instrument not recorded" for each in instruments if several]
    tables = []
    for start in range(0, len(columns), _ACROSS):
        these = columns[start : start + _ACROSS]
        blocks = [(level, _rows(level, these), _verdicts(level, these)) for level in levels]
        tables.append(LotTable(names[start : start + _ACROSS], [each for each in blocks if each[1]]))
    return tables


def _rows(level: Level, columns: Sequence[object]) -> list[Row]:
    lots = dict(sharing(level.lots, "control_lot"))
    series = dict(sharing(level.series, "control_lot"))
    rows: list[tuple[str, dict[object, Lot | Series]]] = []
    for label in lots | series:
        name = f"{level.label}, {label or 'lot not recorded'}"
        whole: dict[object, Lot | Series] = {each.instrument: each for each in series.get(label, ())}
        parts = lots.get(label, [])
        if len(parts) == 1:
            rows.append((_heading(name, parts[0], level), whole | {_POOLED: parts[0]}))
        else:
            rows.append((name, whole))
            for each in parts:
                rows.append((_heading("…", each, level), {_POOLED: each}))
    return [
        (heading, [_cell(cells.get(each), level) for each in columns])
        for heading, cells in rows
        if any(each in cells for each in columns)
    ]


def _heading(name: str, lot: Lot, level: Level) -> str:
    since = f"from {formats.day(lot.first)}" if lot.first > level.conditions.first else ""
    return " ".join(filter(None, (name, str(lot.part or since), "" if lot.pooled else "(not pooled)")))


def _cell(figures: Lot | Series | None, level: Level) -> str:
    if figures is None:
        return ""
    decimals = formats.places(min(level.u_imp, figures.sd or level.u_imp))
    return f"{figures.n} · {formats.like(figures.mean, level.u_imp)} · {formats.fixed(figures.sd, decimals)}"


def _verdicts(level: Level, columns: Sequence[object]) -> list[Level | InstrumentResult | None]:
    judged: dict[object, Level | InstrumentResult] = {each.instrument: each for each in level.instruments}
    return [(judged | {_POOLED: level}).get(each) for each in columns] if judged else []
