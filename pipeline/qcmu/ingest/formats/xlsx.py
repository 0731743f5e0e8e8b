"""How the sheets of an XLSX workbook look, which calamine does not tell. The parts are described in ECMA-376.

A sheet may be large, so it is searched with patterns, and its cells are visited only if one of them may matter.
"""

import html
import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from xml.etree import ElementTree

from qcmu.ingest import limits
from qcmu.ingest.formats.appearance import Appearance, Cell, ConditionalFormat, Style, area_at, cell_at
from qcmu.ingest.formats.grid import NOT_CALCULATED, check_size
from qcmu.ingest.formats.number_formats import BUILT_IN
from qcmu.model.tables import Origin

_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?row\b([^<>]*)>|<((?:\w+:)?)c\b([^<>]*?)(?:/>|>(.{0,70000}?)</\2c>)", re.DOTALL)
_PLACE = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>""")
_SHEET = re.compile(rb"<(?:\w+:)?sheetData")
_UNCALCULATED = re.compile(rb"</(?:\w+:)?f>\s*(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></|</(?:\w+:)?c>)")
_ERROR = re.compile(rb"""t=["']e["']""")
_HIDDEN = re.compile(rb""" (?:hidden=["'](?:1|true)|(?:ht|width)=["']0(?:\.0*)?)["']""")
_STRIKE = re.compile(rb"""<(?:\w+:)?strike\b(?![^<>]*val=["'](?:0|false))""")
_RAISED = b"superscript"
_OPERATORS = {
    "lessThan": ["<"],
    "lessThanOrEqual": ["<="],
    "greaterThan": [">"],
    "greaterThanOrEqual": [">="],
    "equal": ["="],
    "notEqual": ["<>"],
    "between": [">=", "<="],
}


def xlsx_appearances(name: str, archive: zipfile.ZipFile) -> dict[str, Appearance]:
    """By the sheet's name. Reading each part also proves its checksum."""
    members = (member for member in archive.namelist() if member.lower().endswith((".xml", ".rels")))
    parts = {member.lower().replace("\\", "/"): archive.read(member) for member in members}
    for xml in filter(_SHEET.search, parts.values()):
        _check_extent(name, xml)
    cell_styles, rule_styles = _styles(parts.get("xl/styles.xml", b"<none/>"))
    strings = parts.get("xl/sharedstrings.xml", b"")
    rich_strings = {
        b"%d" % at: string
        for at, string in enumerate(re.split(rb"<(?:\w+:)?si\b[^<>]*>", strings)[1:] if b"rPr" in strings else ())
        if b"rPr" in string
    }
    has_telling_text = any(_STRIKE.search(text) or _is_raised_number(text) for text in rich_strings.values())
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", ""))).lstrip("/").lower()
        for link in ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    }
    appearances = {}
    for sheet in ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        xml = parts.get(targets.get(link, ""), b"")
        appearance = appearances[sheet.get("name", "")] = Appearance(conditional=list(_conditional(xml, rule_styles)))
        for tag in _tags(xml, b"col"):
            if _HIDDEN.search(tag):
                appearance.hide_columns(int(_attribute(tag, b"min")) - 1, int(_attribute(tag, b"max")) - 1)
        styled = any(b"s=%c%s%c" % (quote, style, quote) in xml for style in cell_styles for quote in b"\"'")
        signs = (_ERROR, _UNCALCULATED, _HIDDEN, _STRIKE)
        if styled or has_telling_text or any(sign.search(xml) for sign in signs) or (not strings and _RAISED in xml):
            _read_cells(xml, appearance, cell_styles, rich_strings)
    return appearances


def _is_raised_number(rich: bytes) -> bool:
    """Units such as 10⁹/L have superscripts too, and are no reason to visit every cell."""
    return _RAISED in rich and not any(map(str.isalpha, _text(rich)))


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"""\s%s=(?:"([^"]*)"|'([^']*)')""" % name, tag)
    return (found[1] or found[2] or b"") if found else b""


def _tags(xml: bytes, name: bytes) -> list[bytes]:
    return re.findall(rb"<(?:\w+:)?%s [^<>]*>" % name, xml)


def _elements(xml: bytes, name: bytes) -> list[tuple[bytes, bytes]]:
    """The attributes and the content of each that has content."""
    pattern = rb"<(?:\w+:)?%s\b([^<>]*)(?<!/)>(.*?)</(?:\w+:)?%s>" % (name, name)
    return re.findall(pattern, xml, re.DOTALL) if name in xml else []


def _text(xml: bytes) -> str:
    return html.unescape(re.sub(rb"<[^<>]*>", b"", xml).decode())


