"""Text in any usual encoding, as UTF-8. A wrong guess among code pages can garble a name, but never a number."""

import codecs
import re

from qcmu.ingest.advice import NoTableError
from qcmu.ingest.asking import choice, question, refusal
from qcmu.language.messages import joined, say
from qcmu.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NEVER_IN_TEXT = bytes((*range(1, 9), *range(14, 26)))
_SAMPLE = 65_536
_LONGEST_PADDING = 255


def to_utf8(name: str, content: bytes, declared: str | None = None) -> tuple[bytes, str]:
    """The text without a byte-order mark, and the encoding that it had."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        content, declared = content.removeprefix(codecs.BOM_UTF8), None
    if encoding := marked or declared or _unmarked_utf16(content[:_SAMPLE]):
        try:
            return _without_zeros(name, content.decode(encoding).removeprefix("\ufeff").encode()), encoding
        except UnicodeError:
            fault = say("{file}: it is cut short, damaged, or not {encoding} text.", file=name, encoding=encoding)
            remedy = say("Correct encoding in lab.toml.") if encoding == declared else say("Export it again.")
            raise InputError(joined(fault, remedy)) from None
    head = content[:_SAMPLE]
    if len(head) - len(head.translate(None, _NEVER_IN_TEXT)) > 2 + len(head) // 50:
        raise NoTableError(say("{file}: it is neither text nor a workbook. Export it again as CSV or XLSX.", file=name))
    content = _without_zeros(name, content)
    if content.isascii() or _is_utf8(content):
        return content, "utf-8"
    return _from_code_page(name, content)


def _without_zeros(name: str, text: bytes) -> bytes:
    """An analyser may end a record with a zero byte, or pad the cells of most lines. Any other run is lost text."""
    if b"\0" not in text:
        return text
    lost = text.find(bytes(2))
    lines = text[:_SAMPLE].splitlines()
    if lost >= 0 and 2 * sum(bytes(2) in line for line in lines) > len(lines) > 2:
        usual = sorted(max(map(len, re.findall(b"\0*", line))) for line in lines)[-2]
        lost = text.find(bytes(min(2 * usual, _LONGEST_PADDING) + 1))
    if lost >= 0:
        raise InputError(
            say(
                "{file}: it is damaged: at line {line} it has zero bytes in place of text, as an interrupted copy or "
                "a power cut leaves. Copy or export it again, or restore it from a backup.",
                file=name,
                line=text.count(b"\n", 0, lost) + 1,
            )
        )
    return text.replace(b"\0", b"")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 5 and min(even, odd) < max(even, odd) // 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _from_code_page(name: str, content: bytes) -> tuple[bytes, str]:
    from qcmu.ingest.formats.code_pages import likeliest

    lines = content.splitlines(keepends=True)
    foreign = [line for line in lines if not line.isascii() and not _is_utf8(line)]
    words = dict.fromkeys(word for line in foreign[:20_000] for word in re.split(rb"[\0-\x2f:-?]+", line))
    for encoding in likeliest([word[:200] for word in words if not word.isascii()][:300]):
        # A file that two programs wrote to may have lines of UTF-8 among the others.
        mixed = encoding == "cp1252"
        try:
            return b"".join(
                line if line.isascii() or (mixed and _is_utf8(line)) else line.decode(encoding).encode()
                for line in lines
            ), encoding
        except UnicodeDecodeError:
            continue
    stated = choice(say('Name its encoding, such as "cp1252"'), blanks=["NAME"], encoding="NAME")
    raise refusal(question(name, "encoding:", say("Its encoding is not one that qcmu knows."), [stated]))
