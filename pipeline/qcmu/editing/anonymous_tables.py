"""The history keeps no copy of a table of duplicates that came with other columns, which may name patients."""

from qcmu.ingest.discovery import table_of
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.tables.typed_rows import headings_of
from qcmu.model.errors import InputError
from qcmu.model.source import Source


def may_name_patients(name: str, content: bytes) -> bool:
    if table_of(name) != "duplicates":
        return False
    try:
        headings = [headings_of(sheet, "duplicates", Source()) for sheet in read_sheets(name, content, Source())]
    except (InputError, ValueError):
        return True
    return not all(found.origin.row == 1 and all(found.names) for found in headings)
