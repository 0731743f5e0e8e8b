"""What qcmu cannot know about a file, and the answers that it offers."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

from qcmu.language.messages import Message

CONFLICT = "conflict"  # the id of the question about a result with two values
BETWEEN_TABLES = "tables:"  # how the id begins of a question that arises only beside other files or sheets
OF_SITES = "sites:"  # how the id begins of a question whether a column's instruments are several procedures


@dataclass(frozen=True, slots=True, kw_only=True)
class SeriesFigures:
    """The usable results of one file that share a measurand, level, lot and instrument."""

    measurand: str
    unit: str
    level: str
    control_lot: str
    instrument: str
    n: int
    mean: float
    sd: float | None  # None under two results
    first: dt.date | None = None
    last: dt.date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Choice:
    """One answer to a question."""

    words: Message
    # The keys of a [[source]] block, without `files`, as TOML holds them. Empty: the remedy lies outside lab.toml.
    setting: dict[str, Any] = field(default_factory=dict)
    blanks: tuple[str, ...] = ()  # values in the setting, such as "NAME", that the user must replace
    # What the file gives with this setting. Only inspect works it out; None if it did not, or if more must be asked.
    series: tuple[SeriesFigures, ...] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Question:
    """One that does not refuse its file is open: the file is read, and the figures it touches are provisional."""

    id: str  # its kind and subject, such as "splits:Ward": the same in every run, and in next month's file
    file: str
    sheet: str = ""
    row: int | None = None
    seen: Message  # what was seen, without the file's name
    choices: tuple[Choice, ...] = ()
    refuses: bool = False
    private: bool = False  # the rows may be patients', so no cell and no figure of them may be shown
    columns: tuple[int, ...] = ()  # those in question, from 1
    meanwhile: Message | None = None  # how the file is read until the question is answered
    measurands: tuple[str, ...] = ()  # those that it touches, as the file names them; none: all of the file's
    instruments: tuple[str, ...] = ()  # for a question about sites, those that it would set apart
