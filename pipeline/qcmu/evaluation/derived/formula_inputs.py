"""What calculated results and budgets share: an input with the account of its uncertainty, units and correlations."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcmu.evaluation.derived.context import Derived, DerivedContext
from qcmu.evaluation.profile import profile_of
from qcmu.evaluation.scale import concentration_of
from qcmu.metrology import rounding
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.propagation import correlation_root
from qcmu.metrology.quantities import Quantity
from qcmu.model.budget_files import Effect, StatedCorrelation
from qcmu.model.budgets import InputKind, QcLevel, QcSource
from qcmu.model.errors import UsageError
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.names import name_key, nearest, unit_key
from qcmu.model.results import Measurand, NotEvaluated
from qcmu.model.tables import Amount, Origin, SetAside

MIN_PAIRS = 30


class MissingInput(Exception):
    """Nothing was mistyped, but this month's QC lacks what the formula needs."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Input:
    name: str
    kind: InputKind
    quantities: tuple[Quantity, ...]  # one, or one for each replicate
    basis: str
    unit: str = ""
    source: str = ""
    effect: Effect = "systematic"
    provisional: bool = False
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
            raise FormulaError(str(error)) from None
        return cls(measurand, control, tuple(level for level in measurand.levels if level.id in fitting))

    def mean_of(self, level: Level) -> float:
        return concentration_of(self.measurand.definition, level.mean)

    def source(self) -> QcSource:
        measurand = self.measurand
        levels = tuple(
            QcLevel(
                label=level.label,
                at=self.mean_of(level),
                u_stated=level.U_stated / level.k,
                u_imp=level.u_imp,
                provisional=level.provisional,
            )
            for level in self.levels
        )
        return QcSource(
            measurand=measurand.name,
            unit=measurand.unit,
            rule="log10" if measurand.scale == "log10" else "signed" if measurand.signed else "ordinary",
            levels=levels,
        )

    def input_at(self, name: str, values: Sequence[float], *, imprecision_only: bool = False) -> Input:
        measurand = self.measurand
        logarithmic = measurand.scale == "log10"
        if logarithmic and min(values) <= 0:
            raise FormulaError(f"{measurand.name} is on the log scale, so its value must be above zero.")
        profile = profile_of(measurand, self.control)
        found = [profile.at(value) for value in values]
        quantities = []
        for value, each in zip(values, found, strict=True):
            u = each.u_imp if imprecision_only else each.u_stated
            if logarithmic:
                quantities.append(Quantity(value=value, u=u * math.log(10) * value, distribution="lognormal"))
            else:
                quantities.append(Quantity(value=value, u=u))
        basis = f"QC of {measurand.name}"
        if logarithmic and len(values) == 1:
            basis += f": {rounding.significant(found[0].u_stated, 4)} × ln 10 × {shown(values[0])}"
        return Input(
            name=name,
            kind="qc",
            quantities=tuple(quantities),
            basis=basis,
            unit=measurand.unit or "",
            provisional=any(each.provisional for each in found),
            extrapolated=any(each.extrapolated for each in found),
        )


def not_evaluated(name: str, error: FormulaError | MissingInput, *, origin: Origin, formula: str) -> Derived[Any]:
    """What was mistyped is set aside, which makes the run incomplete. What is missing is a finding."""
    gap = (NotEvaluated(name=name, reason=str(error)),)
    if isinstance(error, FormulaError):
        fault = SetAside(origin=origin, problem=str(error), content=formula[:200], measurand=name)
        return Derived(not_evaluated=gap, set_aside=(fault,))
    finding = Finding(code="calculated_not_evaluated", severity="action", measurand=name, message=str(error))
    return Derived(not_evaluated=gap, findings=(finding,))


def shown(value: float, digits: int = 9) -> str:
    """As it was typed, or else cut to enough digits to redo the working."""
    return rounding.as_typed(float(f"{value:.{digits}g}"))


def amount_text(amount: Amount, of: str) -> str:
    return f"{shown(100 * amount.value)} % of {of}" if amount.relative else shown(amount.value)


def spelled(name: str, known: Collection[str]) -> str | None:
    """The known name that is meant. Letter case counts only where it tells two of them apart."""
    alike = [each for each in known if name_key(each) == name_key(name)]
    return name if name in alike else alike[0] if len(alike) == 1 else None


def suggestion(name: str, known: Collection[str]) -> str:
    meant = nearest(name, known)
    return f" Did you mean {meant}?" if meant else ""


def measurands_named(name: str, context: DerivedContext) -> tuple[Measurand, ...]:
    found = context.measurands(name)
    if found is None:
        raise FormulaError(f'The lab has no measurand "{name}".{suggestion(name, context.names) or " Check its name."}')
    if not found:
        raise MissingInput(f"{name} has no uncertainty from QC in this window.")
    return found


def fits(unit: str | None, expected: Sequence[str]) -> bool:
    return unit_key(unit or "") in map(unit_key, expected)


def check_unit(formula: Formula, name: str, unit: str | None) -> None:
    """Against the unit that the formula states for this name, if it states one."""
    for expected in formula.units_of(name):
        wanted = f"The formula expects {name} in {' or '.join(expected)}"
        if not unit:
            raise FormulaError(f"{wanted}, but its unit is not recorded. Enter its unit in measurands.csv.")
        if not fits(unit, expected):
            raise FormulaError(
                f"{wanted}, but it is in {unit}. Use the formula for {unit}, or convert it in the formula."
            )


def typed_unit(formula: Formula, name: str, unit: str) -> str:
    """Of an input that the lab typed. With no unit of its own, it is in the one that the formula states."""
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
    for each in stated:
        first, second = input_named(each.first), input_named(each.second)
        what = f"The correlation of {each.first} and {each.second}"
        if first is None or second is None:
            unknown = each.first if first is None else each.second
            raise FormulaError(f"{what}: {unknown} is not an input. Write its name as the formula does.")
        if first == second:
            raise FormulaError(f"{what} names one input twice. Name two different inputs.")
        if frozenset((first, second)) in pairs:
            raise FormulaError(f"{what} is given twice. Remove one.")
        if each.r is not None:
            if not -1 <= each.r <= 1:
                raise FormulaError(f"{what} is {each.r:g}. It must lie between -1 and 1.")
            pair = Pair(first=first, second=second, r=each.r)
        elif context is None or first not in qc or second not in qc or qc[first].measurand is qc[second].measurand:
            raise FormulaError(f"{what} can come from QC only if they are two measurands with QC. Give r as a number.")
        else:
            pair = _estimated(first, second, *context.paired_qc(qc[first].measurand, qc[second].measurand))
        pairs[frozenset((first, second))] = pair
    names = sorted({name for pair in pairs for name in pair})
    correlation_root(names, {(pair.first, pair.second): pair.r for pair in pairs.values()})
    return tuple(pairs.values())


def _estimated(first: str, second: str, x: np.ndarray, y: np.ndarray) -> Pair:
    what = f"The correlation of {first} and {second}"
    if len(x) < MIN_PAIRS:
        raise MissingInput(
            f"{what} needs {MIN_PAIRS} pairs of QC results from the same control and run, and there are {len(x)}. "
            "Give r as a number, or leave it out."
        )
    if not (np.ptp(x) > 0 and np.ptp(y) > 0):
        raise MissingInput(f"{what} cannot be estimated, since the QC results of one do not vary. Leave it out.")
    return Pair(first=first, second=second, r=float(np.corrcoef(x, y)[0, 1]), pairs=len(x))
