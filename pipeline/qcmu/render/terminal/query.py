"""The answer to qcmu query, in a clinician's words."""

from collections.abc import Iterator

from qcmu.metrology.rounding import as_typed, fixed
from qcmu.model.query import BesideLimit, QueryAnswer, SincePrevious
from qcmu.render.terminal.results import printable


def query_text(answer: QueryAnswer) -> str:
    return "".join(f"{printable(line)}\n" for line in _lines(answer))


def _lines(answer: QueryAnswer) -> Iterator[str]:
    unit = f" {answer.unit}" if answer.unit else ""
    give_or_take = f"×/÷ {answer.factor_reported}" if answer.factor_reported else f"± {answer.U_reported}"
    coverage = "about 95 %" if answer.k == 2 else f"k = {as_typed(answer.k)}"
    low, high = answer.interval_reported
    yield f"{answer.measurand}: {as_typed(answer.value)} {give_or_take}{unit} ({low} to {high}, {coverage})."
    if answer.extrapolated:
        yield "The uncertainty is extrapolated: this result lies outside the concentrations at which it is known."
    if answer.provisional:
        yield "The uncertainty is provisional."
    if answer.control:
        yield f"It rests on the control {answer.control}."
    if answer.previous:
        yield from _since(answer.previous, unit)
    for each in [answer.limit] if answer.limit else answer.decision_limits:
        yield _beside(each, unit)
    source = f"From {answer.revision}, which is {'approved' if answer.approved else 'not approved'}."
    yield f"{source} {answer.notice}" if answer.notice else source


def _since(previous: SincePrevious, unit: str) -> Iterator[str]:
    least = f"{previous.smallest_difference_reported}{unit}"
    if previous.factor_reported:
        least = f"a factor of {previous.factor_reported}"
    said = "has changed by more than" if previous.changed else "differs by no more than"
    yield (
        f"Since {as_typed(previous.value)}{unit}, it {said} the measurement can explain. "
        f"The smallest real difference is {least}."
    )
    if previous.change_value and previous.change_percent is not None:
        usual = f"{fixed(previous.change_value.fall, 1)} % to +{fixed(previous.change_value.rise, 1)} %"
        side = "beyond" if previous.beyond_change_value else "within"
        yield (
            f"The change of {fixed(previous.change_percent, 1)} % is {side} the reference change value ({usual}), "
            "which allows for biological variation too."
        )


def _beside(beside: BesideLimit, unit: str) -> str:
    zone, limit = beside.grey_zone, f"the limit of {as_typed(beside.limit)}{unit}"
    said = f"cannot be told from {limit}" if beside.verdict == "grey_zone" else f"is clearly {beside.verdict} {limit}"
    marks = ", extrapolated" * zone.extrapolated + ", provisional" * zone.provisional
    return f"It {said} (grey zone {zone.low_reported} to {zone.high_reported}{marks})."
