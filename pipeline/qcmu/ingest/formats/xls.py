"""How the sheets of an XLS workbook look, which calamine does not tell.

The container is described in Microsoft's [MS-CFB], and the records in [MS-XLS].
"""

import struct
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise

from qcmu.ingest.formats.appearance import Appearance, Area, ConditionalFormat, Style
from qcmu.ingest.formats.number_formats import BUILT_IN

_BOF, _EOF, _SHEET, _FORMAT, _FONT, _STYLE = 0x809, 0x0A, 0x85, 0x41E, 0x31, 0xE0
_STRINGS, _CONTINUE, _ROW, _COLUMNS, _RULE_AREAS, _RULE = 0xFC, 0x3C, 0x208, 0x7D, 0x1B0, 0x1B1
_FORMULA, _TRUTH_OR_ERROR, _SHARED_TEXT, _SEVERAL_NUMBERS = 0x06, 0x205, 0xFD, 0xBD
_ONE_CELL = (0x203, 0x27E, 0x204, 0xD6, _FORMULA, _TRUTH_OR_ERROR, _SHARED_TEXT)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_OPERATORS = {1: [">=", "<="], 3: ["="], 4: ["<>"], 5: [">"], 6: ["<"], 7: [">="], 8: ["<="]}
_BIFF8 = 0x600
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096

RichText = tuple[str, Sequence[tuple[int, int]]]  # with the place at which each font begins


def xls_appearances(content: bytes) -> list[Appearance]:
    """One for each worksheet."""
    stream = _workbook_stream(content)
    has_unicode = struct.unpack_from("<H", stream, 4)[0] == _BIFF8
    codes, fonts, formats, starts = dict(BUILT_IN), [], [], []
    strings: list[bytes] = []
    latest = 0
    for kind, data in _records(stream, 0):
        latest = latest if kind == _CONTINUE else kind
        if kind == _FORMAT:
            text = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1") if has_unicode else None
            codes[struct.unpack_from("<H", data)[0]] = data[3:].decode("latin-1") if text is None else text
        elif kind == _FONT:
            fonts.append(data)
        elif kind == _STYLE:
            formats.append(struct.unpack_from("<2H", data))
        elif kind == _SHEET and data[5] == 0:
            starts.append(struct.unpack_from("<I", data)[0])
        elif latest == _STRINGS:
            strings.append(data)
    # There is no font number 4.
    struck_fonts = {at + (at >= 4) for at, font in enumerate(fonts) if font[2] & 8}
    raised_fonts = {at + (at >= 4) for at, font in enumerate(fonts) if font[8:10] == b"\1\0"}
    styles = [Style(codes.get(code, ""), font in struck_fonts) for font, code in formats]
    telling = {at: style for at, style in enumerate(styles) if style}
    rich = dict(_rich_strings(strings)) if (struck_fonts or raised_fonts) and strings else {}
    return [_appearance(_records(stream, start), telling, rich, struck_fonts, raised_fonts, codes) for start in starts]


def _appearance(
    records: Iterator[tuple[int, bytes]],
    styles: Mapping[int, Style],
    rich: Mapping[int, RichText],
    struck_fonts: set[int],
    raised_fonts: set[int],
    codes: Mapping[int, str],
) -> Appearance:
    appearance = Appearance()
    areas: list[Area] = []
    for kind, data in records:
        if kind in _ONE_CELL:
            row, column, style = struct.unpack_from("<3H", data)
            if style in styles:
                appearance.styles[row, column] = styles[style]
            if kind == _TRUTH_OR_ERROR and data[7]:
                appearance.texts[row, column] = _ERRORS.get(data[6], "#N/A")
            elif kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
                appearance.texts[row, column] = _ERRORS.get(data[8], "#N/A")
            elif kind == _SHARED_TEXT and (found := rich.get(struct.unpack_from("<I", data, 6)[0])):
                text, fonts = found
                starts = [0, *(start for start, _ in fonts), len(text)]
                struck = [style in styles and styles[style].struck, *(font in struck_fonts for _, font in fonts)]
                pieces = [text[start:end] for start, end in pairwise(starts)]
                appearance.add_runs((row, column), zip(pieces, struck, strict=True))
                raised = [False, *(font in raised_fonts for _, font in fonts)]
                appearance.add_raised((row, column), zip(pieces, raised, strict=True))
        elif kind == _SEVERAL_NUMBERS:
            row, first = struct.unpack_from("<2H", data)
            for column, (style, _) in enumerate(struct.iter_unpack("<HI", data[4:-2]), start=first):
                if style in styles:
                    appearance.styles[row, column] = styles[style]
        elif kind == _ROW and data[12] & 0x20:
            appearance.hide_rows(*struct.unpack_from("<H", data) * 2)
        elif kind == _COLUMNS and (data[8] & 1 or data[4:6] == bytes(2)):
            appearance.hide_columns(*struct.unpack_from("<2H", data))
        elif kind == _RULE_AREAS:
            areas = [
                Area(top, left, bottom, right) for top, bottom, left, right in struct.iter_unpack("<4H", data[14:])
            ]
        elif kind == _RULE and (rule := _conditional_format(data, areas, codes)).style:
            appearance.conditional.append(rule)
    return appearance


