"""Amounts as the lab typed them and figures as it reports them, on a measurand's scale."""

from collections.abc import Mapping

from qcmu.metrology.equations import Equation
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.rounding import reported_uncertainty, reported_value, significant
from qcmu.metrology.working import Worksheet
from qcmu.model.tables import Definition


def amount_formula(definition: Definition, equation: Equation, *, relative: bool, of: str = "mean") -> str:
    """An equation's formula in absolute terms. On the log scale an absolute amount is in log10 units already."""
    if not relative:
        return equation.formula or ""
    return f"{equation.formula} / ln(10)" if definition.scale.in_logs else f"{equation.formula} * abs({of})"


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


def result_step(definition: Definition, concentration: float) -> float:
    """The step of patients' results on the scale, or 0 if the lab has not given their decimals."""
    if definition.decimals is None:
        return 0.0
    step = 10.0**-definition.decimals
    return log10_uncertainty(relative=step / concentration) if definition.scale.takes_logs else step


def step_beyond_qc(definition: Definition, *, mean: float, u_imp: float, qc_step: float) -> float:
    """That step at a level whose QC is finer, so that u_Imp does not hold its rounding. Otherwise 0."""
    step = result_step(definition, definition.scale.result_of(mean))
    if not qc_step:  # summary rows hide it, but results that were so rounded seldom have so small an SD
        return step if u_imp < step / 2 else 0.0
    # On the log scale the two are taken at slightly different concentrations.
    return step if step > 1.5 * qc_step else 0.0


def report_uncertainty(definition: Definition, expanded: float) -> str:
    # The decimals of reported results say nothing of their logarithms.
    decimals = None if definition.scale.takes_logs else definition.decimals
    return reported_uncertainty(expanded, decimals=decimals, shared=definition.U_decimals)


def report_factor(definition: Definition, expanded: float) -> str | None:
    """On the log scale, what a result is multiplied and divided by."""
    return significant(10**expanded, 3) if definition.scale.takes_logs else None


def report_value(definition: Definition, concentration: float, expanded: float) -> str:
    """A concentration as a result would be reported."""
    if definition.scale.takes_logs and definition.decimals is None:
        return significant(concentration, 3)
    uncertainty = report_uncertainty(definition, expanded)
    return reported_value(concentration, uncertainty=uncertainty, decimals=definition.decimals)


def report_interval(definition: Definition, concentration: float, expanded: float) -> tuple[str, str]:
    """Its ends keep every decimal of the rounded U, so that a narrow interval does not collapse."""
    low, high = definition.scale.interval_around(concentration, expanded)
    if definition.scale.takes_logs:
        return report_value(definition, low, expanded), report_value(definition, high, expanded)
    uncertainty = report_uncertainty(definition, expanded)
    return (
        reported_value(low, uncertainty=uncertainty, decimals=None),
        reported_value(high, uncertainty=uncertainty, decimals=None),
    )
