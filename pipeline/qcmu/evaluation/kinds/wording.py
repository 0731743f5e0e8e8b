"""A test's figures in words, on its scale and in its unit."""

from collections.abc import Iterable
from dataclasses import dataclass

from qcmu.evaluation.kinds.interface import Reply
from qcmu.evaluation.scale import report_factor, report_interval, report_uncertainty, report_value
from qcmu.language.messages import Message, Number, joined, say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.rounding import as_typed, decimals_of
from qcmu.model.assessments import Assessment, Outcome
from qcmu.model.figures import figure, typed_figure, with_unit
from qcmu.model.query import EnquiryError
from qcmu.model.scales import Scale
from qcmu.model.tables import Definition

EXPANDED = Equation("U", "U", "k * u", say("Expanded uncertainty"), OWN, "uncertainty", states="figures/U")


@dataclass(frozen=True, slots=True)
class FigureWording:
    """Writes one test's figures, rounded as its definition says."""

    definition: Definition

    @property
    def scale(self) -> Scale:
        return self.definition.scale

    @property
    def unit_of_spread(self) -> str:
        return "log₁₀" if self.scale.takes_logs else self.definition.unit

    def admits(self, result: float) -> bool:
        """Whether the scale has a place for this result."""
        return result > 0 or not self.scale.takes_logs

    def refuse_unless_admitted(self, asked: float) -> None:
        if not self.admits(asked):
            name = self.definition.measurand
            raise EnquiryError(say("{name} is on the log scale. Give a concentration above zero.", name=name), "value")

    def step_of(self, results: Iterable[float]) -> float:
        """The step to which these results were rounded. Logarithms have none."""
        return 0.0 if self.scale.takes_logs else 10.0 ** -max(decimals_of(as_typed(result)) for result in results)

    def spread(self, sd: float) -> Message:
        return figure(sd, self.unit_of_spread)

    def result(self, result: float, expanded: float) -> Message:
        return with_unit(report_value(self.definition, result, expanded), self.definition.unit)

    def plus_or_minus(self, expanded: float) -> Message:
        rounded = joined("±", with_unit(report_uncertainty(self.definition, expanded), self.unit_of_spread), by="")
        if factor := report_factor(self.definition, expanded):
            return joined("×/÷", Number(factor), joined("(", rounded, ")", by=""))
        return rounded


def doubt_about(outcome: Outcome) -> Message | None:
    """The sentence that follows a figure that is understated or provisional."""
    if outcome.understated:
        return say("The uncertainty is understated: many QC results were censored (such as <5), and are not in it.")
    return say("This is provisional.") if outcome.provisional else None


def reply_around(
    assessment: Assessment, value: float, expanded: float, *, at_least: bool, extrapolated: bool, provisional: bool
) -> Reply:
    wording = FigureWording(assessment.definition)
    wording.refuse_unless_admitted(value)
    low, high = report_interval(wording.definition, value, expanded)
    stated = wording.plus_or_minus(expanded)
    sentences = [
        say(
            "A result of {value} has an uncertainty of {U} ({low} to {high}).",
            value=typed_figure(value, assessment.unit),
            U=say("at least {U}", U=stated) if at_least else stated,
            low=Number(low),
            high=Number(high),
        )
    ]
    if extrapolated:
        sentences.append(
            say("The uncertainty is extrapolated: this result lies outside the concentrations at which it is known.")
        )
    if provisional:
        sentences.append(say("The uncertainty is provisional."))
    ends = wording.scale.interval_around(value, expanded)
    return Reply(sentences=tuple(sentences), figures={"U": expanded, "low": ends[0], "high": ends[1]})
