"""Bottom-up budgets: from a budget file's inputs to its result."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qcmu.evaluation.derived.context import DerivedContext, DerivedResults
from qcmu.evaluation.derived.estimates import SCATTER, linearity_findings, scatter_basis, work_out
from qcmu.evaluation.derived.formula_inputs import (
    Input,
    MissingInput,
    QcInput,
    fits,
    measurands_named,
    not_evaluated,
    settle_correlations,
    shown,
    spelled,
    suggestion,
    typed_amount,
    typed_unit,
)
from qcmu.evaluation.derived.point_working import working_of_budget
from qcmu.language.messages import Number, joined, listed, say
from qcmu.metrology import rounding
from qcmu.metrology.formula import Formula, FormulaError
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import effective_dof, student_factor
from qcmu.metrology.quantities import HALF_WIDTH_DIVISORS, Quantity, mean_of
from qcmu.model.budget_files import BudgetFile, BudgetInput
from qcmu.model.budgets import BudgetResult, ReplicatedInput
from qcmu.model.figures import with_unit
from qcmu.model.findings import Finding
from qcmu.model.names import name_key
from qcmu.model.settings import Policy
from qcmu.model.tables import Origin

TRIALS = 1_000_000
_ROOTS = {"rectangular": "√3", "triangular": "√6"}


def evaluate_budgets(files: Sequence[BudgetFile], context: DerivedContext) -> DerivedResults[BudgetResult]:
    derived: DerivedResults[BudgetResult] = DerivedResults()
    taken = set(map(name_key, context.names))
    for file in files:
        names = budget_names(file)
        name = next((candidate for candidate in names if name_key(candidate) not in taken), names[-1])
        taken.add(name_key(name))
        try:
            derived += evaluate_budget(replace(file, name=name), context.policy, context)
        except (FormulaError, MissingInput) as error:
            derived += not_evaluated(name, error, origin=Origin(file.file), formula=file.formula)
    return derived


def budget_names(file: BudgetFile) -> tuple[str, ...]:
    """The names that a budget may go by, of which it takes the first that is free.

    Findings and records go by name, so it shares none with a test or another budget.
    """
    return (file.name, f"{file.name} (budget)", f"{file.name} ({file.file})")


def evaluate_budget(file: BudgetFile, policy: Policy, context: DerivedContext | None) -> DerivedResults[BudgetResult]:
    """Work out one budget, or raise FormulaError or MissingInput. Only inputs from QC need a context."""
    formula = _bound_formula(file)
    qc = {stated.name: _qc_input(stated, context) for stated in file.inputs if stated.qc}
    inputs = [_input(stated, formula, qc.get(stated.name)) for stated in file.inputs]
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
        replicated_inputs=tuple(
            ReplicatedInput(name=stated.name, values=stated.values) for stated in file.inputs if stated.values
        ),
        qc=tuple(dict.fromkeys(qc_input.source() for qc_input in qc.values())),
        left_out=file.left_out,
    )
    result = replace(result, working_steps=working_of_budget(result, formula))
    findings = [*_scatter_findings(result), *linearity_findings(result, name=result.name, unit=result.unit)]
    return DerivedResults(results=(result,), findings=tuple(findings))


def _bound_formula(file: BudgetFile) -> Formula:
    formula = parse_formula(file.formula)
    known = [stated.name for stated in file.inputs]
    names = {}
    for name in formula.names:
        if not (meant := spelled(name, known)):
            advice = suggestion(name, known) or say("Add it under [inputs].")
            raise FormulaError(joined(say('The formula names "{name}", which is not an input.', name=name), advice))
        names[name] = meant
    for name in known:
        if known.count(name) > 1 or name == SCATTER:
            raise FormulaError(say('The name "{name}" is already in use. Give that input another.', name=name))
        if name not in names.values():
            raise FormulaError(
                say(
                    "The input {name} is not in the formula, so its uncertainty would not count. Put it in the "
                    "formula, or list it under [left_out] with the reason.",
                    name=name,
                )
            )
    return formula.renamed(names)


def _qc_input(stated: BudgetInput, context: DerivedContext | None) -> QcInput:
    if context is None:
        raise FormulaError(
            say(
                "The input {name} takes its uncertainty from the QC of {test}. Put the file in a lab's "
                "budgets folder, or name the lab folder with --lab.",
                name=stated.name,
                test=stated.qc,
            )
        )
    found = measurands_named(stated.qc, context)
    if stated.unit and stated.at is None:
        units = listed(dict.fromkeys(measurand.unit or "" for measurand in found), style="or")
        found = tuple(measurand for measurand in found if not measurand.unit or fits(measurand.unit, [stated.unit]))
        if not found:
            raise FormulaError(
                say(
                    "The input {name} is in {unit}, but its QC is in {units}. Use {units}.",
                    name=stated.name,
                    unit=stated.unit,
                    units=units,
                )
            )
    # The plain name of a split test is that of its part outside any procedure.
    found = tuple(measurand for measurand in found if name_key(measurand.name) == name_key(stated.qc)) or found
    if len(found) > 1:
        names = listed((f'"{measurand.name}"' for measurand in found), style="or")
        raise FormulaError(
            say(
                "{test} is evaluated in several parts. For the input {name}, write qc = {names}.",
                test=stated.qc,
                name=stated.name,
                names=names,
            )
        )
    return QcInput.of(found[0], stated.control)


def _input(stated: BudgetInput, formula: Formula, qc: QcInput | None) -> Input:
    values = stated.values or (() if stated.value is None else (stated.value,))
    if stated.readings:
        mean = mean_of(stated.readings)
        count = len(stated.readings)
        readings = joined(*(Number(shown(reading)) for reading in stated.readings[:30]), "…" * (count > 30), by="; ")
        basis = say(
            "{working}, from {readings}", working=scatter_basis(mean.u * math.sqrt(count), count), readings=readings
        )
        found = Input(name=stated.name, kind="A", quantities=(mean,), basis=basis)
    elif qc:
        found = qc.input_at(stated.name, values) if stated.at is None else _qc_factor(stated, stated.at, values, qc)
    else:
        found = _type_b(stated, values)
    return replace(
        found,
        quantities=tuple(replace(quantity, dof=stated.dof or quantity.dof) for quantity in found.quantities),
        unit=typed_unit(formula, stated.name, stated.unit or found.unit),
        source=stated.source,
        effect=stated.effect,
    )


def _qc_factor(stated: BudgetInput, at: float, values: Sequence[float], qc: QcInput) -> Input:
    if not at:
        raise FormulaError(
            say("The input {name} has at = 0, where no relative uncertainty exists. Give another.", name=stated.name)
        )
    found = qc.input_at(stated.name, [at])
    there = found.quantities[0]
    return replace(
        found,
        quantities=tuple(replace(there, value=value, u=there.u * abs(value / at)) for value in values),
        basis=say(
            "{source}, relative: {u}/{at} of the value",
            source=found.basis,
            u=Number(rounding.significant(there.u, 4)),
            at=Number(shown(abs(at))),
        ),
        unit="",
    )


def _type_b(stated: BudgetInput, values: Sequence[float]) -> Input:
    if stated.distribution == "poisson":
        counts = tuple(Quantity(value=count, u=math.sqrt(count), distribution="poisson") for count in values)
        count = say("each value") if stated.values else Number(shown(values[0]))
        return Input(name=stated.name, kind="B", quantities=counts, basis=joined("u = √(", count, ")", by=""))
    amount = stated.u or stated.expanded or stated.half_width
    if amount is None:
        exact = tuple(Quantity(value=value, u=0.0) for value in values)
        return Input(name=stated.name, kind="exact", quantities=exact, basis=say("taken as exact"))
    if amount.relative and amount.value and not any(values):
        raise FormulaError(
            say(
                "The input {name} is 0, so a percentage of it is no uncertainty. Give its uncertainty in its "
                "unit, or make it a factor with the value 1.",
                name=stated.name,
            )
        )
    typed = typed_amount(amount, say("each value") if stated.values else Number(shown(abs(values[0]))))
    divided = joined("(", typed, ")", by="") if amount.relative else typed
    if stated.k:
        divisor, basis = stated.k, joined("U/k = ", divided, "/", Number(shown(stated.k)), by="")
    elif stated.half_width:
        root = _ROOTS[stated.distribution]
        divisor, basis = (
            HALF_WIDTH_DIVISORS[stated.distribution],
            say("half-width/{root} = {half_width}/{root}", root=root, half_width=divided),
        )
    else:
        divisor, basis = 1.0, joined("u =", typed)
    quantities = tuple(Quantity(value=v, u=amount.at(v) / divisor, distribution=stated.distribution) for v in values)
    return Input(name=stated.name, kind="B", quantities=quantities, basis=basis)


def _scatter_findings(result: BudgetResult) -> list[Finding]:
    replicates = result.replicates
    if not replicates or not replicates.scatter_exceeds_budget:
        return []
    seen = with_unit(rounding.significant(replicates.u_random, 3), result.unit)
    if replicates.u_random_budget:
        predicted = Number(rounding.significant(replicates.u_random_budget, 3))
        message = say(
            "The {count} replicates give s/√n = {seen}, where the budget's random inputs predict {predicted}.",
            count=replicates.n,
            seen=seen,
            predicted=predicted,
        )
    else:
        message = say(
            'The {count} replicates give s/√n = {seen}, but no input with an uncertainty has effect = "random".',
            count=replicates.n,
            seen=seen,
        )
    return [Finding(code="scatter_exceeds_budget", severity="review", measurand=result.name, message=message)]
