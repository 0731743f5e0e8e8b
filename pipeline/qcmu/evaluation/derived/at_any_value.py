"""A calculated result's uncertainty at any value, from what a revision stores of it.

A result does not say which inputs gave it. From a point of the lab's, each measured input is moved in proportion to its
sensitivity times its variance, until the formula gives that result. The uncertainty is then propagated there.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from qcmu.evaluation.derived.formula_inputs import in_result_units
from qcmu.evaluation.profile import Anchor, AtConcentration, NoSuchResultError, Profile, anchors_of
from qcmu.metrology.arithmetic import value_of
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import propagate
from qcmu.metrology.quantities import Quantity
from qcmu.model.budgets import Contribution
from qcmu.model.calculated import CalculatedPoint, CalculatedResult
from qcmu.model.names import name_key
from qcmu.model.query import AssumedInput
from qcmu.model.results import Measurand
from qcmu.model.scales import Scale

# How far the inputs are moved in search of a result, as the natural logarithm of a factor: up to 10,000-fold.
_STRIDES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.0, 1.5, 2.0, 3.0, 4.5, 6.5, 9.2)


@dataclass(frozen=True, slots=True, kw_only=True)
class CalculatedProfile(Profile):
    formula: Formula
    points: Sequence[CalculatedPoint]
    qc: Mapping[str, Profile]  # by the name of an input

    def in_material(self, concentration: float, material: str) -> AtConcentration:
        """The uncertainty at a result. Between two points it is worked from both, and the nearer weighs more."""
        points = sorted(self.points, key=lambda point: (abs(point.value - concentration), -point.u_c))
        beyond = [point for point in points if (point.value - concentration) * (points[0].value - concentration) < 0]
        nearest_first = [points[0], *beyond[:1]]
        worked = [found for point in nearest_first if (found := self._worked_from(point, concentration))]
        if not worked:
            raise NoSuchResultError(self.definition.measurand, concentration)
        if len(worked) == 1:
            return worked[0]
        (near, far), (first, second) = worked, (point.value for point in nearest_first)
        part = (concentration - first) / (second - first)
        return replace(
            near,
            u_stated=near.u_stated + part * (far.u_stated - near.u_stated),
            u_imp=near.u_imp + part * (far.u_imp - near.u_imp),
        )

    def anchor_for(self, low: float, high: float) -> Anchor | None:
        """The point that stands for an interval of the handbook.

        Where no point lies in the interval, it is worked out in the middle. None if the formula cannot get there.
        """
        nearest = Profile.anchor_for(self, low, high)
        if nearest is None or low <= nearest.at <= high:
            return nearest
        ends = [end for end in (low, high) if math.isfinite(end)]
        middle = sum(ends) / len(ends)
        found = self.at_if_possible(middle)
        if found is None:
            return None
        return replace(
            nearest,
            at=middle,
            u_stated=found.u_stated,
            u_imp=found.u_imp,
            provisional=found.provisional,
            understated=found.understated,
        )

    def _worked_from(self, point: CalculatedPoint, result: float) -> AtConcentration | None:
        try:
            values = self._inputs_giving(point, result)
            return None if values is None else self._propagated(point, values)
        except (FormulaError, OverflowError):
            return None

    def _inputs_giving(self, point: CalculatedPoint, result: float) -> dict[str, float] | None:
        start = {given.name: given.value for given in point.contributions}
        if set(self.formula.names) != set(start):
            return None
        if math.isclose(point.value, result, rel_tol=1e-9, abs_tol=1e-300):
            return start
        uncertain = [given for given in point.contributions if given.term]
        moving = [given for given in uncertain if given.name in self.qc] or uncertain
        if not moving:
            return None
        rates = {given.name: given.term * given.u / self._size(given) for given in moving}
        fastest = math.copysign(max(map(abs, rates.values())), result - point.value)

        def moved(stride: float) -> dict[str, float]:
            return start | {given.name: self._moved(given, stride * rates[given.name] / fastest) for given in moving}

        def gap(stride: float) -> float:
            return value_of(self.formula, moved(stride)) - result

        from scipy.optimize import brentq  # slow to import, and only a look-up needs it

        reached = 0.0
        for stride in _STRIDES:
            if gap(stride) * (point.value - result) <= 0:
                found = float(brentq(gap, reached, stride, xtol=1e-14, disp=False))
                # A pole changes the sign too.
                return moved(found) if abs(gap(found)) <= 1e-6 * max(abs(result), abs(point.value)) else None
            reached = stride
        return None

    def _moved(self, given: Contribution, by: float) -> float:
        """A concentration changes by a factor, so that it stays above zero."""
        return given.value * math.exp(by) if self._is_concentration(given) else given.value + by * self._size(given)

    def _is_concentration(self, given: Contribution) -> bool:
        return given.value > 0 and not (
            given.name in self.qc and self.qc[given.name].scale in (Scale.SIGNED, Scale.LOGGED)
        )

    def _size(self, given: Contribution) -> float:
        return given.value if self._is_concentration(given) else max(abs(given.value), 100 * given.u)

    def _propagated(self, point: CalculatedPoint, values: Mapping[str, float]) -> AtConcentration:
        stated, imprecise, from_qc = {}, {}, []
        for given in point.contributions:
            value = values[given.name]
            if profile := self.qc.get(given.name):
                from_qc.append(found := profile.at(value))
                u_stated = in_result_units(found.u_stated, value, profile.scale)
                u_imp = in_result_units(found.u_imp, value, profile.scale)
            else:
                # Only its stored account says that an uncertainty was typed as a percentage.
                relative = "%" in str(given.basis) and given.value
                u_stated = u_imp = given.u * abs(value / given.value) if relative else given.u
            stated[given.name] = Quantity(value=value, u=u_stated)
            imprecise[given.name] = Quantity(value=value, u=u_imp)
        correlations = {(pair.first, pair.second): pair.r for pair in point.correlations}
        return AtConcentration(
            u_stated=propagate(formula=self.formula, inputs=stated, correlations=correlations).u,
            u_imp=propagate(formula=self.formula, inputs=imprecise, correlations=correlations).u,
            extrapolated=any(found.extrapolated for found in from_qc),
            provisional=any(found.provisional for found in from_qc),
            understated=any(found.understated for found in from_qc),
            finer_than_results=True,
            control=None,
            inputs=tuple(
                AssumedInput(name=given.name, value=values[given.name], unit=given.unit)
                for given in point.contributions
                if given.name in self.qc or given.unit
            ),
        )


def calculated_profile(result: CalculatedResult, measurands: Sequence[Measurand]) -> CalculatedProfile:
    by_name = {measurand.name: measurand for measurand in measurands}
    sources = []
    for source in result.qc:
        measurand, labels = by_name[source.measurand], {str(level.label) for level in source.levels}
        definition = replace(measurand.definition, measurand=measurand.name)
        levels = [level for level in measurand.levels if level.label in labels]
        sources.append(Profile(definition, anchors_of(definition, levels), measurand.scale))
    inputs = result.points[0].contributions
    qc = {given.name: _source_of(given, sources) for given in inputs if given.kind == "qc"}
    formula = parse_formula(result.formula)
    anchors = [
        Anchor(
            point.id,
            point.value,
            point.u_c,
            point.u_imp,
            point.provisional,
            understated=any(
                qc[given.name].at(given.value).understated for given in point.contributions if given.name in qc
            ),
            finer_than_results=True,
        )
        for point in sorted(result.points, key=lambda point: point.value)
    ]
    return CalculatedProfile(
        replace(result.definition, measurand=result.name),
        anchors,
        result.scale,
        formula=formula.renamed({name: _input_spelled(name, inputs, qc) for name in formula.names}),
        points=result.points,
        qc=qc,
    )


def _source_of(given: Contribution, sources: Sequence[Profile]) -> Profile:
    """No revision stores the link. It is the QC that gives this input its u, and that its account names."""

    def misfit(source: Profile) -> tuple[bool, bool, int]:
        name = source.definition.measurand
        if source.scale.takes_logs and given.value <= 0:
            return True, True, 0
        u = in_result_units(source.at(given.value).u_stated, given.value, source.scale)
        return not math.isclose(u, given.u, rel_tol=1e-9), name not in str(given.basis), -len(name)

    return min(sources, key=misfit)


def _input_spelled(name: str, inputs: Sequence[Contribution], qc: Mapping[str, Profile]) -> str:
    """A formula may write one input in two ways, as Na and Sodium."""
    names = [given.name for given in inputs]
    if name in names:
        return name
    test, rest = _test_and_rest(name)
    alike = [known for known in names if name_key(known) == name_key(name)] or [
        known
        for known, source in qc.items()
        if _test_and_rest(known)[1] == rest
        and test in map(name_key, (source.definition.measurand, *source.definition.aliases))
    ]
    return alike[0] if alike else name


def _test_and_rest(name: str) -> tuple[str, str]:
    test = re.split("[@#]", name)[0]
    return name_key(test), name_key(name.removeprefix(test))
