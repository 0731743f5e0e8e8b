"""A file's format is told from its content, never from its name."""

import re
from dataclasses import replace

from qcmu.ingest.advice import quoted
from qcmu.ingest.formats.delimited import read_delimited
from qcmu.ingest.formats.encodings import to_utf8
from qcmu.ingest.formats.grid import Grid
from qcmu.model.errors import InputError
from qcmu.model.names import name_key
from qcmu.model.source import Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(rb"\s*<(?:[?!]|(?:html|head|meta|body|table|style|div|workbook|h\d|p)\b)", re.IGNORECASE)


def read_sheets(name: str, content: bytes, source: Source) -> list[Grid]:
    if content.startswith(b"%PDF"):
        raise InputError(f"{name}: it is a PDF, which qcmu cannot read. Export the results as CSV or XLSX.")
    if content.startswith(_WORKBOOKS):
        from qcmu.ingest.formats.workbooks import read_workbook

        return [_unless_in_one_column(sheet) for sheet in _chosen(name, read_workbook(name, content), source)]
    text, encoding = to_utf8(name, content, source.encoding)
    if _MARKUP.match(text):
        from qcmu.ingest.formats.markup import read_markup

        return _chosen(name, read_markup(name, text.decode()), source)
    return [read_delimited(name, text, encoding)]


def _unless_in_one_column(sheet: Grid) -> Grid:
    """Excel, opening a file with another separator than its own, puts each line in one cell."""
    lines = sheet.columns[0].cells(slice(None)) if len(sheet.columns) == 1 else []
    if not any(all(separator in line for line in lines[-3:]) for separator in ",;|") or len(lines) < 2:
        return sheet
    split = read_delimited(sheet.origin.file, "".join(f"{line}\n" for line in lines).encode(), "one column")
    return replace(split, origin=sheet.origin, title=sheet.title, form=sheet.form, rows=sheet.rows[split.rows - 1])


def _chosen(name: str, sheets: list[Grid], source: Source) -> list[Grid]:
    known = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    known |= {name_key(sheet.title): sheet for sheet in sheets}
    for wanted in source.sheet:
        if name_key(wanted) not in known:
            titles = ", ".join(quoted(sheet.title) for sheet in sheets)
            raise InputError(f"{name}: it has no sheet {quoted(wanted)}, only {titles}. Correct sheet in lab.toml.")
    chosen = [known[name_key(wanted)] for wanted in source.sheet]
    return [sheet for sheet in sheets if not chosen or any(sheet is each for each in chosen)]
