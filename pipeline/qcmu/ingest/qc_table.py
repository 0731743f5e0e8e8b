"""The QC table of model/lab.py, joined from its parts with little memory."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from qcmu.ingest.formats.grid import Column, Indices
from qcmu.model.lab import QC_OTHER_COLUMNS, QC_TEXT_COLUMNS


@dataclass(slots=True)
class Part:
    """Rows of the QC table. It may lack a column that would say nothing."""

    length: int
    texts: dict[str, Column]
    arrays: dict[str, NDArray[Any]]

    def take(self, rows: Indices) -> "Part":
        texts = {name: column.take(rows) for name, column in self.texts.items()}
        return Part(len(rows), texts, {name: array[rows] for name, array in self.arrays.items()})

    def text(self, name: str) -> Column:
        return self.texts.get(name) or Column.constant("", self.length)


def _code_type(count: int) -> type[np.signedinteger[Any]]:
    return np.int8 if count < 127 else np.int16 if count < 32_767 else np.int32


def _joined_text(parts: Sequence[Part], name: str) -> Column:
    columns = [part.texts.pop(name, None) for part in parts]
    texts = sorted({"", *(text for column in columns if column for text in column.texts)})
    places = {text: place for place, text in enumerate(texts)}
    codes = np.zeros(sum(part.length for part in parts), dtype=_code_type(len(texts)))
    start = 0
    for part, column in zip(parts, columns, strict=True):
        if column and part.length:
            own = np.array([places[text] for text in column.texts], dtype=codes.dtype)
            codes[start : start + part.length] = own[0] if len(own) == 1 else own.take(column.codes)
        start += part.length
    return Column(codes, pa.array(texts, pa.string()))


def _joined_array(parts: Sequence[Part], name: str) -> NDArray[Any]:
    joined = np.zeros(sum(part.length for part in parts), dtype=QC_OTHER_COLUMNS[name])
    start = 0
    for part in parts:
        if name in part.arrays or name == "sd":
            joined[start : start + part.length] = part.arrays.pop(name, np.nan)
        start += part.length
    return joined


def join(parts: Sequence[Part]) -> Part:
    """The parts give up each column as it is copied."""
    texts = {name: _joined_text(parts, name) for name in QC_TEXT_COLUMNS if any(name in each.texts for each in parts)}
    arrays = {
        name: _joined_array(parts, name) for name in QC_OTHER_COLUMNS if any(name in each.arrays for each in parts)
    }
    return Part(sum(part.length for part in parts), texts, arrays)


def qc_frame(parts: Sequence[Part]) -> pd.DataFrame:
    """Each text column's categories are sorted, and the first is ""."""
    with ThreadPoolExecutor(2) as pool:
        arrays = dict(zip(QC_OTHER_COLUMNS, pool.map(partial(_joined_array, parts), QC_OTHER_COLUMNS), strict=True))
        texts = {
            name: pd.Categorical.from_codes(column.codes, pd.Index(column.texts, dtype="str"), validate=False)
            for name, column in zip(
                QC_TEXT_COLUMNS, pool.map(partial(_joined_text, parts), QC_TEXT_COLUMNS), strict=True
            )
        }
    return pd.DataFrame(texts | arrays, copy=False)
