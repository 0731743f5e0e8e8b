"""One measurand, evaluated: its levels, its bias studies and its findings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from qcmu.evaluation.bias.assigning import MeasurandRows
from qcmu.evaluation.dated_rows import faults_at_levels, rows_of_no_level
from qcmu.evaluation.findings.on_bias import applied_findings, study_findings, unused_eqa
from qcmu.evaluation.findings.on_levels import level_findings
from qcmu.evaluation.findings.on_long_term import explained_biases, long_term_findings
from qcmu.evaluation.findings.on_measurands import measurand_findings
from qcmu.evaluation.handbook import grey_zones, handbook_lines
from qcmu.evaluation.in_force import Scope
from qcmu.evaluation.levels.comparing import retired_instruments, with_deviations
from qcmu.evaluation.levels.context import Run, Subject
from qcmu.evaluation.levels.estimating import Estimator, LevelInUse
from qcmu.evaluation.levels.level import LevelEvaluation
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.evaluation.profile import Profile, anchors_of
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.arrays import day_of, moment_of
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.evaluation.qc.grouping import LevelRows, levels_of
from qcmu.evaluation.qc.scale_choice import scale_question
from qcmu.evaluation.rounding_alike import level_alike, with_shared_decimals
from qcmu.evaluation.series_rows import rows_of_measurand
from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.methods import METHOD_NAMES, method_named
from qcmu.methods.interface import CountedBias
from qcmu.metrology.working import SCRAP
from qcmu.model.bias import BiasStudy
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.levels import Level
from qcmu.model.names import name_key
from qcmu.model.results import Measurand, NotEvaluated, SuggestedExclusion
from qcmu.model.scales import Scale
from qcmu.model.series_rows import SeriesRows
from qcmu.model.tables import LotEvent, SetAside

# A retired instrument raises none of these.
_OF_INSTRUMENTS_IN_USE = ("no_recent_results", "goal_not_met", "step_in_mean", "bias_not_evaluated")


@dataclass(slots=True, kw_only=True)
class MeasurandEvaluation:
    """One measurand's result, with what its evaluation adds to the whole lab's results."""

    result: Measurand | NotEvaluated
    usable: int  # results in the window
    excluded: list[int]  # the rows that the lab's rule for outliers left out
    findings: list[Finding] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    rows_of_no_level: list[SetAside] = field(default_factory=list)
    suggested: list[SuggestedExclusion] = field(default_factory=list)
    series_rows: SeriesRows | None = None


def evaluate_measurand(identity: Identity, assigned: MeasurandRows, run: Run, account: Account) -> MeasurandEvaluation:
    definition, method = identity.definition, identity.definition.method or run.policy.method
    groups, scale = levels_of(identity, run.table, account, assigned.events)
    corrections = {row.corrected_on for study in assigned.crm for row in study if row.corrected_on}
    days = sorted(day_of(day) for day in corrections if day <= run.window.end)
    events, ambiguous = _without_ambiguous_values(assigned.events, groups, identity.name)
    question = scale_question(definition, [(level.title, level.sound_values) for level in groups])
    subject = Subject(
        run=run, definition=definition, scale=scale, scale_question=question, events=events, corrections=days
    )
    rules = method_named(method)
    all_data = [LevelData(rows, subject).pooled_for(rules) for rows in groups]
    excluded = [row for data in all_data if data.excluding for row in data.outliers.index.tolist()]
    account.leave_out_outliers(np.array(excluded, dtype=np.int64))

    means = {
        data: pooled.mean
        for data in all_data
        if data.lots and (pooled := rules.pool(SCRAP, data.in_window().for_method(SCRAP)))
    }
    usable = sum(len(data.recent) for data in all_data)
    if not means:
        return MeasurandEvaluation(
            result=NotEvaluated(name=identity.name, reason=_why_not(usable)), usable=usable, excluded=excluded
        )
    ordered, too_few = sorted(means, key=means.__getitem__), [data for data in all_data if data not in means]
    in_use = [_in_use(data, means[data]) for data in ordered]
    estimator = Estimator(method, subject, assigned, in_use)
    others = [Estimator(name, subject, assigned, in_use) for name in METHOD_NAMES if run.policy.compare_methods]
    long_term = estimator if method == "long_term" else Estimator("long_term", subject, assigned, in_use)
    evaluations = [LevelEvaluation(data, estimator) for data in ordered]
    levels = [evaluation.level(long_term, others, account) for evaluation in evaluations]
    definition = with_shared_decimals(definition, levels)
    levels = [level_alike(definition, level) for level in levels]
    retired = retired_instruments(events, levels)
    levels = [
        with_deviations(level, data.across_reagent_lots, retired, levels=len(levels))
        for level, data in zip(levels, ordered, strict=True)
    ]
    counting = [counted for evaluation in evaluations for counted in evaluation.counted]
    studies = tuple(_as_recorded(estimator, levels, counting, run))
    profile, k = Profile(definition, anchors_of(definition, levels), scale), run.policy.coverage_factor
    measurand = Measurand(
        name=identity.name,
        unit=definition.unit or None,
        method=method,
        method_title=rules.title,
        method_citation=rules.citation,
        method_basis=rules.basis,
        scale_named=definition.scale,
        signed=scale is Scale.SIGNED,
        procedure=identity.procedure,
        definition=definition,
        levels=tuple(levels),
        levels_not_evaluated=tuple(
            NotEvaluated(name=data.level.label, title=data.level.title, reason=_why_not(len(data.recent)))
            for data in too_few
        ),
        bias=studies,
        left_out=tuple(
            left_out
            for data in (() if run.brief else (*ordered, *too_few))
            for left_out in account.left_out(data.left_out, data.level.label)
        ),
        handbook=handbook_lines(profile, k),
        grey_zones=grey_zones(profile, k),
        retired=retired,
    )
    findings = list(measurand_findings(measurand, subject))
    for level, evaluation in zip(levels, evaluations, strict=True):
        findings += [*level_findings(level, evaluation.data.across_reagent_lots), *applied_findings(level, evaluation)]
        findings += long_term_findings(level, evaluation.data.across_reagent_lots)
    findings += [*study_findings(studies, counting, levels, subject), *unused_eqa(estimator.evidence, subject)]
    findings += explained_biases(studies, long_term.evidence.crm, subject)
    scopes = {data.level.id: (means.get(data, np.nan), Scope(data.level.answers_to)) for data in all_data}
    return MeasurandEvaluation(
        result=measurand,
        usable=usable,
        excluded=excluded,
        findings=[
            finding
            for finding in dict.fromkeys(findings)
            if finding.instrument not in retired or finding.code not in _OF_INSTRUMENTS_IN_USE
        ],
        set_aside=[
            *_unknown_levels(assigned, groups, identity.name, run),
            *ambiguous,
            *faults_at_levels(definition, scopes),
        ],
        rows_of_no_level=rows_of_no_level(definition, scopes),
        series_rows=rows_of_measurand(identity, levels, ordered) if run.charts else None,
        suggested=[
            exclusion
            for level, data in zip(levels, ordered, strict=True)
            if level.outliers and not level.outliers.long_tail
            for exclusion in _suggested(data)
        ],
    )


def _why_not(usable: int) -> Message:
    if not usable:
        return say("It has no usable result in the window, and an SD needs two in one control lot.")
    return say_n(
        "It has {n:,} usable result in the window, and an SD needs two in one control lot.",
        "It has {n:,} usable results in the window, and an SD needs two in one control lot.",
        usable,
    )


def _in_use(data: LevelData, mean: float) -> LevelInUse:
    run = data.subject.run
    instruments = {name_key(run.table.instrument.names[number]) for number in data.instruments}
    return LevelInUse(data, mean, instruments, *data.cells.span(run.months))


def _as_recorded(
    estimator: Estimator, levels: Sequence[Level], counting: Sequence[CountedBias], run: Run
) -> Iterator[BiasStudy]:
    """The period's studies, each with its working and with where it counts."""
    evidence, first_choice = estimator.evidence, estimator.method.first_choice
    studies = evidence.studies(run.window)
    instruments = {name_key(series.instrument or "") for level in levels for series in level.series}
    for study in studies:
        counts_at = [level for level in levels if study.id in level.bias.study_ids]
        use = _use_of(
            study,
            counts_at,
            confirms=any(counted.confirmed_by and counted.confirmed_by.id == study.id for counted in counting),
            restarted=evidence.restarted(study.instrument, study.last),
            outranked=study.source != first_choice
            and any(other.source == first_choice and other.commutable is not False for other in studies),
            has_qc=not study.instrument or instruments == {""} or name_key(study.instrument) in instruments,
        )
        level_ids = tuple(level.id for level in counts_at)
        yield replace(study, level_ids=level_ids, use=use, working=() if run.brief else evidence.working_of(study))


