"""A workbook's cells as calamine gives them. Run as a program, it does that from standard input to standard output."""

import io
import pickle
import sys
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum

Sheets = list[tuple[str, list[list[Any]]]]


def read_cells(content: bytes) -> Sheets:
    """Each sheet's name and its rows from A1."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: Sheets = []
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(entry.name)
            rows = sheet.to_python(skip_empty_area=False)
            # A date or a lot is often merged down over its results. A result itself must not be multiplied.
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                if top < len(rows) and left < len(rows[top]):
                    cell = rows[top][left]
                    for row in rows[top + 1 : bottom + 1] if not isinstance(cell, float) or cell.is_integer() else ():
                        row[left] = cell
            sheets.append((entry.name, rows))
    return sheets


if __name__ == "__main__":
    pickle.dump(read_cells(sys.stdin.buffer.read()), sys.stdout.buffer)
