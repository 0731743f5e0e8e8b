"""Bottom-up budgets: from a budget file's inputs to its result."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qcmu.evaluation.derived.context import Derived, DerivedContext
from qcmu.evaluation.derived.estimates import SCATTER, linearity_findings, work_out
from qcmu.evaluation.derived.formula_inputs import (
    Input,
    MissingInput,
    QcInput,
    amount_text,
    fits,
    measurands_named,
    not_evaluated,
    settle_correlations,
    shown,
    spelled,
    suggestion,
    typed_unit,
)
from qcmu.metrology import rounding
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import effective_dof, student_factor
from qcmu.metrology.quantities import HALF_WIDTH_DIVISORS, Quantity, mean_of
from qcmu.model.budget_files import BudgetFile, BudgetInput
from qcmu.model.budgets import BudgetResult, ReplicatedInput
from qcmu.model.findings import Finding
from qcmu.model.names import name_key
from qcmu.model.settings import Policy
from qcmu.model.tables import Origin

TRIALS = 1_000_000
_ROOTS = {"rectangular": "√3", "triangular": "√6"}


def evaluate_budgets(files: Sequence[BudgetFile], context: DerivedContext) -> Derived[BudgetResult]:
    derived: Derived[BudgetResult] = Derived()
    taken = set(map(name_key, context.names))
    for file in files:
        names = budget_names(file)
        name = next((each for each in names if name_key(each) not in taken), names[-1])
        taken.add(name_key(name))
        try:
            derived += evaluate_budget(replace(file, name=name), context.policy, context)
        except (FormulaError, MissingInput) as error:
            derived += not_evaluated(name, error, origin=Origin(file.file), formula=file.formula)
    return derived


def budget_names(file: BudgetFile) -> tuple[str, ...]:
    """It takes the first that is free: findings and records go by name, so it shares none with a test or a budget."""
    return (file.name, f"{file.name} (budget)", f"{file.name} ({file.file})")


def evaluate_budget(file: BudgetFile, policy: Policy, context: DerivedContext | None) -> Derived[BudgetResult]:
    """Raises FormulaError or MissingInput. Only a budget with inputs from QC needs a context."""
    formula = _bound_formula(file)
    qc = {each.name: _qc_input(each, context) for each in file.inputs if each.qc}
    inputs = [_input(each, formula, qc.get(each.name)) for each in file.inputs]
    pairs = settle_correlations(
        file.correlations, input_named=lambda name: spelled(name, formula.names), qc=qc, context=context
    )
    k = file.coverage_factor or policy.coverage_factor
    worked = work_out(formula, inputs, pairs, k=k, decimals=file.decimals, alpha=policy.alpha, trials=TRIALS)
    u_c = worked.estimate.u_c
    dof = effective_dof(u_combined=u_c, terms=worked.dof_terms)
    k_student = student_factor(dof=dof)
    difference = smallest_difference(u_first=u_c, u_second=u_c, k=k)
    result = BudgetResult(
        **worked.estimate_fields(),
        name=file.name,
        file=file.file,
        unit=file.unit or None,
        description=file.description or None,
        formula=formula.text,
        dof=dof,
        dof_terms=worked.dof_terms,
        k_student=k_student,
        U_student=k_student * u_c,
        U_student_reported=rounding.reported_uncertainty(k_student * u_c, decimals=file.decimals),
        few_dof=k_student > 2.2,
        smallest_difference=difference,
        smallest_difference_reported=rounding.reported_uncertainty(difference, decimals=file.decimals),
        replicates=worked.replicates,
        replicated_inputs=tuple(ReplicatedInput(name=i.name, values=i.values) for i in file.inputs if i.values),
        qc=tuple(dict.fromkeys(each.source() for each in qc.values())),
        left_out=file.left_out,
    )
    findings = [*_scatter_findings(result), *linearity_findings(result, name=result.name, unit=result.unit)]
    return Derived(results=(result,), findings=tuple(findings))


def _bound_formula(file: BudgetFile) -> Formula:
    formula = parse_formula(file.formula)
    known = [each.name for each in file.inputs]
    names = {}
    for name in formula.names:
        if not (meant := spelled(name, known)):
            advice = suggestion(name, known) or " Add it under [inputs]."
            raise FormulaError(f'The formula names "{name}", which is not an input.{advice}')
        names[name] = meant
    for name in known:
        if known.count(name) > 1 or name == SCATTER:
            raise FormulaError(f'The name "{name}" is already in use. Give that input another.')
        if name not in names.values():
            raise FormulaError(
                f"The input {name} is not in the formula, so its uncertainty would not count. "
                "Put it in the formula, or list it under [left_out] with the reason."
            )
    return formula.renamed(names)


def _qc_input(stated: BudgetInput, context: DerivedContext | None) -> QcInput:
    if context is None:
        raise FormulaError(
            f"The input {stated.name} takes its uncertainty from the QC of {stated.qc}. "
            "Put the file in a lab's budgets folder, or name the lab folder with --lab."
        )
    found = measurands_named(stated.qc, context)
    if stated.unit and stated.at is None:
        units = " or ".join(dict.fromkeys(each.unit or "" for each in found))
        found = tuple(each for each in found if not each.unit or fits(each.unit, [stated.unit]))
        if not found:
            raise FormulaError(f"The input {stated.name} is in {stated.unit}, but its QC is in {units}. Use {units}.")
    # The plain name of a split test is that of its part outside any procedure.
    found = tuple(each for each in found if name_key(each.name) == name_key(stated.qc)) or found
    if len(found) > 1:
        names = " or ".join(f'"{each.name}"' for each in found)
        raise FormulaError(
            f"{stated.qc} is evaluated in several parts. For the input {stated.name}, write qc = {names}."
        )
    return QcInput.of(found[0], stated.control)


def _input(stated: BudgetInput, formula: Formula, qc: QcInput | None) -> Input:
    values = stated.values or (() if stated.value is None else (stated.value,))
    if stated.readings:
        mean = mean_of(stated.readings)
        basis = f"s/√n = {rounding.significant(mean.u * math.sqrt(len(stated.readings)), 4)}/√{len(stated.readings)}"
        listed = ", ".join(map(shown, stated.readings[:30])) + (", …" if len(stated.readings) > 30 else "")
        found = Input(name=stated.name, kind="A", quantities=(mean,), basis=f"{basis}, from {listed}")
    elif qc:
        found = qc.input_at(stated.name, values) if stated.at is None else _qc_factor(stated, stated.at, values, qc)
    else:
        found = _type_b(stated, values)
    return replace(
        found,
        quantities=tuple(replace(each, dof=stated.dof or each.dof) for each in found.quantities),
        unit=typed_unit(formula, stated.name, stated.unit or found.unit),
        source=stated.source,
        effect=stated.effect,
    )


def _qc_factor(stated: BudgetInput, at: float, values: Sequence[float], qc: QcInput) -> Input:
    if not at:
        raise FormulaError(f"The input {stated.name} has at = 0, where no relative uncertainty exists. Give another.")
    found = qc.input_at(stated.name, [at])
    there = found.quantities[0]
    return replace(
        found,
        quantities=tuple(replace(there, value=value, u=there.u * abs(value / at)) for value in values),
        basis=f"{found.basis}, relative: {rounding.significant(there.u, 4)}/{shown(abs(at))} of the value",
        unit="",
    )


def _type_b(stated: BudgetInput, values: Sequence[float]) -> Input:
    amount = stated.u or stated.expanded or stated.half_width
    if amount is None:
        exact = tuple(Quantity(value=value, u=0.0) for value in values)
        return Input(name=stated.name, kind="exact", quantities=exact, basis="taken as exact")
    if amount.relative and amount.value and not any(values):
        raise FormulaError(
            f"The input {stated.name} is 0, so a percentage of it is no uncertainty. Give its uncertainty in its unit, "
            "or make it a factor with the value 1."
        )
    typed = amount_text(amount, "each value" if stated.values else shown(abs(values[0])))
    divided = f"({typed})" if amount.relative else typed
    if stated.k:
        divisor, basis = stated.k, f"U/k = {divided}/{shown(stated.k)}"
    elif stated.half_width:
        root = _ROOTS[stated.distribution]
        divisor, basis = HALF_WIDTH_DIVISORS[stated.distribution], f"half-width/{root} = {divided}/{root}"
    else:
        divisor, basis = 1.0, f"u = {typed}"
    quantities = tuple(Quantity(value=v, u=amount.at(v) / divisor, distribution=stated.distribution) for v in values)
    return Input(name=stated.name, kind="B", quantities=quantities, basis=basis)


def _scatter_findings(result: BudgetResult) -> list[Finding]:
    replicates = result.replicates
    if not replicates or not replicates.scatter_exceeds_budget:
        return []
    unit = f" {result.unit}" if result.unit else ""
    message = f"The {replicates.n} replicates give s/√n = {rounding.significant(replicates.u_random, 3)}{unit}, "
    if replicates.u_random_budget:
        message += f"where the budget's random inputs predict {rounding.significant(replicates.u_random_budget, 3)}."
    else:
        message += 'but no input with an uncertainty has effect = "random".'
    return [Finding(code="scatter_exceeds_budget", severity="review", measurand=result.name, message=message)]
