"""Everything that ingest hands to evaluation, and that inputs.zip keeps."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qcmu.language.messages import Message, say, verbatim
from qcmu.model.budget_files import BudgetFile
from qcmu.model.evidence_tables import CountedTest, DuplicatePair, StatedMeaning, VerificationResult
from qcmu.model.questions import Question
from qcmu.model.settings import Settings
from qcmu.model.tables import (
    Action,
    CalculatedRow,
    CalibratorRow,
    CrmReplicate,
    Definition,
    EqaSample,
    Exclusion,
    GoalRow,
    LotEvent,
    Origin,
    SetAside,
)

if TYPE_CHECKING:
    import pandas as pd

# The QC table has one row for each QC result or summary, in the order of files by name, then of their rows.
# Text columns are categorical, trimmed, otherwise as typed, and "" where the file has nothing: never NaN.
QC_TEXT_COLUMNS = (
    "file",
    "sheet",  # "" unless the workbook has several sheets
    "measurand",
    "unit",
    "level",
    "control",
    "control_lot",
    "instrument",
    "reagent_lot",
    "calibrator_lot",
    "operator",
    "comment",
    "assigned",  # the export's target as a plain number, only where the lab declares its targets independent
    "status",  # for a rejected row, what said so, such as "Excluded: Yes"
    "value_text",  # what stood there instead of a number
    "problem",  # for an invalid row, its cause and remedy
    "content",  # for an invalid row, its cells, unless the file has patient rows
)
QC_OTHER_COLUMNS = {
    "row": "int32",
    "date": "datetime64[s]",  # the lab's clock; NaT only on an invalid row; a month's summary has its first day
    "value": "float64",  # a summary's mean; NaN if not a number
    "decimals": "int8",  # decimals typed in the value
    "n": "int32",  # 0 for a single result, else the summary's count
    "sd": "float64",  # NaN for a single result
    "rejected": "bool",
    "result_id": "int32",  # a digest of the export's own id for the result, which is not kept; 0 if it has none
    "amended": "bool",  # the export says that it replaces an earlier value
}


@dataclass(frozen=True, slots=True, kw_only=True)
class InputFile:
    name: str  # from the lab folder, with forward slashes; for a loose file, its name
    kind: str  # "qc", "settings", "logo", or the table that it holds
    sha256: str
    # Rows that are counted here because the QC table does not hold them.
    not_qc: int = 0
    outside_window: int = 0  # only in inputs.zip, which leaves out the rows that no figure needs


@dataclass(frozen=True, slots=True, kw_only=True)
class PassedOver:
    """A file, sheet or column that was not read."""

    name: str
    reason: Message
    place: Message | None = None  # the name in any language, where it is more than a file's

    @classmethod
    def at(cls, origin: Origin, reason: Message, column: str | int | None = None) -> PassedOver:
        place = (
            origin.message if column is None else say("{place}, column {column}", place=origin.message, column=column)
        )
        return cls(name=str(place), reason=reason, place=None if place == verbatim(origin.file) else place)

    @property
    def title(self) -> Message:
        return self.place or verbatim(self.name)


@dataclass(frozen=True, slots=True, kw_only=True)
class LabTables:
    """All of a lab but its QC table: plain values that JSON can hold."""

    settings: Settings
    draft: bool = False  # loose files
    files: tuple[InputFile, ...] = ()
    passed_over: tuple[PassedOver, ...] = ()
    set_aside: tuple[SetAside, ...] = ()
    questions: tuple[Question, ...] = ()  # the open ones
    measurands: tuple[Definition, ...] = ()
    goals: tuple[GoalRow, ...] = ()
    calibrators: tuple[CalibratorRow, ...] = ()
    crm: tuple[CrmReplicate, ...] = ()
    eqa: tuple[EqaSample, ...] = ()
    lots: tuple[LotEvent, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()
    actions: tuple[Action, ...] = ()
    calculated: tuple[CalculatedRow, ...] = ()
    budgets: tuple[BudgetFile, ...] = ()
    meanings: tuple[StatedMeaning, ...] = ()
    counts: tuple[CountedTest, ...] = ()
    duplicates: tuple[DuplicatePair, ...] = ()
    verification: tuple[VerificationResult, ...] = ()

    @property
    def other_evidence(self) -> tuple[CountedTest | DuplicatePair | VerificationResult, ...]:
        """The rows that give a test a record even if it has no QC."""
        return (*self.counts, *self.duplicates, *self.verification)


@dataclass(frozen=True, slots=True, kw_only=True)
class Lab:
    tables: LabTables
    qc: pd.DataFrame
    logo: bytes | None = None
