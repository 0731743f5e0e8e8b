"""In a hand-kept sheet a date, a name or a lot is often written once, and the cells beneath it are left empty."""

from dataclasses import replace

import numpy as np

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.metrology.groups import numbered

_MARKS = ('"', "''", "〃", "„", "”", "″", "ditto", "idem", "dito")
_NAMING = ("measurand", "control", "level")
_LOTS = ("control_lot", "reagent_lot", "calibrator_lot")
_ONCE = ("instrument", *_NAMING[1:])  # a sheet that names these anew on each day leaves them out on purpose
_OF_PATIENTS = ("patient", "sample", "sample_type")


def with_dittos(block: Block, roles: Roles, results: list[int], *, dated: Mask, other: Mask) -> tuple[Block, list[str]]:
    """The block with such cells filled in, and their roles. `other` marks the rows that are no results.

    A stray empty cell is no habit, and stays a fault. Where rows may be patients', an empty level may be what says so.
    """
    body = block.body
    columns = list(body.columns)
    rows = np.flatnonzero(~other)
    if block.faults is not None or not len(rows):
        return block, []
    filled_in = []

    def cells(*names: str) -> list[Column]:
        return [columns[at] for name in names for at in roles.get(name, ())]

    possible = ("date", "measurand") if roles.keys() & _OF_PATIENTS else ("date", *_NAMING, *_LOTS)
    for role in filter(roles.__contains__, (*possible, "instrument", "unit")):
        column = columns[roles[role][0]]
        if set(column.texts).isdisjoint(("", *_MARKS)):
            continue
        empty = column.where(lambda text: not text or text.casefold() in _MARKS)
        if not len(rows) <= 3 * empty[rows].sum() < 3 * len(rows):
            continue
        # A level or instrument is written once for each measurand, and a lot once for each level.
        series = cells(*_NAMING) if role in _LOTS else cells("measurand") if role in (*_ONCE, "unit") else []
        if role in _LOTS:
            series += [names for names in cells("instrument") if names.filled[rows].all()]
        above = _written_above(column, empty, rows, series, once=role in _ONCE)
        if above is None:
            continue
        wanted = (above != np.arange(len(body))) & np.logical_or.reduce([columns[at].filled for at in results])
        if role == "date":
            # A row of bare figures may be the means, and one after a gap may be of another day.
            named = np.logical_or.reduce([column.filled, *(names.filled for names in cells("time", *_NAMING))])
            wanted &= named & dated[above] & (body.rows - body.rows[above] == np.arange(len(body)) - above)
        elif role in _NAMING[1:] and any((days.codes == days.codes[above])[wanted].all() for days in cells("date")):
            continue  # the rows of one day that follow a control are samples
        if wanted.any():
            columns[roles[role][0]] = column.take(np.where(wanted, above, np.arange(len(body))))
            filled_in.append(role)
    for role in filter(roles.__contains__, ("instrument", "unit", *_NAMING, *_LOTS)):
        column = columns[roles[role][0]]
        if marks := {text for text in column.texts if text.casefold() in _MARKS}:
            marked = column.where(marks.__contains__)[rows]
            # Unlike an empty cell, even one mark can only mean the cell above it.
            above = np.arange(len(body))
            above[rows] = rows[np.maximum.accumulate(np.where(marked, 0, np.arange(len(rows))))]
            columns[roles[role][0]] = column.take(above)
            filled_in += [role] * (role not in filled_in)
    return (replace(block, body=replace(body, columns=columns)) if filled_in else block), filled_in


def _written_above(column: Column, empty: Mask, rows: Indices, series: list[Column], *, once: bool) -> Indices | None:
    """For each row, the row of its series that has its text. None if the texts are not written that way."""
    groups = np.zeros(len(rows), dtype=np.int64)
    for names in series:
        groups = numbered(groups, names.codes[rows])
    order = np.argsort(groups, kind="stable")
    rows, groups = rows[order], groups[order]
    written = ~empty[rows]
    texts = groups[written] * len(column.distinct) + column.codes[rows][written]
    repeated = len(np.unique(texts)) < len(texts) if once else (np.diff(texts) == 0).any()
    if repeated or 2 * (written[:-1] & ~written[1:]).sum() <= written.sum():
        return None
    last = np.maximum.accumulate(np.where(written | (np.diff(groups, prepend=-1) != 0), np.arange(len(rows)), 0))
    above = np.arange(len(empty))
    above[rows] = np.where(written[last], rows[last], rows)
    return above
