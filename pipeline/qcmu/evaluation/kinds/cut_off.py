"""A signal with a cut-off, such as S/CO or Ct: the uncertainty there, the grey zone, and C5 and C95."""

from collections.abc import Iterator

from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.wording import EXPANDED, FigureWording, doubt_about
from qcmu.evaluation.nearest_control import NEAR, in_cycles, ratio_to_cut_off
from qcmu.evaluation.profile import Anchor, on_either_side, profile_of
from qcmu.evaluation.scale import report_interval
from qcmu.language.messages import Message, Number, joined, listed, say, verbatim
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Outcome
from qcmu.model.figures import figure, signed_figure, typed_figure, with_unit
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.results import Measurand
from qcmu.model.tables import Definition, Origin, SetAside

ONE_SIDED_95 = 1.645

# The rules of metrology/interpolation.py, as steps that can be redone. c_1 and c_2 are the controls' means.
_HELD = Equation("u", "u", "u_1", say("Uncertainty at the cut-off"), OWN, "uncertainty", states="figures/u_standard")
_SAME_CV = _HELD.but(formula="u_1 * c / c_1")
_IN_SQUARES = _HELD.but(formula="sqrt(u_1^2 + (u_2^2 - u_1^2) * (c^2 - c_1^2) / (c_2^2 - c_1^2))")
_IN_LINE = _HELD.but(formula="u_1 + (u_2 - u_1) * (c - c_1) / (c_2 - c_1)")
_LOW = Equation("low", "low", "c - U", say("Lower end"), OWN, "uncertainty", "concentration", "figures/low")
_HIGH = _LOW.but(id="high", symbol="high", formula="c + U", label=say("Upper end"), states="figures/high")
_C5 = Equation(
    "c5", "C5", None, say("Positive in 5 % of runs"), "CLSI EP12", "uncertainty", "concentration", "figures/c5"
)
_C95 = _C5.but(id="c95", symbol="C95", label=say("Positive in 95 % of runs"), states="figures/c95")
_AT_CONTROL = Equation("u_control", "u", "u", say("Uncertainty at the nearest control"), OWN, "goal", detail=True)


def assess(sources: Sources) -> Iterator[Found]:
    for measurand in sources.measurands.values():
        if (cut_off := measurand.definition.cut_off) is not None:
            yield _assessment(measurand, cut_off, sources.run.policy.coverage_factor)
            if _nearest(measurand) is None:
                said = _none_near(measurand.definition)
                yield Finding(
                    code="no_level_near_limit",
                    severity="review",
                    measurand=measurand.name,
                    cause=("cut-off",),
                    message=said,
                )
    for name in sources.catalogue.derived.values():
        if (definition := sources.catalogue.definition_of(name)).cut_off is not None and name not in sources.measurands:
            problem = say("A cut-off needs QC levels. For a calculated result, give it as a decision limit.")
            yield SetAside(origin=definition.origin or Origin("measurands.csv"), problem=problem, measurand=name)


def _nearest(measurand: Measurand) -> Level | None:
    return next((level for level in measurand.levels if level.goal.caveat != "not_judged"), None)


def _none_near(definition: Definition) -> Message:
    if in_cycles(definition):
        far = say("No control lies within {n} cycles of the cut-off.", n=NEAR)
    else:
        far = say("No control lies within a factor of {n} of the cut-off.", n=NEAR)
    return joined(far, say("The uncertainty there is extrapolated, and there is no verdict."))


def _assessment(measurand: Measurand, cut_off: float, k: float) -> Assessment:
    definition, nearest = measurand.definition, _nearest(measurand)
    outcome = _outcome(measurand, cut_off, k)
    figures, at = outcome.figures, typed_figure(cut_off, measurand.unit)
    if definition.positive_if == "above":
        side = say("Results above the cut-off of {cut_off} are positive.", cut_off=at)
    else:
        side = say("Results below the cut-off of {cut_off} are positive.", cut_off=at)
    ends = report_interval(definition, cut_off, ONE_SIDED_95 * figures["u_standard"])
    c5, c95 = ends if definition.positive_if == "above" else ends[::-1]
    zone = _zone(definition, outcome)
    return Assessment(
        name=measurand.name,
        kind="cut_off",
        title=say("At the cut-off"),
        unit=measurand.unit,
        scale=measurand.scale,
        definition=definition,
        statements=(
            joined(
                side,
                say(
                    "There, u is {u}, and the grey zone is {zone}.",
                    u=FigureWording(definition).spread(figures["u_standard"]),
                    zone=zone,
                ),
                *_doubts(outcome),
            ),
            say(
                "A sample at {c5} reads positive in 5 % of runs (C5), and one at {c95} in 95 % (C95).",
                c5=with_unit(c5, measurand.unit),
                c95=with_unit(c95, measurand.unit),
            ),
            _none_near(definition) if nearest is None else _where_judged(nearest),
        ),
        caveat=say("This is the uncertainty of the signal. It says nothing of diagnostic sensitivity or specificity."),
        outcomes=(outcome,),
        exhibits=(_exhibit(measurand, cut_off),),
        handbook=(
            Advice(
                results=zone,
                words=joined(say("Grey zone: a repeat may fall on the other side."), side, *_doubts(outcome)),
            ),
        ),
        basis=say(
            "u is interpolated between the controls on either side of the cut-off, or carried over from the nearest. "
            "C5 and C95 take the signal to scatter normally."
        ),
        clause="f",
    )


def _where_judged(nearest: Level) -> Message:
    return say("A goal is judged only at {level}, the control nearest the cut-off.", level=nearest.title)


