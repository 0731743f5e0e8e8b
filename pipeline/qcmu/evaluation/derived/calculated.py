"""Results that are calculated from other results, with each input's uncertainty from this month's QC."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from qcmu.evaluation.derived.at_any_value import calculated_profile
from qcmu.evaluation.derived.calculated_cells import Cells, TypedValue, read_cells
from qcmu.evaluation.derived.calculated_names import Binding, bind
from qcmu.evaluation.derived.context import DerivedContext, DerivedResults
from qcmu.evaluation.derived.estimates import coefficients, linearity_findings, replicates_of, work_out
from qcmu.evaluation.derived.formula_inputs import (
    Input,
    MissingInput,
    Pair,
    fits,
    not_evaluated,
    settle_correlations,
    shown,
    typed_amount,
    typed_unit,
)
from qcmu.evaluation.derived.point_working import working_of_point
from qcmu.evaluation.goals import goal_findings, judge
from qcmu.evaluation.handbook import grey_zones, handbook_lines
from qcmu.evaluation.rounding_alike import point_alike, with_shared_decimals
from qcmu.evaluation.scale import result_step
from qcmu.language.messages import Number, joined, listed, say
from qcmu.metrology.arithmetic import has_no_true_zero
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import propagate
from qcmu.metrology.quantities import Quantity
from qcmu.model.calculated import CalculatedPoint, CalculatedResult
from qcmu.model.figures import with_unit
from qcmu.model.findings import Finding
from qcmu.model.names import level_key, name_key
from qcmu.model.tables import CalculatedRow, Definition

TRIALS = 100_000

Point = dict[str, TypedValue]


def evaluate_calculated(rows: Sequence[CalculatedRow], context: DerivedContext) -> DerivedResults[CalculatedResult]:
    derived: DerivedResults[CalculatedResult] = DerivedResults()
    names = [name_key(row.name) for row in rows]
    for index, row in enumerate(rows):
        taken = names[index] in names[:index] or context.measurands(row.name)
        name = f"{row.name} ({row.origin})" if taken else row.name
        try:
            if taken:
                raise FormulaError(
                    say(
                        "{name} is already the name of a measurand with QC, or of an earlier row. Give this row "
                        'another, such as "{name} (calculated)".',
                        name=row.name,
                    )
                )
            derived += _evaluate_row(row, context, names)
        except (FormulaError, MissingInput) as error:
            derived += not_evaluated(name, error, origin=row.origin, formula=row.formula)
    return derived


def _evaluate_row(
    row: CalculatedRow, context: DerivedContext, names: Collection[str]
) -> DerivedResults[CalculatedResult]:
    formula, cells = parse_formula(row.formula), read_cells(row)
    definition = _definition(row, context)
    derived: DerivedResults[CalculatedResult] = DerivedResults()
    for binding in bind(formula, cells.other_inputs, context, names):
        name = f"{row.name} ({binding.procedure})" if binding.procedure else row.name
        try:
            result = _result(name, binding, cells, definition)
            derived += DerivedResults(results=(result,), findings=_findings(result))
        except MissingInput as error:
            derived += not_evaluated(name, error, origin=row.origin, formula=row.formula)
    return derived


def _definition(row: CalculatedRow, context: DerivedContext) -> Definition:
    definition = context.definition(row.name)
    if row.unit and definition.unit and not fits(row.unit, [definition.unit]):
        raise FormulaError(
            say(
                "Its unit is {unit} here, but {other_unit} in {place}, which sets its goal. Make them agree.",
                unit=row.unit,
                other_unit=definition.unit,
                place=definition.origin.message if definition.origin else "measurands.csv",
            )
        )
    if definition.scale.takes_logs:
        raise FormulaError(
            say(
                "Its scale is log10 in {place}, but a calculated result is on the scale of its formula. Empty "
                "that cell, and for a logarithm write log10(...) in the formula.",
                place=definition.origin.message if definition.origin else "measurands.csv",
            )
        )
    decimals = definition.decimals if row.decimals is None else row.decimals
    return replace(definition, unit=row.unit or definition.unit, decimals=decimals)


def _result(name: str, binding: Binding, cells: Cells, definition: Definition) -> CalculatedResult:
    context = binding.context
    pairs = settle_correlations(cells.correlations, input_named=binding.input_named, qc=binding.qc, context=context)
    values = [_typed_point(typed, binding) for typed in cells.points] or _qc_points(binding)
    points = []
    for number, point in enumerate(values, 1):
        try:
            points.append(_point(str(number), binding.others | point, binding, pairs, definition))
        except FormulaError as error:
            where = "; ".join(f"{key}={shown(typed.value, 6)}" for key, typed in point.items())
            raise FormulaError(
                say("At {point}: {problem}", point=where, problem=error.message) if where else error.message
            ) from None
    definition = with_shared_decimals(definition, points)
    points = [point_alike(definition, point) for point in points]
    uncertain = {contribution.name for point in points for contribution in point.contributions if contribution.u}
    signed = has_no_true_zero(binding.formula, uncertain) or any(point.value <= 0 for point in points)
    scale = definition.scale.or_signed(signed)
    result = CalculatedResult(
        name=name,
        unit=definition.unit or None,
        formula=binding.formula.text,
        signed=not scale.has_cv,
        definition=definition,
        at_qc_levels=not cells.points and bool(binding.qc),
        qc=tuple(dict.fromkeys(qc_input.source() for qc_input in binding.qc.values())),
        points=tuple(point if scale.has_cv else replace(point, U_percent=None) for point in points),
        handbook=(),
        grey_zones=(),
    )
    profile = calculated_profile(result, [qc_input.measurand for qc_input in binding.qc.values()])
    k = context.policy.coverage_factor
    return replace(result, handbook=handbook_lines(profile, k), grey_zones=grey_zones(profile, k))


def _typed_point(typed: Sequence[TypedValue], binding: Binding) -> Point:
    point: Point = {}
    for given in typed:
        name = binding.input_named(given.name)
        if name is None:
            raise FormulaError(
                say("at gives {name}, which is not an input. Write its name as the formula does.", name=given.name)
            )
        if name in point:
            raise FormulaError(say("at gives {name} twice in one point. Put | between two points.", name=given.name))
        if name in binding.qc:
            unit = binding.qc[name].measurand.unit
            if given.u:
                raise FormulaError(
                    say("at gives {name} an uncertainty, but that comes from its QC. Remove the ±.", name=given.name)
                )
        else:
            unit = binding.others[name].unit
            given = replace(given, u=given.u or binding.others[name].u)
        if given.unit and unit and not fits(given.unit, [unit]):
            raise FormulaError(
                say(
                    "at gives {name} in {typed_unit}, but it is measured in {unit}. Use {unit}.",
                    name=given.name,
                    typed_unit=given.unit,
                    unit=unit,
                )
            )
        point[name] = replace(given, unit=given.unit or unit or "")
    if missing := [name for name in binding.qc if name not in point]:
        raise FormulaError(
            say("at has a point with no value for {names}. Give every measurand in each point.", names=listed(missing))
        )
    return point


def _qc_points(binding: Binding) -> list[Point]:
    """The levels that bear the same label, or else the lowest together, and so on to the highest."""
    columns = {name: list(qc_input.levels) for name, qc_input in binding.qc.items()}
    labels = [[level_key(level.level or "") for level in levels] for levels in columns.values()]
    if all(sorted(input_labels) == sorted(set(labels[0])) for input_labels in labels):
        for name, levels in columns.items():
            columns[name] = sorted(levels, key=lambda level: labels[0].index(level_key(level.level or "")))
    count = max(map(len, columns.values()), default=1)
    points = []
    for index in range(count):
        point = {}
        for name, levels in columns.items():
            level = levels[int(index * (len(levels) - 1) / max(count - 1, 1) + 0.5)]
            point[name] = TypedValue(name=name, value=binding.qc[name].mean_of(level), u=None, unit="")
        points.append(point)
    return points


def _inputs(point: Point, binding: Binding, *, imprecision_only: bool) -> list[Input]:
    inputs = []
    for name in binding.formula.names:
        typed = point[name]
        if name in binding.qc:
            inputs.append(binding.qc[name].input_at(name, [typed.value], imprecision_only=imprecision_only))
            continue
        if typed.unit == "%" and not binding.formula.units_of(name):
            raise FormulaError(
                say(
                    "{name}={percent}% could be {percent} or {fraction}. Write the number that the formula needs, "
                    "without %.",
                    name=name,
                    percent=Number(shown(typed.value)),
                    fraction=Number(shown(typed.value / 100)),
                )
            )
        u = typed.u.at(typed.value) if typed.u else 0.0
        inputs.append(
            Input(
                name=name,
                kind="B" if u else "exact",
                quantities=(Quantity(value=typed.value, u=u),),
                basis=joined("u =", typed_amount(typed.u, Number(shown(abs(typed.value)))))
                if typed.u
                else say("taken as exact"),
                unit=typed_unit(binding.formula, name, typed.unit),
            )
        )
    return inputs


def _point(id: str, point: Point, binding: Binding, pairs: Sequence[Pair], definition: Definition) -> CalculatedPoint:
    formula, policy = binding.formula, binding.context.policy
    k = policy.coverage_factor
    inputs = _inputs(point, binding, imprecision_only=False)
    worked = work_out(formula, inputs, pairs, k=k, decimals=definition.decimals, alpha=policy.alpha, trials=TRIALS)
    imprecise = replicates_of(_inputs(point, binding, imprecision_only=True))[0]
    imprecision = propagate(formula=formula, inputs=imprecise, correlations=coefficients(pairs))
    step = result_step(definition, worked.estimate.value)
    found = CalculatedPoint(
        **worked.estimate_fields(),
        id=id,
        label=f"Point {id}",
        u_imp=imprecision.u,
        imprecision_terms=tuple(imprecision.terms.values()),
        smallest_difference=smallest_difference(u_first=imprecision.u, u_second=imprecision.u, k=k, steps=(step, step)),
        goal=judge(definition, at=worked.estimate.value, U_stated=worked.estimate.U, k=k),
    )
    return replace(found, working_steps=working_of_point(found, formula, definition))


def _findings(result: CalculatedResult) -> tuple[Finding, ...]:
    name, unit = result.name, result.unit
    findings = []
    for point in result.points:
        label = say("Point {id} ({value})", id=point.id, value=with_unit(point.value_reported, unit))
        findings += goal_findings(point.goal, name=name, level_id=point.id, label=label, unit=unit)
        findings += linearity_findings(point, name=name, unit=unit, point_id=point.id)
    return tuple(findings)
