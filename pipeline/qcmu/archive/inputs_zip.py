"""inputs.zip: a lab's tables as they were read, enough to evaluate the revision again."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from qcmu.archive.hashes import malformed
from qcmu.archive.json_files import StoredJson, parse_stored
from qcmu.archive.manifest import INPUTS
from qcmu.model.lab import QC_OTHER_COLUMNS, QC_TEXT_COLUMNS, Lab, LabTables
from qcmu.model.results import RESULTS_FORMAT
from qcmu.model.series_rows import RowGroup, SeriesRows

# Every format ever written must stay readable: tests/fixtures holds a lab in each.
INPUTS_FORMAT = RESULTS_FORMAT
TABLES = "tables.json"
QC = "qc.parquet"
LOGO = "logo"
SERIES = "series.json"
GROUP = "group"  # the column of the QC table that names each row's entry in series.json

_README = f"""\
The inputs of one qcmu revision, as qcmu read them (format {INPUTS_FORMAT}).

{TABLES}   The settings in force; each input file's SHA-256, and the number of its rows
              that are not here; and the laboratory's own tables, each row with its origin.
{QC}    One row for each QC result or summary that a figure or a trend needs, with
              its file and row. Apache Parquet, which Excel's Power Query, R and pandas read.
              Where n is 0, value is one result; otherwise it is the mean of n, with their sd.
              Where group is not 0, the row went into a figure.
{SERIES}   For group 1, 2 and so on: its measurand and level, and the places of its
              series and lot in that level's lists in results.json, counted from 0.
{LOGO}          The laboratory's logo (PNG or JPEG), if it has one.

Patients' rows, and columns that qcmu does not use, are not kept.
"qcmu verify FOLDER" adds up each series, evaluates these tables again, and compares with results.json.
"""


class _Tables(StoredJson):
    format: int = INPUTS_FORMAT
    tables: LabTables


class _Groups(StoredJson):
    format: int = INPUTS_FORMAT
    groups: tuple[RowGroup, ...]


def _parquet(qc: pd.DataFrame, rows: SeriesRows | None) -> bytes:
    # A category outlives its rows, and would carry the text of a row that is not kept into the archive.
    columns = {name: _used_texts(qc[name]) for name in QC_TEXT_COLUMNS}
    columns |= {name: pa.array(qc[name].to_numpy()) for name in QC_OTHER_COLUMNS}
    if rows:
        columns[GROUP] = pa.array(rows.group_of_row)
    content = io.BytesIO()
    pq.write_table(
        pa.table(columns),
        content,
        compression="zstd",
        use_dictionary=[name for name in columns if name != "row"],
        column_encoding={"row": "DELTA_BINARY_PACKED"},
        write_statistics=False,
    )
    return content.getvalue()


def _used_texts(column: pd.Series) -> pa.DictionaryArray:
    codes, used = pd.factorize(column.cat.codes.to_numpy(), sort=True)
    texts = pa.array(column.cat.categories[used].tolist(), pa.string())
    return pa.DictionaryArray.from_arrays(codes.astype("int32"), texts)


def _qc_table(content: bytes) -> pd.DataFrame:
    stored = pq.read_table(pa.BufferReader(content)).to_pandas()
    blanks = dict.fromkeys(QC_TEXT_COLUMNS, "") | {name: _blank(kind) for name, kind in QC_OTHER_COLUMNS.items()}
    stored = stored.assign(**{name: blank for name, blank in blanks.items() if name not in stored})  # added since
    types = dict.fromkeys(QC_TEXT_COLUMNS, "category") | QC_OTHER_COLUMNS
    qc: pd.DataFrame = stored[list(types)].astype(types)
    return qc


def _blank(kind: str) -> Any:
    return np.datetime64("NaT", "s") if kind.startswith("datetime") else np.nan if kind.startswith("float") else 0


def pack_inputs(lab: Lab, rows: SeriesRows | None = None) -> bytes:
    """The same lab gives the same bytes: nothing in them comes from the clock or the machine."""
    members = {"README.txt": _README.encode(), TABLES: _Tables(tables=lab.tables).to_bytes()}
    members[QC] = _parquet(lab.qc, rows)
    if rows:
        members[SERIES] = _Groups(groups=rows.groups).to_bytes()
    if lab.logo is not None:
        members[LOGO] = lab.logo
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, member, zipfile.ZIP_STORED if name in (QC, LOGO) else zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unpack_inputs(content: bytes) -> Lab:
    with _unzipped(content) as archive:
        stored = parse_stored(_Tables, INPUTS, archive.read(TABLES), newest_format=INPUTS_FORMAT)
        logo = archive.read(LOGO) if LOGO in archive.namelist() else None
        return Lab(tables=stored.tables, qc=_qc_table(archive.read(QC)), logo=logo)


def unpack_logo(content: bytes) -> bytes | None:
    with _unzipped(content) as archive:
        return archive.read(LOGO) if LOGO in archive.namelist() else None


def unpack_series_rows(content: bytes) -> SeriesRows | None:
    """None in format 1, which does not say which rows went into each series."""
    with _unzipped(content) as archive:
        if SERIES not in archive.namelist():
            return None
        stored = parse_stored(_Groups, INPUTS, archive.read(SERIES), newest_format=INPUTS_FORMAT)
        column = pq.read_table(pa.BufferReader(archive.read(QC)), columns=[GROUP])[GROUP]
        return SeriesRows(stored.groups, column.to_numpy())


@contextmanager
def _unzipped(content: bytes) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, pa.ArrowException, KeyError, ValueError, OSError, EOFError, RuntimeError):
        raise malformed(INPUTS) from None
