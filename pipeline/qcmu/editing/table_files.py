"""The files in which a lab keeps one of its tables, each row with a fingerprint by which an edit names it."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path, PurePosixPath

from qcmu.editing.csv_rows import new_csv
from qcmu.editing.edits import content_of
from qcmu.editing.settings_file import settings_of
from qcmu.editing.typed_cells import shown_spelling
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.blank_lab import FIRST_FILES
from qcmu.ingest.discovery import InputPath, Inputs, files_of_kind
from qcmu.ingest.formats.grid import Grid
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.tables.table_file import OwnTable, read_table
from qcmu.ingest.tables.typed_rows import Headings, Row, headings_of
from qcmu.ingest.tables.values import cell_kinds
from qcmu.language.messages import Message
from qcmu.model.column_labels import with_labels
from qcmu.model.schemas import TABLES
from qcmu.model.source import Source
from qcmu.model.tables import Origin


@dataclass(frozen=True, slots=True)
class TableRow:
    id: str  # the same for as long as its cells are, wherever it moves in its table
    origin: Origin
    cells: dict[str, str]  # the filled ones
    faults: dict[str, Message]


@dataclass(frozen=True)
class TableFile:
    name: str
    kind: str
    content: bytes
    source: Source

    @property
    def table(self) -> OwnTable:
        return read_table(self.name, self.kind, self.content, self.source)

    @property
    def sheets(self) -> list[tuple[Grid, Headings]]:
        """The file's sheets that hold the table, each with its headings."""
        found = []
        for grid in filter(len, read_sheets(self.name, self.content, self.source)):
            try:
                found.append((grid, headings_of(grid, self.kind, self.source)))
            except NoTableError:
                continue
        return found

    @property
    def is_csv(self) -> bool:
        return [grid.separator in (",", ";", "\t", "|") for grid, _ in self.sheets] == [True]

    def as_csv(self, *, taken: Iterable[str]) -> dict[str, bytes]:
        """A file for each sheet, with all of its cells, under a name that is not taken."""
        path, sheets = PurePosixPath(self.name), self.sheets
        stem = f"{path.parent if path.parent.name else self.kind}/{path.stem}"
        names = chain([str(path.with_suffix(".csv"))] * (len(sheets) == 1), (f"{stem}-{n}.csv" for n in count(1)))
        in_use = {name.casefold() for name in taken}
        free = (name for name in names if name.casefold() not in in_use)
        return {next(free): new_csv(grid.lines(slice(None))) for grid, _ in sheets}


def table_files(lab: Path, kind: str) -> list[TableFile]:
    return [table_file(lab, name, kind, content_of(lab, name) or b"") for name in files_of_kind(lab, kind)]


def table_file(lab: Path, name: str, kind: str, content: bytes) -> TableFile:
    inputs = Inputs(root=lab, settings=settings_of(lab), files=())
    return TableFile(name, kind, content, inputs.source_for(InputPath(name, kind, lab / name)))


def first_file_name(kind: str) -> str:
    return FIRST_FILES.get(kind, f"{kind}.csv")


def typed_file_name(kind: str) -> str:
    """For rows that are typed beside a workbook."""
    return f"{kind}/typed.csv"


def blank_table(kind: str) -> bytes:
    return new_csv([list(TABLES[kind].columns)])


def identified(files: list[TableFile]) -> dict[str, tuple[TableFile, Row]]:
    """Every row under its id. Equal rows are told apart by their order."""
    seen: Counter[str] = Counter()
    found = {}
    for file in files:
        for row in file.table.as_typed:
            cells = hashlib.sha256(json.dumps(shown_cells(file.kind, row), sort_keys=True).encode()).hexdigest()[:16]
            seen[cells] += 1
            found[f"{cells}-{seen[cells]}"] = file, row
    return found


def shown_cells(kind: str, row: Row) -> dict[str, str]:
    kinds = cell_kinds(kind)
    return {column: shown_spelling(kinds.get(column, "text"), row, column) for column in row.typed}


def table_rows(lab: Path, kind: str) -> list[TableRow]:
    return [
        TableRow(
            id,
            row.origin,
            shown_cells(kind, row),
            {name: with_labels(kind, fault) for name, fault in row.faults.items()},
        )
        for id, (_, row) in identified(table_files(lab, kind)).items()
    ]
