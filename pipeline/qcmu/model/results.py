"""What an evaluation gives. The field names are the keys of results.json, and none is ever removed."""

from dataclasses import dataclass, field
from datetime import date, datetime

from qcmu.language.messages import Message, verbatim
from qcmu.metrology.working import NOT_IN_JSON
from qcmu.model.assessments import Assessment
from qcmu.model.bias import BiasStudy
from qcmu.model.budgets import BudgetResult
from qcmu.model.calculated import CalculatedResult
from qcmu.model.findings import Finding
from qcmu.model.judgement import GreyZone, HandbookLine
from qcmu.model.lab import PassedOver
from qcmu.model.levels import Level, MethodResult
from qcmu.model.names import bare_name
from qcmu.model.scales import Scale
from qcmu.model.series_rows import SeriesRows
from qcmu.model.settings import Laboratory, Method, Policy
from qcmu.model.tables import Definition

RESULTS_FORMAT = 2  # of every file in a revision
FLEET = 5  # so many instruments are ranked, and no longer printed side by side


@dataclass(frozen=True, slots=True, kw_only=True)
class Window:
    start: date = field(metadata={"json": "from"})
    end: date = field(metadata={"json": "to"})


@dataclass(frozen=True, slots=True, kw_only=True)
class FileAccount:
    file: str
    results: int
    used: int
    not_used: dict[str, int]  # only the reasons that occur


@dataclass(frozen=True, slots=True, kw_only=True)
class UnusedRow:
    """A line of rows-not-used.csv."""

    file: str
    sheet: str
    row: int | None
    content: str
    reason: str  # invalid, duplicate, rejected, not_numeric or excluded
    detail: Message  # the rule that did it, or the fault and its remedy


@dataclass(frozen=True, slots=True, kw_only=True)
class SuggestedExclusion:
    """A gross outlier, in the columns of the exclusions table."""

    measurand: str
    moment: datetime
    level: str
    instrument: str
    value: float
    reason: str


@dataclass(frozen=True, slots=True, kw_only=True)
class ExclusionUse:
    origin: Message
    reason: str
    by: str | None
    matched: int


@dataclass(frozen=True, slots=True, kw_only=True)
class LeftOut:
    """The results of one level that one rule left out."""

    level: str | None  # its label
    reason: str
    rule: Message
    n: int
    first: date | None
    last: date | None
    examples: tuple[Message, ...]  # up to five, such as "2026-03-02 07:30: 5.9"


@dataclass(frozen=True, slots=True, kw_only=True)
class NotEvaluated:
    name: str  # of a measurand, calculated result, budget or level
    reason: Message
    stated_by_lab: bool = False
    title: Message | None = None  # a level's name, in any language


@dataclass(frozen=True, slots=True, kw_only=True)
class ComparedMethod:
    """What one method makes of a measurand's data."""

    title: Message
    is_stated: bool  # it is the method that the measurand's U is stated by
    by_level: dict[str, MethodResult]  # by the level's id


@dataclass(frozen=True, slots=True, kw_only=True)
class Measurand:
    name: str
    unit: str | None
    method: Method
    method_title: Message = field(default=verbatim(""), metadata=NOT_IN_JSON)
    method_citation: str = ""
    method_basis: Message = field(default=verbatim(""), metadata=NOT_IN_JSON)  # whose method it is, as a sentence
    scale_named: Scale = field(metadata={"json": "scale"})  # linear also where only the results made it signed
    signed: bool
    procedure: str | None  # the [[procedure]] block that set it apart
    definition: Definition
    levels: tuple[Level, ...]  # at least one
    levels_not_evaluated: tuple[NotEvaluated, ...]
    bias: tuple[BiasStudy, ...]
    left_out: tuple[LeftOut, ...]
    handbook: tuple[HandbookLine, ...]
    grey_zones: tuple[GreyZone, ...]
    retired: dict[str, date] = field(default_factory=dict, hash=False)  # instruments, with the day

    @property
    def is_fleet(self) -> bool:
        return len({series.instrument for level in self.levels for series in level.series}) >= FLEET

    @property
    def states_long_term(self) -> bool:
        """Its stated U is the long-term estimate, whose k grows where the evidence is thin."""
        return self.method == "long_term"

    @property
    def compared_methods(self) -> tuple[ComparedMethod, ...]:
        """The long-term estimate is among them only where it is stated: elsewhere each level has it beside its U."""
        compared: dict[Method, ComparedMethod] = {}
        for level in self.levels:
            for other in level.other_methods:
                if other.method != "long_term" or self.states_long_term:
                    first = ComparedMethod(title=other.title, is_stated=other.method == self.method, by_level={})
                    compared.setdefault(other.method, first).by_level[level.id] = other
        return tuple(compared.values())

    @property
    def test_name(self) -> str:
        return bare_name(self.name, self.procedure, self.unit)

    @property
    def scale(self) -> Scale:
        """The one that it was worked on."""
        return self.scale_named.or_signed(self.signed)


@dataclass(frozen=True, slots=True, kw_only=True)
class Results:
    format: int = RESULTS_FORMAT
    period: str
    window: Window
    draft: bool
    complete: bool  # nothing faulty was set aside, and every listed measurand is accounted for
    laboratory: Laboratory
    policy: Policy
    inputs: tuple[FileAccount, ...]
    passed_over: tuple[PassedOver, ...]
    exclusions: tuple[ExclusionUse, ...]
    measurands: tuple[Measurand, ...]
    calculated: tuple[CalculatedResult, ...]
    budgets: tuple[BudgetResult, ...]
    assessments: tuple[Assessment, ...] = ()  # every other kind of evidence
    not_evaluated: tuple[NotEvaluated, ...]
    findings: tuple[Finding, ...]  # the gravest first
    rows_not_used: tuple[UnusedRow, ...] = field(metadata=NOT_IN_JSON)
    suggested_exclusions: tuple[SuggestedExclusion, ...] = field(metadata=NOT_IN_JSON)
    series_rows: SeriesRows | None = field(default=None, metadata=NOT_IN_JSON, compare=False)  # for inputs.zip

    def assessments_by_test(self) -> dict[str, tuple[Assessment, ...]]:
        by_test: dict[str, tuple[Assessment, ...]] = {}
        for assessment in self.assessments:
            by_test[assessment.name] = (*by_test.get(assessment.name, ()), assessment)
        return by_test

    def assessed_only(self) -> dict[str, tuple[Assessment, ...]]:
        """The tests that have assessments and no other result."""
        others = {test.name for tests in (self.measurands, self.calculated, self.budgets) for test in tests}
        return {name: found for name, found in self.assessments_by_test().items() if name not in others}
