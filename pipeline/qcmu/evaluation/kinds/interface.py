"""What a kind of evidence is given, what it gives, and the functions that all kinds share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qcmu.evaluation.levels.context import Run
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.result_words import Meanings
from qcmu.language.messages import Argument, Message, verbatim
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Assessment, Outcome
from qcmu.model.findings import Finding
from qcmu.model.judgement import Verdict
from qcmu.model.lab import LabTables
from qcmu.model.results import Measurand, NotEvaluated
from qcmu.model.tables import SetAside

FIGURES, VERDICTS = "figures/", "verdicts/"


@dataclass(frozen=True, slots=True, kw_only=True)
class Sources:
    """The lab, after its QC levels have been evaluated."""

    tables: LabTables
    run: Run
    catalogue: Catalogue
    account: Account
    measurands: Mapping[str, Measurand]
    worded: Mapping[Identity, Meanings]  # the tests whose QC is positive or negative only


@dataclass(frozen=True, slots=True, kw_only=True)
class Asked:
    """What a look-up was given besides the test's name."""

    value: float | None
    previous: float | None = None
    limit: float | None = None
    k: float
    interval: tuple[float, float] | None = None  # the value's, exact or as printed, whichever is wider
    procedure_named: bool = False  # that of the previous result


@dataclass(frozen=True, slots=True, kw_only=True)
class Reply:
    """What one assessment says of a result. Its caveat is added by the look-up."""

    sentences: tuple[Message, ...]
    figures: dict[str, float]


Found = Assessment | NotEvaluated | Finding | SetAside


@dataclass(frozen=True, slots=True, kw_only=True)
class KindOfEvidence:
    assess: Callable[[Sources], Iterable[Found]]
    # From a stored assessment. Without one, or without a value, the look-up gives the handbook's lines.
    look_up: Callable[[Assessment, Asked], Reply | None] | None = None


def outcome_of(sheet: Worksheet, **described: Any) -> Outcome:
    """An outcome with a worksheet's steps as its working.

    Its figures are the steps that state "figures/NAME", and its verdicts those that decide "verdicts/NAME".
    """
    figures = {step.states.removeprefix(FIGURES): step.value for step in sheet.steps if step.states}
    verdicts: dict[str, Verdict] = {
        comparison.decides.removeprefix(VERDICTS): "met" if comparison.holds else "not_met"
        for step in sheet.steps
        if (comparison := step.comparison) and comparison.decides
    }
    verdict: Verdict = "not_met" if "not_met" in verdicts.values() else "met" if verdicts else "no_goal"
    return Outcome(figures=figures, verdicts=verdicts, verdict=verdict, working=sheet.steps, **described)


def rows_of(rows: Iterable[Sequence[Argument]]) -> tuple[tuple[Message, ...], ...]:
    """An exhibit's rows, from cells that may be names, counts and dates."""
    return tuple(tuple(cell if isinstance(cell, Message) else verbatim(cell) for cell in row) for row in rows)
