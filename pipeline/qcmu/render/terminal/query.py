"""The answer to qcmu query, in a clinician's words."""

from collections.abc import Iterator

from qcmu.language.messages import Message, Number, joined, listed, say
from qcmu.metrology.rounding import fixed
from qcmu.model.figures import typed_figure, with_unit
from qcmu.model.query import BesideLimit, QueryAnswer, SincePrevious
from qcmu.render.terminal.results import printed_lines


def query_text(answer: QueryAnswer) -> str:
    return printed_lines(query_sentences(answer))


def query_sentences(answer: QueryAnswer) -> Iterator[Message]:
    unit = answer.unit
    sign, size = ("×/÷", answer.factor_reported) if answer.factor_reported else ("±", answer.U_reported)
    low, high = map(Number, answer.interval_reported)
    yield say(
        "{measurand}: {result} ({low} to {high}, {coverage}).",
        measurand=answer.measurand,
        result=joined(typed_figure(answer.value), sign, with_unit(size, unit)),
        low=low,
        high=high,
        coverage=say("about {percent}", percent="95 %") if answer.k == 2 else joined("k =", typed_figure(answer.k)),
    )
    if answer.extrapolated:
        yield say("The uncertainty is extrapolated: this result lies outside the concentrations at which it is known.")
    if answer.provisional:
        yield say("The uncertainty is provisional.")
    if answer.control:
        yield say("It rests on the control {control}.", control=answer.control)
    if answer.previous:
        yield from _since(answer.previous, unit)
    for limit in [answer.limit] if answer.limit else answer.decision_limits:
        yield _beside(limit, unit)
    if answer.approved:
        yield joined(say("From {revision}, which is approved.", revision=answer.revision), answer.notice)
    else:
        yield joined(say("From {revision}, which is not approved.", revision=answer.revision), answer.notice)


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
