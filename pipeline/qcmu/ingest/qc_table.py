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

# Texts that a part may have beside the table's own. Where they differ, so does the instrument.
_SETUP = ("lab_number", "method", "reagent", "temperature")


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
            codes[start : start + part.length] = _renumbered(column.codes, own)
        start += part.length
    return Column(codes, pa.array(texts, pa.string()))


def _renumbered(codes: Indices, numbers: Indices) -> Indices:
    """Adding is many times faster than looking up, and the files of one lab mostly hold the same texts."""
    if len(numbers) == 1:
        return numbers
    return codes + numbers[0] if (np.diff(numbers) == 1).all() else numbers.take(codes)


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
    present = {name for part in parts for name in (*part.texts, *part.arrays)}
    texts = {name: _joined_text(parts, name) for name in (*QC_TEXT_COLUMNS, *_SETUP) if name in present}
    arrays = {name: _joined_array(parts, name) for name in QC_OTHER_COLUMNS if name in present}
    return Part(sum(part.length for part in parts), texts, arrays)


def _name_setups(parts: Sequence[Part]) -> None:
    """Instrument 0421 becomes 0421 (100001) and 0421 (100002), if it has two lab numbers in any of the lab's files.

    A method, reagent or temperature is added likewise, where one test has several on one instrument.
    """
    names = ("instrument", "measurand", *_SETUP)
    found = []
    for part in (part for part in parts if _SETUP[0] in part.texts and part.length):
        cells = pd.DataFrame({name: part.text(name).codes for name in names})
        rows = cells.drop_duplicates().index.to_numpy()
        setups = list(zip(*(part.text(name).cells(rows) for name in names), strict=True))
        found.append((part, setups, cells.groupby(list(names), sort=False).ngroup().to_numpy()))

    def fields(setup: tuple[str, ...]) -> list[tuple[tuple[str, ...], str]]:
        """Each field, with what it must be unique among. A field that Excel has saved has lost its zeros."""
        instrument, measurand, lab_number, *others = (text.lstrip("0") for text in setup)
        among = [(instrument,), *((instrument, lab_number, measurand, name) for name in _SETUP[1:])]
        return list(zip(among, (lab_number, *others), strict=True))

    seen: dict[tuple[str, ...], set[str]] = {}
    for setup in (setup for _, setups, _ in found for setup in setups if setup[0]):
        for among, text in fields(setup):
            seen.setdefault(among, set()).add(text)

    def named(setup: tuple[str, ...]) -> str:
        apart = [
            text for text, (among, _) in zip(setup[2:], fields(setup), strict=True) if len(seen.get(among, ())) > 1
        ]
        return f"{setup[0]} ({', '.join(apart)})" if any(apart) and setup[0] else setup[0]

    for part, setups, places in found:
        part.texts["instrument"] = Column.of(map(named, setups)).take(places)


def qc_frame(parts: Sequence[Part]) -> pd.DataFrame:
    """Each text column's categories are sorted, and the first is ""."""
    _name_setups(parts)
    with ThreadPoolExecutor(2) as pool:
        arrays = dict(zip(QC_OTHER_COLUMNS, pool.map(partial(_joined_array, parts), QC_OTHER_COLUMNS), strict=True))
        texts = {
            name: pd.Categorical.from_codes(column.codes, pd.Index(column.texts, dtype="str"), validate=False)
            for name, column in zip(
                QC_TEXT_COLUMNS, pool.map(partial(_joined_text, parts), QC_TEXT_COLUMNS), strict=True
            )
        }
    return pd.DataFrame(texts | arrays, copy=False)
