"""The remedies for a faulty row: one of an export is left out with a reason, and one of the lab's own is mended."""

from collections.abc import Iterable
from pathlib import Path

from qcmu.editing.table_edits import RowEdit
from qcmu.editing.table_files import TableRow, table_rows
from qcmu.evaluation.qc.account import REASON_NAMES
from qcmu.ingest.discovery import table_of
from qcmu.model.tables import Origin

__all__ = ["REASON_NAMES", "exclusions_of", "own_row", "table_of"]


def exclusions_of(rows: Iterable[Origin], *, reason: str, by: str) -> list[RowEdit]:
    return [
        RowEdit({"file": row.file, "sheet": row.sheet, "row": str(row.row), "reason": reason, "by": by})
        for row in dict.fromkeys(rows)
    ]


def own_row(lab: Path, origin: Origin) -> TableRow | None:
    table = table_of(origin.file)
    return next((row for row in table_rows(lab, table) if row.origin == origin), None) if table else None
