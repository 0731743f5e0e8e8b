"""The answer to a clinician, in the sentences that qcmu query and the workbench's look-up share."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcmu.language.messages import Message, Number, joined, listed, say
from qcmu.metrology.rounding import fixed, significant
from qcmu.model.figures import typed_figure, with_unit
from qcmu.model.names import is_percent
from qcmu.model.query import AcrossProcedures, AnyAnswer, AssessedAnswer, BesideLimit, QueryAnswer, SincePrevious


@dataclass(frozen=True, slots=True, kw_only=True)
class WordedAnswer:
    """An answer's sentences, in the order in which they are read out."""

    result: Message
    cautions: tuple[Message, ...]
    change: tuple[Message, ...]
    limits: tuple[Message, ...]
    notes: tuple[Message, ...]  # what the figures rest on
    source: Message
    source_stands: bool  # it is approved, and nothing supersedes it

    @property
    def sentences(self) -> tuple[Message, ...]:
        return (self.result, *self.cautions, *self.change, *self.limits, *self.notes, self.source)


def worded(answer: AnyAnswer) -> WordedAnswer:
    source = joined(source_sentence(answer.revision, answer.approved, answer.superseded_by), answer.notice)
    stands = answer.approved and not answer.superseded_by
    cautions = () if isinstance(answer, AssessedAnswer) else tuple(_cautions(answer))
    assessed = [
        say(
            "{label}: {text}",
            label=found.title,
            text=joined(*(sentence for sentence in found.sentences if sentence not in cautions), found.caveat),
        )
        for found in answer.assessments
    ]
    if isinstance(answer, AssessedAnswer):
        first = answer.assessments[0]
        not_compared = say("This evidence cannot say whether a result has changed, or is beyond a limit.")
        return WordedAnswer(
            result=say("{label}: {text}", label=answer.measurand, text=joined(*first.sentences)),
            cautions=(first.caveat, *[not_compared] * answer.not_compared),
            change=(),
            limits=(),
            notes=tuple(assessed[1:]),
            source=source,
            source_stands=stands,
        )
    limits = [answer.limit] if answer.limit else answer.decision_limits
    return WordedAnswer(
        result=_result(answer),
        cautions=(*cautions, *assessed),
        change=tuple(_change(answer)),
        limits=tuple(_beside(limit, answer.unit) for limit in limits),
        notes=tuple(_notes(answer)),
        source=source,
        source_stands=stands,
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
    interval = answer.measuring_interval or ""
    if answer.outside_measuring_interval:
        yield say("It lies outside the measuring interval ({interval}), where no figure holds.", interval=interval)
    elif interval and answer.outside_measuring_interval is None:
        yield say("The figures hold only in the measuring interval ({interval}).", interval=interval)
    if answer.previous and answer.previous.outside_measuring_interval:
        yield say("The previous result lies outside the measuring interval ({interval}).", interval=interval)
    if answer.understated:
        yield say("The uncertainty is understated: many QC results were censored (such as <5), and are not in it.")
    elif answer.provisional:
        yield say("The uncertainty is provisional.")
    if answer.extrapolated:
        yield say("The uncertainty is extrapolated: this result lies outside the concentrations at which it is known.")


def _notes(answer: QueryAnswer) -> Iterator[Message]:
    if answer.control:
        yield say("It rests on the control {control}.", control=answer.control)
    if answer.assumed_inputs:
        inputs = (
            joined(given.name, typed_figure(float(significant(given.value, 3)), given.unit))
            for given in answer.assumed_inputs
        )
        yield say("It is worked out as if the inputs were {inputs}.", inputs=listed(inputs))


def _change(answer: QueryAnswer) -> Iterator[Message]:
    if answer.previous:
        yield from _since(answer.previous, answer.unit)
    if answer.across_procedures:
        yield from _across(answer.across_procedures, answer.unit)


def _verdict(previous: SincePrevious | AcrossProcedures, earlier: Message, unit: str | None) -> Message:
    if previous.changed:
        verdict = say("Since {earlier}, it has changed by more than the measurement can explain.", earlier=earlier)
    elif previous.changed is None:
        verdict = say(
            "Since {earlier}, whether it has changed depends on whether patients' samples differ as the controls do.",
            earlier=earlier,
        )
    else:
        verdict = say("Since {earlier}, it differs by no more than the measurement can explain.", earlier=earlier)
    if previous.factor_reported:
        least = say("The smallest real difference is a factor of {factor}.", factor=Number(previous.factor_reported))
    else:
        least = say(
            "The smallest real difference is {size}.", size=with_unit(previous.smallest_difference_reported, unit)
        )
    return joined(verdict, least)


def _across(previous: AcrossProcedures, unit: str | None) -> Iterator[Message]:
    earlier = typed_figure(previous.value, unit)
    if previous.equivalent_reported is None:
        yield say(
            "{other} shares no control with this procedure, so their difference is not known.", other=previous.measurand
        )
    else:
        yield say(
            "By the controls, {earlier} as {other} would read {equivalent} here.",
            earlier=earlier,
            other=previous.measurand,
            equivalent=with_unit(previous.equivalent_reported, unit),
        )
    yield _verdict(previous, earlier, unit)
    if previous.provisional or previous.extrapolated:
        yield say("The previous result's uncertainty is provisional or extrapolated.")


def _since(previous: SincePrevious, unit: str | None) -> Iterator[Message]:
    earlier = joined(previous.bound, typed_figure(previous.value, unit), by="")
    if previous.changed is None:
        yield say("The previous result was {earlier}, so it cannot be said whether it has changed.", earlier=earlier)
        return
    yield _verdict(previous, earlier, unit)
    if previous.bound:
        yield say("The size of the change is not known, since the previous result has no exact value.")
    if previous.rounding_would_explain:
        step = typed_figure(previous.rounding_would_explain, unit)
        yield say("But if results are rounded to {step}, that rounding can explain the change.", step=step)
    # A change that the measurement can explain is not called real on other grounds.
    if previous.changed or not previous.beyond_change_value:
        yield from _beside_change_value(previous)
        if is_percent(unit) and previous.change_value and previous.change_percent is not None:
            yield say("Those are percentages of the previous result, not percentage points.")


def _beside_change_value(previous: SincePrevious) -> Iterator[Message]:
    if previous.change_value is None or previous.change_percent is None:
        return
    percents = (previous.change_percent, previous.change_value.fall, previous.change_value.rise)
    decimals = next((places for places in range(1, 7) if len({fixed(size, places) for size in percents}) == 3), 1)
    change, fall, rise = (Number(fixed(percent, decimals)) for percent in percents)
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
    if beside.verdict == "grey_zone" and not beside.in_printed_zone:
        return say("It cannot be told from the limit of {limit}, which its uncertainty reaches.", limit=limit)
    ends = say("grey zone {low} to {high}", low=Number(grey.low_reported), high=Number(grey.high_reported))
    doubt = say("understated") if grey.understated else say("provisional") if grey.provisional else None
    zone = listed(filter(None, (ends, say("extrapolated") if grey.extrapolated else None, doubt)), style="comma")
    return {
        "grey_zone": say("It cannot be told from the limit of {limit} ({zone}).", limit=limit, zone=zone),
        "above": say("It is clearly above the limit of {limit} ({zone}).", limit=limit, zone=zone),
        "below": say("It is clearly below the limit of {limit} ({zone}).", limit=limit, zone=zone),
    }[beside.verdict]
