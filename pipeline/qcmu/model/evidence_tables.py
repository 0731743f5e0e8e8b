"""The rows of the lab's tables for the kinds of evidence other than QC levels."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from qcmu.model.tables import Amount, Origin

Meaning = Literal["positive", "negative", "equivocal", "invalid"]
CountKind = Literal["chamber", "differential"]


@dataclass(frozen=True, slots=True, kw_only=True)
class StatedMeaning:
    """A row of meanings.csv: what a word among the results means, or what a control should give."""

    origin: Origin
    means: Meaning
    measurand: str = ""  # empty or "*": all
    word: str = ""
    control: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class CountedTest:
    """A row of counts.csv."""

    origin: Origin
    measurand: str
    kind: CountKind
    cells: int | None = None  # that a differential classifies
    factor: float | None = None  # the result that one cell in a chamber stands for
    unit: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class DuplicatePair:
    """A row of duplicates/. Nothing else of the row is kept."""

    origin: Origin
    measurand: str
    date: dt.date
    first: float | None = None  # None: not a number, such as <5
    second: float | None = None
    unit: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class VerificationResult:
    """A row of verification/. Any one row may give the maker's claims for its level."""

    origin: Origin
    measurand: str
    level: str
    run: str
    value: float
    date: dt.date | None = None
    unit: str = ""
    claimed_repeatability: Amount | None = None
    claimed_within_lab: Amount | None = None
