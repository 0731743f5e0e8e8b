"""The working of a calculated point or a budget: its formula, the law of propagation, and what follows from u_c."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from qcmu.evaluation.goals import judge
from qcmu.evaluation.scale import result_step
from qcmu.language.messages import say
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.formula import Formula
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.propagation import COVARIANCE, COVARIANCES, DOF, EXPANDED, LAW, TERM, U_C, WITH_COVARIANCE
from qcmu.metrology.replicates import u_of_mean
from qcmu.metrology.working import SCRAP, WorkingStep, Worksheet
from qcmu.model.budgets import BudgetResult, Estimate
from qcmu.model.calculated import CalculatedPoint
from qcmu.model.tables import Definition

VALUE = Equation("value", "y", None, say("Result"), "calculated.csv", "uncertainty", "mean", "value")
SENSITIVITY = Equation(
    "sensitivity", "c", None, say("Sensitivity"), LAW, "uncertainty", "number", "contributions/{}/sensitivity", True
)
U_IMP = U_C.but(id="u_imp", symbol="u_Imp", label=say("Imprecision"), section="difference", states="u_imp")
STATED = Equation("U_stated", "U_stated", "U", say("Stated uncertainty"), OWN, "uncertainty", states="U", detail=True)
MEAN_OF_REPLICATES = VALUE.but(formula="Σ(y) / m", source=OWN)


def working_of_point(point: CalculatedPoint, formula: Formula, definition: Definition) -> tuple[WorkingStep, ...]:
    sheet = Worksheet()
    value = _value(sheet, point, formula)
    k = sheet.stored(point.k, "k")
    u_c = _combined(sheet, U_C, point.u_c, _terms(sheet, point), point, COVARIANCE, COVARIANCES)
    stated = sheet.step(STATED, U=sheet.step(EXPANDED, k=k, u_c=u_c))
    judge(definition, at=value, U_stated=stated, k=k, sheet=sheet)
    terms = [sheet.stored(term, f"imprecision_terms/{i}") for i, term in enumerate(point.imprecision_terms)]
    of_pair, of_all = (
        equation.but(id=f"imprecision_{equation.id}", section="difference", states=None)
        for equation in (COVARIANCE, COVARIANCES)
    )
    u_imp = _combined(sheet, U_IMP, point.u_imp, terms, point, of_pair, of_all)
    step = result_step(definition, point.value)
    smallest_difference(u_first=u_imp, u_second=u_imp, k=k, steps=(step, step), sheet=sheet)
    return sheet.steps


def working_of_budget(budget: BudgetResult, formula: Formula) -> tuple[WorkingStep, ...]:
    sheet = Worksheet()
    if replicates := budget.replicates:
        values = [sheet.stored(run.value, f"replicates/each/{i}/value") for i, run in enumerate(replicates.each)]
        _unless_cancelled(sheet, MEAN_OF_REPLICATES, {"y": values}, budget.value)
        u_c = u_of_mean(sheet, replicates)
    else:
        _value(sheet, budget, formula, VALUE.but(source=OWN))
        u_c = _combined(sheet, U_C, budget.u_c, _terms(sheet, budget), budget, COVARIANCE, COVARIANCES)
    k = sheet.stored(budget.k, "k")
    sheet.step(STATED, U=sheet.step(EXPANDED, k=k, u_c=u_c))
    if budget.dof_terms and math.isfinite(budget.dof):
        terms = {
            name: [sheet.stored(term[place], f"dof_terms/{i}/{place}") for i, term in enumerate(budget.dof_terms)]
            for place, name in enumerate(("u", "df"))
        }
        _unless_cancelled(sheet, DOF, {"u_c": u_c, **terms}, budget.dof)
    smallest_difference(u_first=u_c, u_second=u_c, k=k, sheet=sheet)
    return sheet.steps


def _value(sheet: Worksheet, estimate: Estimate, formula: Formula, equation: Equation = VALUE) -> float:
    """The step that gives the result. Its inputs have the lab's names if all are plain words, else x_1, x_2, …."""
    names = [contribution.name for contribution in estimate.contributions]
    plain = all(re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) for name in names)
    symbols = {name: name if plain else f"x_{number}" for number, name in enumerate(names, 1)}
    inputs = {
        symbols[contribution.name]: sheet.stored(contribution.value, f"contributions/{i}/value")
        for i, contribution in enumerate(estimate.contributions)
    }
    return _unless_cancelled(sheet, equation.but(formula=formula.written_with(symbols)), inputs, estimate.value)


def _terms(sheet: Worksheet, estimate: Estimate) -> list[float]:
    terms = []
    for i, contribution in enumerate(estimate.contributions):
        if contribution.u:
            at = sheet.stored(contribution.value, f"contributions/{i}/value")
            sensitivity = sheet.note(SENSITIVITY, contribution.sensitivity, i, x=at)
            terms.append(sheet.step(TERM, i, c=sensitivity, u=sheet.stored(contribution.u, f"contributions/{i}/u")))
        else:
            terms.append(sheet.stored(contribution.term, f"contributions/{i}/term"))
    return terms


def _combined(
    sheet: Worksheet,
    equation: Equation,
    stated: float,
    terms: Sequence[float],
    estimate: Estimate,
    of_pair: Equation,
    of_all: Equation,
) -> float:
    if not estimate.correlations:
        return sheet.step(equation, term=terms)
    by_name = {contribution.name: term for contribution, term in zip(estimate.contributions, terms, strict=True)}
    covariances = [
        sheet.step(
            of_pair,
            i,
            r=sheet.stored(pair.r, f"correlations/{i}/r"),
            first=by_name[pair.first],
            second=by_name[pair.second],
        )
        for i, pair in enumerate(estimate.correlations)
    ]
    inputs = {"term": terms, "covariance": sheet.step(of_all, covariance=covariances)}
    return _unless_cancelled(sheet, equation.but(formula=WITH_COVARIANCE.formula), inputs, stated)


def _unless_cancelled(sheet: Worksheet, equation: Equation, inputs: Mapping[str, Any], stated: float) -> float:
    """Work a step. Where terms cancel, its formula would give only noise, so the stated value is noted instead."""
    try:
        agrees = math.isclose(SCRAP.work(equation, inputs), stated, rel_tol=1e-11)
    except (ArithmeticError, ValueError):
        agrees = False
    return sheet.work(equation, inputs) if agrees else sheet.note(equation, stated, **inputs)