def _zone(definition: Definition, outcome: Outcome) -> Message:
    low, high = report_interval(definition, definition.cut_off or 0.0, outcome.figures["U"])
    return say("{low} to {high}", low=Number(low), high=with_unit(high, definition.unit))


def _doubts(outcome: Outcome) -> Iterator[Message]:
    if outcome.extrapolated:
        yield say("It is extrapolated from controls that are far away.")
    if doubt := doubt_about(outcome):
        yield doubt


def _outcome(measurand: Measurand, cut_off: float, k: float) -> Outcome:
    definition, sheet, nearest = measurand.definition, Worksheet(), _nearest(measurand)
    used = [anchor for anchor in on_either_side(profile_of(measurand).fitting(), cut_off) if anchor]
    levels = [level for level in measurand.levels if level.id in {anchor.id for anchor in used}]
    u = _u_at(sheet, measurand, cut_off, used)
    sheet.comment(u, say("From {levels}.", levels=listed(level.title for level in levels)))
    expanded = sheet.step(EXPANDED, k=k, u=u)
    towards, away = "+-" if definition.positive_if == "above" else "-+"
    for end in (_LOW, _HIGH, _C5.but(formula=f"c {away} z * u"), _C95.but(formula=f"c {towards} z * u")):
        formula = f"10^({end.formula})" if measurand.scale.takes_logs else end.formula
        sheet.step(end.but(formula=formula), c=measurand.scale.value_of(cut_off), U=expanded, u=u, z=ONE_SIDED_95)
    judged = say("Extrapolated: no verdict") if nearest is None else None
    if nearest and nearest.goal.u_limit is not None:
        met = sheet.compare(
            sheet.step(_AT_CONTROL, u=nearest.goal.u_judged), "<=", nearest.goal.u_limit, decides="verdicts/goal"
        )
        judged = say("Met at {level}", level=nearest.title) if met else say("Not met at {level}", level=nearest.title)
    return outcome_of(
        sheet,
        id="cut_off",
        label=say("Cut-off"),
        n=sum(level.n for level in levels),
        at=typed_figure(cut_off, measurand.unit),
        stated=FigureWording(definition).plus_or_minus(float(expanded)),
        provisional=any(anchor.provisional for anchor in used),
        understated=any(anchor.understated for anchor in used),
        extrapolated=nearest is None,
        judged=judged,
    )


def _u_at(sheet: Worksheet, measurand: Measurand, cut_off: float, used: list[Anchor]) -> float:
    scale, inputs = measurand.scale, {"c": measurand.scale.value_of(cut_off)}
    for number, anchor in enumerate(used, 1):
        mean = scale.value_of(anchor.at)
        inputs |= {f"c_{number}": max(mean, 0.0) if scale.has_cv else mean, f"u_{number}": anchor.u_stated}
    if len(used) == 2:
        return sheet.work(_IN_SQUARES if scale.has_cv else _IN_LINE, inputs)
    return sheet.work(_SAME_CV if scale.has_cv and 0 < used[0].at < cut_off else _HELD, inputs)


def _exhibit(measurand: Measurand, cut_off: float) -> Exhibit:
    definition, wording, nearest = measurand.definition, FigureWording(measurand.definition), _nearest(measurand)

    def row(level: Level) -> tuple[Message, ...]:
        gap = level.mean - measurand.scale.value_of(cut_off)
        if in_cycles(definition):
            apart = signed_figure(measurand.scale.result_of(level.mean) - cut_off, measurand.unit)
        else:
            apart = joined("×", figure(ratio_to_cut_off(definition, cut_off, level.mean)))
        side = say("Positive") if (gap > 0) == (definition.positive_if == "above") else say("Negative")
        return (
            level.title,
            with_unit(level.mean_reported, measurand.unit),
            wording.spread(level.u_stated),
            apart,
            figure(abs(gap) / level.u_stated) if level.u_stated else verbatim("–"),
            joined(side, say("nearest") if level is nearest else None, by=", "),
        )

    apart = say("Difference from it") if in_cycles(definition) else say("Ratio to it")
    return Exhibit(
        title=say("The controls and the cut-off"),
        headings=(say("Level"), say("Mean"), verbatim("u"), apart, say("Distance in u"), say("Side")),
        rows=rows_of(map(row, measurand.levels)),
        number_columns=(1, 2, 3, 4),
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    """A result is clear only outside the zone, exact and as printed, and if its own interval misses the cut-off."""
    definition, (outcome,) = assessment.definition, assessment.outcomes
    if asked.value is None or (cut_off := definition.cut_off) is None:
        return None
    printed = report_interval(definition, cut_off, outcome.figures["U"])
    ends = [outcome.figures["low"], outcome.figures["high"], *map(float, printed)]
    low, high = asked.interval or (asked.value, asked.value)
    at, zone = typed_figure(cut_off, assessment.unit), _zone(definition, outcome)
    if min(ends) <= asked.value <= max(ends):
        said = say("It lies in the grey zone ({zone}), and cannot be told from {cut_off}.", zone=zone, cut_off=at)
    elif low <= cut_off <= high:
        said = say("It cannot be told from the limit of {limit}, which its uncertainty reaches.", limit=at)
    elif (asked.value > cut_off) == (definition.positive_if == "above"):
        said = say("It is on the positive side, outside the grey zone ({zone}).", zone=zone)
    else:
        said = say("It is on the negative side, outside the grey zone ({zone}).", zone=zone)
    return Reply(sentences=(said, *_doubts(outcome)), figures=outcome.figures)


KIND = KindOfEvidence(assess=assess, look_up=look_up)
