"""A text file's lines, to be changed and written back in the encoding and with the line ends that it had."""

import codecs
import io
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher

from qcmu.ingest.formats.encodings import to_utf8

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


@dataclass(frozen=True, slots=True)
class TextFile:
    text: str
    encoding: str
    mark: bytes  # its byte-order mark, if any

    @classmethod
    def read(cls, name: str, content: bytes, declared: str | None = None) -> "TextFile":
        text, encoding = to_utf8(name, content, declared)
        mark = next((mark for mark in _MARKS if content.startswith(mark)), b"")
        return cls(text.decode(), _MARKS.get(mark, encoding), mark)

    @property
    def line_end(self) -> str:
        return next((end for end in ("\r\n", "\n", "\r") if end in self.text), "\r\n")

    @property
    def lines(self) -> list[str]:
        """The lines, each with its line end. The last is given one if it has none."""
        lines = io.StringIO(self.text.rstrip("\x1a"), newline="").readlines()
        return [line if line.endswith(("\n", "\r")) else line + self.line_end for line in lines]

    @property
    def as_toml(self) -> str:
        """Its text as a TOML parser needs it: one kind of line end, and no space that was pasted from a web page."""
        return self.text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")

    def holding_toml(self, text: str) -> bytes:
        """The bytes for an edited `as_toml`, with the file's own line ends."""
        return self.holding(f"{text}\n".replace("\n", self.line_end))

    def holding(self, text: str, *, for_excel: bool = False) -> bytes:
        """The bytes for this text in the file's encoding, or in UTF-8 where that lacks a character.

        Excel knows UTF-8 only by its byte-order mark.
        """
        turns_foreign = self.encoding == "utf-8" and self.text.isascii() and not text.isascii()
        try:
            return (codecs.BOM_UTF8 if for_excel and turns_foreign else self.mark) + text.encode(self.encoding)
        except UnicodeEncodeError:
            return text.encode("utf-8-sig" if for_excel else "utf-8")


def reverted(before: Sequence[str], after: Sequence[str], now: Sequence[str]) -> list[str] | None:
    """The lines of `now` without the change from `before` to `after`. None if its lines were changed again."""
    places = {
        block.a + step: block.b + step
        for block in SequenceMatcher(None, after, now, autojunk=False).get_matching_blocks()
        for step in range(block.size)
    }
    lines = list(now)
    for change, first, last, start, end in reversed(SequenceMatcher(None, after, before, autojunk=False).get_opcodes()):
        if change == "equal":
            continue
        above = max((place for line, place in places.items() if line < first), default=-1)
        at = places.get(first, -1) if last > first else above + 1
        if any(places.get(line) != at + line - first for line in range(first, last)):
            return None
        lines[at : at + last - first] = before[start:end]
    return lines
