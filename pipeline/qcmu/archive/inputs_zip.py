"""inputs.zip: a lab's tables as they were read, enough to evaluate the revision again."""

import io
import zipfile
import zlib

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from qcmu.archive.hashes import DamagedError
from qcmu.archive.manifest import INPUTS
from qcmu.archive.stored import Stored, parse_stored
from qcmu.model.lab import QC_OTHER_COLUMNS, QC_TEXT_COLUMNS, Lab, LabTables

# Every format ever written must stay readable: tests/fixtures holds a lab in each.
INPUTS_FORMAT = 1
TABLES = "tables.json"
QC = "qc.parquet"
LOGO = "logo"

_README = f"""\
The inputs of one qcmu revision, as qcmu read them (format {INPUTS_FORMAT}).

{TABLES}   The settings in force; each input file's SHA-256, and the number of its rows
              that are not here; and the laboratory's own tables, each row with its origin.
{QC}    One row for each QC result or summary that a figure or a trend needs, with
              its file and row. Apache Parquet, which Excel's Power Query, R and pandas read.
              Where n is 0, value is one result; otherwise it is the mean of n, with their sd.
{LOGO}          The laboratory's logo (PNG or JPEG), if it has one.

Patients' rows, and columns that qcmu does not use, are not kept.
"qcmu verify FOLDER" evaluates these tables again and compares the outcome with results.json.
"""


class _Tables(Stored):
    format: int = INPUTS_FORMAT
    tables: LabTables


def _parquet(qc: pd.DataFrame) -> bytes:
    # A category outlives its rows, and would carry the text of a row that is not kept into the archive.
    columns = {name: _used_texts(qc[name]) for name in QC_TEXT_COLUMNS}
    columns |= {name: pa.array(qc[name].to_numpy()) for name in QC_OTHER_COLUMNS}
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
    stored = stored.assign(**{name: "" for name in QC_TEXT_COLUMNS if name not in stored})  # added since
    types = dict.fromkeys(QC_TEXT_COLUMNS, "category") | QC_OTHER_COLUMNS
    qc: pd.DataFrame = stored[list(types)].astype(types)
    return qc


def pack_inputs(lab: Lab) -> bytes:
    """The same lab gives the same bytes: nothing in them comes from the clock or the machine."""
    members = {"README.txt": _README.encode(), TABLES: _Tables(tables=lab.tables).to_bytes(), QC: _parquet(lab.qc)}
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
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            stored = parse_stored(_Tables, INPUTS, archive.read(TABLES), newest_format=INPUTS_FORMAT)
            logo = archive.read(LOGO) if LOGO in archive.namelist() else None
            return Lab(tables=stored.tables, qc=_qc_table(archive.read(QC)), logo=logo)
    except (zipfile.BadZipFile, zlib.error, pa.ArrowException, KeyError, ValueError, OSError, EOFError, RuntimeError):
        raise DamagedError(f"{INPUTS} is not in a form that qcmu writes.") from None
