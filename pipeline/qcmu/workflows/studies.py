"""Rows that are entered together, such as a study's replicates: what they share, and what each has of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from qcmu.evaluation.bias.assigning import divided_into_studies
from qcmu.model.names import name_key
from qcmu.model.schemas import TABLES
from qcmu.workflows.editing import RowEdit, table_rows
from qcmu.workflows.live import LabState
from qcmu.workflows.one_test import LabTest

# The columns that differ from row to row. In a table that is not listed, all do.
_OWN_COLUMNS = {
    "crm": ("date", "value", "run"),
    "eqa": ("date", "sample", "result", "assigned", "assigned_U", "assigned_k", "sd", "participants"),
    "meanings": ("word", "control"),
    "duplicates": ("date", "first", "second"),
    "verification": ("run", "value", "date"),
}
_LEFT_FOR_LATER = ("measurand", "excluded_because")


@dataclass(frozen=True, slots=True)
class GridRow:
    id: str  # of the table's row; empty for a new one
    cells: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class EnteredStudy:
    """A reference material's replicates as they stand in the lab's table."""

    shared: Mapping[str, str]
    rows: Sequence[GridRow]
    first: date
    last: date


def own_columns(table: str) -> Sequence[str]:
    return _OWN_COLUMNS.get(table) or [column for column in TABLES[table].columns if column != "measurand"]


def shared_columns(table: str) -> list[str]:
    return [column for column in TABLES[table].columns if column not in (*own_columns(table), *_LEFT_FOR_LATER)]


def entered_studies(state: LabState, test: LabTest) -> list[EnteredStudy]:
    """A test's reference-material studies as they stand in the lab's table, the latest first."""
    assert state.lab
    rows = {row.origin: row for row in table_rows(state.root, "crm")}
    own = [row for row in state.lab.tables.crm if name_key(row.measurand) in test.name_keys and row.origin in rows]
    studies = []
    for replicates in divided_into_studies(sorted(own, key=lambda replicate: replicate.date)):
        first = replicates[0]
        # A certificate may stand on an earlier study's row only.
        shared = {"material": first.material, "study": first.study, "instrument": first.instrument, "unit": first.unit}
        shared |= {"certified_value": f"{first.certified_value:.15g}", "certified_k": f"{first.certified_k:.15g}"}
        U = first.certified_U
        shared["certified_U"] = f"{100 * U.value:.12g}%" if U.relative else f"{U.value:.15g}"
        for replicate in reversed(replicates):
            shared |= {
                name: cell for name, cell in rows[replicate.origin].cells.items() if name in shared_columns("crm")
            }
        if stated := [replicate.commutable for replicate in replicates if replicate.commutable is not None]:
            shared["commutable"] = "yes" if stated[0] else "no"
        days = [replicate.date for replicate in replicates]
        grid = [GridRow(rows[row.origin].id, {"date": str(row.date)} | rows[row.origin].cells) for row in replicates]
        studies.append(EnteredStudy(shared, grid, min(days), max(days)))
    return sorted(studies, key=lambda study: study.last, reverse=True)


def grid_edits(name: str, shared: Mapping[str, str], rows: Sequence[GridRow]) -> dict[int, RowEdit]:
    """The edits for a grid's rows, by their places in it.

    Each row says all that it means, so that any of them can be removed later.
    """
    edits = {}
    for place, row in enumerate(rows):
        if any(row.cells.values()):
            edits[place] = RowEdit({"measurand": name, **shared, **row.cells}, id=row.id or None)
        elif row.id:
            edits[place] = RowEdit(id=row.id, remove=True)
    return edits
