"""How the sheets of an ODS workbook look, which calamine does not tell. The parts are described in OpenDocument 1.3."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

from qcmu.ingest import limits
from qcmu.ingest.formats.appearance import Appearance, Area, Cell, ConditionalFormat, Style, area_at
from qcmu.ingest.formats.grid import ERROR_TEXT, NOT_CALCULATED, check_size
from qcmu.model.tables import Origin

_FORMATS = ("number-style", "percentage-style", "currency-style", "text-style")


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces. Of two named value-type, LibreOffice's own comes last and tells an error."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}


class _Styles:
    def __init__(self) -> None:
        self.formats: dict[str, Element] = {}
        self.styles: dict[str, Element] = {}
        self.known: dict[str, Style] = {}

    def add(self, element: Element) -> None:
        attributes = _attributes(element)
        if _name(element) in _FORMATS:
            self.formats[attributes.get("name", "")] = element
        elif _name(element) == "style":
            self.styles |= {attributes[key]: element for key in ("display-name", "name") if key in attributes}

    def of(self, name: str) -> Style:
        if name not in self.known and name in self.styles:
            self.known[name] = Style()  # in case it is its own ancestor
            attributes = _attributes(self.styles[name])
            parent = self.of(attributes.get("parent-style-name", ""))
            code = self._code(attributes["data-style-name"]) if "data-style-name" in attributes else parent.code
            self.known[name] = Style(code, self.is_struck(name, otherwise=parent.struck))
        return self.known.get(name, Style())

    def is_struck(self, name: str, *, otherwise: bool) -> bool:
        properties = self._properties(name, "text-properties")
        lines = [properties[key] for key in ("text-line-through-style", "text-line-through-type") if key in properties]
        return "none" not in lines if lines else otherwise

    def is_raised(self, name: str) -> bool:
        return bool(re.match("super|[1-9]", self._properties(name, "text-properties").get("text-position", "")))

    def _properties(self, name: str, kind: str) -> dict[str, str]:
        found = self.styles[name].find(f"{{*}}{kind}") if name in self.styles else None
        return {} if found is None else _attributes(found)

    def _code(self, name: str, *, with_conditions: bool = True) -> str:
        """As Excel would write the format."""
        if name not in self.formats:
            return ""
        sections, own = [], ""
        for part in self.formats[name]:
            attributes = _attributes(part)
            if _name(part) == "map" and with_conditions:
                condition = attributes.get("condition", "").removeprefix("value()").replace("!=", "<>")
                sections.append(
                    f"[{condition}]{self._code(attributes.get('apply-style-name', ''), with_conditions=False)}"
                )
            elif _name(part) == "text":
                text = (part.text or "").replace('"', "")
                own += "%" if "%" in text and _name(self.formats[name]) == "percentage-style" else f'"{text}"'
            elif _name(part) in ("number", "scientific-number", "fraction", "text-content"):
                own += "0" * max(1, min(30, int(attributes.get("min-integer-digits", 1))))
                own += ".0" * (attributes.get("decimal-places", "0") != "0")
                own += "," * (attributes.get("display-factor", "1").count("0") // 3)
        return ";".join([*sections, own or '""'])


def ods_appearances(name: str, archive: zipfile.ZipFile) -> list[Appearance]:
    """One for each sheet. It also checks each sheet's extent, for which calamine reserves memory."""
    styles = _Styles()
    for element in fromstring(archive.read("styles.xml")).iter() if "styles.xml" in archive.namelist() else ():
        styles.add(element)
    appearances = []
    sheet = _Sheet(name, styles)
    with archive.open("content.xml") as content:
        for _, element in iterparse(content):
            match _name(element):
                case "table-column":
                    sheet.add_columns(_attributes(element))
                case "table-row":
                    sheet.add_rows(element)
                    element.clear()
                case "conditional-format":
                    sheet.appearance.conditional += _conditional(element, styles)
                case "table":
                    appearances.append(sheet.appearance)
                    sheet = _Sheet(name, styles)
                case _:
                    styles.add(element)
    return appearances


