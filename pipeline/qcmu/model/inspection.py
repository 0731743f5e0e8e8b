"""How a file was read, for qcmu inspect and the workbench. The field names are the keys of inspect --json."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message
from qcmu.model.lab import PassedOver
from qcmu.model.questions import Question

# "unread" is for a column with no role in a file that was refused before its columns could be tested.
ColumnState = Literal["used", "harmless", "in_question", "unread"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ColumnUse:
    number: int  # from 1
    heading: str
    role: str  # as lab.toml names it; "" for none
    use: Message  # its role, or for results what they are of; or why it has none
    state: ColumnState
    filled: int  # its cells that are not empty


@dataclass(frozen=True, slots=True)
class Tally:
    text: Message
    n: int


@dataclass(frozen=True, slots=True)
class RowSeen:
    row: int
    cells: tuple[str, ...]  # one for each of its table's columns


@dataclass(frozen=True, slots=True, kw_only=True)
class TableSeen:
    """The top of a table. It never holds a patient's row, and holds no row while that is in question."""

    sheet: str
    rows: int
    columns: tuple[ColumnUse, ...]
    first_rows: tuple[RowSeen, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class TableReading:
    """How one table of results was read. A workbook has one on each sheet."""

    sheet: str
    form: Message
    layout: str
    header_row: int | None
    given: dict[str, Message]  # the roles that no column has, and where each came from
    decimal: str
    date_order: str | None  # None: no date needs one
    other_rows: tuple[int, ...]  # titles, repeated headings, footers
    statuses: tuple[Tally, ...]  # such as "Excluded: Yes (rejected)"
    settings: dict[str, object]  # the keys of a [[source]] block that say all this


@dataclass(frozen=True, slots=True, kw_only=True)
class SeriesSeen:
    measurand: str
    unit: str
    level: str
    results: int
    median: float | None  # None if the results are words
    aliases: tuple[str, ...] = ()  # what the file calls the test, where the lab has another name for it


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """What an export gave."""

    tables: tuple[TableReading, ...]
    passed_over: tuple[PassedOver, ...]
    results: int
    not_used: dict[str, int]  # by the reasons that the file alone gives
    first: dt.date | None
    last: dt.date | None
    series: tuple[SeriesSeen, ...]
    comments: tuple[Tally, ...]
    not_numbers: tuple[Tally, ...]
    invalid: tuple[Message, ...]  # each with its row and cause
    source_block: str


@dataclass(frozen=True, slots=True)
class FilePattern:
    """A value for `files`, which says what other files an answer holds for."""

    files: str
    words: Message


@dataclass(frozen=True, slots=True, kw_only=True)
class Inspection:
    """An export, whether it was read or refused."""

    file: str
    refusal: Message | None  # with its remedies as the terminal prints them; a screen shows the questions, if any
    questions: tuple[Question, ...]
    holds_patients: bool | None  # some rows are not QC, or may not be; None if it was refused before that was known
    refused_as_patients: bool  # none of it is known to be QC, and it may be patients'
    patterns: tuple[FilePattern, ...]  # the first fits next month's file
    tables: tuple[TableSeen, ...]
    reading: Reading | None  # None if it was refused


@dataclass(frozen=True, slots=True, kw_only=True)
class OwnTableInspection:
    """One of the lab's own tables."""

    file: str
    kind: str
    rows: int
    faults: tuple[Message, ...]
    passed_over: tuple[PassedOver, ...]
