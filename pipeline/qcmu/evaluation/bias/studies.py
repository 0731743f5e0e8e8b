"""Bias studies worked out: a reference material's replicates, or a set of EQA rounds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import Any

from qcmu.evaluation.scale import amount_formula
from qcmu.language.messages import Message, listed, say, say_n
from qcmu.methods.interface import MethodRules
from qcmu.metrology import bias as equations
from qcmu.metrology.bias import BiasTest, assess_bias, assess_rounds, in_percent, study_equation, within_run_and_lab_sd
from qcmu.metrology.equations import OWN
from qcmu.metrology.imprecision import log10_uncertainty
from qcmu.metrology.slow_variation import QcOffset
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.bias import BiasStudy, EqaPoint, Replicate
from qcmu.model.names import name_key
from qcmu.model.scales import Scale
from qcmu.model.settings import Policy
from qcmu.model.tables import CrmReplicate, Definition, EqaSample

ENOUGH_ROUNDS = 6
_PEER_WORDS = (
    "peer",
    "group",
    "method mean",
    "method median",
    "consensus",
    "participant",
    "all lab",
    "altm",
    "kollektiv",
)

CERTIFIED = study_equation("reference", "reference", "certified", say("Reference value"), OWN, "mean").but(detail=True)
LOG_CERTIFIED = CERTIFIED.but(formula="log10(certified)", detail=False)
LOG_U_REF = equations.U_REF.but(formula="U / k / certified / ln(10)", source=OWN)
LOG_REPLICATE = CERTIFIED.but(id="log_value", symbol="x", formula="log10(result)", label=say("Logarithm"), states=None)
SD_WITHIN_RUN = study_equation("sd_within_run", "s_run", None, say("SD within a run"), "CLSI EP15").but(detail=True)
SD_WITHIN_LAB = SD_WITHIN_RUN.but(
    id="sd_within_lab", symbol="s_lab", label=say("SD within the laboratory"), states="sd_within_lab"
)

SAMPLE_BIAS = study_equation("sample_bias", "bias", "result - assigned", say("Bias of a sample"), OWN).but(
    states="samples/{}/bias", detail=True
)
SAMPLE_BIAS_PERCENT = SAMPLE_BIAS.but(formula="100 * (result - assigned) / assigned", unit="percent")
LOG_SAMPLE_BIAS = SAMPLE_BIAS.but(formula="log10(result) - log10(assigned)")
ASSIGNED_U = equations.U_REF.but(id="sample_u_ref", source=OWN, states="samples/{}/u_ref", detail=True)
CONSENSUS_U = ASSIGNED_U.but(formula="s / sqrt(participants)", source="ISO 13528")
ROBUST_CONSENSUS_U = CONSENSUS_U.but(formula="1.25 * s / sqrt(participants)")
ROUND_BIAS = SAMPLE_BIAS.but(id="round_bias", formula="Σ(x) / m", label=say("Bias of a round"), states=None)
ROUND_U_REF = ASSIGNED_U.but(id="round_u_ref", formula="Σ(x) / m", states=None)
MEAN_U_REF = equations.U_REF.but(formula="Σ(u_Ref) / m", source=OWN)
MEAN_ASSIGNED = CERTIFIED.but(formula="Σ(assigned) / m")
MEAN_LOG_ASSIGNED = CERTIFIED.but(formula="Σ(log10(assigned)) / m")
MEAN_RESULT = equations.MEAN.but(formula="reference + bias", source=OWN, detail=True)
RMS = study_equation("rms", "RMS", "sqrt(Σ(bias^2) / m)", say("Root mean square of the biases"), "Nordtest TR 537")

# The figures that a study gives both as they are and in percent of its reference value.
_BOTH_WAYS = {
    equation.id: (
        in_percent(equation).but(formula=f"100 * {equation.symbol} / reference", source=OWN, detail=True),
        equation.but(formula=f"{equation.symbol} / 100 * reference", source=OWN, detail=True),
    )
    for equation in (equations.BIAS, equations.SD, equations.U_REF, equations.U_REP, equations.U_BIAS, RMS)
}

JudgedSample = tuple[EqaSample, Message | None]  # with why it is not used, if it is not
SampleFigures = tuple[float, float | None]  # its bias and u_Ref


@dataclass(frozen=True, slots=True, kw_only=True)
class StudyRules:
    """What working out a measurand's studies depends on."""

    definition: Definition
    method: MethodRules
    policy: Policy
    scale: Scale
    # For a method that allows for it: where the QC stood during a study, from its replicates and reference value.
    qc_offset: Callable[[Sequence[CrmReplicate], float], QcOffset | None] | None = None
    # By each sample's identity: the trend's windows share most of theirs.
    worked_samples: dict[int, SampleFigures] = field(default_factory=dict)


