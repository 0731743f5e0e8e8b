"""Cells written into a CSV file. Every other row keeps its bytes."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from qcmu.editing.text_files import TextFile
from qcmu.ingest.tables.typed_rows import Headings
from qcmu.model.spreadsheet_text import guarded

Cells = Mapping[str, str]


def new_csv(lines: Iterable[Sequence[str]]) -> bytes:
    """The bytes of a new CSV file. Without its byte-order mark, Excel would not read it as UTF-8."""
    return "".join(_written([guarded(cell) for cell in line], ",", "\r\n") for line in lines).encode("utf-8-sig")


def with_rows(
    file: TextFile, separator: str, headings: Headings, changed: Mapping[int, Cells | None], added: Sequence[Cells]
) -> bytes:
    """The file's bytes with rows changed, removed and added.

    `changed` has the new cells of a row by its number, or None to remove it. A missing column is added.
    """
    filled = (name for cells in (*changed.values(), *added) for name, text in (cells or {}).items() if text)
    missing = [name for name in dict.fromkeys(filled) if name not in headings.names]
    names, heading_row = [*headings.names, *missing], headings.origin.row or 1

    def line(cells: Sequence[str], new: Cells) -> str:
        padded = [*cells, *[""] * (len(names) - len(cells))]
        for name in new.keys() & set(names):
            padded[names.index(name)] = guarded(new[name])
        return _written(padded, separator, file.line_end)

    written = []
    for number, (text, cells) in enumerate(_records(file.lines, separator), start=1):
        if number in changed:
            new = changed[number]
            written.append("" if new is None else line(cells, new))
        elif missing and number >= heading_row and any(cells):
            written.append(line(cells, {name: name for name in missing} if number == heading_row else {}))
        else:
            written.append(text)
    return file.holding("".join([*written, *(line([], cells) for cells in added)]), for_excel=True)


def _records(lines: Sequence[str], separator: str) -> Iterable[tuple[str, list[str]]]:
    """Each row's text and cells. A quoted cell may run over several lines."""
    reader, start = csv.reader(lines, delimiter=separator, skipinitialspace=True), 0
    for cells in reader:
        yield "".join(lines[start : reader.line_num]), cells
        start = reader.line_num


def _written(cells: Sequence[str], separator: str, line_end: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\r\n").writerow(cells)
    return text.getvalue().removesuffix("\r\n") + line_end
