"""One measurand, evaluated: its levels, its bias studies and its findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcmu.evaluation.bias.applying import Applied
from qcmu.evaluation.bias.assigning import Assigned
from qcmu.evaluation.bias.decisions import use_of
from qcmu.evaluation.bias.evidence import BiasEvidence
from qcmu.evaluation.bias.studies import Setting
from qcmu.evaluation.findings.on_bias import applied_findings, study_findings, unused_eqa
from qcmu.evaluation.findings.on_levels import level_findings
from qcmu.evaluation.findings.on_measurands import measurand_findings
from qcmu.evaluation.handbook import grey_zones, handbook_lines
from qcmu.evaluation.levels.context import Run, Subject
from qcmu.evaluation.levels.data import LevelData
from qcmu.evaluation.levels.estimating import Estimator, Placed
from qcmu.evaluation.levels.level import LevelEvaluation, Working
from qcmu.evaluation.methods import RECIPES
from qcmu.evaluation.profile import anchors_of
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.grouping import LevelRows, levels_of
from qcmu.evaluation.qc.table import day_of, moment_of
from qcmu.evaluation.words import counted, listed
from qcmu.model.bias import BiasStudy
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.names import name_key
from qcmu.model.results import Measurand, NotEvaluated, SuggestedExclusion
from qcmu.model.settings import Method
from qcmu.model.tables import SetAside


@dataclass(slots=True, kw_only=True)
class Evaluated:
    result: Measurand | NotEvaluated
    usable: int  # results in the window
    excluded: list[int]  # the rows that the lab's rule for outliers left out
    findings: list[Finding] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    suggested: list[SuggestedExclusion] = field(default_factory=list)


def evaluate_measurand(identity: Identity, assigned: Assigned, run: Run, account: Account) -> Evaluated:
    definition, method = identity.definition, identity.definition.method or run.policy.method
    groups, signed = levels_of(identity, run.table, account, assigned.events)
    corrections = {row.corrected_on for study in assigned.crm for row in study if row.corrected_on}
    days = sorted(day_of(each) for each in corrections if each <= run.window.end)
    subject = Subject(run=run, definition=definition, signed=signed, events=assigned.events, corrections=days)
    data = [LevelData(each, subject) for each in groups]
    excluded = [row for each in data if each.excluding for row in each.outliers.index.tolist()]
    account.leave_out_outliers(np.array(excluded, dtype=np.int64))

    means = {each: pooled.mean for each in data if (pooled := RECIPES[method].pool(each.lots))}
    usable = sum(len(each.recent) for each in data)
    if not means:
        return Evaluated(
            result=NotEvaluated(name=identity.name, reason=_why_not(usable)), usable=usable, excluded=excluded
        )
    ordered = sorted(means, key=lambda each: means[each])
    by_mean = [_placed(each, means[each]) for each in ordered]
    working = _working(method, subject, assigned, by_mean, trend=True)
    others = [_working(each, subject, assigned, by_mean, trend=False) for each in RECIPES if run.policy.compare_methods]
    evaluations = [LevelEvaluation(each, working) for each in ordered]
    levels = [each.level(others, account) for each in evaluations]
    counting = [applied for each in evaluations for applied in each.applied]
    studies = tuple(_with_their_use(working, levels, counting, run))
    anchors, k = anchors_of(definition, levels), run.policy.coverage_factor
    measurand = Measurand(
        name=identity.name,
        unit=identity.unit or None,
        method=method,
        scale=definition.scale,
        signed=signed,
        procedure=identity.procedure,
        definition=definition,
        levels=tuple(levels),
        levels_not_evaluated=tuple(
            NotEvaluated(name=each.level.label, reason=_why_not(len(each.recent))) for each in data if each not in means
        ),
        bias=studies,
        left_out=tuple(
            left_out
            for each in (*ordered, *(each for each in data if each not in means))
            for left_out in account.left_out(each.left_out, each.level.label)
        ),
        handbook=handbook_lines(definition, anchors, k=k, signed=signed),
        grey_zones=grey_zones(definition, anchors, k=k, signed=signed),
    )
    findings = list(measurand_findings(measurand, subject))
    for level, evaluation in zip(levels, evaluations, strict=True):
        findings += [*level_findings(level, evaluation.data), *applied_findings(level, evaluation)]
    findings += [*study_findings(studies, counting, levels, subject), *unused_eqa(working.estimator.evidence, subject)]
    return Evaluated(
        result=measurand,
        usable=usable,
        excluded=excluded,
        findings=list(dict.fromkeys(findings)),
        set_aside=list(_unknown_levels(assigned, groups, identity.name, run)),
        suggested=[
            exclusion
            for level, each in zip(levels, ordered, strict=True)
            if level.outliers and not level.outliers.long_tail
            for exclusion in _suggested(each)
        ],
    )


def _why_not(usable: int) -> str:
    has = counted(usable, "usable result") if usable else "no usable result"
    return f"It has {has} in the window, and an SD needs two in one control lot."


def _placed(data: LevelData, mean: float) -> Placed:
    run = data.subject.run
    instruments = {name_key(run.table.instrument.names[number]) for number in data.instruments}
    return Placed(data.level, mean, instruments, *data.cells.span(run.months))


def _working(method: Method, subject: Subject, assigned: Assigned, levels: Sequence[Placed], *, trend: bool) -> Working:
    run = subject.run
    setting = Setting(definition=subject.definition, recipe=RECIPES[method], policy=run.policy, signed=subject.signed)
    evidence = BiasEvidence(assigned, setting, run.window)
    estimator = Estimator(evidence, run.policy.coverage_factor, levels, run.table.instrument.names)
    windows = [*(run.earlier_windows if trend else ()), run.window]
    return Working(method, estimator, {window: estimator.studies_by_level(window) for window in windows})


def _with_their_use(
    working: Working, levels: Sequence[Level], counting: Sequence[Applied], run: Run
) -> Iterator[BiasStudy]:
    evidence = working.estimator.evidence
    studies = evidence.studies(run.window)
    instruments = {name_key(each.instrument or "") for level in levels for each in level.series}
    for study in studies:
        counts_at = [level for level in levels if study.id in level.bias.study_ids]
        use = use_of(
            study,
            counts_at,
            confirms=any(each.confirmed_by and each.confirmed_by.id == study.id for each in counting),
            restarted=evidence.restarted(study.instrument, study.last),
            beside_crm=any(each.source == "crm" for each in studies),
            on=not study.instrument or instruments == {""} or name_key(study.instrument) in instruments,
        )
        yield replace(study, level_ids=tuple(level.id for level in counts_at), use=use)


def _unknown_levels(assigned: Assigned, levels: Sequence[LevelRows], name: str, run: Run) -> Iterator[SetAside]:
    for study in assigned.crm:
        for row in [each for each in study if each.applies_to][:1]:
            unknown = [
                cell
                for cell in row.applies_to
                if name_key(cell) != "all" and not any(each.answers_to(cell) for each in levels)
            ]
            # An old study may name a level that has since been given up.
            if unknown and (study is assigned.crm[-1] or row.date >= run.window.start):
                known = listed([each.id for each in levels])
                problem = f"applies_to names {listed(unknown)}, but the levels are {known}. Name those, or write all."
                yield SetAside(origin=row.origin, problem=problem, content="; ".join(row.applies_to), measurand=name)


def _suggested(data: LevelData) -> Iterator[SuggestedExclusion]:
    table = data.subject.run.table
    for row in data.outliers.index.tolist():
        comment = table.comment.at(row)
        yield SuggestedExclusion(
            measurand=data.subject.name,
            moment=moment_of(table.time[row]),
            level=table.level.at(row) or table.control.at(row),
            instrument=table.instrument.at(row),
            value=float(table.value[row]),
            reason=f"Gross outlier: {comment}" if comment else "Gross outlier",
        )
