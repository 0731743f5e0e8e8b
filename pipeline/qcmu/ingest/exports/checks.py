"""What can be told of a table's results only when all are read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qcmu.ingest.advice import quoted, settle
from qcmu.ingest.cells.numbers import holds_results
from qcmu.ingest.exports.mixing import separates
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.model.errors import InputError

_SERIES = ("measurand", "unit", "level", "control", "control_lot", "instrument")
_MOST_MATERIALS = 20
_NO_LEVEL = (
    "It names no level or control, though other results of its measurand do. "
    "Export it again, or name its file and row in exclusions.csv. If such rows are not QC, set keep in lab.toml."
)


def settled(table: Table, part: Part, *, private: bool) -> Part:
    body = table.block.body
    same_rows = len(table.results) == 1 and part.length == len(body)
    places = np.arange(part.length) if same_rows else np.searchsorted(body.rows, part.arrays["row"])
    if body.origin.sheet:
        part.texts["sheet"] = Column.constant(body.origin.sheet, part.length)
    _keep_materials_apart(table, part, places)
    private |= _require_levels(part)
    invalid = part.text("problem").filled
    _refuse_mixed_series(table, part, places, invalid)
    if (repeated := _repeated(table, part, invalid)) is not None:
        part.arrays["repeated"] = repeated[places] & ~invalid
    if invalid.any():
        _empty_invalid_rows(table, part, places, invalid, private=private)
    return part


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
        part.texts["problem"] = problems.replaced(lacking, Column.constant(_NO_LEVEL, part.length))
        return bool(lacking.any())
    return False


def _refuse_mixed_series(table: Table, part: Part, places: Indices, invalid: Mask) -> None:
    block, origin = table.block, table.block.body.origin
    has_level = (part.text("level").filled | part.text("control").filled).any()
    has_measurand = "measurand" in {*table.roles, *table.constants, *table.labels}
    if has_level and "measurand" in table.roles:
        return _refuse_mixed_materials(table, part, places, invalid)
    values = np.where(invalid, np.nan, part.arrays["value"])
    series = [part.texts[role].codes for role in _SERIES if role in part.texts]
    if has_level and has_measurand:
        _refuse_mixed_sections(table, values, series, places)
        return _refuse_mixed_materials(table, part, places, invalid)
    samples = [*table.roles.get("sample", ()), *table.roles.get("patient", ())]
    used = table.used_columns - {
        *samples,
        *table.roles.get("target_mean", ()),
        *table.roles.get("sample_type", ()),
    }
    for at in sorted(
        range(len(block.headings)), key=lambda at: (at not in samples, "mean" in str(block.headings[at].ranks))
    ):
        column = block.body.columns[at]
        if at in used or not 2 <= len(column.distinct) <= len(block.body) / 2:
            continue
        follows_result = holds_results(column) and len(column.distinct) > 10 and "target_mean" not in table.roles
        if follows_result or not separates(values, series, column.codes[places]):
            continue
        if at in samples and not has_level and np.bincount(column.codes).min() > 1:
            part.texts["control"] = column.take(places)
            table.roles["control"] = [at]
            return _refuse_mixed_series(table, part, places, invalid)
        label = block.label(at)
        role = "level" if has_measurand or (not has_level and len(table.results) > 1) else "measurand"
        role = "control" if role == "measurand" and len(table.results) > 1 else role
        columns = {role: label}
        if role == "measurand" and table.layout == "column_per_measurand":
            columns["value"] = block.label(table.results[0].at)
        raise InputError(
            f"{origin}: the results fall into groups far apart by the column {quoted(str(label))}, which was not "
            f"recognised. It may be the {role}; if it is the level, control or instrument, give it that role. "
            + settle(origin.file, columns=columns)
        )
    return _refuse_mixed_sections(table, values, series, places)


def _refuse_mixed_sections(
    table: Table, values: NDArray[np.float64], series: Sequence[Indices], places: Indices
) -> None:
    if table.sections and separates(values, series, table.sections.codes[places]):
        raise InputError(
            f"{table.block.body.origin}: the results under its titles lie far apart, so they may be of several levels "
            'or measurands. Write each title as "Level: 1" or "Analyte: Glucose", or give each table its own sheet.'
        )


def _refuse_mixed_materials(table: Table, part: Part, places: Indices, invalid: Mask) -> None:
    """Level 1 of one product is not level 1 of another."""
    block, used = table.block, table.used_columns
    for at, column in enumerate(block.body.columns) if "control" not in part.texts and block.header_row else ():
        if at in used or block.headings[at].ranks or not 2 <= len(column.distinct) <= _MOST_MATERIALS:
            continue
        if holds_results(column):
            continue
        values = np.where(invalid | ~column.filled[places], np.nan, part.arrays["value"])
        series = [part.texts[role].codes for role in _SERIES if role in part.texts]
        if separates(values, series, column.codes[places], plainly=True):
            label, origin = block.label(at), block.body.origin
            raise InputError(
                f"{origin}: within one level, the results fall into groups far apart by the column "
                f"{quoted(str(label))}, which was not recognised. Give it its role: control, control_lot, instrument "
                f"or unit; or comment if it is none of those. {settle(origin.file, columns={'control': label})}"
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


def _repeated(table: Table, part: Part, invalid: Mask) -> Mask | None:
    """Without real seconds, equal rows are replicates."""
    moments = part.arrays["date"][~invalid] if invalid.any() else part.arrays["date"]
    seconds = moments[:: max(1, len(moments) // 2000)].view(np.int64) % 60
    if not len(seconds) or 2 * np.count_nonzero(seconds) <= len(seconds):
        return None
    cells = pd.DataFrame({at: column.codes for at, column in enumerate(table.block.body.columns)})
    return cells.duplicated().to_numpy()


def _empty_invalid_rows(table: Table, part: Part, places: Indices, invalid: Mask, *, private: bool) -> None:
    """An invalid row is never half read: it keeps its date, and its measurand if sound rows have that one too."""
    body = table.block.body
    blank = Column.constant("", part.length)
    measurands = part.texts["measurand"]
    strange = invalid & ~np.isin(measurands.codes, measurands.codes[~invalid])
    part.texts["measurand"] = measurands.replaced(strange & (private | table.faults.filled[places]), blank)
    # In a row whose cells have slipped, even a date that can be read may be another column's.
    part.arrays["date"][table.faults.filled[places]] = np.datetime64("NaT")
    for name in part.texts.keys() - {"measurand", "problem", "sheet"}:
        part.texts[name] = part.texts[name].replaced(invalid, blank)
    for name, nothing in (("value", np.nan), ("decimals", 0), ("n", 0), ("sd", np.nan), ("rejected", False)):
        if name in part.arrays:
            part.arrays[name] = np.where(invalid, nothing, part.arrays[name]).astype(part.arrays[name].dtype)
    if not private:
        contents = Column.of(["", *(body.content(line) for line in body.lines(places[invalid]))])
        part.texts["content"] = contents.take(np.cumsum(invalid) * invalid)
