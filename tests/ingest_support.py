"""Reading small exports and tables in the tests of ingest."""

import datetime as dt
import io

import pytest
import xlsxwriter

from qcmu.ingest.exports.export import read_export
from qcmu.ingest.qc_table import qc_frame
from qcmu.ingest.tables.table_file import read_table
from qcmu.model import schemas
from qcmu.model.errors import InputError
from qcmu.model.source import Source


def _bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def export(content, **source):
    return read_export("export.csv", _bytes(content), Source(**source))


def read(content, **source):
    return schemas.QC.validate(qc_frame([export(content, **source).part]))


def rows(content, shown, **source):
    return list(read(content, **source)[shown.split()].itertuples(index=False, name=None))


def refusal(content, **source):
    with pytest.raises(InputError) as error:
        export(content, **source)
    assert str(error.value).startswith("export.csv")
    return str(error.value)


def table(kind, content, **source):
    return read_table(f"{kind}.csv", kind, _bytes(content), Source(**source))


def workbook(sheets, merge=()):
    """An XLSX from {sheet: rows}. A cell may be (value, number format)."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "dd/mm/yyyy hh:mm"}) as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for cells in merge:
                sheet.merge_range(cells, "")
            for row, line in enumerate(lines):
                for column, cell in enumerate(line):
                    value, code = cell if isinstance(cell, tuple) else (cell, "hh:mm" * isinstance(cell, dt.time))
                    sheet.write(row, column, value, book.add_format({"num_format": code}) if code else None)
    return content.getvalue()
