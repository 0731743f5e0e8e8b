"""An ".xls" that is really an HTML page, or Excel 2003's XML."""

import re
from html.parser import HTMLParser
from typing import NamedTuple

from qcmu.ingest import limits
from qcmu.ingest.advice import NoTableError
from qcmu.ingest.formats.appearance import Appearance, Area, Style, grid_as_seen
from qcmu.ingest.formats.grid import Grid, check_size
from qcmu.ingest.formats.number_formats import stored_number
from qcmu.language.messages import say
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

_NOT_CONTENT = ("style", "script", "title", "xml", "comment", "documentproperties", "worksheetoptions", "excelworkbook")
_BREAKS = ("br", "p", "div", "h1", "h2", "h3", "h4", "caption", "table")
_NEVER_CLOSED = ("br", "col", "hr", "img", "input", "link", "meta")
_CELLS, _ROWS = ("td", "th", "cell"), ("tr", "row")
_DEEPEST, _LONGEST_CSS = 200, 200_000
_CSS_HIDING = re.compile(r"display *: *none|visibility *: *(?:hidden|collapse)", re.IGNORECASE)


def read_markup(name: str, text: str) -> list[Grid]:
    parser = _Tables(name)
    try:
        parser.feed(text)
        parser.close()
    except (AssertionError, ValueError):
        raise InputError(say("{file}: its markup is damaged. Export it again.", file=name)) from None
    sheets = {title: (rows, appearance) for title, (rows, appearance) in parser.sheets.items() if rows}
    if not parser.tables:
        raise NoTableError(
            say("{file}: it is a web page or XML with no table in it. Export it again as CSV or XLSX.", file=name)
        )
    if parser.open_tables > 0:
        raise InputError(
            say("{file}: it ends in the middle of its table, so it is cut short. Export it again.", file=name)
        )
    return [
        grid_as_seen(
            Origin(name, sheet=title if len(sheets) > 1 else ""),
            rows,
            appearance,
            title=title,
            form=say("HTML or XML table"),
        )
        for title, (rows, appearance) in sheets.items()
    ]


def _count(text: str | None, otherwise: int) -> int:
    return int(text) if text and re.fullmatch(r"[0-9]{1,9}", text) else otherwise


class _OpenElement(NamedTuple):
    tag: str = ""
    struck: bool = False
    hidden: bool = False
    raised: bool = False


