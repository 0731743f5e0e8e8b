"""Patterns for `files`, by which an answer about one export holds for later ones, whose names differ."""

import re

from qcmu.ingest.cells.dates import month_names
from qcmu.ingest.vocabulary import key
from qcmu.language.messages import say
from qcmu.model.inspection import FilePattern

_DATE = re.compile(
    r"""(?<!\d)(?:
        (?:19|20)\d\d(?:[-_. ]?\d\d){1,2}(?:[-_. T]\d\d(?:[-_.h]?\d\d){1,2}|\d{4,6})?  # 2026-03-31 0730
        | (?:19|20)\d\d[-_.]\d(?:[-_.]\d\d?)?
        | \d\d?[-_. ]\d\d?[-_. ](?:(?:19|20)\d\d|\d\d)
        | (?:0[1-9]|1[0-2])[-_. ]?(?:19|20)\d\d
        | (?:19|20)\d\d | \d{6,}
    )(?!\d)""",
    re.VERBOSE,
)
_PERIOD = re.compile(r"(?i)(?<![a-z])(?:week|wk|kw|w|semaine|semana|q)[ _-]?\d\d?(?!\d)")
_COPY = re.compile(r" ?\(\d+\)$")


def file_patterns(name: str) -> tuple[FilePattern, ...]:
    """The first leaves out what names a date, and keeps other numbers, which may be an analyser's."""
    folder, slash, file = name.replace("[", "[[]").rpartition("/")
    stem, point, suffix = file.rpartition(".") if "." in file else (file, "", "")
    undated = _undated(_COPY.sub("", stem))
    if undated.endswith("*"):
        alike = f"{undated}{point}{suffix}"
    elif undated[-1:].isdigit():
        alike = f"{undated}[!0-9]*" if point else undated
    else:
        alike = f"{undated}*{point}{suffix}"
    within = _undated(folder) + slash
    patterns = {
        within + alike: say("Files named like this one"),
        f"{within}*": say("All exports in this folder"),
        name: say("This file only"),
    }
    return tuple(FilePattern(files, words) for files, words in patterns.items())


def _undated(text: str) -> str:
    text = _PERIOD.sub("*", _DATE.sub("*", text))
    text = re.sub(r"[^\W\d_]{3,}(?:[ _-]?\d\d(?!\d))?", lambda word: "*" if _is_month(word[0]) else word[0], text)
    return re.sub(r"\*(?:[-_. ]*\*)+", "*", text)


def _is_month(word: str) -> bool:
    return key(word).rstrip("0123456789") in month_names()
