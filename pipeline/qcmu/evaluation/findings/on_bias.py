"""Findings on the bias at each level, and on the studies behind it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qcmu.evaluation.bias.applying import Applied
from qcmu.evaluation.bias.evidence import BiasEvidence
from qcmu.evaluation.findings.raising import at_level
from qcmu.evaluation.goals import bias_limit_at
from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.level import LevelEvaluation
from qcmu.evaluation.scale import concentration_of, on_scale
from qcmu.evaluation.words import counted, figure, signed_figure
from qcmu.metrology.bias import two_tailed_p
from qcmu.metrology.goals import within
from qcmu.metrology.series import MAD_TO_SD
from qcmu.model.bias import BiasStudy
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
    for applied in evaluation.applied:
        if applied.studies and (finding := _judged(applied, level, evaluation)):
            yield finding


def _judged(applied: Applied, level: Level, evaluation: LevelEvaluation) -> Finding | None:
    subject, study, bias = evaluation.data.subject, applied.studies[0], applied.remaining or 0.0
    limit = bias_limit_at(subject.definition, concentration_of(subject.definition, level.mean))
    allowed = limit is not None and within(value=abs(bias), limit=limit)
    size = f"{signed_figure(bias, subject.unit)} against {study.material}"
    beside = "" if limit is None else f" The lab allows {figure(limit, subject.unit)}."
    severity: Severity = "review"
    if applied.bias.state == "uncorrected":
        code, severity = "bias_uncorrected", "review" if allowed else "action"
        said = f"the bias of {size} is significant, and the stated uncertainty includes it.{beside}"
    elif applied.bias.state == "not_significant" and abs(bias) > level.u_imp:
        code = "bias_inconclusive"
        said = (
            f"the bias of {size} is not significant, yet exceeds u_Imp ({figure(level.u_imp, subject.unit)}).{beside}"
        )
    elif limit is not None and not allowed:
        code, said = "bias_goal_not_met", f"the bias is {size}.{beside}"
    else:
        return None
    return at_level(
        code, severity, level, evaluation.data, said, study.instrument, max(s.last for s in applied.studies)
    )


def study_findings(
    studies: Sequence[BiasStudy], counting: Sequence[Applied], levels: Sequence[Level], subject: Subject
) -> Iterator[Finding]:
    """`counting` is what applies at any level on any instrument."""
    counted_ids = {study.id for applied in counting for study in applied.studies}
    confirmations = {each.studies[0].id: each.confirmed_by for each in counting if each.confirmed_by}
    for study in studies:
        raised = Finding(
            code="",
            severity="review",
            measurand=subject.name,
            level_id=study.level_ids[0] if len(study.level_ids) == 1 else None,
            instrument=study.instrument,
            message="",
            arose=study.last,
        )
        others = [each for each in studies if each is not study and _same_instrument(study, each)]
        if study.id in counted_ids:
            checks = [*_age(confirmations.get(study.id) or study, subject), *_sufficiency(study, others)]
            checks += _distance(study, levels, subject)
        else:
            in_its_place = [each for each in others if each.id in counted_ids]
            checks = [*_eqa_beside_crm(study, in_its_place, levels, subject), *_overtaken(study, others, subject)]
        if study.source == "eqa":
            checks += _eqa_variation(study, levels, subject)
        on = f" on {study.instrument}" if study.instrument else ""
        for code, severity, said in checks:
            yield replace(raised, code=code, severity=severity, message=f"{study.material}{on}: {said}")


def unused_eqa(evidence: BiasEvidence, subject: Subject) -> Iterator[Finding]:
    for samples, reasons in evidence.eqa_without_a_study(subject.run.window):
        said = (
            f"{counted(len(samples), 'EQA sample')}, the last of {samples[-1].date}, gave no bias: "
            "that takes two recent, usable rounds."
        ) + (f" Not used: {'; '.join(reasons)}." if reasons else "")
        instrument = samples[0].instrument or None
        yield Finding(
            code="few_eqa_rounds", severity="review", measurand=subject.name, instrument=instrument, message=said
        )


Said = Iterator[tuple[str, Severity, str]]


def _same_instrument(one: BiasStudy, other: BiasStudy) -> bool:
    return not one.instrument or not other.instrument or name_key(one.instrument) == name_key(other.instrument)


def _age(study: BiasStudy, subject: Subject) -> Said:
    window, policy = subject.run.window, subject.run.policy
    too_old = study.last < add_months(window.end, -policy.max_study_age_months)
    if too_old or study.last < window.start:
        age = counted(months_between(study.last, window.end), "month")
        yield "bias_study_old", "review" if too_old else "note", f"the latest study, of {study.last}, is {age} old."


def _sufficiency(study: BiasStudy, others: Sequence[BiasStudy]) -> Said:
    if study.corrected and study.corrected_on:
        since = [each for each in others if each.first >= study.corrected_on or each.last > study.corrected_on]
        if study.significant and study.first > study.corrected_on:
            said = f"this study is from after its correction of {study.corrected_on}, and its bias is significant."
            yield "correction_unconfirmed", "action", f"{said} If the date is right, the bias is still there."
        elif all(each.significant for each in since):
            said = f"no study or EQA since the correction of {study.corrected_on} shows that the bias is gone."
            yield "correction_unconfirmed", "review", said
    elif study.source == "crm" and study.significant and study.days < CONFIRMING_DAYS:
        said = f"the replicates are from {counted(study.days, 'day')}, and carry that calibration's error."
        yield "bias_study_short", "note", said
    if study.samples and all(each.u_ref is None for each in study.samples):
        yield "eqa_uncertainty_absent", "review", "u_Ref is missing from u_Bias, so the bias seems surer than it is."
    if study.provisional:
        yield "few_eqa_rounds", "review", f"the bias rests on {counted(study.days, 'round')}, so it is provisional."


def _distance(study: BiasStudy, levels: Sequence[Level], subject: Subject) -> Said:
    """It catches a certificate in another unit, which no unit column gave away."""
    if study.source == "crm" and study.relative:
        ratios = [each.mean / study.reference for each in levels if each.mean > 0]
        ratio = min((max(each, 1 / each) for each in ratios), default=1.0)
        if ratio > FAR_FROM_QC:
            certified = figure(study.reference, subject.unit)
            yield (
                "study_far_from_qc",
                "review",
                f"its value of {certified} is {figure(ratio, digits=2)}-fold from any level.",
            )


def _overtaken(study: BiasStudy, others: Sequence[BiasStudy], subject: Subject) -> Said:
    """The latest study counts, but that of another material says little about this one's bias."""
    later = [each for each in others if each.source == "crm" and each.last >= study.last]
    if study.source != "crm" or not study.significant or study.corrected or study.last < subject.run.window.start:
        return
    settled = any(each.corrected or name_key(each.material) == name_key(study.material) for each in later)
    if later and not settled and not any(each.significant and each.level_ids for each in later):
        size = signed_figure(study.bias, subject.unit)
        yield (
            "studies_disagree",
            "review",
            f"its significant bias of {size} is not in U, as a later study counts instead.",
        )


