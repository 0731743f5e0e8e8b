"""A workbook's cells as calamine gives them. Run as a program, it does that from standard input to standard output."""

import io
import pickle
import sys
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

# Each sheet's name, whether it is hidden, its rows from A1, and the first and last cell of each merged range.
Sheets = list[tuple[str, bool, list[list[Any]], list[tuple[tuple[int, int], tuple[int, int]]]]]


def read_cells(content: bytes) -> Sheets:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: Sheets = []
    for entry in workbook.sheets_metadata:
        if entry.typ == SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(entry.name)
            hidden = entry.visible != SheetVisibleEnum.Visible
            sheets.append((entry.name, hidden, sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []))
    return sheets


if __name__ == "__main__":
    pickle.dump(read_cells(sys.stdin.buffer.read()), sys.stdout.buffer)
