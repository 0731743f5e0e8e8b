"""How a file was read, for qcmu inspect."""

import datetime as dt
from dataclasses import dataclass

from qcmu.model.lab import PassedOver


@dataclass(frozen=True, slots=True)
class ColumnUse:
    number: int  # from 1
    heading: str
    use: str  # its role, or for results what they are of; "" if it is not used


@dataclass(frozen=True, slots=True, kw_only=True)
class TableReading:
    """One table of results. A workbook has one on each sheet."""

    sheet: str
    form: str
    layout: str
    header_row: int | None
    columns: tuple[ColumnUse, ...]
    given: dict[str, str]  # the roles that no column has, and where each came from
    decimal: str
    date_order: str | None  # None: no date needs one
    other_rows: tuple[int, ...]  # titles, repeated headings, footers
    statuses: dict[str, int]  # such as "Excluded: Yes (rejected)"
    settings: dict[str, object]  # the keys of a [[source]] block that say all this


@dataclass(frozen=True, slots=True, kw_only=True)
class SeriesSeen:
    measurand: str
    unit: str
    level: str
    results: int
    median: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Inspection:
    file: str
    tables: tuple[TableReading, ...]
    passed_over: tuple[PassedOver, ...]
    results: int
    not_used: dict[str, int]  # by the reasons that the file alone gives
    first: dt.date | None
    last: dt.date | None
    series: tuple[SeriesSeen, ...]
    comments: dict[str, int]
    not_numbers: dict[str, int]
    invalid: tuple[str, ...]  # each with its row and cause
    source_block: str


@dataclass(frozen=True, slots=True, kw_only=True)
class OwnTableInspection:
    """One of the lab's own tables."""

    file: str
    kind: str
    rows: int
    faults: tuple[str, ...]
    passed_over: tuple[PassedOver, ...]
