"""What is struck out, hidden or merged in a workbook that holds one of the lab's own tables."""

from collections.abc import Sequence

from qcmu.ingest.advice import quoted
from qcmu.ingest.formats.grid import CONTINUED, HIDDEN, STRUCK, Grid
from qcmu.ingest.formats.void import ask_if_void
from qcmu.language.messages import listed, say
from qcmu.model.source import Source

_RESULTS = {"value", "result"}
_NAMES = {"measurand", "name"}
_SHOWN_ROWS = 8


def sheet_is_read(sheet: Grid, source: Source) -> bool:
    """Whether to read a sheet that holds the table. A hidden one is asked about."""
    if not sheet.hidden or source.sheet or source.hidden_sheets == "use":
        return True
    if source.hidden_sheets is None:
        seen = say("It has hidden sheets that may hold rows of the table: {sheets}.", sheets=quoted(sheet.title))
        ask_if_void(sheet.origin.file, "hidden_sheets", seen, say("Meanwhile they are left out."))
    return False


def void_cells(
    grid: Grid, first: int, names: Sequence[str], kind: str, source: Source
) -> tuple[set[int], set[tuple[int, str]]]:
    """The rows from `first` on that are not read, and the single cells, by place in the grid and column.

    A measurand can do without a struck-out goal. Any other row might mean something else without one of its cells.
    """
    marked: dict[int, set[tuple[int, str]]] = {STRUCK: set(), HIDDEN: set(), CONTINUED: set()}
    for name, column in zip(names, grid.columns, strict=True):
        for mark, cells in marked.items() if name and name != "notes" and column.marks is not None else ():
            cells.update(
                (at, name) for at in (column.marked(mark) & column.filled).nonzero()[0].tolist() if at >= first
            )
    # A hidden column only saves room.
    shown = {at for column in grid.columns for at in (column.filled & ~column.marked(HIDDEN)).nonzero()[0].tolist()}
    hidden = {at for at, _ in marked[HIDDEN]} - shown
    struck = set() if source.struck_out == "use" else marked[STRUCK]
    if struck and source.struck_out is None:
        rows = listed(sorted({int(grid.rows[at]) for at, _ in struck}), _SHOWN_ROWS)
        seen = say("Cells are struck out, in rows {rows}. They may be void.", rows=rows)
        ask_if_void(
            grid.origin,
            "struck_out",
            seen,
            say("Meanwhile they are left out."),
            _tests_of(grid, names, {at for at, _ in struck}),
        )
    if hidden and source.hidden_cells is None:
        rows = listed((int(grid.rows[at]) for at in sorted(hidden)), _SHOWN_ROWS)
        seen = say("Rows are hidden or filtered out: {rows}. They may be void.", rows=rows)
        ask_if_void(grid.origin, "hidden_cells", seen, say("Meanwhile they are used."), _tests_of(grid, names, hidden))
    void = {at for at, name in struck if kind != "measurands" or name in _NAMES}
    void |= {at for at, name in marked[CONTINUED] if name in _RESULTS and kind != "exclusions"}
    return void | (hidden if source.hidden_cells == "leave_out" else set()), struck


def _tests_of(grid: Grid, names: Sequence[str], rows: set[int]) -> list[str]:
    """The tests that these rows name. Empty if one of them may speak of every test."""
    naming = (column for name, column in zip(names, grid.columns, strict=True) if name in _NAMES)
    tests = {column.texts[column.codes[at]] for column in naming for at in rows}
    return [] if tests & {"", "*"} else sorted(tests)
