"""What calamine would lose of a workbook, written into its cells as text before calamine reads it.

It drops number formats, so that 2.1% would be 0.021 and lot 00123 would be 123; and it reads an error, or a formula
that was never calculated, as an empty cell. It also reserves memory for a sheet's whole extent, which is checked here.
"""

import html
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from functools import partial

from qcmu.ingest import limits
from qcmu.ingest.formats.grid import Stored, check_size
from qcmu.model.tables import Origin

# Starts the text that stands for a stored number. It is from Unicode's private area.
SHOWN = "\ue000"

_CELL = re.compile(rb"<((?:\w+:)?)c( [^<>]*)(?<!/)>(.{0,10000}?)</\1c>", re.DOTALL)
_PLACE = re.compile(rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Za-z]+)(\d+)[^<>]*(?<!/)>""")
_SHEET = re.compile(rb"<(?:\w+:)?sheetData")
_UNCALCULATED = re.compile(rb"</(?:\w+:)?f>\s*(?:<(?:\w+:)?v ?/>|<(?:\w+:)?v></|</(?:\w+:)?c>)")
_ODS_PERCENTAGE = re.compile(rb'<table:table-cell [^<>]*office:value-type="percentage"[^<>]*>')
_ODS_PART = re.compile(rb"<table:(table |table-row|table-cell|covered-table-cell)([^<>]*)>")


def stored_number(number: float) -> Stored:
    """Excel keeps 15 digits; what lies beyond them is noise."""
    return Stored(int(number) if float(number).is_integer() and abs(number) < 1e15 else f"{number:.15g}")


def as_shown(number: float, code: str) -> str | None:
    """The number under a format that changes its meaning; None under any other."""
    positive = code.partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|[\\_].|\[[^\]]*\]', "", positive) or positive == "Percent":
        return f"{stored_number(number * 100)}%"
    if re.search(r'" ?%"|\\%', positive):
        return f"{stored_number(number)}%"
    if re.fullmatch("0{2,30}", code) and number.is_integer() and number >= 0:
        return stored_number(number).zfill(len(code))
    return None


def spelled_out(name: str, archive: zipfile.ZipFile) -> bytes | None:
    """The workbook again, or None if nothing needed to be changed."""
    members = {
        each: archive.read(each) for each in archive.namelist() if each.lower().endswith((".xml", ".rels", "mimetype"))
    }
    parts = {each.lower(): xml for each, xml in members.items()}
    formats = _telling_formats(parts.get("xl/styles.xml", b""))
    strings = re.split(rb"<(?:\w+:)?si\b[^<>]*>", parts.get("xl/sharedstrings.xml", b""))[1:] if formats else []
    changed = {}
    for member, xml in members.items():
        if member == "content.xml":
            _check_ods_extent(name, xml)
            changed[member] = _ODS_PERCENTAGE.sub(_ods_percentage, xml)
        elif _SHEET.search(xml):
            _check_extent(name, xml)
            if any(b's="%s"' % style in xml for style in formats) or b't="e"' in xml or _UNCALCULATED.search(xml):
                changed[member] = _CELL.sub(partial(_spelled_cell, formats, strings), xml)
    if all(xml == members[member] for member, xml in changed.items()):
        return None
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for member, xml in (members | changed).items():
            copy.writestr(member, xml)
    return content.getvalue()


def _attribute(tag: bytes, name: bytes) -> bytes:
    found = re.search(rb"""\s%s=(?:"([^"]*)"|'([^']*)')""" % name, tag)
    return (found[1] or found[2] or b"") if found else b""


def _telling_formats(styles: bytes) -> dict[bytes, str]:
    """The format of each cell style for which as_shown has something to say."""
    codes = {b"9": "0%", b"10": "0.00%"}
    for tag in re.findall(rb"<(?:\w+:)?numFmt [^<>]*>", re.split(rb"<(?:\w+:)?dxfs", styles)[0]):
        codes[_attribute(tag, b"numFmtId")] = html.unescape(_attribute(tag, b"formatCode").decode())
    cell_styles = re.search(rb"<(?:\w+:)?cellXfs.*?</(?:\w+:)?cellXfs>", styles, re.DOTALL)
    tags = re.findall(rb"<(?:\w+:)?xf\b[^<>]*>", cell_styles[0]) if cell_styles else []
    by_style = {b"%d" % at: codes.get(_attribute(tag, b"numFmtId"), "") for at, tag in enumerate(tags)}
    return {style: code for style, code in by_style.items() if as_shown(1.0, code)}


def _spelled_cell(formats: Mapping[bytes, str], strings: Sequence[bytes], cell: re.Match[bytes]) -> bytes:
    prefix, attributes, inside = cell.groups()
    kind = _attribute(attributes, b"t")
    value = re.search(rb"<(?:\w+:)?v>([^<]+)<", inside)
    text = None
    if kind == b"e":
        text = value[1].decode() if value else "#N/A"
    elif kind in (b"", b"n") and not value and re.search(rb"<(?:\w+:)?f[ >]", inside):
        text = "(a formula with no saved result)"
    elif kind in (b"", b"n") and value and (code := formats.get(_attribute(attributes, b"s"))):
        text = (shown := as_shown(float(value[1]), code)) and SHOWN + shown
    elif "%" in formats.get(_attribute(attributes, b"s"), ""):
        typed = re.sub(rb"<[^<>]*>", b"", strings[int(value[1])] if kind == b"s" and value else inside).strip()
        if re.fullmatch(rb"0[.,]\d+", typed):
            text = f"{typed.decode()} (as text, in a cell for percentages)"
    if not text:
        return cell[0]
    place = b' r="%s"' % at if (at := _attribute(attributes, b"r")) else b""
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (prefix, place, prefix, text.encode(), prefix, prefix)


def _check_extent(name: str, xml: bytes) -> None:
    height, letters = 0, set()
    for place in _PLACE.finditer(xml):
        letters.add(place[1])
        height = max(height, int(place[2]))
    width = 0
    for letter in max(letters, key=lambda each: (len(each), each.upper()), default=b"").upper():
        width = width * 26 + letter - ord("A") + 1
    check_size(Origin(name), height, width, limits.SHEET_CELLS)


def _ods_percentage(cell: re.Match[bytes]) -> bytes:
    shown = f"{SHOWN}{as_shown(float(_attribute(cell[0], b'office:value')), '0%')}".encode()
    text = b'office:value-type="string" office:string-value="%s"' % shown
    return re.sub(rb' office:value="[^"]*"', b"", cell[0]).replace(b'office:value-type="percentage"', text)


def _check_ods_extent(name: str, xml: bytes) -> None:
    row = column = height = width = 0
    for part in _ODS_PART.finditer(xml):
        kind, attributes = part.groups()
        if kind == b"table ":
            row = height = width = 0
        elif kind == b"table-row":
            row, column = row + int(_attribute(attributes, b"table:number-rows-repeated") or 1), 0
        else:
            column += (
                int(_attribute(attributes, b"table:number-columns-repeated") or 1) if b"repeated" in attributes else 1
            )
            if b"value" in attributes and (row > height or column > width):
                height, width = row, max(width, column)
                check_size(Origin(name), height, width, limits.SHEET_CELLS)
