"""Results arranged for a table: things that share a value, and control lots beside instruments."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, TypeVar

from qcmu.language.messages import Message, joined, say
from qcmu.metrology.rounding import as_typed, decimals_of
from qcmu.model.levels import InstrumentResult, Level, Lot, Series
from qcmu.model.results import FLEET, Measurand
from qcmu.render.formats import Formats, places
from qcmu.render.vocabulary import name_in_words

Item = TypeVar("Item")
Row = tuple[Message, list[tuple[str, str, str] | None]]  # n, mean and SD under each instrument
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
    return [test for test in measurands if all(attrgetter(attribute)(level) == value for level in test.levels)]


def mean_decimals(level: Level, measurand: Measurand) -> int:
    """Outside the working: one more than the results have, but never too few to show u_Imp, nor more than it has."""
    if measurand.scale.takes_logs:
        return places(level.u_imp, 2)
    of_results = measurand.definition.decimals
    if of_results is None:
        of_results = decimals_of(as_typed(level.step)) if level.step else places(level.u_imp, 1)
    return min(max(of_results + 1, places(level.u_imp, 1)), max(places(level.u_imp), 1))


@dataclass(frozen=True, slots=True)
class LotTable:
    columns: list[str | Message]
    levels: list[tuple[Level, list[Row], list[Level | InstrumentResult | None]]]


def side_by_side(formats: Formats, measurand: Measurand) -> list[LotTable]:
    """A row for each control lot, and columns for each instrument. A fleet has only those of all its instruments."""
    levels = measurand.levels
    instruments = sorted(
        {series.instrument for level in levels for series in level.series}, key=lambda name: name or ""
    )
    several = len(instruments) > 1
    columns: list[object] = [_POOLED, *instruments] if 1 < len(instruments) < FLEET else [_POOLED]
    pooled = say("All instruments") if several else "".join(filter(None, instruments)) or say("All results")
    names = [pooled, *(name or say("Instrument not recorded") for name in instruments)][: len(columns)]
    tables = []
    for start in range(0, len(columns), _ACROSS):
        these = columns[start : start + _ACROSS]
        blocks = [
            (level, _rows(formats, level, these, mean_decimals(level, measurand)), _verdicts(level, these))
            for level in levels
        ]
        tables.append(LotTable(names[start : start + _ACROSS], [block for block in blocks if block[1]]))
    return tables


def _rows(formats: Formats, level: Level, columns: Sequence[object], decimals: int) -> list[Row]:
    lots = dict(sharing(level.lots, "control_lot"))
    series = dict(sharing(level.series, "control_lot"))
    rows: list[tuple[Message, dict[object, Lot | Series]]] = []
    for label in lots | series:
        name = joined(level.title, name_in_words(label) if label else say("lot not recorded"), by=", ")
        whole: dict[object, Lot | Series] = {run.instrument: run for run in series.get(label, ())}
        parts = lots.get(label, [])
        if len(parts) == 1:
            rows.append((_heading(name, parts[0], level), whole | {_POOLED: parts[0]}))
        else:
            rows.append((name, whole))
            for part in parts:
                rows.append((_heading("…", part, level), {_POOLED: part}))
    return [
        (heading, [_figures(formats, cells.get(column), level, decimals) for column in columns])
        for heading, cells in rows
        # A lot's name stays above its parts, also where its instrument has no column.
        if any(column in cells for column in columns) or (_POOLED in columns and _POOLED not in cells)
    ]


def _heading(name: str | Message, lot: Lot, level: Level) -> Message:
    since = say("from {day}", day=lot.first) if lot.first > level.conditions.first else None
    return joined(name, lot.part or since, None if lot.pooled else say("(not pooled)"))


def _figures(formats: Formats, run: Lot | Series | None, level: Level, decimals: int) -> tuple[str, str, str] | None:
    if run is None:
        return None
    return str(run.n), formats.fixed(run.mean, decimals), formats.fixed(run.sd, places(level.u_imp))


def _verdicts(level: Level, columns: Sequence[object]) -> list[Level | InstrumentResult | None]:
    judged: dict[object, Level | InstrumentResult] = {result.instrument: result for result in level.instruments}
    return [(judged | {_POOLED: level}).get(column) for column in columns] if judged and len(columns) > 1 else []
