"""What an export says of a result's identity: its id, whether it amends another, and the set-up that measured it."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from qcmu.ingest.cells.statuses import yes_or_no
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import Heading
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import data_file, keys, tokens, words

_FEW = 200  # distinct texts, in a column that could say "amended"


def with_identity(table: Table, part: Part) -> Part:
    """The part has one row for each of the table's."""
    block = table.block
    if "instrument" not in table.constants:
        part.texts |= {name: block.body.columns[at] for name, at in block.setup.items()}
    for at in table.roles.get("result_id", ()):
        part.arrays["result_id"] = _digests(block.body.columns[at]) * ~part.text("problem").filled
    naming = {at for role in ("measurand", "control", "level", "patient") for at in table.roles.get(role, ())}
    said = [
        _says_amended(title, column)
        for at, (title, column) in enumerate(zip(block.headings, block.body.columns, strict=True))
        if at not in naming and len(column.distinct) <= _FEW
    ]
    if amended := [rows for rows in said if rows is not None]:
        part.arrays["amended"] = np.logical_or.reduce(amended)
    return part


def _digests(ids: Column) -> NDArray[np.int32]:
    """A number for each id, and 0 for none. The id itself is not kept."""
    texts = pc.ascii_ltrim(ids.distinct, "0")
    whole = pc.and_(pc.ascii_is_decimal(texts), pc.less(pc.binary_length(texts), 19))
    numbers = pc.if_else(whole, texts, "0").cast(pa.int64()).to_numpy(zero_copy_only=False)
    digests = pd.util.hash_array(numbers)
    if (wordy := numbers == 0).any():
        digests[wordy] = pd.util.hash_array(texts.filter(pa.array(wordy)).to_numpy(zero_copy_only=False))
    is_blank = pc.is_in(texts, pa.array(["", "-", "NA", "N/A", "NULL"])).to_numpy(zero_copy_only=False)
    return ids.spread(np.where(is_blank, 0, digests % (2**31 - 1) + 1).astype(np.int32))


@cache
def _amended_words() -> frozenset[str]:
    return frozenset(keys(data_file("headings")["amended"]))


def _says_amended(title: Heading, column: Column) -> Mask | None:
    """Corrected as a status or in a comment, HL7's C beside F, or yes under such a heading. None if no row says so."""
    amended = _amended_words()
    if not amended.isdisjoint(tokens(title.text)):
        rows = [yes_or_no(text) is True for text in column.texts]
    elif "status" in title.ranks and {"C"} <= set(column.texts) <= {"C", "F", "P", "X", ""}:
        rows = [text == "C" for text in column.texts]
    else:
        rows = [
            not amended.isdisjoint(said) and words("negation").isdisjoint(said) for said in map(tokens, column.texts)
        ]
    return column.spread(np.array(rows)) if any(rows) else None
