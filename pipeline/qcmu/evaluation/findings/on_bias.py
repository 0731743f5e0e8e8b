"""Findings on the bias at each level, and on the studies behind it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qcmu.evaluation.bias.evidence import BiasEvidence
from qcmu.evaluation.findings.raising import about, at_level
from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.level import LevelEvaluation
from qcmu.language.messages import Message, joined, say, say_n
from qcmu.methods.interface import CountedBias
from qcmu.metrology.bias import two_tailed_p
from qcmu.metrology.goals import within
from qcmu.metrology.series import MAD_TO_SD
from qcmu.model.bias import BiasStudy
from qcmu.model.figures import figure, signed_figure
from qcmu.model.findings import Finding, Severity
from qcmu.model.levels import Level
from qcmu.model.names import name_key
from qcmu.model.periods import add_months, months_between

CONFIRMING_DAYS = 3
FAR_FROM_QC = 3.0  # times the nearest level, or that part of it
WILD_ROUND = 4.0  # SDs from the median round
SLOPE_P = 0.01
LEAST_SLOPE = 2.0  # SDs from the lowest assigned value to the highest


def applied_findings(level: Level, evaluation: LevelEvaluation) -> Iterator[Finding]:
    for applied in evaluation.counted:
        if applied.studies and (finding := _judged(applied, level, evaluation)):
            yield finding


def _judged(applied: CountedBias, level: Level, evaluation: LevelEvaluation) -> Finding | None:
    subject, study, bias = evaluation.data.subject, applied.studies[0], applied.remaining or 0.0
    limit = level.goal.bias_limit
    allowed = limit is not None and within(value=abs(bias), limit=limit)
    size, material = signed_figure(bias, subject.unit), study.material
    severity: Severity = "review"
    if applied.bias.state == "uncorrected":
        code, severity = "bias_uncorrected", "review" if allowed else "action"
        said = say(
            "the bias of {bias} against {material} is significant, and the stated uncertainty includes it.",
            bias=size,
            material=material,
        )
    elif applied.bias.state == "not_significant" and abs(bias) > level.u_imp:
        code = "bias_inconclusive"
        said = say(
            "the bias of {bias} against {material} is not significant, yet exceeds u_Imp ({u_imp}).",
            bias=size,
            material=material,
            u_imp=figure(level.u_imp, subject.unit),
        )
    elif limit is not None and not allowed:
        code, said = "bias_goal_not_met", say("the bias is {bias} against {material}.", bias=size, material=material)
    else:
        return None
    if limit is not None:
        said = joined(said, say("The lab allows {limit}.", limit=figure(limit, subject.unit)))
    last = max(counted.last for counted in applied.studies)
    return at_level(code, severity, level, evaluation.data, said, study.instrument, last, _cause(study))


def _cause(study: BiasStudy) -> tuple[str, ...]:
    """A reference material's study is one event. A scheme's rounds come and go with the window."""
    return (study.source, study.material, *((study.first.isoformat(),) if study.source == "crm" else ()))


def study_findings(
    studies: Sequence[BiasStudy], counting: Sequence[CountedBias], levels: Sequence[Level], subject: Subject
) -> Iterator[Finding]:
    """`counting` is what applies at any level on any instrument."""
    counted_ids = {study.id for applied in counting for study in applied.studies}
    studies = [study for study in studies if study.commutable is not False]
    confirmations = {counted.studies[0].id: counted.confirmed_by for counted in counting if counted.confirmed_by}
    for study in studies:
        others = [other for other in studies if other is not study and _same_instrument(study, other)]
        if study.id in counted_ids:
            checks = [*_age(confirmations.get(study.id) or study, subject), *_sufficiency(study, others)]
            checks += _distance(study, levels, subject)
        else:
            in_its_place = [other for other in others if other.id in counted_ids]
            checks = [*_eqa_beside_crm(study, in_its_place, levels, subject), *_overtaken(study, others, subject)]
        if study.source == "eqa":
            checks += _eqa_variation(study, levels, subject)
        for code, severity, said in checks:
            # The id leaves out the level, since where a study counts may change while its fault stays.
            finding = Finding(
                code=code,
                severity=severity,
                measurand=subject.name,
                instrument=study.instrument,
                cause=_cause(study),
                message=about(study.material, study.instrument, said),
                arose=study.last,
            )
            yield replace(finding, level_id=study.level_ids[0]) if len(study.level_ids) == 1 else finding


def unused_eqa(evidence: BiasEvidence, subject: Subject) -> Iterator[Finding]:
    for samples, reasons in evidence.eqa_without_a_study(subject.run.window):
        said = say_n(
            "{n:,} EQA sample, the last of {day}, gave no bias: that takes two recent, usable rounds.",
            "{n:,} EQA samples, the last of {day}, gave no bias: that takes two recent, usable rounds.",
            len(samples),
            day=samples[-1].date,
        )
        if reasons:
            said = joined(said, say("Not used: {reasons}.", reasons=joined(*reasons, by="; ")))
        instrument = samples[0].instrument or None
        yield Finding(
            code="few_eqa_rounds",
            severity="review",
            measurand=subject.name,
            instrument=instrument,
            cause=("no study", samples[0].scheme),
            message=said,
        )


Seen = Iterator[tuple[str, Severity, Message]]  # each finding's code, severity and message


def _same_instrument(study: BiasStudy, other: BiasStudy) -> bool:
    return not study.instrument or not other.instrument or name_key(study.instrument) == name_key(other.instrument)


def _age(study: BiasStudy, subject: Subject) -> Seen:
    window, policy = subject.run.window, subject.run.policy
    too_old = study.last < add_months(window.end, -policy.max_study_age_months)
    if too_old or study.last < window.start:
        said = say_n(
            "the latest study, of {day}, is {n:,} month old.",
            "the latest study, of {day}, is {n:,} months old.",
            months_between(study.last, window.end),
            day=study.last,
        )
        yield "bias_study_old", "review" if too_old else "note", said


def _sufficiency(study: BiasStudy, others: Sequence[BiasStudy]) -> Seen:
    if study.corrected and study.corrected_on:
        since = [other for other in others if other.first >= study.corrected_on or other.last > study.corrected_on]
        if study.significant and study.first > study.corrected_on:
            said = say(
                "this study is from after its correction of {day}, and its bias is significant. "
                "If the date is right, the bias is still there.",
                day=study.corrected_on,
            )
            yield "correction_unconfirmed", "action", said
        elif all(other.significant for other in since):
            said = say(
                "no study or EQA since the correction of {day} shows that the bias is gone.", day=study.corrected_on
            )
            yield "correction_unconfirmed", "review", said
    elif study.source == "crm" and study.significant and study.days < CONFIRMING_DAYS:
        said = say_n(
            "the replicates are from {n:,} day, and carry that calibration's error.",
            "the replicates are from {n:,} days, and carry that calibration's error.",
            study.days,
        )
        yield "bias_study_short", "note", said
    if study.samples and all(sample.u_ref is None for sample in study.samples):
        yield (
            "eqa_uncertainty_absent",
            "review",
            say("u_Ref is missing from u_Bias, so the bias seems surer than it is."),
        )
    if study.provisional:
        yield (
            "few_eqa_rounds",
            "review",
            say_n(
                "the bias rests on {n:,} round, so it is provisional.",
                "the bias rests on {n:,} rounds, so it is provisional.",
                study.days,
            ),
        )


def _distance(study: BiasStudy, levels: Sequence[Level], subject: Subject) -> Seen:
    """It catches a certificate in another unit, which no unit column gave away."""
    if study.source == "crm" and study.relative:
        ratios = [level.mean / study.reference for level in levels if level.mean > 0]
        ratio = min((max(times, 1 / times) for times in ratios), default=1.0)
        if ratio > FAR_FROM_QC:
            certified = figure(study.reference, subject.unit)
            yield (
                "study_far_from_qc",
                "review",
                say(
                    "its value of {value} is {ratio}-fold from any level.",
                    value=certified,
                    ratio=figure(ratio, digits=2),
                ),
            )


def _overtaken(study: BiasStudy, others: Sequence[BiasStudy], subject: Subject) -> Seen:
    """The latest study counts, but that of another material says little about this one's bias."""
    later = [other for other in others if other.source == "crm" and other.last >= study.last]
    if study.source != "crm" or not study.significant or study.corrected or study.last < subject.run.window.start:
        return
    settled = any(other.corrected or name_key(other.material) == name_key(study.material) for other in later)
    if later and not settled and not any(other.significant and other.level_ids for other in later):
        size = signed_figure(study.bias, subject.unit)
        yield (
            "studies_disagree",
            "review",
            say("its significant bias of {bias} is not in U, as a later study counts instead.", bias=size),
        )


