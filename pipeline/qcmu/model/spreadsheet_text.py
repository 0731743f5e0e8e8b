"""Users' text in a CSV file, written so that Excel does not run it, and read back as it was typed."""

import re

# Excel starts a cell after its own list separator, whichever the file has.
_CELL_START = r"(?:^|(?<=[;,\t\r\n]))"
_SIGN = r"""['"\s]*[=+@-]"""
_DIGITS = r"[\d.,]*\d"
# Numbers to the end of the text, or one between two like separators. Not -2,5-2,5, which Excel would work out.
_PLAIN_NUMBER = rf"(?: *-{_DIGITS}(?:; *-?{_DIGITS})*$|(?<=;)-{_DIGITS};|(?<=,)-[\d.]*\d,)"
_NEEDS_GUARD = re.compile(rf"{_CELL_START}(?={_SIGN})(?!{_PLAIN_NUMBER})(?:^|(?! ))")
_GUARD = re.compile(rf"{_CELL_START}'(?={_SIGN})")


def guarded(text: str) -> str:
    """With an apostrophe before whatever could start a formula."""
    return _NEEDS_GUARD.sub("'", text)


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return _GUARD.sub("", cell) if "'" in cell else cell
