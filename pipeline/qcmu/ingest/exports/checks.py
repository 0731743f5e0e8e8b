"""What can be told of a table's results only when all are read."""

from collections.abc import Sequence

import numpy as np

from qcmu.ingest.exports.column_answers import apply_answers
from qcmu.ingest.exports.column_evidence import SERIES
from qcmu.ingest.exports.mixing import separates
from qcmu.ingest.exports.not_controls import (
    ask_about_lots_of_a_day,
    ask_about_rounded_lots,
    ask_about_rows_of_flags,
    ask_about_summaries_of_others,
    refuse_samples,
)
from qcmu.ingest.exports.read_table import ReadTable
from qcmu.ingest.exports.second_statuses import ask_about_second_status
from qcmu.ingest.exports.table import Table
from qcmu.ingest.exports.unused_columns import ask_about_unused_columns, refuse_groups_far_apart
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.language.messages import say
from qcmu.language.packed import packed
from qcmu.model.errors import InputError
from qcmu.model.source import Source


def check_results(table: Table, part: Part, source: Source, *, private: bool) -> dict[str, set[str]]:
    """Completes the part, and asks what must be asked. Gives the instruments of each procedure that a column names."""
    body = table.block.body
    same_rows = len(table.results) == 1 and part.length == len(body)
    places = np.arange(part.length) if same_rows else np.searchsorted(body.rows, part.arrays["row"])
    if body.origin.sheet:
        part.texts["sheet"] = Column.constant(body.origin.sheet, part.length)
    _keep_materials_apart(table, part, places)
    private |= _require_levels(part)
    invalid = part.text("problem").filled
    ask_about_second_status(ReadTable(table, part, places, source))
    procedures = apply_answers(table, part, places, source)
    # A check may change the series or the rows that count, so each looks at the results afresh.
    for check in (
        refuse_groups_far_apart,
        _refuse_mixed_sections,
        ask_about_lots_of_a_day,
        ask_about_rounded_lots,
        ask_about_rows_of_flags,
        ask_about_summaries_of_others,
        refuse_samples,
        ask_about_unused_columns,
    ):
        check(ReadTable(table, part, places, source))
    if invalid.any():
        _empty_invalid_rows(table, part, places, invalid, private=private)
    return procedures


def _keep_materials_apart(table: Table, part: Part, places: Indices) -> None:
    """Serum level 1 is not urine level 1."""
    for at in table.roles.get("sample_type", ()) if "control" not in part.texts else ():
        column = table.block.body.columns[at]
        matrices = column.map(lambda text: "" if words("matrix").isdisjoint(tokens(text)) else text)
        if len({key(text) for text in matrices.texts} - {""}) > 1:
            part.texts["control"] = matrices.take(places)


def _require_levels(part: Part) -> bool:
    """Whether a row lacked one. Such a row could be a patient's."""
    named = part.text("level").filled | part.text("control").filled
    if named.any() and not named.all():
        codes = part.texts["measurand"].codes
        problems = part.text("problem")
        lacking = ~named & np.isin(codes, codes[named]) & ~problems.filled & ~np.isnan(part.arrays["value"])
        fault = say(
            "It names no level or control, though other results of its measurand do. Export it again, "
            "or leave the row out (exclusions.csv). If such rows are not QC, set keep in lab.toml."
        )
        part.texts["problem"] = problems.replaced(lacking, Column.constant(packed(fault), part.length))
        return bool(lacking.any())
    return False


def _refuse_mixed_sections(read: ReadTable) -> None:
    table, part = read.table, read.part
    if not table.sections or ("measurand" in table.roles and read.names_controls):
        return
    values = np.where(part.text("problem").filled, np.nan, part.arrays["value"])
    series = [part.texts[role].codes for role in SERIES if role in part.texts]
    if separates(values, series, table.sections.codes[read.places]):
        raise InputError(
            say(
                "{place}: the results under its titles lie far apart, so they may be of several levels or measurands. "
                'Write each title as "Level: 1" or "Analyte: Glucose", or give each table its own sheet.',
                place=table.block.body.origin.message,
            )
        )


def name_levels_by_sheet(tables: Sequence[Table], parts: Sequence[Part]) -> None:
    """With no level or control in them, sheets whose results lie far apart are each a control."""
    unnamed = [
        (table.block.body.title, part)
        for table, part in zip(tables, parts, strict=True)
        if not part.texts.keys() & {"level", "control"}
    ]
    if len({title for title, _ in unnamed}) > 1:
        values = np.concatenate([part.arrays["value"] for _, part in unnamed])
        measurands = Column.of(text for _, part in unnamed for text in part.texts["measurand"].cells(slice(None)))
        sheets = Column.of(title for title, part in unnamed for _ in range(part.length))
        if separates(values, [measurands.codes], sheets.codes):
            for title, part in unnamed:
                part.texts["control"] = Column.constant(title, part.length)


def _empty_invalid_rows(table: Table, part: Part, places: Indices, invalid: Mask, *, private: bool) -> None:
    """An invalid row is never half read: it keeps its date, and its measurand if sound rows have that one too."""
    body = table.block.body
    blank = Column.constant("", part.length)
    measurands = part.texts["measurand"]
    strange = invalid & ~np.isin(measurands.codes, measurands.codes[~invalid])
    part.texts["measurand"] = measurands.replaced(strange & (private | table.faults.filled[places]), blank)
    # In a row whose cells have slipped, even a date that can be read may be another column's.
    part.arrays["date"][table.faults.filled[places]] = np.datetime64("NaT", "s")
    for name in part.texts.keys() - {"measurand", "problem", "sheet"}:
        part.texts[name] = part.texts[name].replaced(invalid, blank)
    for name, nothing in (("value", np.nan), ("decimals", 0), ("n", 0), ("sd", np.nan), ("rejected", False)):
        if name in part.arrays:
            part.arrays[name] = np.where(invalid, nothing, part.arrays[name]).astype(part.arrays[name].dtype)
    if not private:
        contents = Column.of(["", *(body.content(line) for line in body.lines(places[invalid]))])
        part.texts["content"] = contents.take(np.cumsum(invalid) * invalid)