def _eqa_beside_crm(eqa: BiasStudy, counting: Sequence[BiasStudy], levels: Sequence[Level], subject: Subject) -> Seen:
    crm = [counted for counted in counting if counted.source == "crm"]
    unseen = crm and all(study.corrected or not study.significant for study in crm)
    if eqa.source == "eqa" and eqa.significant and unseen and abs(_in_own_terms(eqa, eqa.bias)) > _noise(eqa, levels):
        size = signed_figure(_in_own_terms(eqa, eqa.bias), "%" if eqa.relative else subject.unit)
        yield (
            "eqa_disagrees",
            "review",
            say("the mean bias of {bias} is significant, and U does not allow for it.", bias=size),
        )


def _eqa_variation(study: BiasStudy, levels: Sequence[Level], subject: Subject) -> Seen:
    used = [sample for sample in study.samples if sample.bias is not None]
    if len(used) < 4:
        return
    unit, noise = "%" if study.relative else subject.unit, _noise(study, levels)
    biases = np.array([sample.bias for sample in used])
    rms = say("The RMS is {rms}.", rms=figure(_in_own_terms(study, study.rms or 0.0), unit))
    assigned = np.array([subject.scale.value_of(sample.assigned) for sample in used])
    across = np.log(assigned) if study.relative else assigned
    distance = np.abs(biases - np.median(biases))
    if np.ptp(across) and np.ptp(biases):
        r = float(np.corrcoef(across, biases)[0, 1])
        slope = r * float(biases.std() / across.std())
        p = two_tailed_p(t=r * math.sqrt((len(used) - 2) / max(1 - r * r, 1e-12)), dof=len(used) - 2)
        if p < SLOPE_P and abs(slope) * np.ptp(across) > LEAST_SLOPE * noise:
            said = say("the bias rises with concentration.") if r > 0 else say("the bias falls with concentration.")
            yield "eqa_bias_varies", "review", joined(said, rms)
            return
    if distance.max() > WILD_ROUND * max(noise, MAD_TO_SD * float(np.median(distance))):
        wild = used[int(distance.argmax())]
        said = say(
            "the round of {day} ({bias}) lies far from the others.",
            day=wild.date,
            bias=signed_figure(wild.bias or 0.0, unit),
        )
        yield "eqa_bias_varies", "review", joined(said, rms)
    elif biases.std(ddof=1) > WILD_ROUND * noise:
        yield "eqa_bias_varies", "review", joined(say("the rounds scatter far more than the QC does."), rms)


def _in_own_terms(study: BiasStudy, value: float) -> float:
    return 100 * value / study.reference if study.relative else value


def _noise(study: BiasStudy, levels: Sequence[Level]) -> float:
    """The SD that one EQA result is expected to have, in the study's own terms."""
    u_imp = max((level.cv_percent or 0.0) if study.relative else level.u_imp for level in levels)
    return math.hypot(u_imp, _in_own_terms(study, study.u_ref))
