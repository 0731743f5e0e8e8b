"""The scale that a measurand is evaluated on: its results, or their logarithms."""

import math
from collections.abc import Mapping

from qcmu.metrology.equations import Equation
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.rounding import reported_uncertainty, reported_value, significant
from qcmu.metrology.working import Worksheet
from qcmu.model.tables import Definition


def is_log(definition: Definition) -> bool:
    return definition.scale == "log10"


def on_scale(definition: Definition, concentration: float) -> float:
    return math.log10(concentration) if is_log(definition) else concentration


def concentration_of(definition: Definition, value: float) -> float:
    return float(10**value) if is_log(definition) else value


def unit_on_scale(definition: Definition) -> str:
    return f"log10 {definition.unit}".strip() if is_log(definition) else definition.unit


def amount_formula(definition: Definition, equation: Equation, *, relative: bool, of: str = "mean") -> str:
    """An equation's formula in absolute terms. On the log scale an absolute amount is in log10 units already."""
    if not relative:
        return equation.formula or ""
    return f"{equation.formula} / ln(10)" if is_log(definition) else f"{equation.formula} * abs({of})"


def worked_amount(
    sheet: Worksheet,
    definition: Definition,
    equation: Equation,
    inputs: Mapping[str, float],
    *,
    relative: bool,
    at: float,
) -> float:
    """A goal or a calibrator's uncertainty at a concentration, where the lab may have given it as a percentage."""
    formula = amount_formula(definition, equation, relative=relative)
    return sheet.work(equation.but(formula=formula), {**inputs, "mean": at})


def interval_around(definition: Definition, concentration: float, expanded: float) -> tuple[float, float]:
    if is_log(definition):
        return concentration / 10**expanded, concentration * 10**expanded
    return concentration - expanded, concentration + expanded


def result_step(definition: Definition, concentration: float, *, qc_step: float = 0.0) -> float:
    """The step of patients' results on the scale. It is 0 where the QC is no finer, as its SD then holds it."""
    if definition.decimals is None:
        return 0.0
    step = 10.0**-definition.decimals
    if is_log(definition):
        step = log10_uncertainty(relative=step / concentration)
    # On the log scale the two are taken at slightly different concentrations.
    return step if step > 1.5 * qc_step else 0.0


def report_uncertainty(definition: Definition, expanded: float) -> str:
    # The decimals of reported results say nothing of their logarithms.
    return reported_uncertainty(expanded, decimals=None if is_log(definition) else definition.decimals)


def report_factor(definition: Definition, expanded: float) -> str | None:
    """On the log scale, what a result is multiplied and divided by."""
    return significant(10**expanded, 3) if is_log(definition) else None


def report_value(definition: Definition, concentration: float, expanded: float) -> str:
    """A concentration as a result would be reported."""
    if is_log(definition) and definition.decimals is None:
        return significant(concentration, 3)
    uncertainty = report_uncertainty(definition, expanded)
    return reported_value(concentration, uncertainty=uncertainty, decimals=definition.decimals)


def report_interval(definition: Definition, concentration: float, expanded: float) -> tuple[str, str]:
    """Its ends keep every decimal of the rounded U, so that a narrow interval does not collapse."""
    low, high = interval_around(definition, concentration, expanded)
    if is_log(definition):
        return report_value(definition, low, expanded), report_value(definition, high, expanded)
    uncertainty = report_uncertainty(definition, expanded)
    return (
        reported_value(low, uncertainty=uncertainty, decimals=None),
        reported_value(high, uncertainty=uncertainty, decimals=None),
    )
