"""Bias studies worked out: a reference material's replicates, or a set of EQA rounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from qcmu.evaluation.methods import Recipe
from qcmu.evaluation.scale import amount_at, is_log, on_scale
from qcmu.evaluation.words import listed
from qcmu.metrology.bias import BiasTest, assess_bias, consensus_uncertainty, within_run_and_lab_sd
from qcmu.metrology.imprecision import log10_uncertainty, mean_of, root_mean_square, summarise
from qcmu.model.bias import BiasStudy, EqaPoint, Replicate
from qcmu.model.names import name_key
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


@dataclass(frozen=True, slots=True, kw_only=True)
class Setting:
    """What working out a measurand's studies depends on."""

    definition: Definition
    recipe: Recipe
    policy: Policy
    signed: bool

    @property
    def relative(self) -> bool:
        return not self.signed and not is_log(self.definition)


def crm_study(number: int, replicates: Sequence[CrmReplicate], setting: Setting, until: date) -> BiasStudy:
    definition, first = setting.definition, replicates[0]
    certified_U = first.certified_U.at(first.certified_value)
    reference, u_ref = on_scale(definition, first.certified_value), certified_U / first.certified_k
    if is_log(definition):
        u_ref = log10_uncertainty(relative=u_ref / first.certified_value)
    runs = [[on_scale(definition, each.value) for each in run] for run in _runs(replicates)]
    test = assess_bias(runs=runs, reference=reference, u_reference=u_ref)
    whole = summarise([value for run in runs for value in run])
    within_run, within_lab = within_run_and_lab_sd(runs=runs) or (None, None)
    corrected_on = next((each.corrected_on for each in replicates if each.corrected_on), None)
    return BiasStudy(
        id=str(number),
        source="crm",
        material=first.material,
        study=first.study or None,
        instrument=first.instrument or None,
        certified_value=first.certified_value,
        certified_U=certified_U,
        certified_k=first.certified_k,
        n=whole.n,
        runs=len(runs) if test.by_runs else None,
        sd_run_means=test.by_runs.sd if test.by_runs else None,
        run_means=tuple(map(mean_of, runs)) if test.by_runs else (),
        sd_within_run=within_run,
        sd_within_lab=within_lab,
        corrected=corrected_on is not None and corrected_on <= until,
        corrected_on=corrected_on,
        commutable=next((each.commutable for each in replicates if each.commutable is not None), None),
        applies_to=next((each.applies_to for each in replicates if each.applies_to), ()),
        rms=None,
        rms_percent=None,
        peer_group=False,
        provisional=False,
        replicates=tuple(Replicate(date=each.date, run=each.run or None, value=each.value) for each in replicates),
        samples=(),
        **_dates([each.date for each in replicates]),
        **_figures(test, setting, reference=reference, u_ref=u_ref, sd=whole.sd, factor=1.0),
    )


def eqa_study(number: int, samples: Sequence[tuple[EqaSample, str]], setting: Setting) -> BiasStudy | None:
    """Each sample comes with why it is not used, if it is not. None without two rounds."""
    definition = setting.definition
    worked = [(sample, *_bias_and_u_ref(sample, setting)) for sample, because in samples if not because]
    rounds: dict[object, list[tuple[float, float | None]]] = {}
    for place, (sample, bias, u_ref) in enumerate(worked):
        rounds.setdefault(place if setting.recipe.bias_is_uncertainty else sample.date, []).append((bias, u_ref))
    if len(rounds) < 2:
        return None
    biases = [mean_of([bias for bias, _ in its]) for its in rounds.values()]
    u_refs = [mean_of(known) for its in rounds.values() if (known := [u for _, u in its if u is not None])]
    u_ref = mean_of(u_refs) if u_refs else 0.0
    test = assess_bias(runs=[biases], reference=0.0, u_reference=u_ref)
    used = [sample for sample, _, _ in worked]
    reference = mean_of([on_scale(definition, each.assigned) for each in used])
    factor, percent = (reference, 100.0) if setting.relative else (1.0, 1.0)
    rms = root_mean_square([bias for _, bias, _ in worked])
    shown = {sample: (percent * bias, None if u is None else percent * u) for sample, bias, u in worked}
    return BiasStudy(
        id=str(number),
        source="eqa",
        material=listed(sorted({each.scheme for each in used} - {""}) or ["EQA"]),
        study=None,
        instrument=next((each.instrument for each, _ in samples if each.instrument), None),
        certified_value=None,
        certified_U=None,
        certified_k=None,
        n=len(rounds),
        runs=None,
        sd_run_means=None,
        run_means=(),
        sd_within_run=None,
        sd_within_lab=None,
        corrected=False,
        corrected_on=None,
        commutable=None,
        applies_to=("all",),
        rms=rms * factor,
        rms_percent=100 * rms if setting.relative else None,
        peer_group=any(word in name_key(each.target_type) for each in used for word in _PEER_WORDS),
        provisional=len({each.date for each in used}) < ENOUGH_ROUNDS,
        replicates=(),
        samples=tuple(_point(sample, because, *shown.get(sample, (None, None))) for sample, because in samples),
        **_dates([each.date for each in used]),
        **_figures(test, setting, reference=reference, u_ref=u_ref, sd=summarise(biases).sd, factor=factor),
    )