def crm_study(
    place: int, replicates: Sequence[CrmReplicate], rules: StudyRules, until: date, sheet: Worksheet = SCRAP
) -> BiasStudy:
    first, scale = replicates[0], rules.scale
    certified_U = first.certified_U.at(first.certified_value)
    if scale is Scale.LOGGED and first.certified_U.relative:
        certified_U = log10_uncertainty(relative=first.certified_U.value)
    certificate = {
        "certified": sheet.stored(first.certified_value, "certified_value"),
        "U": sheet.stored(certified_U, "certified_U"),
        "k": sheet.stored(first.certified_k, "certified_k"),
    }
    reference = sheet.work(LOG_CERTIFIED if scale.takes_logs else CERTIFIED, certificate)
    u_ref = sheet.work(LOG_U_REF if scale.takes_logs else equations.U_REF, certificate)
    values = [sheet.stored(replicate.value, f"replicates/{i}/value") for i, replicate in enumerate(replicates)]
    if scale.takes_logs:
        values = [sheet.step(LOG_REPLICATE, i, result=value) for i, value in enumerate(values)]
    run_numbers = _run_numbers(replicates)
    runs: list[list[float]] = [[] for _ in range(max(run_numbers))]
    for number, value in zip(run_numbers, values, strict=True):
        runs[number - 1].append(value)
    qc = rules.qc_offset(replicates, reference) if rules.qc_offset else None
    test = assess_bias(runs=runs, reference=reference, u_reference=u_ref, qc=qc, sheet=sheet)
    tested = _tested(sheet, test, rules, reference, {"u_ref": u_ref})
    within_run = within_lab = None
    if by_anova := within_run_and_lab_sd(runs=runs):
        within_run = sheet.note(SD_WITHIN_RUN, by_anova[0], x=values)
        within_lab = sheet.note(SD_WITHIN_LAB, by_anova[1], x=values)
    corrected_on = next((replicate.corrected_on for replicate in replicates if replicate.corrected_on), None)
    return BiasStudy(
        id=str(place + 1),
        place=place,
        source="crm",
        material=first.material,
        study=first.study or None,
        instrument=first.instrument or None,
        certified_value=first.certified_value,
        certified_U=certified_U,
        certified_k=first.certified_k,
        n=len(values),
        n_counts=say_n("{n} replicate", "{n} replicates", len(values)),
        mean=test.mean,
        runs=len(test.run_means) or None,
        sd_run_means=test.sd_run_means,
        run_means=tuple(test.run_means),
        sd_within_run=within_run,
        sd_within_lab=within_lab,
        qc_offset=qc.offset if qc else None,
        corrected=corrected_on is not None and corrected_on <= until,
        corrected_on=corrected_on,
        commutable=next((replicate.commutable for replicate in replicates if replicate.commutable is not None), None),
        applies_to=next((replicate.applies_to for replicate in replicates if replicate.applies_to), ()),
        replicates=tuple(
            Replicate(date=replicate.date, run=replicate.run or None, run_number=number, value=replicate.value)
            for replicate, number in zip(replicates, run_numbers, strict=True)
        ),
        **_dates([replicate.date for replicate in replicates]),
        **tested,
    )


