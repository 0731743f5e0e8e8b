"""What calculated results and budgets share: an input with the account of its uncertainty, units and correlations."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcmu.evaluation.derived.context import DerivedContext, DerivedResults
from qcmu.evaluation.profile import profile_of
from qcmu.language.messages import Argument, Message, Number, joined, listed, say
from qcmu.metrology import rounding
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.propagation import correlation_root
from qcmu.metrology.quantities import Quantity
from qcmu.model.budget_files import Effect, StatedCorrelation
from qcmu.model.budgets import InputKind, QcLevel, QcSource
from qcmu.model.errors import QcmuError, UsageError
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.names import name_key, nearest, unit_key
from qcmu.model.results import Measurand, NotEvaluated
from qcmu.model.scales import Scale
from qcmu.model.tables import Amount, Origin, SetAside

MIN_PAIRS = 30


class MissingInput(QcmuError):
    """Nothing was mistyped, but this month's QC lacks what the formula needs."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Input:
    name: str
    kind: InputKind
    quantities: tuple[Quantity, ...]  # one, or one for each replicate
    basis: Message
    unit: str = ""
    source: str = ""
    effect: Effect = "systematic"
    provisional: bool = False
    understated: bool = False
    extrapolated: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Pair:
    first: str
    second: str
    r: float
    pairs: int | None = None  # of QC results, where r was estimated


@dataclass(frozen=True, slots=True)
class QcInput:
    """A measurand as the source of an input's uncertainty."""

    measurand: Measurand
    control: str
    levels: tuple[Level, ...]  # those of the control that was named, else those that suit the measurand's system

    @classmethod
    def of(cls, measurand: Measurand, control: str) -> "QcInput":
        try:
            fitting = {anchor.id for anchor in profile_of(measurand, control).fitting()}
        except UsageError as error:
            raise FormulaError(error.message) from None
        return cls(measurand, control, tuple(level for level in measurand.levels if level.id in fitting))

    def mean_of(self, level: Level) -> float:
        return self.measurand.scale.result_of(level.mean)

    def source(self) -> QcSource:
        measurand = self.measurand
        levels = tuple(
            QcLevel(
                label=level.title,
                at=self.mean_of(level),
                u_stated=level.u_stated,
                u_imp=level.u_imp,
                provisional=level.provisional,
                understated=level.understated,
            )
            for level in self.levels
        )
        return QcSource(
            measurand=measurand.name,
            unit=measurand.unit,
            rule="ordinary" if measurand.scale.has_cv else "log10" if measurand.scale.takes_logs else "signed",
            levels=levels,
        )

    def input_at(self, name: str, values: Sequence[float], *, imprecision_only: bool = False) -> Input:
        measurand = self.measurand
        logarithmic = measurand.scale.takes_logs
        if logarithmic and min(values) <= 0:
            raise FormulaError(say("{name} is on the log scale, so its value must be above zero.", name=measurand.name))
        profile = profile_of(measurand, self.control)
        found = [profile.at(value) for value in values]
        quantities = []
        for value, anchor in zip(values, found, strict=True):
            u = anchor.u_imp if imprecision_only else anchor.u_stated
            u = in_result_units(u, value, measurand.scale)
            quantities.append(Quantity(value=value, u=u, distribution="lognormal" if logarithmic else "normal"))
        basis = say("QC of {name}", name=measurand.name)
        if logarithmic and len(values) == 1:
            u_log = Number(rounding.significant(found[0].u_stated, 4))
            basis = joined(basis, joined(u_log, "ln 10", Number(shown(values[0])), by=" × "), by=": ")
        if any(anchor.understated for anchor in found):
            basis = joined(basis, say("understated"), by=", ")
        return Input(
            name=name,
            kind="qc",
            quantities=tuple(quantities),
            basis=basis,
            unit=measurand.unit or "",
            provisional=any(anchor.provisional for anchor in found),
            understated=any(anchor.understated for anchor in found),
            extrapolated=any(anchor.extrapolated for anchor in found),
        )


def in_result_units(u: float, result: float, scale: Scale) -> float:
    """A standard uncertainty on a measurand's scale, in the unit of its results: dx = x·ln 10·d(log10 x)."""
    return u * math.log(10) * result if scale.takes_logs else u


def not_evaluated(
    name: str, error: FormulaError | MissingInput, *, origin: Origin, formula: str
) -> DerivedResults[Any]:
    """What was mistyped is set aside, which makes the run incomplete. What is missing is a finding."""
    gap = (NotEvaluated(name=name, reason=error.message),)
    if isinstance(error, FormulaError):
        fault = SetAside(origin=origin, problem=error.message, content=formula[:200], measurand=name)
        return DerivedResults(not_evaluated=gap, set_aside=(fault,))
    finding = Finding(code="calculated_not_evaluated", severity="action", measurand=name, message=error.message)
    return DerivedResults(not_evaluated=gap, findings=(finding,))