def _conditional_format(data: bytes, areas: list[Area], codes: Mapping[int, str]) -> ConditionalFormat:
    """Only a cell's comparison with numbers is understood."""
    kind, operator, first, second, flags, more_flags = struct.unpack_from("<2B2HIH", data)
    at, code, struck = 12, "", False
    if flags >> 25 & 1:
        length = struct.unpack_from("<H", data, at)[0] if more_flags & 1 else 2
        if more_flags & 1:
            code = data[at + 5 : at + length].decode("utf-16-le" if data[at + 4] & 1 else "latin-1", "replace")
        else:
            code = codes.get(data[at + 1], "")
        at += length
    if flags >> 26 & 1:
        struck = bool(data[at + 68] & 0x80 and not data[at + 88] & 0x80)
    formulas = data[len(data) - first - second :]
    comparisons = []
    for sign, formula in zip(_OPERATORS.get(operator, ()), (formulas[:first], formulas[first:]), strict=False):
        layout = {(b"\x1e", 3): "<H", (b"\x1f", 9): "<d"}.get((formula[:1], len(formula)))
        comparisons.append(f"{sign}{struct.unpack_from(layout, formula, 1)[0]}" if layout and kind == 1 else "")
    return ConditionalFormat(areas, comparisons, Style(code, struck))


def _rich_strings(records: Sequence[bytes]) -> Iterator[tuple[int, RichText]]:
    """The shared strings that have several fonts. Where a text runs on in the next record, a flag comes first."""
    table, ends = b"".join(records), list(accumulate(map(len, records)))
    at = 8
    for number in range(struct.unpack_from("<I", table, 4)[0]):
        if at >= len(table):
            return
        left, flags = struct.unpack_from("<HB", table, at)
        runs = struct.unpack_from("<H", table, at + 3)[0] if flags & 8 else 0
        at += 5 if flags & 8 else 3
        phonetic = struct.unpack_from("<I", table, at)[0] if flags & 4 else 0
        at += 4 if flags & 4 else 0
        text = ""
        while left:
            end = ends[bisect_left(ends, at)]
            if at == end:
                flags, at = table[at], at + 1
                continue
            size = 1 + (flags & 1)
            count = max(1, min(left, (end - at) // size))
            text += table[at : at + count * size].decode("utf-16-le" if size == 2 else "latin-1", "replace")
            at, left = at + count * size, left - count
        if runs:
            yield number, (text, list(struct.iter_unpack("<2H", table[at : at + 4 * runs])))
        at += 4 * runs + phonetic


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without those of a chart inside it.

    XLS has no checksum, so damage shows only as a record of zeros or a part that never ends.
    """
    depth = 0
    while at + 4 <= len(stream) and any(stream[at : at + 4]):
        kind, length = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if not depth:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length
    raise ValueError("a part of the workbook has no end")


def _workbook_stream(content: bytes) -> bytes:
    size = 1 << min(content[30], 12)
    sectors = content[size:]
    first_entry, _, _, first_small, _, more, _ = struct.unpack_from("<7I", content, 48)
    places = _integers(content[76:512])
    while more < _LAST_SECTOR and len(places) < len(sectors) // size:
        *listed, more = _integers(sectors[more * size : (more + 1) * size])
        places += listed
    links = _integers(b"".join(sectors[at * size : (at + 1) * size] for at in places if at < _LAST_SECTOR))
    directory = _chain(sectors, size, links, first_entry)
    entries = {
        name.decode("utf-16-le", "replace").partition("\0")[0].casefold(): (start, length)
        for name, start, length in reversed(list(struct.iter_unpack("<64s52x2I4x", directory)))
    }
    start, length = entries.get("workbook") or entries["book"]
    if length >= _SMALL_STREAM:
        return _chain(sectors, size, links, start)[:length]
    small = _chain(sectors, size, links, struct.unpack_from("<I", directory, 116)[0])
    return _chain(small, _SMALL_SECTOR, _integers(_chain(sectors, size, links, first_small)), start)[:length]


def _integers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: bytes, size: int, links: Sequence[int], at: int) -> bytes:
    parts: dict[int, bytes] = {}
    while at < _LAST_SECTOR and at not in parts:
        parts[at] = sectors[at * size : (at + 1) * size]
        at = links[at]
    return b"".join(parts.values())
