"""A workbook's results as its keeper sees them. What is struck out or hidden is asked about."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qcmu.ingest.advice import NoTableError, quoted
from qcmu.ingest.asking import open_questions
from qcmu.ingest.exports.column_evidence import SERIES
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import CONTINUED, ERROR_TEXT, HIDDEN, STRUCK, Column, Grid, Mask
from qcmu.ingest.formats.void import ask_if_void
from qcmu.ingest.qc_table import Part
from qcmu.language.messages import Message, listed, say
from qcmu.language.packed import packed
from qcmu.model.errors import InputError
from qcmu.model.lab import PassedOver
from qcmu.model.source import Source
from qcmu.model.tables import Origin

_NAMING = ("date", "time", "measurand", "level", "control", "control_lot")
_SHOWN_ROWS = 8


def results_as_seen(table: Table, result: ResultColumn, part: Part, source: Source) -> Part:
    """The part has a row for each of the table's."""
    columns, roles = table.block.body.columns, table.roles | result.roles
    _fault_errors_as_names(part)
    if all(column.marks is None for column in columns):
        return part
    cells = columns[result.at]
    # A line through a row's date or name voids the row. A hidden column of lots only saves room.
    naming = (columns[at] for role in _NAMING for at in roles.get(role, ()))
    struck = np.logical_or.reduce([column.marked(STRUCK) for column in (cells, *naming)])
    own = ~cells.marked(CONTINUED)
    origin = table.block.body.origin
    for key, rows, status in (
        ("struck_out", struck, say("Struck out in the workbook")),
        ("hidden_cells", cells.marked(HIDDEN), say("Hidden in the workbook")),
    ):
        usable = _usable(part) & own
        answer = getattr(source, key)
        if answer != "use" and (rows := rows & usable).any():
            if answer is None:
                _ask(origin, key, part, rows)
                rows = _that_lower_the_sd(part, rows, usable)
            part.texts["status"] = part.text("status").replaced(rows, Column.constant(packed(status), part.length))
            part.arrays["rejected"] = part.texts["status"].filled
    return part if own.all() else part.take(np.flatnonzero(own))


def _fault_errors_as_names(part: Part) -> None:
    """#REF! is no test, level or lot."""
    for column in (part.texts[role] for role in SERIES if role in part.texts):
        if any(map(ERROR_TEXT.fullmatch, column.texts)):
            problem = say("A formula that names its test, level, lot or unit gives an error. Mend it in the workbook.")
            rows = column.where(ERROR_TEXT.fullmatch) & ~np.isnan(part.arrays["value"])
            part.texts["problem"] = part.text("problem").replaced(rows, Column.constant(packed(problem), part.length))


def _usable(part: Part) -> Mask:
    measured: Mask = ~np.isnan(part.arrays["value"])
    return measured & ~part.text("problem").filled & ~part.text("status").filled


def _sd_of_series(part: Part, rows: Mask) -> NDArray[np.float64]:
    """For each row, the SD of these rows in its series."""
    values = pd.Series(np.where(rows, part.arrays["value"], np.nan))
    return values.groupby([np.array(part.text(role).codes) for role in SERIES]).transform("std").to_numpy()


def _that_lower_the_sd(part: Part, doubtful: Mask, usable: Mask) -> Mask:
    with_them, without = (_sd_of_series(part, rows) for rows in (usable, usable & ~doubtful))
    return doubtful & (without > with_them)


def _ask(origin: Origin, key: str, part: Part, rows: Mask) -> None:
    numbers = listed(np.unique(part.arrays["row"][rows]).tolist(), _SHOWN_ROWS)
    seen: Message = {
        "struck_out": say("Results are struck out, in rows {rows}. They may be void.", rows=numbers),
        "hidden_cells": say("Results are hidden or filtered out, in rows {rows}. They may be void.", rows=numbers),
    }[key]
    meanwhile = say("Meanwhile each series is read in the way that gives it the larger SD.")
    ask_if_void(origin, key, seen, meanwhile, part.texts["measurand"].take(rows).texts)


def sheets_as_seen(
    sheets: Sequence[Grid], source: Source, read: Callable[[Sequence[Grid]], Part]
) -> tuple[Sequence[Grid], list[PassedOver]]:
    """The sheets to read, and what is not read or not seen of the workbook. `read` gives the results of some sheets."""
    sheets = [sheet for sheet in sheets if len(sheet)]
    unseen = dict.fromkeys(PassedOver(name=sheet.origin.file, reason=note) for sheet in sheets for note in sheet.unseen)
    shown, hidden = [sheet for sheet in sheets if not sheet.hidden], [sheet for sheet in sheets if sheet.hidden]
    if not hidden or source.sheet or source.hidden_sheets == "use":
        return sheets, list(unseen)
    if source.hidden_sheets == "leave_out":
        return shown, list(unseen)

    def attempt(some: Sequence[Grid]) -> Part | InputError:
        try:
            with open_questions():
                return read(some)
        except InputError as error:
            return error

    if isinstance(alone := attempt(hidden), NoTableError):
        return shown or sheets, list(unseen)
    without, together = attempt(shown), attempt(sheets)
    use = isinstance(without, NoTableError) or (
        isinstance(without, Part) and isinstance(together, Part) and _has_a_larger_sd(together, without)
    )
    seen = say(
        "It has hidden sheets that may hold results: {sheets}.", sheets=listed(quoted(sheet.title) for sheet in hidden)
    )
    meanwhile = say("Meanwhile they are used.") if use else say("Meanwhile they are left out.")
    named = [name for name in alone.text("measurand").texts if name] if isinstance(alone, Part) else []
    ask_if_void(hidden[0].origin.file, "hidden_sheets", seen, meanwhile, named)
    return sheets if use else shown, list(unseen)


def _has_a_larger_sd(first: Part, second: Part) -> bool:
    """In any series that both have."""

    def sds(part: Part) -> dict[tuple[str, ...], float]:
        names = zip(*(part.text(role).cells(slice(None)) for role in SERIES), strict=True)
        return dict(zip(names, _sd_of_series(part, _usable(part)).tolist(), strict=True))

    others = sds(second)
    return any(sd > others.get(series, np.inf) for series, sd in sds(first).items())