class _Tables(HTMLParser):
    """A page's tables run on as one sheet, since a long one is often cut into pages. Text between them is a row."""

    # Excel's XML has elements inside <Style>.
    CDATA_CONTENT_ELEMENTS = ("script",)  # type: ignore[misc]

    def __init__(self, name: str) -> None:
        super().__init__()
        self.origin = Origin(name)
        self.rows: list[list[str]] = []
        self.appearance = Appearance()
        self.sheets = {"": (self.rows, self.appearance)}
        self.tables = self.open_tables = self.column = 0
        self.skipped: str | None = None  # the element whose text is not content
        self.open = [_OpenElement()]
        self.pieces: list[tuple[str, _OpenElement]] = []
        self.cell: dict[str, str] | None = None
        self.spans: dict[int, int] = {}  # by column, the last row that a merged cell reaches
        self.styles: dict[str, Style] = {}  # of Excel's XML, by id
        self.style_id = ""
        self.css: list[tuple[str, set[str], str]] = []  # the tag and classes that a rule asks for, and what it says

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.rpartition(":")[2], {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if self.skipped:
            own = self.styles.get(self.style_id, Style())
            if self.skipped == "style" and tag in ("numberformat", "font"):
                struck = own.struck or given.get("strikethrough") == "1"
                self.styles[self.style_id] = Style(given.get("format", own.code), struck)
            return
        if tag in _NOT_CONTENT:
            self.skipped, self.style_id = tag, given.get("id", "")
            return
        if tag in (*_CELLS, *_ROWS, "worksheet"):
            self._end_cell()
            self._close(_CELLS if tag in _CELLS else _ROWS)
        element = self._element(tag, given)
        if tag == "worksheet":
            self.rows, self.appearance = self.sheets.setdefault(given.get("name", ""), ([], Appearance()))
            self.spans = {}
        elif tag in ("col", "column"):
            first = _count(given.get("index"), self.column + 1) - 1
            self.column = first + max(1, _count(given.get("span"), 0) + (tag == "column"))
            if element.hidden:
                self.appearance.hide_columns(first, self.column - 1)
        elif tag in _ROWS:
            length = _count(given.get("index"), len(self.rows) + 1)
            check_size(self.origin, length, 1, limits.ROWS // 10)
            self.rows += [[] for _ in range(max(1, length - len(self.rows)))]
            self._skip_spans()
        elif tag in _CELLS and self.rows:
            self.cell = given
        elif tag == "data" and self.cell is not None:
            self.cell["type"] = given.get("type", "")
        elif tag in _BREAKS:
            self._break()
            if tag == "table":
                self.tables, self.open_tables, self.column = self.tables + 1, self.open_tables + 1, 0
        if tag not in _NEVER_CLOSED and len(self.open) < _DEEPEST:
            self.open.append(element)

    def _element(self, tag: str, given: dict[str, str]) -> _OpenElement:
        """An element is struck out or hidden if one around it is."""
        classes = set(given.get("class", "").split())
        rules = (rule for wanted, needed, rule in self.css if wanted in ("", tag) and needed <= classes)
        css, around = " ".join((given.get("style", ""), *rules)), self.open[-1]
        own = self.styles.get(given.get("styleid", ""), Style()) if tag == "cell" else Style()
        return _OpenElement(
            tag,
            struck=around.struck or own.struck or tag in ("s", "strike", "del") or "line-through" in css.lower(),
            hidden=around.hidden or given.get("hidden", "0") != "0" or bool(_CSS_HIDING.search(css)),
            raised=around.raised or tag == "sup",
        )

    def _close(self, tags: tuple[str, ...]) -> None:
        """With all that was left open inside it, but never beyond its own table."""
        for at in range(len(self.open) - 1, 0, -1):
            if self.open[at].tag in tags:
                del self.open[at:]
                return
            if self.open[at].tag == "table":
                return

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.skipped:
            self.skipped = None if tag == self.skipped else self.skipped
            return
        if tag in (*_CELLS, *_ROWS, "table"):
            self._end_cell()
            self.open_tables -= tag == "table"
        elif tag in _BREAKS:
            self._break()
        self._close((tag,))

    def handle_data(self, data: str) -> None:
        if not self.skipped:
            self.pieces.append((data, self.open[-1]))
        elif self.skipped == "style":
            self._add_css(data)
        elif self.skipped == "worksheetoptions" and data.strip() in ("SheetHidden", "SheetVeryHidden"):
            self.appearance.hidden = True

    def handle_comment(self, data: str) -> None:
        if self.skipped == "style":
            self._add_css(data)

    def _add_css(self, text: str) -> None:
        """Of a selector such as `tr.void td`, the last part that names a class counts."""
        text = re.sub(r"(?s)/\*.*?\*/|@media\s+print\s*\{.*?\}\s*\}", "", text[:_LONGEST_CSS])
        for block in text.split("}"):
            selectors, _, rule = block.rpartition("{")
            if "line-through" in rule.lower() or _CSS_HIDING.search(rule):
                for selector in selectors.split(","):
                    for tag, classes in re.findall(r"(?<![\w-])(\w*)((?:\.[\w-]+)+)", selector)[-1:]:
                        self.css.append((tag.lower(), set(classes[1:].split(".")), rule))

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def _break(self) -> None:
        if self.cell is None:
            self._end_cell()
        else:
            self.pieces.append((" ", self.open[-1]))

    def _skip_spans(self) -> None:
        row = self.rows[-1]
        while self.spans.get(len(row), 0) >= len(self.rows):
            row.append("")

    def _end_cell(self) -> None:
        pieces, cell = self.pieces, self.cell
        self.pieces, self.cell = [], None
        # Hidden text beside text that shows is a sort key or a tip.
        shown = [(text, element) for text, element in pieces if not element.hidden]
        hidden = not any(text.strip() for text, _ in shown)
        pieces = pieces if hidden else shown
        text = " ".join("".join(text for text, _ in pieces).split())
        if cell is None:
            self.rows += [[text]] * bool(text)
            return
        row = self.rows[-1]
        top, left = len(self.rows) - 1, max(len(row), _count(cell.get("index"), 1) - 1)
        across = max(_count(cell.get("colspan"), 1), _count(cell.get("mergeacross"), 0) + 1)
        down = max(_count(cell.get("rowspan"), 1), _count(cell.get("mergedown"), 0) + 1)
        check_size(self.origin, len(self.rows), left + across, limits.SHEET_CELLS)
        if style := self.styles.get(cell.get("styleid", "")):
            self.appearance.styles[top, left] = style
        self.appearance.add_runs((top, left), ((piece, element.struck) for piece, element in pieces))
        if len(pieces) > 1:
            self.appearance.add_raised((top, left), ((piece, element.raised) for piece, element in pieces))
        if hidden and text:
            self.appearance.hidden_areas.append(Area(top, left, top + down - 1, left))
        if cell.get("type") == "Number" and text:
            text = stored_number(float(text))
        row += [*[""] * (left - len(row)), text, *[""] * (across - 1)]
        if down > 1:
            self.spans |= dict.fromkeys(range(left, left + across), top + down)
            self.appearance.merged.append(Area(top, left, top + down - 1, left + across - 1))
        self._skip_spans()