def _styles(xml: bytes) -> tuple[dict[bytes, Style], dict[bytes, Style]]:
    """Those of cells and those of conditional formats that change what a cell says, by their numbers."""
    root = ElementTree.fromstring(xml)

    def is_struck(font: ElementTree.Element | None) -> bool:
        strike = None if font is None else font.find("{*}strike")
        return strike is not None and strike.get("val") not in ("0", "false")

    codes = {str(number): code for number, code in BUILT_IN.items()}
    codes |= {code.get("numFmtId", ""): code.get("formatCode", "") for code in root.iterfind("{*}numFmts/{*}numFmt")}
    struck_fonts = {str(at) for at, font in enumerate(root.iterfind("{*}fonts/{*}font")) if is_struck(font)}
    of_cells = [
        Style(codes.get(style.get("numFmtId", ""), ""), style.get("fontId") in struck_fonts)
        for style in root.iterfind("{*}cellXfs/{*}xf")
    ]
    of_rules = [
        Style(
            "".join(code.get("formatCode", "") for code in style.iterfind("{*}numFmt")),
            is_struck(style.find("{*}font")),
        )
        for style in root.iterfind("{*}dxfs/{*}dxf")
    ]
    return (
        {b"%d" % at: style for at, style in enumerate(of_cells) if style},
        {b"%d" % at: style for at, style in enumerate(of_rules) if style},
    )


def _conditional(xml: bytes, styles: Mapping[bytes, Style]) -> Iterator[ConditionalFormat]:
    for attributes, rules in _elements(xml, b"conditionalFormatting"):
        areas = [area_at(reference) for reference in _attribute(attributes, b"sqref").decode().split()]
        for rule, inside in _elements(re.sub(rb"(<(?:\w+:)?cfRule [^<>]*)/>", rb"\1></cfRule>", rules), b"cfRule"):
            if style := styles.get(_attribute(rule, b"dxfId")):
                formulas = [_text(formula) for _, formula in _elements(inside, b"formula")]
                if _attribute(rule, b"type") == b"cellIs":
                    signs = _OPERATORS.get(_attribute(rule, b"operator").decode(), [])
                    formulas = [sign + formula for sign, formula in zip(signs, formulas, strict=False)]
                yield ConditionalFormat(areas, formulas, style)
            elif _STRIKE.search(inside):  # Excel 2010's extension holds a rule's style inside the rule
                yield ConditionalFormat(areas, [], Style(struck=True))


def _read_cells(
    xml: bytes, appearance: Appearance, styles: Mapping[bytes, Style], rich_strings: Mapping[bytes, bytes]
) -> None:
    row = column = -1
    for found in _ROW_OR_CELL.finditer(xml):
        row_attributes, _, attributes, inside = found.groups()
        if row_attributes is not None:
            row, column = int(_attribute(row_attributes, b"r") or row + 2) - 1, -1
            if _HIDDEN.search(row_attributes):
                appearance.hide_rows(row, row)
            continue
        reference = _attribute(attributes, b"r")
        row, column = cell_at(reference.decode()) if reference else (row, column + 1)
        if not inside:
            continue
        kind, style = _attribute(attributes, b"t"), styles.get(_attribute(attributes, b"s"))
        value = (re.findall(rb"<(?:\w+:)?v>([^<]+)<", inside) or [b""])[0]
        if style:
            appearance.styles[row, column] = style
        if kind == b"e":
            appearance.texts[row, column] = value.decode() or "#N/A"
        elif kind in (b"", b"n") and not value and re.search(rb"<(?:\w+:)?f[ >]", inside):
            appearance.texts[row, column] = NOT_CALCULATED
        elif rich := rich_strings.get(value) if kind == b"s" else inside if b"rPr" in inside else None:
            _add_rich_text(appearance, (row, column), _elements(rich, b"r"))


def _add_rich_text(appearance: Appearance, cell: Cell, runs: Sequence[tuple[bytes, bytes]]) -> None:
    """A run with no font of its own has the cell's."""
    inherited = appearance.styles.get(cell, Style()).struck
    appearance.add_runs(
        cell, ((_text(run), bool(_STRIKE.search(run)) if b"rPr" in run else inherited) for _, run in runs)
    )
    appearance.add_raised(cell, ((_text(run), _RAISED in run) for _, run in runs))


def _check_extent(name: str, xml: bytes) -> None:
    """calamine reserves memory for a sheet's whole extent."""
    height, letters = 0, set()
    for place in _PLACE.finditer(xml):
        letters.add(place[1])
        height = max(height, int(place[2]))
    width = max((cell_at(column.decode())[1] + 1 for column in letters), default=0)
    check_size(Origin(name), height, width, limits.SHEET_CELLS)
