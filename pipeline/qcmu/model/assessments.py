"""The one shape of every result that is no QC level, calculated result or budget. No renderer asks for its kind."""

from dataclasses import dataclass, field

from qcmu.language.messages import Message
from qcmu.metrology.working import WorkingStep
from qcmu.model.judgement import Verdict
from qcmu.model.scales import Scale
from qcmu.model.tables import Definition


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    """What was found for one control, level, count or range of results."""

    id: str  # the same from month to month
    label: Message
    n: int | None  # the results that it rests on
    at: Message | None = None  # the concentration, or whatever else it holds for
    stated: Message  # the rounded answer with its unit, such as "±4.8 µg/L"
    provisional: bool = False
    understated: bool = False  # a level that it rests on lost results as censored
    extrapolated: bool = False
    verdict: Verdict = "no_goal"  # not met if any of the verdicts is
    judged: Message | None = None  # the verdict in words
    figures: dict[str, float] = field(default_factory=dict, hash=False)  # unrounded; each is stated by a step
    verdicts: dict[str, Verdict] = field(default_factory=dict, hash=False)
    working: tuple[WorkingStep, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Mark:
    """A point of a chart, or the height of a line across it."""

    x: float = 0.0
    y: float
    strong: bool = False  # a point stands out, and a line is solid


@dataclass(frozen=True, slots=True, kw_only=True)
class Exhibit:
    """Evidence: a table, a chart of points, or both. Its note says what the chart's axes are."""

    title: Message
    note: Message | None = None
    headings: tuple[Message, ...] = ()
    rows: tuple[tuple[Message, ...], ...] = ()
    number_columns: tuple[int, ...] = ()
    points: tuple[Mark, ...] = ()
    lines: tuple[Mark, ...] = ()
    curve: tuple[Mark, ...] = ()  # joined in order, within the range of the points
    logarithmic_x: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Advice:
    """A line of the handbook."""

    results: Message  # which results it is about
    words: Message


@dataclass(frozen=True, slots=True, kw_only=True)
class Assessment:
    """One kind of evidence on one test. It joins the test's record, or makes one where the test has no other."""

    name: str  # the test's
    kind: str  # a module of evaluation/kinds
    title: Message  # names the kind of evidence
    unit: str | None
    scale: Scale = Scale.LINEAR  # of the figures, as a measurand's
    definition: Definition
    statements: tuple[Message, ...]  # the answer, in sentences
    caveat: Message  # what it does not show
    outcomes: tuple[Outcome, ...]
    exhibits: tuple[Exhibit, ...] = ()
    handbook: tuple[Advice, ...] = ()  # with any, the handbook prints the caveat too
    basis: Message  # the method and its source
    clause: str = ""  # the point of ISO 15189 7.3.4 that it answers, if that is f, g or h
