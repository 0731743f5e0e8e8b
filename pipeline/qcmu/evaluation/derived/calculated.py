"""Results that are calculated from other results, with each input's uncertainty from this month's QC."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from qcmu.evaluation.derived.calculated_cells import Cells, TypedValue, read_cells
from qcmu.evaluation.derived.calculated_names import Binding, bind
from qcmu.evaluation.derived.context import Derived, DerivedContext
from qcmu.evaluation.derived.estimates import coefficients, linearity_findings, replicates_of, work_out
from qcmu.evaluation.derived.formula_inputs import (
    Input,
    MissingInput,
    Pair,
    amount_text,
    fits,
    not_evaluated,
    settle_correlations,
    shown,
    typed_unit,
)
from qcmu.evaluation.goals import goal_findings, judge
from qcmu.evaluation.handbook import grey_zones, handbook_lines
from qcmu.evaluation.profile import Anchor
from qcmu.metrology.arithmetic import has_no_true_zero
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.propagation import propagate
from qcmu.metrology.quantities import Quantity
from qcmu.model.calculated import CalculatedPoint, CalculatedResult
from qcmu.model.findings import Finding
from qcmu.model.names import level_key, name_key
from qcmu.model.tables import CalculatedRow, Definition

TRIALS = 100_000

Point = dict[str, TypedValue]


def evaluate_calculated(rows: Sequence[CalculatedRow], context: DerivedContext) -> Derived[CalculatedResult]:
    derived: Derived[CalculatedResult] = Derived()
    names = [name_key(row.name) for row in rows]
    for index, row in enumerate(rows):
        taken = names[index] in names[:index] or context.measurands(row.name)
        name = f"{row.name} ({row.origin})" if taken else row.name
        try:
            if taken:
                raise FormulaError(
                    f"{row.name} is already the name of a measurand with QC, or of an earlier row. "
                    f'Give this row another, such as "{row.name} (calculated)".'
                )
            derived += _evaluate_row(row, context, names)
        except (FormulaError, MissingInput) as error:
            derived += not_evaluated(name, error, origin=row.origin, formula=row.formula)
    return derived


def _evaluate_row(row: CalculatedRow, context: DerivedContext, names: Collection[str]) -> Derived[CalculatedResult]:
    formula, cells = parse_formula(row.formula), read_cells(row)
    definition = _definition(row, context)
    derived: Derived[CalculatedResult] = Derived()
    for binding in bind(formula, cells.other_inputs, context, names):
        name = f"{row.name} ({binding.procedure})" if binding.procedure else row.name
        try:
            result = _result(name, binding, cells, definition)
            derived += Derived(results=(result,), findings=_findings(result))
        except MissingInput as error:
            derived += not_evaluated(name, error, origin=row.origin, formula=row.formula)
    return derived


def _definition(row: CalculatedRow, context: DerivedContext) -> Definition:
    definition = context.definition(row.name)
    if row.unit and definition.unit and not fits(row.unit, [definition.unit]):
        raise FormulaError(
            f"Its unit is {row.unit} here, but {definition.unit} in {definition.origin}, which sets its goal. "
            "Make them agree."
        )
    if definition.scale == "log10":
        raise FormulaError(
            f"Its scale is log10 in {definition.origin}, but a calculated result is on the scale of its formula. "
            "Empty that cell, and for a logarithm write log10(...) in the formula."
        )
    decimals = definition.decimals if row.decimals is None else row.decimals
    return replace(definition, unit=row.unit or definition.unit, decimals=decimals)


def _result(name: str, binding: Binding, cells: Cells, definition: Definition) -> CalculatedResult:
    context = binding.context
    pairs = settle_correlations(cells.correlations, input_named=binding.input_named, qc=binding.qc, context=context)
    values = [_typed_point(each, binding) for each in cells.points] or _qc_points(binding)
    points = []
    for number, point in enumerate(values, 1):
        try:
            points.append(_point(str(number), binding.others | point, binding, pairs, definition))
        except FormulaError as error:
            where = "; ".join(f"{key}={shown(each.value, 6)}" for key, each in point.items())
            raise FormulaError(f"At {where}: {error}" if where else str(error)) from None
    uncertain = {each.name for point in points for each in point.contributions if each.u}
    signed = has_no_true_zero(binding.formula, uncertain) or any(point.value <= 0 for point in points)
    anchors = [
        Anchor(id=each.id, at=each.value, u_stated=each.u_c, u_imp=each.u_imp, provisional=each.provisional)
        for each in sorted(points, key=lambda point: point.value)
    ]
    k = context.policy.coverage_factor
    return CalculatedResult(
        name=name,
        unit=definition.unit or None,
        formula=binding.formula.text,
        signed=signed,
        definition=definition,
        at_qc_levels=not cells.points and bool(binding.qc),
        qc=tuple(dict.fromkeys(each.source() for each in binding.qc.values())),
        points=tuple(replace(each, U_percent=None) if signed else each for each in points),
        handbook=tuple(handbook_lines(definition, anchors, k=k, signed=signed)),
        grey_zones=tuple(grey_zones(definition, anchors, k=k, signed=signed)),
    )


def _typed_point(typed: Sequence[TypedValue], binding: Binding) -> Point:
    point: Point = {}
    for each in typed:
        name = binding.input_named(each.name)
        if name is None:
            raise FormulaError(f"at gives {each.name}, which is not an input. Write its name as the formula does.")
        if name in point:
            raise FormulaError(f"at gives {each.name} twice in one point. Put | between two points.")
        if name in binding.qc:
            unit = binding.qc[name].measurand.unit
            if each.u:
                raise FormulaError(f"at gives {each.name} an uncertainty, but that comes from its QC. Remove the ±.")
        else:
            unit = binding.others[name].unit
            each = replace(each, u=each.u or binding.others[name].u)
        if each.unit and unit and not fits(each.unit, [unit]):
            raise FormulaError(f"at gives {each.name} in {each.unit}, but it is measured in {unit}. Use {unit}.")
        point[name] = replace(each, unit=each.unit or unit or "")
    if missing := [name for name in binding.qc if name not in point]:
        raise FormulaError(
            f"at has a point with no value for {', '.join(missing)}. Give every measurand in each point."
        )
    return point


def _qc_points(binding: Binding) -> list[Point]:
    """The levels that bear the same label, or else the lowest together, and so on to the highest."""
    columns = {name: list(each.levels) for name, each in binding.qc.items()}
    labels = [[level_key(level.level or "") for level in levels] for levels in columns.values()]
    if all(sorted(each) == sorted(set(labels[0])) for each in labels):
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
                f"{name}={shown(typed.value)}% could be {shown(typed.value)} or {shown(typed.value / 100)}. "
                "Write the number that the formula needs, without %."
            )
        u = typed.u.at(typed.value) if typed.u else 0.0
        inputs.append(
            Input(
                name=name,
                kind="B" if u else "exact",
                quantities=(Quantity(value=typed.value, u=u),),
                basis=f"u = {amount_text(typed.u, shown(abs(typed.value)))}" if typed.u else "taken as exact",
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
    return CalculatedPoint(
        **worked.estimate_fields(),
        id=id,
        label=f"Point {id}",
        u_imp=imprecision.u,
        imprecision_terms=tuple(imprecision.terms.values()),
        smallest_difference=smallest_difference(u_first=imprecision.u, u_second=imprecision.u, k=k),
        goal=judge(definition, at=worked.estimate.value, u_judged=worked.estimate.u_c, k=k),
    )


def _findings(result: CalculatedResult) -> tuple[Finding, ...]:
    name, unit = result.name, result.unit
    findings = []
    for point in result.points:
        label = f"{point.label} ({point.value_reported}{f' {unit}' if unit else ''})"
        findings += goal_findings(point.goal, name=name, level_id=point.id, label=label, unit=unit)
        findings += linearity_findings(point, name=name, unit=unit, point_id=point.id)
    return tuple(findings)
