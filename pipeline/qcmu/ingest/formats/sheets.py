"""A file's format is told from its content, never from its name."""

import re
from dataclasses import replace

from qcmu.ingest.advice import quoted
from qcmu.ingest.formats.captures import refuse_capture
from qcmu.ingest.formats.delimited import read_delimited
from qcmu.ingest.formats.encodings import to_utf8
from qcmu.ingest.formats.grid import Grid
from qcmu.language.messages import listed, say
from qcmu.model.errors import InputError
from qcmu.model.names import name_key
from qcmu.model.source import Source

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MARKUP = re.compile(rb"\s*<(?:[?!]|(?:html|head|meta|body|table|style|div|workbook|h\d|p)\b)", re.IGNORECASE)


def read_sheets(name: str, content: bytes, source: Source) -> list[Grid]:
    if content.startswith(b"%PDF"):
        raise InputError(
            say("{file}: it is a PDF, which qcmu cannot read. Export the results as CSV or XLSX.", file=name)
        )
    if content.startswith(_WORKBOOKS):
        from qcmu.ingest.formats.workbooks import read_workbook

        return [_unless_in_one_column(sheet) for sheet in _chosen(name, read_workbook(name, content), source)]
    refuse_capture(name, content)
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
    marks = sheet.columns[0].take(split.rows - 1).marks
    return replace(
        sheet,
        rows=sheet.rows[split.rows - 1],
        columns=[replace(column, marks=marks) for column in split.columns],
        separator=split.separator,
        widths=split.widths,
    )


def _chosen(name: str, sheets: list[Grid], source: Source) -> list[Grid]:
    known = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    known |= {name_key(sheet.title): sheet for sheet in sheets}
    for wanted in source.sheet:
        if name_key(wanted) not in known:
            raise InputError(
                say(
                    "{file}: it has no sheet {wanted}, only {sheets}. Correct sheet in lab.toml.",
                    file=name,
                    wanted=quoted(wanted),
                    sheets=listed((quoted(sheet.title) for sheet in sheets), style="comma"),
                )
            )
    chosen = [known[name_key(wanted)] for wanted in source.sheet]
    return [sheet for sheet in sheets if not chosen or any(sheet is other for other in chosen)]
