"""The number formats of an XLS workbook, which calamine drops: without them, 2.1% is 0.021 and lot 00123 is 123.

The container is described in Microsoft's [MS-CFB], and the records in [MS-XLS].
"""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

from qcmu.ingest.formats.number_formats import SHOWN, as_shown

_BOF, _EOF, _SHEET, _FORMAT, _STYLE, _SEVERAL_NUMBERS = 0x809, 0x0A, 0x85, 0x41E, 0xE0, 0xBD
_ONE_NUMBER = (0x203, 0x27E, 0x06)
_BIFF8 = 0x600
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


def spell_out(content: bytes, sheets: Sequence[list[list[Any]]]) -> None:
    """In each worksheet's rows, replaces a number by its text where the format changes its meaning."""
    stream = _workbook_stream(content)
    codes, styles, starts = {9: "0%", 10: "0.00%"}, [], []
    has_unicode = struct.unpack_from("<H", stream, 4)[0] == _BIFF8
    for kind, data in _records(stream, 0):
        if kind == _FORMAT:
            text = data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1") if has_unicode else None
            codes[struct.unpack_from("<H", data)[0]] = data[3:].decode("latin-1") if text is None else text
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", data, 2)[0])
        elif kind == _SHEET and data[5] == 0:
            starts.append(struct.unpack_from("<I", data)[0])
    telling = {at: codes[number] for at, number in enumerate(styles) if as_shown(1.0, codes.get(number, ""))}
    for start, rows in zip(starts, sheets, strict=True) if telling else ():
        for row, column, style in _numbers(stream, start):
            if style in telling and row < len(rows) and column < len(rows[row]):
                cell = rows[row][column]
                if type(cell) in (int, float) and (shown := as_shown(float(cell), telling[style])):
                    rows[row][column] = SHOWN + shown


def _numbers(stream: bytes, start: int) -> Iterator[tuple[int, int, int]]:
    """The row, column and style of each of a sheet's numbers."""
    for kind, data in _records(stream, start):
        if kind in _ONE_NUMBER:
            yield struct.unpack_from("<3H", data)
        elif kind == _SEVERAL_NUMBERS:
            row, first = struct.unpack_from("<2H", data)
            for column, (style, _) in enumerate(struct.iter_unpack("<HI", data[4:-2]), start=first):
                yield row, column, style


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that begins here, without those of a chart inside it."""
    depth = 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<2H", stream, at)
        depth += (kind == _BOF) - (kind == _EOF)
        if not depth:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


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
