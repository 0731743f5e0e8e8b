"""The answer to a clinician, in the sentences that qcmu query and the workbench's look-up share."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcmu.language.messages import Message, Number, joined, listed, say
from qcmu.metrology.rounding import fixed
from qcmu.model.figures import typed_figure, with_unit
from qcmu.model.query import BesideLimit, QueryAnswer, SincePrevious


@dataclass(frozen=True, slots=True, kw_only=True)
class WordedAnswer:
    """Its parts stand in the order in which they are read out."""

    result: Message
    cautions: tuple[Message, ...]
    change: tuple[Message, ...]
    limits: tuple[Message, ...]
    source: Message
    source_stands: bool  # it is approved, and nothing supersedes it

    @property
    def sentences(self) -> tuple[Message, ...]:
        return (self.result, *self.cautions, *self.change, *self.limits, self.source)


def worded(answer: QueryAnswer) -> WordedAnswer:
    limits = [answer.limit] if answer.limit else answer.decision_limits
    return WordedAnswer(
        result=_result(answer),
        cautions=tuple(_cautions(answer)),
        change=tuple(_since(answer.previous, answer.unit)) if answer.previous else (),
        limits=tuple(_beside(limit, answer.unit) for limit in limits),
        source=joined(source_sentence(answer.revision, answer.approved, answer.superseded_by), answer.notice),
        source_stands=answer.approved and not answer.superseded_by,
    )


def source_sentence(revision: str, approved: bool, superseded_by: str | None) -> Message:
    if not approved:
        return say("From {revision}, which is not approved.", revision=revision)
    return joined(
        say("From {revision}, which is approved.", revision=revision),
        superseded_by and say("It is superseded by {revision}, which is not approved yet.", revision=superseded_by),
    )


def _result(answer: QueryAnswer) -> Message:
    sign, size = ("×/÷", answer.factor_reported) if answer.factor_reported else ("±", answer.U_reported)
    low, high = map(Number, answer.interval_reported)
    return say(
        "{measurand}: {result} ({low} to {high}, {coverage}).",
        measurand=answer.measurand,
        result=joined(typed_figure(answer.value), sign, with_unit(size, answer.unit)),
        low=low,
        high=high,
        coverage=say("about {percent}", percent="95 %") if answer.k == 2 else joined("k =", typed_figure(answer.k)),
    )


def _cautions(answer: QueryAnswer) -> Iterator[Message]:
    if answer.extrapolated:
        yield say("The uncertainty is extrapolated: this result lies outside the concentrations at which it is known.")
    if answer.provisional:
        yield say("The uncertainty is provisional.")
    if answer.control:
        yield say("It rests on the control {control}.", control=answer.control)


def _since(previous: SincePrevious, unit: str | None) -> Iterator[Message]:
    earlier = typed_figure(previous.value, unit)
    if previous.changed:
        verdict = say("Since {earlier}, it has changed by more than the measurement can explain.", earlier=earlier)
    else:
        verdict = say("Since {earlier}, it differs by no more than the measurement can explain.", earlier=earlier)
    if previous.factor_reported:
        least = say("The smallest real difference is a factor of {factor}.", factor=Number(previous.factor_reported))
    else:
        least = say(
            "The smallest real difference is {size}.", size=with_unit(previous.smallest_difference_reported, unit)
        )
    yield joined(verdict, least)
    if previous.change_value and previous.change_percent is not None:
        percents = (previous.change_percent, previous.change_value.fall, previous.change_value.rise)
        change, fall, rise = (Number(fixed(percent, 1)) for percent in percents)
        if previous.beyond_change_value:
            yield say(
                "The change of {change} % is beyond the reference change value ({fall} % to +{rise} %), "
                "which allows for biological variation too.",
                change=change,
                fall=fall,
                rise=rise,
            )
        else:
            yield say(
                "The change of {change} % is within the reference change value ({fall} % to +{rise} %), "
                "which allows for biological variation too.",
                change=change,
                fall=fall,
                rise=rise,
            )


def _beside(beside: BesideLimit, unit: str | None) -> Message:
    grey, limit = beside.grey_zone, typed_figure(beside.limit, unit)
    ends = say("grey zone {low} to {high}", low=Number(grey.low_reported), high=Number(grey.high_reported))
    zone = listed(
        [ends, *[say("extrapolated")] * grey.extrapolated, *[say("provisional")] * grey.provisional], style="comma"
    )
    return {
        "grey_zone": say("It cannot be told from the limit of {limit} ({zone}).", limit=limit, zone=zone),
        "above": say("It is clearly above the limit of {limit} ({zone}).", limit=limit, zone=zone),
        "below": say("It is clearly below the limit of {limit} ({zone}).", limit=limit, zone=zone),
    }[beside.verdict]