def _eqa_beside_crm(eqa: BiasStudy, counting: Sequence[BiasStudy], levels: Sequence[Level], subject: Subject) -> Said:
    crm = [each for each in counting if each.source == "crm"]
    unseen = crm and all(each.corrected or not each.significant for each in crm)
    if eqa.source == "eqa" and eqa.significant and unseen and abs(_in_own_terms(eqa, eqa.bias)) > _noise(eqa, levels):
        size = signed_figure(_in_own_terms(eqa, eqa.bias), "%" if eqa.relative else subject.unit)
        yield "eqa_disagrees", "review", f"the mean bias of {size} is significant, and U does not allow for it."


def _eqa_variation(study: BiasStudy, levels: Sequence[Level], subject: Subject) -> Said:
    used = [each for each in study.samples if each.bias is not None]
    if len(used) < 4:
        return
    unit, noise = "%" if study.relative else subject.unit, _noise(study, levels)
    biases = np.array([each.bias for each in used])
    rms = f"The RMS is {figure(_in_own_terms(study, study.rms or 0.0), unit)}."
    assigned = np.array([on_scale(subject.definition, each.assigned) for each in used])
    across = np.log(assigned) if study.relative else assigned
    distance = np.abs(biases - np.median(biases))
    if np.ptp(across) and np.ptp(biases):
        r = float(np.corrcoef(across, biases)[0, 1])
        slope = r * float(biases.std() / across.std())
        p = two_tailed_p(t=r * math.sqrt((len(used) - 2) / max(1 - r * r, 1e-12)), dof=len(used) - 2)
        if p < SLOPE_P and abs(slope) * np.ptp(across) > LEAST_SLOPE * noise:
            yield "eqa_bias_varies", "review", f"the bias {'rises' if r > 0 else 'falls'} with concentration. {rms}"
            return
    if distance.max() > WILD_ROUND * max(noise, MAD_TO_SD * float(np.median(distance))):
        wild = used[int(distance.argmax())]
        said = f"the round of {wild.date} ({signed_figure(wild.bias or 0.0, unit)}) lies far from the others. {rms}"
        yield "eqa_bias_varies", "review", said
    elif biases.std(ddof=1) > WILD_ROUND * noise:
        yield "eqa_bias_varies", "review", f"the rounds scatter far more than the QC does. {rms}"


def _in_own_terms(study: BiasStudy, value: float) -> float:
    return 100 * value / study.reference if study.relative else value


def _noise(study: BiasStudy, levels: Sequence[Level]) -> float:
    """The SD that one EQA result is expected to have, in the study's own terms."""
    u_imp = max((each.cv_percent or 0.0) if study.relative else each.u_imp for each in levels)
    return math.hypot(u_imp, _in_own_terms(study, study.u_ref))