def _use_of(
    study: BiasStudy, levels: Sequence[Level], *, confirms: bool, restarted: date | None, outranked: bool, has_qc: bool
) -> Message:
    """Why it counts or does not. `levels` are those at which it counts."""
    if levels:
        counts = say("It counts at {levels}.", levels=listed([level.title for level in levels], MOST_NAMED))
        if study.source == "eqa" and all(sample.u_ref is None for sample in study.samples):
            missing = say("The scheme gave no uncertainty for its assigned values, so u_Ref is missing from u_Bias.")
            return joined(counts, missing)
        return counts
    if study.commutable is False:
        return say("It is only shown: the material is not commutable, so patients need not share its bias.")
    if confirms:
        return say("It confirms the correction, whose u_Bias stays in the budget.")
    if restarted:
        return say("It is only shown: it is from before the restart of {day}.", day=restarted)
    if not has_qc:
        return say("It is only shown: its instrument has no QC in the window.")
    if outranked and study.source == "crm":
        return say("It is only shown: the method rests on EQA.")
    if outranked:
        return say("It is only shown: a reference material takes precedence.")
    return say("It is only shown: another study is later, or gives the larger uncertainty.")


def _unknown_levels(assigned: MeasurandRows, levels: Sequence[LevelRows], name: str, run: Run) -> Iterator[SetAside]:
    for study in assigned.crm:
        for row in [replicate for replicate in study if replicate.applies_to][:1]:
            unknown = [
                cell
                for cell in row.applies_to
                if name_key(cell) != "all" and not any(level.answers_to(cell) for level in levels)
            ]
            # An old study may name a level that has since been given up.
            if unknown and (study is assigned.crm[-1] or row.date >= run.window.start):
                known = listed([level.id for level in levels], MOST_NAMED)
                problem = say(
                    "applies_to names {unknown}, but the levels are {known}. Name those, or write all.",
                    unknown=listed(unknown, MOST_NAMED),
                    known=known,
                )
                yield SetAside(origin=row.origin, problem=problem, content="; ".join(row.applies_to), measurand=name)


def _without_ambiguous_values(
    events: Sequence[LotEvent], levels: Sequence[LevelRows], name: str
) -> tuple[list[LotEvent], list[SetAside]]:
    """An assigned value must say which of several levels it is for. Its row still records the change of lot."""
    several = len({(level.level, level.control) for level in levels}) > 1
    ambiguous = [event for event in events if several and event.independent_value is not None and not event.level]
    problem = say("{test} has several levels, so an assigned value must name its level.", test=name)
    return (
        [replace(event, independent_value=None) if event in ambiguous else event for event in events],
        [SetAside(origin=event.origin, problem=problem, content=event.lot, measurand=name) for event in ambiguous],
    )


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
