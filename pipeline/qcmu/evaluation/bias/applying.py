"""Which studies count at a QC level on an instrument, and the bias that they give there."""

from collections.abc import Sequence
from typing import NamedTuple

from qcmu.metrology.bias import nordtest_bias_uncertainty
from qcmu.metrology.imprecision import mean_of, root_mean_square
from qcmu.model.bias import BiasState, BiasStudy, LevelBias
from qcmu.model.names import name_key


class Applied(NamedTuple):
    bias: LevelBias
    studies: tuple[BiasStudy, ...]
    remaining: float | None  # the bias that results still carry
    confirmed_by: BiasStudy | None = None  # a study since the correction


NOT_EVALUATED = Applied(LevelBias(state="not_evaluated", decision=""), (), None)


def applied_to(
    instrument: str, studies: Sequence[BiasStudy], *, mean: float, as_uncertainty: bool
) -> Sequence[Applied]:
    """From the studies that apply to the level. There are several only where the latest are equally late."""
    own = [each for each in studies if name_key(each.instrument or "") in ("", instrument)]
    if not own:
        return [NOT_EVALUATED]
    if own[0].source == "eqa":
        own = [each for each in own if each.instrument] or own
    if as_uncertainty:
        return [_as_uncertainty(own, mean)]
    last = max(each.last for each in own)
    return [_as_correction(latest, own, mean) for latest in own if latest.last == last]


def _scale(study: BiasStudy, mean: float) -> float | None:
    return mean / study.reference if study.applies_to and study.relative else None


def _as_correction(latest: BiasStudy, studies: Sequence[BiasStudy], mean: float) -> Applied:
    """A corrected study's u_Bias stays in the budget until a later study is significant."""
    decisive = [each for each in studies if each.last < latest.last and (each.corrected or each.significant)]
    earlier = max(decisive, key=lambda each: (each.last, each.corrected, each.u_bias), default=None)
    study = earlier if earlier and earlier.corrected and not (latest.corrected or latest.significant) else latest
    state: BiasState = "corrected" if study.corrected else "uncorrected" if study.significant else "not_significant"
    scale = _scale(study, mean)
    factor = 1.0 if scale is None else scale
    bias = LevelBias(
        state=state,
        decision="",
        study_ids=(study.id,),
        scale=scale,
        bias=study.bias * factor,
        u_bias=study.u_bias * factor,
    )
    if not study.corrected:
        return Applied(bias, (study,), bias.bias)
    if study is latest or (study.corrected_on and latest.last < study.corrected_on):
        return Applied(bias, (study,), 0.0)
    return Applied(bias, (study,), latest.bias * (_scale(latest, mean) or 1.0), latest)


def _as_uncertainty(studies: Sequence[BiasStudy], mean: float) -> Applied:
    """Nordtest's u(bias), from the EQA or from the latest study of each reference material."""
    latest = {name_key(each.material): each for each in sorted(studies, key=lambda each: each.last)}
    used = tuple(sorted(latest.values(), key=lambda each: int(each.id)))
    relative = all(each.relative for each in used)

    def in_terms(study: BiasStudy, value: float) -> float:
        return 100 * value / study.reference if relative else value

    def left(study: BiasStudy) -> float:
        return 0.0 if study.corrected else study.bias

    biases = [in_terms(each, left(each) if each.rms is None else each.rms) for each in used]
    u_ref = mean_of([in_terms(each, each.u_ref) for each in used])
    u_rep = in_terms(used[0], used[0].u_rep) if len(used) == 1 and used[0].source == "crm" else None
    total = nordtest_bias_uncertainty(biases=biases, u_reference=u_ref, u_replicates=u_rep or 0.0)
    factor = mean / 100 if relative else 1.0
    nearest = min(used, key=lambda each: abs(each.reference - mean))
    bias = LevelBias(
        state="in_uncertainty",
        decision="",
        study_ids=tuple(each.id for each in used),
        bias=in_terms(nearest, left(nearest)) * factor,
        u_bias=total * factor,
        relative=relative,
        rms=root_mean_square(biases),
        u_rep=u_rep,
        u_ref=u_ref,
        u_total=total,
    )
    return Applied(bias, used, bias.bias)
