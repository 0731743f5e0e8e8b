"""The steps of a working, typeset with their symbols and their numbers, for a record or a screen."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

from markupsafe import Markup, escape

from qcmu.language.messages import Message, say
from qcmu.language.sentences import NBSP
from qcmu.metrology.equations import OWN
from qcmu.metrology.working import WorkingStep
from qcmu.model.assessments import Assessment, Outcome
from qcmu.model.bias import BiasStudy
from qcmu.model.budgets import BudgetResult
from qcmu.model.calculated import CalculatedPoint, CalculatedResult
from qcmu.model.levels import Level
from qcmu.model.results import Measurand
from qcmu.model.tables import Amount, DatedRow, Definition
from qcmu.render import lettering
from qcmu.render.formats import STANDS_FOR_INFINITY, Formats
from qcmu.render.notation import in_symbols, symbol, with_numbers
from qcmu.render.vocabulary import citation

_SIGNS = {"<": ("≥", "<"), ">": ("≤", ">"), "<=": (">", "≤")}  # where it does not hold, and where it does
_SIGNED = ("bias", "rise")
_MOST_INPUTS = 24  # of a sum that is written out
_TYPED_DIGITS = 7
# A study is told in parts: its reference, its results, its bias, and the rest. Each but the last ends with this step.
_STUDY_PARTS = ("u_ref", "u_rep", "u_bias")


class Line(NamedTuple):
    """One step as it is read."""

    label: Message
    section: str
    general: Markup | None  # u_Ref = U / k; None where it only repeats a figure or has no formula
    worked: Markup  # u_Ref = 0.073 / 2 = 0.03650 mmol/L, with any comparison; empty where it is not written out
    comment: Message | None
    source: str | None  # None for plain arithmetic

    @property
    def is_general(self) -> bool:
        """It is too long to write out, so `worked` has the symbols too."""
        return self.general is not None and self.worked.startswith(self.general)


def level_lines(formats: Formats, measurand: Measurand, level: Level) -> list[Line]:
    reported = {level.U_stated: level.U_reported, level.smallest_difference: level.smallest_difference_reported}
    setter = _Typesetter(
        formats, level.working, _units(measurand), level.u_imp, reported, _percentages(measurand.definition)
    )
    return setter.lines(step for step in level.working if not step.equation.detail)


def study_lines(formats: Formats, measurand: Measurand, study: BiasStudy) -> list[list[Line]]:
    """In four parts, of which any may be empty. A detail is shown too, with the bias, if a level goes on from it."""
    path = f"/bias/{study.place}/"
    used = {link for level in measurand.levels for step in level.working for link in step.links.values()}
    parts: list[list[WorkingStep]] = [[] for _ in range(len(_STUDY_PARTS) + 1)]
    part, further = 0, []
    for step in study.working:
        if not step.equation.detail:
            parts[part].append(step)
        elif f"{path}{step.states}" in used and not _is_copy(step):
            further.append(step)
        part += step.id.removesuffix("_percent") in _STUDY_PARTS[part : part + 1]
    parts[-2] += further
    setter = _Typesetter(formats, study.working, _units(measurand), study.u_bias, {}, ())
    reference, *others = (setter.lines(steps) for steps in parts)
    # What is worked for each sample or replicate is shown once, in symbols.
    repeated = [step for step in study.working[:1] if step.equation.detail and "." in step.id]
    return [[line._replace(worked=Markup()) for line in setter.lines(repeated)] + reference, *others]


def estimate_lines(
    formats: Formats, result: CalculatedResult | BudgetResult, estimate: CalculatedPoint | BudgetResult
) -> list[Line]:
    """A detail is shown too if the rest goes on from it, unless the table of inputs has it."""
    shown: list[WorkingStep] = []
    used: set[str] = set()
    for step in reversed(estimate.working_steps):
        needed = f"#{step.id}" in used and not (step.states or "").startswith("contributions/")
        if needed or not step.equation.detail:
            used.update(step.links.values())
            if not (step.equation.detail and _is_copy(step)):
                shown.insert(0, step)
    units = dict.fromkeys(("mean", "spread", "concentration"), lettering.unit(result.unit))
    percentages = _percentages(result.definition) if isinstance(result, CalculatedResult) else ()
    reported = {estimate.U: estimate.U_reported}
    return _Typesetter(formats, estimate.working_steps, units, estimate.u_c, reported, percentages).lines(shown)


def outcome_lines(formats: Formats, assessment: Assessment, outcome: Outcome) -> list[Line]:
    spreads = (abs(step.value) for step in outcome.working if step.equation.unit == "spread" and step.value)
    percentages = _percentages(assessment.definition)
    setter = _Typesetter(formats, outcome.working, _units(assessment), min(spreads, default=0.0), {}, percentages)
    # Each is printed beside its label, so none needs it again.
    return [line for step in outcome.working if not step.equation.detail for line in setter.lines([step])]


def _units(measurand: Measurand | Assessment) -> dict[str, str]:
    on_scale = lettering.unit("log₁₀" if measurand.scale.takes_logs else measurand.unit)
    return {"mean": on_scale, "spread": on_scale, "concentration": lettering.unit(measurand.unit)}


def _percentages(definition: Definition) -> list[str]:
    """The paths of the fractions that the lab typed as percentages."""
    rows: dict[str, Definition | DatedRow] = {"/definition": definition}
    for table in ("goals", "calibrators"):
        rows |= {f"/definition/{table}/{number}": row for number, row in enumerate(getattr(definition, table))}
    return [
        f"{path}/{field.name}/value"
        for path, row in rows.items()
        for field in fields(row)
        if isinstance(amount := getattr(row, field.name), Amount) and amount.relative
    ]


def _is_copy(step: WorkingStep) -> bool:
    return (step.formula or "").strip("()") in step.inputs


def _is_mean(step: WorkingStep | None) -> bool:
    return step is not None and step.equation.unit == "mean"


@dataclass(frozen=True, slots=True)
class _Typesetter:
    formats: Formats
    steps: Sequence[WorkingStep]
    units: Mapping[str, str]
    spread: float  # a mean gets its decimals, so that differences between means can be redone
    reported: Mapping[float, str]  # figures that are also stated rounded
    percentages: Collection[str]

    def lines(self, shown: Iterable[WorkingStep]) -> list[Line]:
        """A symbol that has stood for something else, such as the bias before a correction, gets its label."""
        earlier, language = {f"#{step.id}": step for step in self.steps}, self.formats.language
        labels: dict[tuple[str, str], Message] = {}
        lines = []
        for step in shown:
            line = self._line(step, earlier)
            if labels.setdefault((line.section, step.equation.symbol), line.label) != line.label:
                line = line._replace(worked=language.html(say("{label}: {text}", label=line.label, text=line.worked)))
            if line not in lines or "." in step.id:
                lines.append(line)
        return lines

    def _line(self, step: WorkingStep, earlier: Mapping[str, WorkingStep]) -> Line:
        equation, language = step.equation, self.formats.language
        name, value = symbol(equation.symbol, language), self._result(step, earlier)
        general, sides = None, [name]
        if step.formula and equation.formula and step.inputs and not _is_copy(step):
            general = name + " = " + in_symbols(equation.formula, language)
            if "Σ" in equation.formula and self._is_long(step):
                sides = [general]
            else:
                # An SD of means can be far smaller than the spread, and then takes more of their digits to redo.
                finer = (
                    replace(self, spread=step.value)
                    if "Σ" in equation.formula and 0 < step.value < self.spread
                    else self
                )
                numbers = {key: finer._input(step, key, earlier) for key in step.inputs}
                worked = with_numbers(step.formula, numbers, language)
                sides += [worked] * (worked != value.lstrip("+"))
        elif step.formula is None and step.comment:  # such as a p-value, which its comment gives
            return Line(equation.label, equation.section, None, Markup(), step.comment, None)
        if comparison := step.comparison:
            limit = (
                self.formats.apart(comparison.limit, step.value)
                if comparison.link
                else self.formats.typed(comparison.limit)
            )
            value += f" {_SIGNS[comparison.relation][comparison.holds]} {limit}"
        unit = f"{NBSP}%" if equation.unit == "percent" else self.units.get(equation.unit, "")
        return Line(
            label=equation.label,
            section=equation.section,
            general=general,
            worked=Markup(" = ").join([*sides, escape(value + unit)]),
            comment=step.comment,
            source=None if step.source == OWN else language.text(citation(step.source)),
        )

    @staticmethod
    def _is_long(step: WorkingStep) -> bool:
        """A study's results are listed beside its chart, and a very long sum was worked in parts."""
        return step.equation.section == "study" or len(step.inputs) > _MOST_INPUTS or "sum1" in step.inputs

    def _result(self, step: WorkingStep, earlier: Mapping[str, WorkingStep]) -> str:
        sources = [earlier.get(step.links.get(key, "")) for key in step.inputs]
        if step.comparison:
            printed = self.formats.apart(step.value, step.comparison.limit)
        elif step.equation.unit == "spread" and sources and all(map(_is_mean, sources)):
            printed = self.formats.like(step.value, self.spread)
        else:
            printed = self._value(step)
        return self.formats.plus(printed) if step.equation.symbol in _SIGNED else printed

    def _value(self, step: WorkingStep) -> str:
        formats, value, unit = self.formats, step.value, step.equation.unit
        if unit == "mean":
            return self._stored(value, is_mean=True) if _is_copy(step) else formats.like(value, self.spread)
        if unit in ("count", "number") and (value >= STANDS_FOR_INFINITY or value == int(value)):
            return formats.degrees(value) if unit == "number" else formats.typed(value)
        if unit == "spread" and value in self.reported:
            return formats.before_rounding(value, self.reported[value])
        return formats.sig(value)

    def _input(self, step: WorkingStep, name: str, earlier: Mapping[str, WorkingStep]) -> str:
        value, link = step.inputs[name], step.links.get(name, "")
        if link in earlier:
            return self._value(earlier[link])
        if link in self.percentages:
            return f"{self.formats.typed(100 * value)}{NBSP}%"
        if not link and " - " in (step.formula or ""):  # a small difference takes more digits to redo
            return self.formats.typed(float(f"{value:.{_TYPED_DIGITS}g}"))
        return self._stored(value, is_mean=link.endswith(("mean", "reference")))

    def _stored(self, value: float, *, is_mean: bool) -> str:
        """A short number was typed or counted, and is printed as it is."""
        if float(f"{value:.{_TYPED_DIGITS}g}") == value:
            return self.formats.typed(value)
        return self.formats.like(value, self.spread) if is_mean else self.formats.sig(value)