class _Sheet:
    def __init__(self, file: str, styles: _Styles) -> None:
        self.file, self.styles, self.appearance = file, styles, Appearance()
        self.row = self.width = 0
        self.column_styles: list[str] = []

    def add_columns(self, attributes: dict[str, str]) -> None:
        first = len(self.column_styles)
        count = min(int(attributes.get("number-columns-repeated", 1)), limits.COLUMNS - first)
        self.column_styles += [attributes.get("default-cell-style-name", "")] * count
        if attributes.get("visibility", "visible") != "visible":
            self.appearance.hide_columns(first, first + count - 1)

    def add_rows(self, element: Element) -> None:
        row = _attributes(element)
        top, self.row = self.row, self.row + int(row.get("number-rows-repeated", 1))
        if row.get("visibility", "visible") != "visible":
            self.appearance.hide_rows(top, self.row - 1)
        right = 0
        for cell in element:
            attributes = _attributes(cell)
            left, right = right, right + int(attributes.get("number-columns-repeated", 1))
            down, across = (int(attributes.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down > 1 or across > 1:
                self.appearance.merged.append(Area(top, left, top + down - 1, left + across - 1))
            if not (len(cell) or attributes.keys() & {"value-type", "formula"}):
                continue
            self.width = max(self.width, right)
            check_size(Origin(self.file), self.row, self.width, limits.SHEET_CELLS)
            for column in range(left, right):
                inherited = row.get("default-cell-style-name") or "".join(self.column_styles[column : column + 1])
                style = self.styles.of(attributes.get("style-name", inherited))
                for number in range(top, self.row):
                    self._add_cell((number, column), cell, attributes, style)

    def _add_cell(self, place: Cell, cell: Element, attributes: dict[str, str], style: Style) -> None:
        kind = attributes.get("value-type")
        if kind == "percentage" and "%" not in style.code:
            style = Style("0%", style.struck)
        if style:
            self.appearance.styles[place] = style
        runs = [run for paragraph in cell.iterfind("{*}p") for run in self._runs(paragraph, struck=style.struck)]
        shown = "".join(text for text, _ in runs)
        if kind == "error" or ("formula" in attributes and ERROR_TEXT.fullmatch(shown)):
            self.appearance.texts[place] = shown
        elif kind is None and "formula" in attributes and not len(cell):
            self.appearance.texts[place] = NOT_CALCULATED
        elif kind == "string":
            self.appearance.add_runs(place, runs)
            if len(runs) > 1:
                self.appearance.add_raised(place, self._raised_runs(cell))
        elif kind == "float" and not style.code and re.fullmatch(r"0\d+|[<>≤≥].*", shown):
            self.appearance.texts[place] = shown

    def _raised_runs(self, cell: Element) -> Iterator[tuple[str, bool]]:
        for paragraph in cell.iterfind("{*}p"):
            yield paragraph.text or "", False
            for span in paragraph:
                yield "".join(span.itertext()), self.styles.is_raised(_attributes(span).get("style-name", ""))
                yield span.tail or "", False

    def _runs(self, element: Element, *, struck: bool) -> Iterator[tuple[str, bool]]:
        yield " " if _name(element) in ("s", "tab", "line-break") else element.text or "", struck
        for child in element:
            own = self.styles.is_struck(_attributes(child).get("style-name", ""), otherwise=struck)
            yield from self._runs(child, struck=own)
            yield child.tail or "", struck


def _conditional(element: Element, styles: _Styles) -> Iterator[ConditionalFormat]:
    addresses = _attributes(element).get("target-range-address", "")
    areas = [area_at(area) for area in re.sub(r"(?:'[^']*'|[^\s:.']*)\.", "", addresses).split()]
    for condition in map(_attributes, element):
        if style := styles.of(condition.get("apply-style-name", "")):
            written = re.sub(r"\[\.([$\w]+)\]", r"\1", condition.get("value", "")).replace("!=", "<>")
            between = re.fullmatch(r"between\((.*),(.*)\)", written)
            formula = re.sub(r"^formula-is\((.*)\)$", r"\1", written)
            yield ConditionalFormat(areas, [f">={between[1]}", f"<={between[2]}"] if between else [formula], style)
