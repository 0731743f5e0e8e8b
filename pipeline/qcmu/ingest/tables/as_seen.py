"""The top of a sheet of one of the lab's own tables, for a person who says which column is which."""

from qcmu.ingest import limits
from qcmu.ingest.formats.grid import Grid
from qcmu.ingest.tables.column_names import are_headings, column_names, heading_row, may_show_rows
from qcmu.language.messages import verbatim
from qcmu.model.inspection import ColumnUse, RowSeen, TableSeen
from qcmu.model.source import Source

_FIRST_ROWS = 5


def top_of_table(grid: Grid, kind: str, source: Source) -> TableSeen | None:
    """Whether or not the sheet holds the table. None if it has no row of headings."""
    top = grid.lines(slice(limits.TITLE_ROWS + _FIRST_ROWS + 1))
    at = heading_row(top, kind, source)
    if not are_headings(top[at], kind):
        return None
    names, idle = column_names(top[at], kind, source)
    columns = tuple(
        ColumnUse(
            number=place + 1,
            heading=top[at][place],
            role=name,
            use=verbatim(name),
            state="used" if name else "harmless" if place in idle else "unread",
            filled=int(column.filled[at + 1 :].sum()),
        )
        for place, (name, column) in enumerate(zip(names, grid.columns, strict=True))
    )
    shown = range(at + 1, min(at + 1 + _FIRST_ROWS, len(top))) if may_show_rows(kind) else ()
    rows = tuple(RowSeen(int(grid.rows[index]), top[index]) for index in shown)
    return TableSeen(sheet=grid.origin.sheet, rows=len(grid) - at - 1, columns=columns, first_rows=rows)