def shown(value: float, digits: int = 9) -> str:
    """A number as it was typed, or else cut to enough digits to redo the working."""
    return rounding.as_typed(float(f"{value:.{digits}g}"))


def typed_amount(amount: Amount, of: Argument) -> Argument:
    if amount.relative:
        return say("{percent} % of {value}", percent=Number(shown(100 * amount.value)), value=of)
    return Number(shown(amount.value))


def spelled(name: str, known: Collection[str]) -> str | None:
    """The known name that is meant. Letter case counts only where it tells two of them apart."""
    alike = [spelling for spelling in known if name_key(spelling) == name_key(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def suggestion(name: str, known: Collection[str]) -> Message | None:
    meant = nearest(name, known)
    return say("Did you mean {name}?", name=meant) if meant else None


def measurands_named(name: str, context: DerivedContext) -> tuple[Measurand, ...]:
    found = context.measurands(name)
    if found is None:
        advice = suggestion(name, context.names) or say("Check its name.")
        raise FormulaError(joined(say('The lab has no measurand "{name}".', name=name), advice))
    if not found:
        raise MissingInput(say("{name} has no uncertainty from QC in this window.", name=name))
    return found


def fits(unit: str | None, expected: Sequence[str]) -> bool:
    return unit_key(unit or "") in map(unit_key, expected)


def check_unit(formula: Formula, name: str, unit: str | None) -> None:
    """Raise FormulaError if the formula states another unit for this name."""
    for expected in formula.units_of(name):
        wanted = listed(expected, style="or")
        if not unit:
            raise FormulaError(
                say(
                    "The formula expects {name} in {wanted}, but its unit is not recorded. Enter its unit in "
                    "measurands.csv.",
                    name=name,
                    wanted=wanted,
                )
            )
        if not fits(unit, expected):
            raise FormulaError(
                say(
                    "The formula expects {name} in {wanted}, but it is in {unit}. Use the formula for {unit}, or "
                    "convert it in the formula.",
                    name=name,
                    wanted=wanted,
                    unit=unit,
                )
            )


def typed_unit(formula: Formula, name: str, unit: str) -> str:
    """The unit of an input that the lab typed: its own, or else the one that the formula states."""
    unit = unit or next((expected[0] for expected in formula.units_of(name)), "")
    check_unit(formula, name, unit)
    return unit


def settle_correlations(
    stated: Sequence[StatedCorrelation],
    *,
    input_named: Callable[[str], str | None],
    qc: Mapping[str, QcInput],
    context: DerivedContext | None,
) -> tuple[Pair, ...]:
    pairs: dict[frozenset[str], Pair] = {}
    for correlation in stated:
        first, second = input_named(correlation.first), input_named(correlation.second)
        names = listed((correlation.first, correlation.second))
        if first is None or second is None:
            unknown = correlation.first if first is None else correlation.second
            raise FormulaError(
                say(
                    "The correlation of {names}: {unknown} is not an input. Write its name as the formula does.",
                    names=names,
                    unknown=unknown,
                )
            )
        if first == second:
            raise FormulaError(
                say("The correlation of {names} names one input twice. Name two different inputs.", names=names)
            )
        if frozenset((first, second)) in pairs:
            raise FormulaError(say("The correlation of {names} is given twice. Remove one.", names=names))
        if correlation.r is not None:
            if not -1 <= correlation.r <= 1:
                raise FormulaError(
                    say(
                        "The correlation of {names} is {r}. It must lie between -1 and 1.",
                        names=names,
                        r=Number(f"{correlation.r:g}"),
                    )
                )
            pair = Pair(first=first, second=second, r=correlation.r)
        elif context is None or first not in qc or second not in qc or qc[first].measurand is qc[second].measurand:
            raise FormulaError(
                say(
                    "The correlation of {names} can come from QC only if they are two measurands with QC. Give r "
                    "as a number.",
                    names=names,
                )
            )
        else:
            pair = _estimated(first, second, *context.paired_qc(qc[first].measurand, qc[second].measurand))
        pairs[frozenset((first, second))] = pair
    correlated = sorted({name for pair in pairs for name in pair})
    correlation_root(correlated, {(pair.first, pair.second): pair.r for pair in pairs.values()})
    return tuple(pairs.values())


def _estimated(first: str, second: str, x: np.ndarray, y: np.ndarray) -> Pair:
    names = listed((first, second))
    if len(x) < MIN_PAIRS:
        raise MissingInput(
            say(
                "The correlation of {names} needs {least} pairs of QC results from the same control and run, "
                "and there are {pairs}. Give r as a number, or leave it out.",
                names=names,
                least=MIN_PAIRS,
                pairs=len(x),
            )
        )
    if not (np.ptp(x) > 0 and np.ptp(y) > 0):
        raise MissingInput(
            say(
                "The correlation of {names} cannot be estimated, since the QC results of one do not vary. "
                "Leave it out.",
                names=names,
            )
        )
    return Pair(first=first, second=second, r=float(np.corrcoef(x, y)[0, 1]), pairs=len(x))
