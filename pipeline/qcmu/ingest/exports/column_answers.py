"""The answers in lab.toml that change results which are read already: leave_out, split_by and corrections."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.rejections import rejection_text
from qcmu.ingest.exports.roles import columns_called
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.qc_table import Part
from qcmu.model.names import name_key
from qcmu.model.source import Source

_SERIAL = r"[-_ ./#]?\d{4,}[-_.\d]*$"
_FEWEST_SERIALS = 16
_SAMPLE = 200


def stated_columns(block: Block, names: Iterable[str]) -> dict[int, str]:
    """A name that the table lacks is no fault: the block may be for several kinds of export."""
    return {at: name for name in names for at in columns_called(block, name)}


def without_serials(column: Column) -> Column:
    """QCN-260901 and QCP-260901 are QCN and QCP, if a few such names come with many numbers."""
    if len(column.distinct) < _FEWEST_SERIALS:
        return column
    sample = column.distinct[:_SAMPLE].to_pylist()
    names = {re.sub(_SERIAL, "", text) for text in sample} - {""}
    if not 1 < len(names) <= len(sample) / 5 or not all(any(map(str.isalpha, name)) for name in names):
        return column
    stems = pc.replace_substring_regex(column.distinct, _SERIAL, "").dictionary_encode()
    return Column.of(stems.dictionary.to_pylist()).take(column.spread(stems.indices.to_numpy()))


def apply_answers(table: Table, part: Part, places: Indices, source: Source) -> dict[str, set[str]]:
    """Gives the instruments of each procedure that a column names."""
    block, statuses = table.block, table.roles.get("status", ())
    for at, name in stated_columns(block, source.leave_out).items():
        column, marks = block.body.columns[at].as_text(), set(map(name_key, source.leave_out[name]))
        reasons = {text: rejection_text(block, at, text) * (name_key(text) in marks) for text in column.texts}
        rejecting = column.map(reasons.__getitem__).take(places)
        reject(part, rejecting.filled, rejecting)
    if corrected := set(map(name_key, source.status_words.get("corrected", ()))):
        for at in statuses:
            says_so = block.body.columns[at].where(lambda text: name_key(text) in corrected)[places]
            part.arrays["amended"] = says_so | part.arrays.get("amended", False)
    procedures: dict[str, set[str]] = defaultdict(set)
    for at, name in stated_columns(block, source.split_by).items():
        role = "instrument" if source.split_by[name] == "procedure" else source.split_by[name]
        own, added = part.text(role), without_serials(block.body.columns[at].as_text()).take(places)
        codes, pairs = pd.factorize(own.codes.astype(np.int64) * len(added.texts) + added.codes)
        halves = [(own.texts[pair // len(added.texts)], added.texts[pair % len(added.texts)]) for pair in pairs]
        labels = [f"{first} ({second})" if first and second else first or second for first, second in halves]
        part.texts[role] = Column.of(labels).take(codes)
        for label, (_, procedure) in zip(labels, halves, strict=True):
            if procedure and source.split_by[name] == "procedure":
                procedures[procedure].add(label)
    return procedures


def reject(part: Part, rows: Mask, reasons: Column) -> None:
    """A row that is rejected already keeps its reason."""
    status = part.text("status")
    part.texts["status"] = status.replaced(rows & ~status.filled, reasons)
    part.arrays["rejected"] = part.texts["status"].filled.copy()
