"""The top of a sheet of one of the lab's own tables, for a person who says which column is which."""

from qcmu.ingest import limits
from qcmu.ingest.formats.grid import Grid
from qcmu.ingest.tables.column_names import column_names, heading_row, is_words
from qcmu.language.messages import verbatim
from qcmu.model.inspection import ColumnUse, RowSeen, TableSeen
from qcmu.model.source import Source

_FIRST_ROWS = 5


def top_of_table(grid: Grid, kind: str, source: Source) -> TableSeen:
    """Whether or not the sheet holds the table. Of one that may list patients, no row is shown."""
    top = grid.lines(slice(limits.TITLE_ROWS + _FIRST_ROWS + 1))
    at = heading_row(top, kind, source)
    names, idle = column_names(top[at], kind, source)
    private = kind == "duplicates"
    columns = tuple(
        ColumnUse(
            number=place + 1,
            heading="" if private and not is_words(top[at]) else top[at][place],
            role=name,
            use=verbatim(name),
            state="used" if name else "harmless" if place in idle else "unread",
            filled=int(column.filled[at + 1 :].sum()),
        )
        for place, (name, column) in enumerate(zip(names, grid.columns, strict=True))
    )
    shown = () if private else range(at + 1, min(at + 1 + _FIRST_ROWS, len(top)))
    rows = tuple(RowSeen(int(grid.rows[index]), top[index]) for index in shown)
    return TableSeen(sheet=grid.origin.sheet, rows=len(grid) - at - 1, columns=columns, first_rows=rows)