def eqa_study(
    id: str, place: int, samples: Sequence[JudgedSample], rules: StudyRules, sheet: Worksheet = SCRAP
) -> BiasStudy | None:
    """None without two rounds."""
    used = {i: sample for i, (sample, not_used_because) in enumerate(samples) if not_used_because is None}
    rounds: dict[object, list[int]] = {}
    for i, sample in used.items():
        rounds.setdefault(sample.date if rules.method.eqa_by_round else i, []).append(i)
    if len(rounds) < 2:
        return None
    percent = rules.scale.has_cv
    worked = {i: _sample_figures(sheet, i, sample, rules) for i, sample in used.items()}
    biases, u_refs = _of_rounds(sheet, [[worked[i] for i in members] for members in rounds.values()], percent)
    mean_u_ref = in_percent(MEAN_U_REF) if percent else MEAN_U_REF
    u_ref = sheet.step(mean_u_ref, u_Ref=u_refs) if u_refs else sheet.step(mean_u_ref.but(formula="0"))
    rms = sheet.step(in_percent(RMS) if percent else RMS, bias=[bias for bias, _ in worked.values()])
    assigned = [sheet.stored(sample.assigned, f"samples/{i}/assigned") for i, sample in used.items()]
    reference = sheet.step(MEAN_LOG_ASSIGNED if rules.scale.takes_logs else MEAN_ASSIGNED, assigned=assigned)
    test = assess_rounds(biases=biases, u_reference=u_ref, percent=percent, sheet=sheet)
    tested = _tested(sheet, test, rules, reference, {"u_ref": u_ref, "rms": rms})
    round_of = {i: number for number, members in enumerate(rounds.values(), 1) for i in members}
    dates, n = [sample.date for sample in used.values()], len(rounds)
    return BiasStudy(
        id=id,
        place=place,
        source="eqa",
        material=str(listed(sorted({sample.scheme for sample in used.values()} - {""}) or ["EQA"], 5)),
        instrument=next((sample.instrument for sample, _ in samples if sample.instrument), None),
        n=n,
        n_counts=(
            say_n("{n} round", "{n} rounds", n) if rules.method.eqa_by_round else say_n("{n} sample", "{n} samples", n)
        ),
        mean=sheet.step(MEAN_RESULT, reference=reference, bias=tested["bias"]),
        applies_to=("all",),
        peer_group=any(
            word in target
            for target in {name_key(sample.target_type) for sample in used.values()}
            for word in _PEER_WORDS
        ),
        provisional=len(set(dates)) < ENOUGH_ROUNDS,
        samples=tuple(_point(judged, worked.get(i), round_of.get(i)) for i, judged in enumerate(samples)),
        **_dates(dates),
        **tested,
    )


def _run_numbers(replicates: Sequence[CrmReplicate]) -> list[int]:
    """Each one's run, from 1: by the run column, else by date. Where runs are numbered afresh each day, by both."""
    labelled: dict[str, list[date]] = {}
    for replicate in replicates:
        labelled.setdefault(name_key(replicate.run), []).append(replicate.date)
    spans = sorted((min(days), max(days)) for days in labelled.values())
    afresh = len(spans) == 1 or any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    runs = [(row.date if afresh or not row.run else None, name_key(row.run)) for row in replicates]
    numbers = {run: number for number, run in enumerate(dict.fromkeys(runs), 1)}
    return [numbers[run] for run in runs]


def _sample_figures(sheet: Worksheet, place: int, sample: EqaSample, rules: StudyRules) -> SampleFigures:
    """In percent of the assigned value, or else absolute on the measurand's scale."""
    if not sheet.keep and (known := rules.worked_samples.get(id(sample))):
        return known
    assigned = sheet.stored(sample.assigned, f"samples/{place}/assigned")
    equation = SAMPLE_BIAS_PERCENT if rules.scale.has_cv else LOG_SAMPLE_BIAS if rules.scale.takes_logs else SAMPLE_BIAS
    result = sheet.stored(sample.result or 0.0, f"samples/{place}/result")
    figures = (
        sheet.step(equation, place, result=result, assigned=assigned),
        _u_ref(sheet, place, sample, assigned, rules),
    )
    if not sheet.keep:
        rules.worked_samples[id(sample)] = figures
    return figures


