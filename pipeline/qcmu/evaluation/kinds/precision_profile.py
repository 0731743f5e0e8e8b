"""Near the limit of quantitation: the precision profile, and the concentrations at which the CV is 20 % and 10 %."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from qcmu.evaluation.kinds.interface import Asked, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.wording import doubt_about
from qcmu.evaluation.profile import profile_of
from qcmu.language.messages import Message, joined, say, verbatim
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.interpolation import in_squares
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Mark, Outcome
from qcmu.model.figures import figure, typed_figure
from qcmu.model.levels import Level
from qcmu.model.results import Measurand

CVS = (20, 10)  # percent
CURVE_POINTS = 12  # between two levels

# Where u_Imp² is a line in c² through the two levels, as everywhere between levels, u_Imp/c is CV at:
AT_CV = Equation(
    "concentration",
    "c",
    "sqrt((u_1^2 * c_2^2 - u_2^2 * c_1^2) / ((CV / 100)^2 * (c_2^2 - c_1^2) + u_1^2 - u_2^2))",
    say("Concentration at this CV"),
    OWN,
    "imprecision",
    "concentration",
    "figures/concentration",
)


def assess(sources: Sources) -> Iterator[Assessment]:
    for measurand in sources.measurands.values():
        if measurand.definition.cut_off is not None:  # a signal is no concentration
            continue
        if not any((level.cv_percent or 0) >= min(CVS) for level in measurand.levels):
            continue
        levels = _profile_levels(measurand)
        brackets = {cv: pair for cv in CVS if (pair := _bracketing(levels, cv))}
        if brackets:
            yield _assessment(measurand, levels, brackets)


def _profile_levels(measurand: Measurand) -> list[Level]:
    """The levels of the profile: those of the suitable material that has several and reaches lowest.

    A level whose CV gross outliers inflate is left out.
    """
    suitable = {anchor.id for anchor in profile_of(measurand).fitting()}
    by_material: dict[str, list[Level]] = {}
    for level in sorted(measurand.levels, key=lambda level: level.mean):
        blundered = level.outliers and level.outliers.inflating
        if level.id in suitable and level.cv_percent is not None and not blundered:
            by_material.setdefault(level.material, []).append(level)
    return next((levels for levels in by_material.values() if len(levels) > 1), [])


def _bracketing(levels: Sequence[Level], cv: int) -> tuple[Level, Level] | None:
    """The highest level that is less precise than this CV, and the next."""
    beyond = [place for place, level in enumerate(levels) if (level.cv_percent or 0) > cv]
    if not beyond or beyond[-1] == len(levels) - 1:
        return None
    lower, upper = levels[beyond[-1]], levels[beyond[-1] + 1]
    return (lower, upper) if lower.mean < upper.mean else None


def _assessment(measurand: Measurand, levels: Sequence[Level], brackets: dict[int, tuple[Level, Level]]) -> Assessment:
    outcomes = {cv: _outcome(cv, *pair, measurand.unit) for cv, pair in brackets.items()}
    return Assessment(
        name=measurand.name,
        kind="precision_profile",
        title=say("Precision at low concentrations"),
        unit=measurand.unit,
        definition=measurand.definition,
        statements=tuple(_statement(cv, outcomes.get(cv)) for cv in CVS),
        caveat=say(
            "This is imprecision alone, interpolated between controls. It is no study of the limit of detection."
        ),
        outcomes=tuple(outcomes.values()),
        exhibits=(_exhibit(levels, outcomes, measurand.unit),),
        handbook=tuple(
            Advice(results=say("below {value}", value=outcome.stated), words=_less_precise(cv, outcome))
            for cv, outcome in outcomes.items()
        ),
        basis=say("Between the two levels on either side of a CV, u_Imp² is taken to be a line in c²."),
    )


def _outcome(cv: int, lower: Level, upper: Level, unit: str | None) -> Outcome:
    sheet = Worksheet()
    at = sheet.step(AT_CV, CV=cv, c_1=lower.mean, u_1=lower.u_imp, c_2=upper.mean, u_2=upper.u_imp)
    sheet.comment(at, say("Between {lower} and {upper}.", lower=lower.title, upper=upper.title))
    return outcome_of(
        sheet,
        id=_id(cv),
        label=say("Concentration at a CV of {cv}", cv=typed_figure(cv, "%")),
        n=lower.n + upper.n,
        stated=figure(at, unit, 2),
        provisional=lower.provisional or upper.provisional,
        understated=lower.understated or upper.understated,
    )


def _id(cv: int) -> str:
    return f"cv_{cv}"


def _statement(cv: int, outcome: Outcome | None) -> Message:
    percent = typed_figure(cv, "%")
    if outcome is None:
        return say("The levels do not bracket a CV of {cv}.", cv=percent)
    return _marked(say("The CV is {cv} at about {value}.", cv=percent, value=outcome.stated), outcome)


def _less_precise(cv: int, outcome: Outcome) -> Message:
    return _marked(say("Repeated results scatter by over {cv} (CV).", cv=typed_figure(cv, "%")), outcome)


def _marked(said: Message, outcome: Outcome) -> Message:
    return joined(said, doubt_about(outcome))


def _exhibit(levels: Sequence[Level], outcomes: dict[int, Outcome], unit: str | None) -> Exhibit:
    curve = [
        Mark(x=at, y=100 * in_squares(at=at, below=(lower.mean, lower.u_imp), above=(upper.mean, upper.u_imp)) / at)
        for lower, upper in pairwise(levels)
        if lower.mean < upper.mean
        for at in np.geomspace(lower.mean, upper.mean, CURVE_POINTS).tolist()
    ]
    return Exhibit(
        title=say("Precision profile"),
        note=say(
            "CV in % by concentration, on a logarithmic axis. The dots are the levels; the rings are interpolated."
        ),
        headings=(say("Level"), verbatim("n"), say("Mean"), say("Imprecision"), say("CV")),
        rows=rows_of(
            (
                level.title,
                level.n,
                figure(level.mean, unit),
                figure(level.u_imp, unit),
                figure(level.cv_percent or 0, "%"),
            )
            for level in levels
        ),
        number_columns=(1, 2, 3, 4),
        points=(
            *(Mark(x=level.mean, y=level.cv_percent or 0) for level in levels),
            *(Mark(x=outcome.figures["concentration"], y=cv, strong=True) for cv, outcome in outcomes.items()),
        ),
        lines=tuple(Mark(y=cv) for cv in CVS),
        curve=tuple(curve),
        logarithmic_x=True,
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    """The largest of the CVs that the result's concentration exceeds."""
    if asked.value is None:
        return None
    outcomes = {outcome.id: outcome for outcome in assessment.outcomes}
    for cv in CVS:
        if (outcome := outcomes.get(_id(cv))) and asked.value < (at := outcome.figures["concentration"]):
            said = say(
                "It is below {value}, where the CV reaches {cv}.", value=outcome.stated, cv=typed_figure(cv, "%")
            )
            return Reply(sentences=(_marked(said, outcome),), figures={"cv_percent": cv, "concentration": at})
    return None


KIND = KindOfEvidence(assess=assess, look_up=look_up)
