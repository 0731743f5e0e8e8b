"""What the long-term estimate shows of the figures that the lab's own method states."""

from collections.abc import Iterator, Sequence

from qcmu.evaluation.findings.raising import about, at_level
from qcmu.evaluation.levels.beside import coverage_of, sure_bias
from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.language.messages import Message, joined, say
from qcmu.model.bias import BiasStudy
from qcmu.model.figures import figure, figures_apart, signed_figure
from qcmu.model.findings import Finding
from qcmu.model.levels import Level, LongTerm

LEAST_COVERAGE = 0.9
EXPLAINING = 0.5  # of a bias, which the QC's offset must account for


def long_term_findings(level: Level, data: LevelData) -> Iterator[Finding]:
    if (long_term := level.long_term) is None:
        return
    conditions, unit = level.conditions, data.subject.unit
    if long_term.lots_confounded and min(conditions.control_lots or 0, conditions.reagent_lots or 0) > 1:
        said = say("control and reagent lots change together, so the QC cannot show how reagent lots differ.")
        yield at_level("lots_confounded", "review", level, data, said)
    if understates(level.U_stated, level):
        stated, longer = figures_apart(level.U_stated, long_term.U, unit)
        said = say(
            "U of {stated} may cover only {coverage} of future results; the long-term estimate is {longer}.",
            stated=stated,
            coverage=as_percent(long_term.coverage),
            longer=longer,
        )
        yield at_level("u_may_be_understated", "review", level, data, joined(said, _cause(level, long_term, unit)))


def understates(expanded: float, level: Level) -> bool:
    """Whether this U would cover too few results. With a k under 2 the lab never meant it to cover 95 %."""
    meant_for_95 = expanded * max(1, 2 / level.nominal_k)
    return level.long_term is not None and coverage_of(meant_for_95, level.long_term) < LEAST_COVERAGE


def as_percent(share: float) -> Message:
    """Rounded down, so that a share under its limit never reads as the limit."""
    return figure(int(100 * share), "%", digits=2 if share >= 0.1 else 1)


def _cause(level: Level, long_term: LongTerm, unit: str) -> Message:
    """The largest of the variances that the stated U lacks."""
    of_bias = say("It does not allow in full for a bias of {bias}.", bias=signed_figure(long_term.bias or 0.0, unit))
    of_lots = say(
        "Reagent lots differ more than the window's QC shows (SD {sd}).",
        sd=figure(long_term.sd_between_lots or 0.0, unit),
    )
    lacking = {
        of_bias: sure_bias(long_term) ** 2 - sum(term.u**2 for term in level.budget if term.name == "bias"),
        of_lots: long_term.u_imp**2 - level.u_imp**2,
        say("It leaves out the calibrator's uncertainty."): (long_term.u_cal or 0.0) ** 2 - (level.u_cal or 0.0) ** 2,
    }
    return max(lacking, key=lacking.__getitem__)


def explained_biases(
    studies: Sequence[BiasStudy], long_run: Sequence[BiasStudy], subject: Subject
) -> Iterator[Finding]:
    """`long_run` are the same studies with the QC's offset taken out."""
    freed = {study.id: study for study in long_run if study.qc_offset and not study.significant}
    for study in studies:
        without = freed.get(study.id)
        if not (without and study.source == "crm" and study.level_ids and study.significant) or study.corrected:
            continue
        if (offset := without.qc_offset or 0.0) / study.bias >= EXPLAINING:
            said = say(
                "on the study's days the QC too read {offset} from its mean. "
                "Without that the bias is {bias}, which is not significant.",
                offset=signed_figure(offset, subject.unit),
                bias=signed_figure(without.bias, subject.unit),
            )
            yield Finding(
                code="bias_explained_by_qc",
                severity="note",
                measurand=subject.name,
                level_id=study.level_ids[0] if len(study.level_ids) == 1 else None,
                instrument=study.instrument,
                cause=(study.material, study.first.isoformat()),
                message=about(study.material, study.instrument, said),
                arose=study.last,
            )
