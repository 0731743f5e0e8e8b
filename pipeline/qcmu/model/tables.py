"""The lab's own tables, one frozen type a row. Text that was left empty is ""; any other empty cell is None."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Literal

from qcmu.language.messages import Message, say, verbatim
from qcmu.model.scales import Scale
from qcmu.model.settings import Method

GoalTier = Literal["optimal", "desirable", "minimum"]
LotKind = Literal["control", "reagent", "calibrator", "maintenance", "restart", "retired"]
PositiveSide = Literal["above", "below"]


@dataclass(frozen=True, slots=True)
class Amount:
    """An uncertainty, goal or SD as it was typed: 0.073, or 2.1% (value 0.021, relative)."""

    value: float
    relative: bool = False
    at_least: float | None = None  # the 2 of a limit such as "2 or 10%, whichever is greater"

    @property
    def absolute_part(self) -> float | None:
        """What is in the measurand's unit, and so holds in no other."""
        return self.at_least if self.relative else self.value

    def at(self, concentration: float) -> float:
        return max(self.value * abs(concentration), self.at_least or 0.0) if self.relative else self.value


@dataclass(frozen=True, slots=True)
class Origin:
    """A row as its file's own editor numbers it."""

    file: str
    row: int | None = None
    sheet: str = ""

    @property
    def message(self) -> Message:
        """The place as a sentence names it."""
        if self.sheet and self.row:
            return say("{file}, sheet {sheet}, row {row}", file=self.file, sheet=self.sheet, row=self.row)
        if self.sheet:
            return say("{file}, sheet {sheet}", file=self.file, sheet=self.sheet)
        return say("{file}, row {row}", file=self.file, row=self.row) if self.row else verbatim(self.file)

    def __str__(self) -> str:
        return str(self.message)


@dataclass(frozen=True, slots=True, kw_only=True)
class SetAside:
    """A faulty row, cell or file of the lab's own tables. Any one makes the run incomplete."""

    origin: Origin
    problem: Message  # the cause and the remedy, in sentences, without the origin
    content: str = ""
    measurand: str = ""  # as typed, where it could be read


@dataclass(frozen=True, slots=True, kw_only=True)
class DatedRow:
    """A value that may be for one level or range of a test, and from a date."""

    origin: Origin
    measurand: str
    unit: str = ""
    level: str = ""
    range: tuple[float, float] | None = None
    start: dt.date | None = field(default=None, metadata={"json": "from"})


@dataclass(frozen=True, slots=True, kw_only=True)
class GoalRow(DatedRow):
    """A row of goals.csv. It gives at least one limit."""

    goal: Amount | None = None
    goal_k: float | None = None  # present whenever goal is
    reference_interval: tuple[float, float] | None = None  # in place of a goal
    allowable_bias: Amount | None = None
    allowable_total_error: Amount | None = None
    source: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class CalibratorRow(DatedRow):
    """A row of calibrators.csv."""

    U: Amount
    k: float
    lot: str = ""
    certificate: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Definition:
    """A row of measurands.csv."""

    origin: Origin | None = None  # None: the table has no row for this measurand
    measurand: str
    aliases: tuple[str, ...] = ()
    unit: str = ""
    decimals: int | None = None
    system: str = ""
    component: str = ""
    kind_of_quantity: str = ""
    procedure: str = ""
    traceability: str = ""
    section: str = ""
    measuring_interval: str = ""
    control_material: str = ""
    notes: str = ""
    method: Method | None = None
    scale: Scale = Scale.LINEAR
    scale_declared: bool = False  # the lab wrote that scale
    calibrator_U: Amount | None = None
    calibrator_k: float | None = None  # present whenever calibrator_U is
    goal: Amount | None = None
    goal_k: float | None = None  # present whenever goal is
    goal_source: str = ""
    cvi: float | None = None  # percent
    cvg: float | None = None  # percent
    goal_tier: GoalTier = "desirable"
    allowable_bias: Amount | None = None
    allowable_total_error: Amount | None = None
    intervals: tuple[tuple[float, float], ...] = ()
    decision_limits: tuple[float, ...] = ()
    cut_off: float | None = None
    positive_if: PositiveSide | None = None  # present whenever cut_off is
    allowable_difference: Amount | None = None  # of one instrument from the others
    not_evaluated_because: str = ""
    # Its rows of the other tables, up to the period's end.
    goals: tuple[GoalRow, ...] = ()
    calibrators: tuple[CalibratorRow, ...] = ()
    U_decimals: int | None = None  # no column: set in the results, where a level's U needs more than `decimals`

    def __hash__(self) -> int:
        return hash((self.measurand, self.unit))  # quicker than all forty cells


@dataclass(frozen=True, slots=True, kw_only=True)
class CrmReplicate:
    """A row of crm/, with the certificate's cells filled in from its study's first row."""

    origin: Origin
    measurand: str
    material: str
    certified_value: float
    certified_U: Amount
    certified_k: float
    date: dt.date
    value: float
    unit: str = ""
    run: str = ""
    study: str = ""
    instrument: str = ""
    # These three stand as typed on this row; any one row may give them for its study.
    commutable: bool | None = None
    applies_to: tuple[str, ...] = ()  # levels, or ("all",)
    corrected_on: dt.date | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class EqaSample:
    """A row of eqa/."""

    origin: Origin
    measurand: str
    date: dt.date
    result: float | None  # None: censored, or no result was returned
    result_text: str = ""  # what stood there instead of a number
    assigned: float
    scheme: str = ""
    sample: str = ""
    unit: str = ""
    instrument: str = ""
    target_type: str = ""
    assigned_U: Amount | None = None
    assigned_k: float | None = None  # present whenever assigned_U is
    sd: Amount | None = None
    participants: int | None = None
    robust: bool = False
    excluded_because: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class LotEvent:
    """A row of lots.csv. An empty measurand, level or instrument means all."""

    origin: Origin
    kind: LotKind
    start: dt.datetime
    lot: str = ""
    measurand: str = ""
    level: str = ""
    instrument: str = ""
    independent_value: float | None = None  # a control lot's assigned value, found without the lab's own results


@dataclass(frozen=True, slots=True, kw_only=True)
class Exclusion:
    """A row of exclusions.csv. It has a file and row, or else a start; its other cells narrow it."""

    origin: Origin
    reason: str
    by: str = ""
    released: bool | None = None  # whether patients' results were released from these runs
    measurand: str = ""  # empty or "*": all
    start: dt.datetime | None = None
    end: dt.datetime | None = None  # inclusive, and present whenever start is: a bare day ends at 23:59:59
    level: str = ""
    instrument: str = ""
    value: float | None = None
    file: str = ""
    sheet: str = ""
    row: int | None = None


ActionState = Literal["in_progress", "accepted", "done"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Action:
    """A row of actions.csv."""

    origin: Origin
    measurand: str  # or "*"
    finding: str
    date: dt.date
    action: str
    level: str = ""
    instrument: str = ""
    by: str = ""
    review_by: dt.date | None = None
    state: ActionState | None = None  # None counts as accepted
    owner: str = ""
    due: dt.date | None = None
    figure: float | None = None  # the finding's figure when the row was written


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedRow:
    """A row of calculated.csv. The formula and the lists are still the text that was typed."""

    origin: Origin
    name: str
    formula: str
    unit: str = ""
    decimals: int | None = None
    at: str = ""
    other_inputs: str = ""
    correlations: str = ""