def _runs(replicates: Sequence[CrmReplicate]) -> list[list[CrmReplicate]]:
    """By the run column, else by date. Where runs are numbered afresh each day, by both."""
    labelled: dict[str, list[date]] = {}
    for each in replicates:
        labelled.setdefault(name_key(each.run), []).append(each.date)
    spans = sorted((min(days), max(days)) for days in labelled.values())
    afresh = len(spans) == 1 or any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    runs: dict[tuple[date | None, str], list[CrmReplicate]] = {}
    for each in replicates:
        runs.setdefault((each.date if afresh or not each.run else None, name_key(each.run)), []).append(each)
    return list(runs.values())


def _bias_and_u_ref(sample: EqaSample, setting: Setting) -> tuple[float, float | None]:
    """As fractions of the assigned value, or else absolute on the measurand's scale."""
    definition, assigned = setting.definition, sample.assigned
    u_ref = None
    if sample.assigned_U is not None and sample.assigned_k:
        u_ref = amount_at(definition, sample.assigned_U, assigned) / sample.assigned_k
    elif sample.sd is not None and sample.participants:
        sd = amount_at(definition, sample.sd, assigned)
        u_ref = consensus_uncertainty(sd=sd, participants=sample.participants, robust=sample.robust)
    bias = on_scale(definition, sample.result or 0.0) - on_scale(definition, assigned)
    if setting.relative:
        return bias / assigned, None if u_ref is None else u_ref / abs(assigned)
    return bias, u_ref


def _point(sample: EqaSample, because: str, bias: float | None, u_ref: float | None) -> EqaPoint:
    return EqaPoint(
        date=sample.date,
        scheme=sample.scheme or None,
        sample=sample.sample or None,
        result=sample.result,
        assigned=sample.assigned,
        bias=bias,
        u_ref=u_ref,
        not_used_because=because or None,
    )


def _dates(days: Sequence[date]) -> dict[str, Any]:
    return {"first": min(days), "last": max(days), "days": len(set(days))}


def _figures(
    test: BiasTest, setting: Setting, *, reference: float, u_ref: float, sd: float, factor: float
) -> dict[str, Any]:
    """The fields that both kinds of study share. `factor` makes what was tested absolute."""
    significant, why = setting.recipe.test(test, setting.policy.alpha)
    tested = {"bias": test.bias, "sd": sd, "u_ref": u_ref, "u_rep": test.u_rep, "u_bias": test.u_bias}
    absolute = {name: value * factor for name, value in tested.items()}
    relative = setting.relative and reference > 0 and math.isfinite(reference)
    return {
        **absolute,
        **{f"{name}_percent": 100 * value / reference if relative else None for name, value in absolute.items()},
        "reference": reference,
        "mean": reference + absolute["bias"],
        "t": test.t,
        "dof": test.dof,
        "p": test.p,
        "significant": significant,
        "decision": f"The bias is {'' if significant else 'not '}significant: {why}.",
        "relative": relative,
        "level_ids": (),
        "use": "",
    }
