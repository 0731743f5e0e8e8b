"""A whole lab, evaluated: from its tables and policy to results and findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from qcmu.evaluation.bias.assigning import Assigner
from qcmu.evaluation.derived.budgets import evaluate_budgets
from qcmu.evaluation.derived.calculated import evaluate_calculated
from qcmu.evaluation.derived.context import DerivedContext, Pairs
from qcmu.evaluation.findings import on_inputs, on_questions
from qcmu.evaluation.findings.actions import faulty_actions, followed_up
from qcmu.evaluation.findings.on_measurands import calculated_findings
from qcmu.evaluation.findings.raising import about, one_for_each_cause
from qcmu.evaluation.findings.watched import OtherTimes
from qcmu.evaluation.kinds.assessing import assess_lab
from qcmu.evaluation.kinds.interface import Found, Sources
from qcmu.evaluation.levels.context import Run
from qcmu.evaluation.measurand import MeasurandEvaluation
from qcmu.evaluation.qc.account import REASON_NAMES, Account
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.grouping import levels_of
from qcmu.evaluation.qc.same_run import paired_results
from qcmu.evaluation.qc.screening import screen
from qcmu.evaluation.series_rows import rows_of_lab
from qcmu.evaluation.sharing import Remembered, evaluate_measurands, helpers_for
from qcmu.evaluation.window import evidence, window_of
from qcmu.language.messages import Message, joined, say, verbatim
from qcmu.model.assessments import Assessment
from qcmu.model.errors import InputError
from qcmu.model.findings import INCOMPLETE, KINDS, SEVERITIES, Finding
from qcmu.model.lab import Lab
from qcmu.model.names import name_key
from qcmu.model.periods import period_of
from qcmu.model.results import FileAccount, Measurand, NotEvaluated, Results, SuggestedExclusion, UnusedRow
from qcmu.model.tables import Origin, SetAside
from qcmu.workers import Workers


@dataclass(slots=True)
class _Gathered:
    findings: list[Finding]
    set_aside: list[SetAside]
    measurands: dict[str, Measurand] = field(default_factory=dict)
    not_evaluated: list[NotEvaluated] = field(default_factory=list)
    suggested: list[SuggestedExclusion] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)

    def add(self, identity: Identity, evaluated: MeasurandEvaluation) -> None:
        self.findings += evaluated.findings
        self.set_aside += evaluated.set_aside
        self.suggested += evaluated.suggested
        if isinstance(evaluated.result, Measurand):
            self.measurands[identity.name] = evaluated.result
            return
        self.not_evaluated.append(evaluated.result)
        missing = identity.definition.origin is not None and not evaluated.usable
        code = "no_data" if missing else "too_little_data"
        said = joined(say("It is not evaluated."), evaluated.result.reason)
        self.findings.append(
            Finding(code=code, severity="action" if missing else "review", measurand=identity.name, message=said)
        )

    def add_assessed(self, found: Sequence[Found]) -> None:
        """A test that has other evidence is no longer one that lacks QC."""
        self.assessments += [assessment for assessment in found if isinstance(assessment, Assessment)]
        assessed = {assessment.name for assessment in self.assessments}
        gaps = {gap.name: gap for gap in found if isinstance(gap, NotEvaluated) and gap.name not in assessed}
        covered = {gap.name for gap in self.not_evaluated} & assessed
        self.not_evaluated = [gap for gap in self.not_evaluated if gap.name not in {*covered, *gaps}] + [*gaps.values()]
        self.findings += [finding for finding in found if isinstance(finding, Finding) and finding.code == "no_data"]
        self.findings = [
            finding
            for finding in self.findings
            if not (finding.measurand in assessed and finding.code == "no_data")
            if not (finding.measurand in covered and finding.code == "too_little_data")
        ]
        self.findings += [finding for finding in found if isinstance(finding, Finding) and finding.code != "no_data"]
        self.set_aside += [fault for fault in found if isinstance(fault, SetAside)]


def evaluate_lab(
    lab: Lab,
    *,
    for_pages: bool = True,
    brief: bool = False,
    jobs: int | Workers | None = None,
    remembered: Remembered | None = None,
) -> Results:
    """Evaluate every test of a lab. Pass `for_pages=False` to skip what only a revision needs, such as charts.

    `brief` results also lack the details on which no figure, verdict or finding rests: workings, trends, the shares of
    variance, the examples of rows left out, and the figures of those instruments that meet the goal.
    `jobs` is the most processes to use, or workers that are at hand.
    """
    window, lab = window_of(lab), evidence(lab)
    tables, policy = lab.tables, lab.tables.settings.policy
    records = len(lab.qc["measurand"].cat.categories) if for_pages else 0
    with helpers_for(len(lab.qc), records, 1 if remembered else jobs) as helpers:
        table = QcTable(lab, window)
        catalogue = Catalogue(tables, table)
        screening = screen(tables, table, catalogue, window)
        account, assigner = screening.account, Assigner(tables, table, catalogue, window)
        # An action is followed up in the trend, and duplicates are set against the shares of variance.
        brief = brief and not (tables.actions or tables.duplicates)
        run = Run(table=table, policy=policy, window=window, draft=tables.draft, charts=for_pages, brief=brief)
        wanted = [
            identity
            for identity in catalogue.identities
            if not identity.definition.not_evaluated_because and identity not in screening.worded
        ]
        if remembered:
            evaluated = remembered.evaluate(wanted, assigner.assigned, run, account)
        else:
            evaluated = evaluate_measurands(wanted, assigner.assigned, run, account, helpers)

    faults = [*tables.set_aside, *catalogue.faults, *screening.set_aside, *assigner.set_aside]
    found = _Gathered([*screening.findings, *assigner.findings], [*faults, *faulty_actions(tables.actions, catalogue)])
    for identity, outcome in zip(wanted, evaluated, strict=True):
        found.add(identity, outcome)
    found.set_aside += _rows_of_no_level(wanted, evaluated)
    sources = Sources(
        tables=tables,
        run=run,
        catalogue=catalogue,
        account=account,
        measurands=found.measurands,
        worded=screening.worded,
    )
    for identity in catalogue.identities:
        if because := identity.definition.not_evaluated_because:
            found.not_evaluated.append(NotEvaluated(name=identity.name, reason=verbatim(because), stated_by_lab=True))
    for definition in catalogue.without_qc():
        gap, finding = on_inputs.without_qc(definition, catalogue)
        found.not_evaluated.append(gap)
        found.findings += [finding] if finding else []
    found.add_assessed(list(assess_lab(sources)))
    inputs, invalid = account.by_file(tables.files), list(_invalid_rows(account))
    if not found.measurands and not found.assessments:
        raise InputError(_nothing_evaluated(inputs, invalid, found.not_evaluated))

    context = _derived_context(found.measurands, catalogue, assigner, run, account)
    calculated = evaluate_calculated(tables.calculated, context)
    taken = (*context.names, *(row.name for row in tables.calculated), *(result.name for result in calculated.results))
    budgets = evaluate_budgets(tables.budgets, replace(context, names=taken))
    set_aside = [*found.set_aside, *calculated.set_aside, *budgets.set_aside]
    level_ids = [
        name
        for measurand in found.measurands.values()
        for level in measurand.levels
        for name in (level.id, level.label)
    ]
    level_ids += [point.id for result in calculated.results for point in result.points]
    findings = [
        *on_inputs.set_aside_findings([*invalid, *set_aside], catalogue),
        *found.findings,
        *calculated.findings,
        *(finding for result in calculated.results for finding in calculated_findings(result)),
        *budgets.findings,
        *on_questions.open_questions(table, catalogue),
        *on_inputs.names_alike(catalogue),
        *on_inputs.several_units(catalogue),
        *on_inputs.unmatched_settings(tables, table, catalogue, level_ids),
        *on_inputs.files_not_read(tables),
    ]
    results = Results(
        period=period_of(window.end),
        window=window,
        draft=tables.draft,
        complete=not any(finding.code in INCOMPLETE for finding in findings),
        laboratory=tables.settings.laboratory,
        policy=policy,
        inputs=inputs,
        passed_over=tables.passed_over,
        exclusions=tuple(screening.exclusions),
        measurands=tuple(found.measurands.values()),
        calculated=calculated.results,
        budgets=budgets.results,
        assessments=tuple(found.assessments),
        not_evaluated=(*found.not_evaluated, *calculated.not_evaluated, *budgets.not_evaluated),
        findings=tuple(one_for_each_cause(findings)),
        rows_not_used=(*account.unused_rows(), *map(_unused, set_aside)) if for_pages else (),
        suggested_exclusions=tuple(found.suggested),
        series_rows=rows_of_lab(lab.qc, table, wanted, [outcome.series_rows for outcome in evaluated])
        if for_pages
        else None,
    )
    other_times = OtherTimes(lab, catalogue, results, partial(evaluate_lab, for_pages=False, jobs=1))
    findings = one_for_each_cause(followed_up(results, tables.actions, catalogue, other_times))
    return replace(results, findings=tuple(sorted(findings, key=_gravity)))


def _derived_context(
    measurands: dict[str, Measurand], catalogue: Catalogue, assigner: Assigner, run: Run, account: Account
) -> DerivedContext:
    identities = {identity.name: identity for identity in catalogue.identities}

    def named(name: str) -> tuple[Measurand, ...] | None:
        found = catalogue.named(name)
        if found is None or (not found and name_key(name) in catalogue.derived):
            return None
        return tuple(measurands[identity.name] for identity in found if identity.name in measurands)

    def paired(*pair: Measurand) -> Pairs:
        both = (identities[measurand.name] for measurand in pair)
        first, second = (
            levels_of(identity, run.table, account, assigner.assigned[identity].events)[0] for identity in both
        )
        return paired_results(first, second, run.table)

    return DerivedContext(
        policy=run.policy,
        names=tuple(test.name for test in catalogue.tests if named(test.name) is not None),
        measurands=named,
        definition=catalogue.definition_of,
        paired_qc=paired,
    )


def _invalid_rows(account: Account) -> Iterator[SetAside]:
    for row in account.unused_rows("invalid"):
        yield SetAside(origin=Origin(row.file, row.row, row.sheet), problem=row.detail)


def _unused(fault: SetAside) -> UnusedRow:
    where = fault.origin
    return UnusedRow(
        file=where.file, sheet=where.sheet, row=where.row, content=fault.content, reason="invalid", detail=fault.problem
    )


def _gravity(finding: Finding) -> tuple[int, bool, int, str]:
    order = list(KINDS).index(finding.code)
    return SEVERITIES.index(finding.severity), not finding.open, order, name_key(finding.measurand or "")


def _rows_of_no_level(identities: Sequence[Identity], evaluated: Sequence[MeasurandEvaluation]) -> list[SetAside]:
    """A goal or certificate for one level is at fault only if no site of its test runs that level."""
    faults: dict[Origin, SetAside] = {}
    matched: set[Origin | None] = set()
    for identity, outcome in zip(identities, evaluated, strict=True):
        unmatched = {fault.origin: fault for fault in outcome.rows_of_no_level}
        faults |= unmatched
        if isinstance(outcome.result, Measurand):
            rows = (*identity.definition.goals, *identity.definition.calibrators)
            matched |= {row.origin for row in rows} - unmatched.keys()
    return [fault for origin, fault in faults.items() if origin not in matched]


def _nothing_evaluated(
    inputs: Sequence[FileAccount], invalid: Sequence[SetAside], not_evaluated: Sequence[NotEvaluated]
) -> Message:
    lines = [say("No measurand could be evaluated.")]
    for file in inputs[:5]:
        usable = say("{used:,} of {results:,} results usable", used=file.used, results=file.results)
        not_used = [say("{n:,} {reason}", n=n, reason=REASON_NAMES[reason]) for reason, n in file.not_used.items()]
        lines.append(say("{file}: {counts}.", file=file.file, counts=joined(usable, *not_used, by=", ")))
    lines += [about(fault.origin.message, None, fault.problem) for fault in invalid[:3]]
    lines += [about(gap.name, None, gap.reason) for gap in not_evaluated[:3]]
    return joined(*lines, say("`qcmu inspect FILE` shows how an export is read."), by="\n")
