"""Bio-Rad Unity's Point and Summary records. They have no headings, so they are given ours."""

from dataclasses import replace

import numpy as np

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.formats.grid import Column, Grid
from qcmu.ingest.headings import heading
from qcmu.language.messages import say
from qcmu.language.packed import packed

_FIELDS = (
    *("", "date", "", "level", "", "control_lot", "measurand", "", "instrument", "", "unit", ""),
    *("operator", "comment", "", "value", "sd", "n", "mean"),
)
_VALUE = _FIELDS.index("value")
# Unity's instrument code names a model. These fields tell apart two analysers, or two ways of running a test.
_SETUP = {"lab_number": 4, "method": 7, "reagent": 9, "temperature": 11}
_LENGTHS = {"point": _VALUE + 1, "summary": _VALUE + 3}
_FAULT = say("It is not a Unity Point record of 16 fields or a Summary record of 18.")


def is_unity(grid: Grid) -> bool:
    kinds = grid.columns[0].cells(slice(20)) if grid.separator == "|" and len(grid.columns) > _VALUE - 3 else []
    first_is_record = bool(kinds) and not any("date" in heading(cell).ranks for cell in grid.lines(slice(1))[0])
    return first_is_record and any(kind.casefold() in _LENGTHS for kind in kinds)


def unity_block(grid: Grid) -> Block:
    empty = Column.constant("", len(grid))
    columns = [*grid.columns, *[empty] * len(_FIELDS)]
    kinds = columns[0].map(str.casefold)
    lengths = kinds.spread(np.array([_LENGTHS.get(kind, 0) for kind in kinds.texts], dtype=np.int32))
    fits = lengths > 0
    if grid.widths is not None:
        # Each field ends with a bar, which some programs leave off the last.
        whole = (grid.widths == lengths) & (grid.rows != grid.open_row) & columns[_VALUE].filled
        fits &= (grid.widths == lengths + 1) | whole
    for at in range(_VALUE + 1, len(grid.columns)):
        fits &= ~(columns[at].filled & (at >= lengths))
    summary = lengths == _LENGTHS["summary"]
    fits &= ~summary | columns[_VALUE + 2].filled
    own = [
        *columns[:_VALUE],
        columns[_VALUE].replaced(summary, empty),
        *(empty.replaced(summary, columns[at]) for at in (_VALUE + 1, _VALUE + 2, _VALUE)),
    ]
    return Block(
        body=replace(grid, columns=own, widths=None, form=say("{format}: Bio-Rad Unity records", format=grid.form)),
        headings=[heading(name) for name in _FIELDS],
        setup=_SETUP,
        faults=empty.replaced(~fits, Column.constant(packed(_FAULT), len(grid))),
    )