def _u_ref(sheet: Worksheet, place: int, sample: EqaSample, assigned: float, rules: StudyRules) -> float | None:
    if sample.assigned_U is not None and sample.assigned_k:
        equation, amount = ASSIGNED_U, sample.assigned_U
        inputs = {"U": amount.value, "k": sample.assigned_k}
    elif sample.sd is not None and sample.participants:
        equation, amount = ROBUST_CONSENSUS_U if sample.robust else CONSENSUS_U, sample.sd
        inputs = {"s": amount.value, "participants": sample.participants}
    else:
        return None
    if rules.scale.has_cv:
        formula = f"100 * {equation.formula}" if amount.relative else f"100 * {equation.formula} / assigned"
    else:
        formula = amount_formula(rules.definition, equation, relative=amount.relative, of="assigned")
    unit = "percent" if rules.scale.has_cv else "spread"
    return sheet.work(equation.but(formula=formula, unit=unit), inputs | {"assigned": assigned}, place)


def _of_rounds(
    sheet: Worksheet, rounds: Sequence[Sequence[SampleFigures]], percent: bool
) -> tuple[list[float], list[float]]:
    """Each round's bias, and the u_Ref of those that have one: the means of their samples'."""
    unit = "percent" if percent else "spread"
    of_biases, of_u_refs = ROUND_BIAS.but(unit=unit), ROUND_U_REF.but(unit=unit)
    biases, u_refs = [], []
    for place, samples in enumerate(rounds):
        own, known = [bias for bias, _ in samples], [u_ref for _, u_ref in samples if u_ref is not None]
        biases.append(own[0] if len(own) == 1 else sheet.step(of_biases, place, x=own))
        if known:
            u_refs.append(known[0] if len(known) == 1 else sheet.step(of_u_refs, place, x=known))
    return biases, u_refs


def _point(judged: JudgedSample, figures: SampleFigures | None, round: int | None) -> EqaPoint:
    sample, not_used_because = judged
    bias, u_ref = figures or (None, None)
    return EqaPoint(
        date=sample.date,
        scheme=sample.scheme or None,
        sample=sample.sample or None,
        result=sample.result,
        assigned=sample.assigned,
        bias=bias,
        u_ref=u_ref,
        not_used_because=not_used_because,
        round=round,
    )


def _dates(days: Sequence[date]) -> dict[str, Any]:
    return {"first": min(days), "last": max(days), "days": len(set(days))}


def _tested(
    sheet: Worksheet, test: BiasTest, rules: StudyRules, reference: float, more: Mapping[str, float]
) -> dict[str, Any]:
    """The fields that both kinds of study share. `more` are further figures in the terms of the test."""
    significance = rules.method.test_bias(sheet, test, rules.policy.alpha)
    relative = rules.scale.has_cv and reference > 0 and math.isfinite(reference)
    fields: dict[str, Any] = {}
    for name, value in {"bias": test.bias, "sd": test.sd, "u_rep": test.u_rep, "u_bias": test.u_bias, **more}.items():
        to_percent, to_absolute = _BOTH_WAYS[name]
        inputs = {to_percent.symbol: value, "reference": reference}
        if test.unit == "percent":
            fields[name], fields[to_percent.id] = sheet.work(to_absolute, inputs), value
        else:
            fields[name], fields[to_percent.id] = value, sheet.work(to_percent, inputs) if relative else None
    return fields | {
        "reference": reference,
        "t": test.t,
        "dof": test.dof,
        "p": test.p,
        "relative": relative,
        **significance._asdict(),
    }
