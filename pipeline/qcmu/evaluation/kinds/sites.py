"""Procedures that are set apart but run the same control: what each reads."""

from collections.abc import Iterator

from qcmu.evaluation.kinds.interface import Asked, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.wording import FigureWording
from qcmu.evaluation.shared_controls import SharedControl, names_of_procedures, other_procedures, shared_controls
from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Outcome
from qcmu.model.figures import signed_figure
from qcmu.model.findings import MOST_NAMED
from qcmu.model.results import Measurand

_HERE = Equation("here", "x_1", None, say("Mean"), OWN, "difference", "mean", "figures/here", detail=True)
_THERE = _HERE.but(id="there", symbol="x_2", states="figures/there")
_DIFFERENCE = Equation(
    "difference", "difference", "x_1 - x_2", say("Difference"), OWN, "difference", states="figures/difference"
)

Compared = tuple[Measurand, SharedControl]


def assess(sources: Sources) -> Iterator[Assessment]:
    measurands = [sources.measurands[name] for name in names_of_procedures(list(sources.measurands.values()))]
    for measurand in measurands:
        others = other_procedures(measurand, measurands)
        if compared := [(other, shared) for other in others for shared in shared_controls(measurand, other)]:
            yield _assessment(measurand, compared)


def _assessment(measurand: Measurand, compared: list[Compared]) -> Assessment:
    """One procedure beside the others. At each level it states the one that differs most."""
    by_size = sorted(compared, key=lambda pair: abs(pair[1].here - pair[1].there))
    by_level = {shared.level.id: (other, shared) for other, shared in by_size}
    farthest = [by_level[level.id] for level in measurand.levels if level.id in by_level]
    readings = [_readings(measurand, *pair) for pair in farthest]
    return Assessment(
        name=measurand.name,
        kind="sites",
        title=say("The same control on other procedures"),
        unit=measurand.unit,
        scale=measurand.scale,
        definition=measurand.definition,
        statements=tuple(readings),
        caveat=say("U does not include this difference. Patients' samples may differ by more or less than a control."),
        outcomes=tuple(_outcome(measurand, *pair) for pair in farthest),
        exhibits=(_exhibit(measurand, compared),),
        handbook=(Advice(results=say("from another procedure"), words=joined(*readings)),),
        basis=say("The means are over the control lots that both procedures ran, in the same proportions."),
    )


def _mean(measurand: Measurand, shared: SharedControl, mean: float) -> Message:
    return FigureWording(measurand.definition).result(measurand.scale.result_of(mean), shared.level.U_stated)


def _readings(measurand: Measurand, other: Measurand, shared: SharedControl) -> Message:
    return say(
        "{level} reads {here} as {test}, and {there} as {other}.",
        level=shared.level.title,
        here=_mean(measurand, shared, shared.here),
        test=measurand.name,
        there=_mean(measurand, shared, shared.there),
        other=other.name,
    )


def _difference(measurand: Measurand, shared: SharedControl) -> Message:
    difference = shared.here - shared.there
    size = signed_figure(difference, FigureWording(measurand.definition).unit_of_spread)
    if shared.level.cv_percent is None or shared.there <= 0:
        return size
    return joined(size, joined("(", signed_figure(100 * difference / shared.there, "%"), ")", by=""))


def _outcome(measurand: Measurand, other: Measurand, shared: SharedControl) -> Outcome:
    sheet = Worksheet()
    difference = sheet.step(_DIFFERENCE, x_1=sheet.note(_HERE, shared.here), x_2=sheet.note(_THERE, shared.there))
    against = say("against {other}", other=other.name)
    sheet.comment(difference, against)
    return outcome_of(
        sheet,
        id=shared.level.id,
        label=joined(shared.level.title, against, by=", "),
        n=shared.n,
        at=_mean(measurand, shared, shared.here),
        stated=_difference(measurand, shared),
        provisional=shared.provisional,
    )


def _exhibit(measurand: Measurand, compared: list[Compared]) -> Exhibit:
    return Exhibit(
        title=say("Controls that other procedures run too"),
        headings=(
            *(say("Level"), say("Control lots"), say("Other procedure")),
            *(say("Mean here"), say("Mean there"), say("Difference")),
        ),
        rows=rows_of(
            (
                shared.level.title,
                listed(shared.lots, MOST_NAMED) if shared.lots else say("not recorded"),
                other.name,
                _mean(measurand, shared, shared.here),
                _mean(measurand, shared, shared.there),
                _difference(measurand, shared),
            )
            for other, shared in compared
        ),
        number_columns=(3, 4, 5),
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    """A warning, where a previous result is given without its procedure."""
    if asked.previous is None or asked.procedure_named:
        return None
    warning = say("The comparison below holds only if both results are from this procedure.")
    return Reply(sentences=(warning, *assessment.statements), figures={})


KIND = KindOfEvidence(assess=assess, look_up=look_up)
