"""An ".xls" that is really an HTML page, or Excel 2003's XML."""

import re
from html.parser import HTMLParser

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.formats.grid import Grid, Stored, check_size, grid_of_rows
from qcmu.ingest.formats.number_formats import as_shown, stored_number
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

_HIDDEN = ("style", "script", "title", "xml", "comment", "documentproperties", "worksheetoptions", "excelworkbook")
_BREAKS = ("br", "p", "div", "h1", "h2", "h3", "h4", "caption", "table")


def read_markup(name: str, text: str) -> list[Grid]:
    parser = _Tables(name)
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError):
        raise InputError(f"{name}: its markup is damaged. Export it again.") from None
    sheets = {title: rows for title, rows in parser.sheets.items() if rows}
    if not parser.tables:
        raise NoTableError(f"{name}: it is a web page or XML with no table in it. Export it again as CSV or XLSX.")
    if parser.open_tables > 0:
        raise InputError(f"{name}: it ends in the middle of its table, so it is cut short. Export it again.")
    return [
        grid_of_rows(Origin(name, sheet=title if len(sheets) > 1 else ""), rows, title=title, form="HTML or XML table")
        for title, rows in sheets.items()
    ]


def _count(text: str | None, otherwise: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,9}", text) else otherwise


class _Tables(HTMLParser):
    """A page's tables run on as one sheet, since a long one is often cut into pages. Text between them is a row."""

    # Excel's XML has elements inside <Style>.
    CDATA_CONTENT_ELEMENTS = ("script",)  # type: ignore[misc]

    def __init__(self, name: str) -> None:
        super().__init__()
        self.origin = Origin(name)
        self.rows: list[list[str]] = []
        self.sheets = {"": self.rows}
        self.tables = self.open_tables = 0
        self.hidden: str | None = None
        self.pieces: list[str] = []
        self.cell: dict[str, str | None] | None = None
        self.spans: dict[int, tuple[int, str]] = {}  # by column: the last row that a cell reaches, and its text
        self.formats: dict[str | None, str] = {}
        self.style: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {name.rpartition(":")[2]: value for name, value in attrs}
        if tag == "numberformat":
            self.formats[self.style] = given.get("format") or ""
        elif tag in _HIDDEN and not self.hidden:
            self.hidden, self.style = tag, given.get("id")
        elif tag == "worksheet":
            self._end_cell()
            self.rows, self.spans = self.sheets.setdefault(given.get("name") or "", []), {}
        elif tag in ("tr", "row"):
            self._end_cell()
            length = _count(given.get("index"), len(self.rows) + 1)
            check_size(self.origin, length, 1, limits.ROWS // 10)
            self.rows += [[] for _ in range(max(1, length - len(self.rows)))]
            self._fill_spans()
        elif tag in ("td", "th", "cell") and self.rows:
            self._end_cell()
            self.cell = given
        elif tag == "data" and self.cell is not None:
            self.cell["type"] = given.get("type")
        elif tag in _BREAKS:
            self._break()
            self.tables += tag == "table"
            self.open_tables += tag == "table"

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag == self.hidden:
            self.hidden = None
        elif tag in ("td", "th", "cell", "tr", "row", "table"):
            self._end_cell()
            self.open_tables -= tag == "table"
        elif tag in _BREAKS:
            self._break()

    def handle_data(self, data: str) -> None:
        if not self.hidden:
            self.pieces.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _break(self) -> None:
        if self.cell is None:
            self._end_cell()
        else:
            self.pieces.append(" ")

    def _fill_spans(self) -> None:
        row = self.rows[-1]
        while self.spans.get(len(row), (0, ""))[0] >= len(self.rows):
            row.append(self.spans[len(row)][1])

    def _end_cell(self) -> None:
        text, cell = " ".join("".join(self.pieces).split()), self.cell
        self.pieces, self.cell = [], None
        if cell is None:
            self.rows += [[text]] * bool(text)
            return
        if cell.get("type") == "Number" and text:
            text = Stored(
                as_shown(float(text), self.formats.get(cell.get("styleid"), "")) or stored_number(float(text))
            )
        row = self.rows[-1]
        at = max(len(row), _count(cell.get("index"), 1) - 1)
        across = max(_count(cell.get("colspan"), 1), _count(cell.get("mergeacross"), 0) + 1)
        down = max(_count(cell.get("rowspan"), 1), _count(cell.get("mergedown"), 0) + 1)
        check_size(self.origin, len(self.rows), at + across, limits.SHEET_CELLS)
        row += [*[""] * (at - len(row)), text, *[""] * (across - 1)]
        if down > 1:
            self.spans |= {column: (len(self.rows) + down - 1, row[column]) for column in range(at, at + across)}
        self._fill_spans()
