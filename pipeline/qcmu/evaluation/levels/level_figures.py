"""The figures that a level states, worked in order from its lots to its verdicts."""

from typing import NamedTuple

from qcmu.evaluation.goals import goal_k_at, judge, total_error_of
from qcmu.evaluation.handbook import worked_change_value
from qcmu.evaluation.levels.context import Subject
from qcmu.evaluation.levels.estimating import Estimator, LevelEstimate
from qcmu.evaluation.levels.level_data import LevelData, QcSelection
from qcmu.evaluation.scale import step_beyond_qc
from qcmu.language.messages import Message, say
from qcmu.methods.interface import ChosenStudies
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.goals import smallest_difference
from qcmu.metrology.imprecision import at_least_rounding
from qcmu.metrology.working import WorkingStep, Worksheet
from qcmu.model.judgement import Goal, TotalError

N = Equation("n", "n", "Σ(n)", say("Number of results"), OWN, "imprecision", "count", "n", detail=True)
STATED = Equation("U_stated", "U_stated", "U", say("Stated uncertainty"), OWN, "uncertainty", states="U_stated")
STATED_WITH_BIAS = STATED.but(formula="U_uncorrected")
CV = Equation(
    "cv_percent", "CV", "100 * u_Imp / mean", say("Analytical CV"), OWN, "uncertainty", "percent", "cv_percent", True
)
U_PERCENT = CV.but(
    id="U_percent", symbol="U", formula="100 * U_stated / mean", label=say("Relative uncertainty"), states="U_percent"
)
LOW = Equation(
    "interval_low", "low", "mean - U_stated", say("Lower end"), OWN, "uncertainty", "concentration", "interval/0", True
)
HIGH = LOW.but(
    id="interval_high", symbol="high", formula="mean + U_stated", label=say("Upper end"), states="interval/1"
)


class StatedFigures(NamedTuple):
    cv_percent: float | None
    U_percent: float | None
    interval: tuple[float, float]
    goal: Goal
    total_error: TotalError | None
    result_step: float
    smallest_difference: float


def k_for_goal(subject: Subject, estimate: LevelEstimate) -> float:
    """What U is divided by for its goal. A goal on U limits the stated U, so a k above the lab's must not widen it."""
    combined, lab_k = estimate.combined, subject.run.policy.coverage_factor
    if (goal_k := goal_k_at(subject.definition, estimate.pooled.mean, estimate.scope) or 1) == 1:
        return combined.k
    return min(combined.k, max(lab_k, goal_k))


def stated_figures(
    sheet: Worksheet,
    data: LevelData,
    estimate: LevelEstimate,
    qc_step: float,
    u_interval: tuple[float, float] | None = None,
) -> StatedFigures:
    """What follows from a method's estimate, alike for all methods."""
    subject = data.subject
    definition, combined, mean, u_imp = subject.definition, estimate.combined, estimate.pooled.mean, estimate.u_imp
    if combined.U_uncorrected is None:
        stated = sheet.step(STATED.but(detail=True), U=combined.U)
    else:
        stated = sheet.step(STATED_WITH_BIAS.but(detail=True), U_uncorrected=combined.U_uncorrected)
        sheet.comment(combined.U_uncorrected, say("U assumes a corrected bias, so this larger figure is stated."))
    has_cv = data.has_cv(mean)
    ends = [
        end.but(formula=f"10^({end.formula})", detail=False) if subject.scale.takes_logs else end for end in (LOW, HIGH)
    ]
    bias, k = estimate.counted.remaining, k_for_goal(subject, estimate)
    lab_k = sheet.stored(subject.run.policy.coverage_factor, "coverage_factor")
    step = step_beyond_qc(definition, mean=mean, u_imp=u_imp, qc_step=qc_step)
    d = sheet.stored(step, "result_step")
    return StatedFigures(
        cv_percent=sheet.step(CV, u_Imp=u_imp, mean=mean) if has_cv else None,
        U_percent=sheet.step(U_PERCENT, U_stated=stated, mean=mean) if has_cv else None,
        interval=(sheet.step(ends[0], mean=mean, U_stated=stated), sheet.step(ends[1], mean=mean, U_stated=stated)),
        goal=judge(
            definition,
            at=mean,
            U_stated=stated,
            k=k,
            u_interval=u_interval,
            bias=bias,
            sheet=sheet,
            scope=estimate.scope,
        ),
        total_error=total_error_of(definition, at=mean, u_imp=u_imp, bias=bias, sheet=sheet, scope=estimate.scope),
        result_step=step,
        smallest_difference=smallest_difference(u_first=u_imp, u_second=u_imp, k=lab_k, steps=(d, d), sheet=sheet),
    )


def working_of(
    estimator: Estimator, selection: QcSelection, estimate: LevelEstimate, *, step: float, decision: Message
) -> tuple[WorkingStep, ...]:
    """The estimate worked once more, with the studies that were found to count, and with every step kept."""
    sheet, method, subject = Worksheet(), estimator.method, selection.data.subject
    qc = selection.for_method(sheet)
    pooled = method.pool(sheet, qc) or estimate.pooled
    sheet.step(N, n=[lot.n for lot in pooled.lots])
    u_imp = at_least_rounding(sheet, sd=pooled.sd, step=sheet.stored(step, "step"))
    counted = estimate.counted
    if counted.studies:
        counted = method.bias_at_level(sheet, ChosenStudies(counted.studies, counted.confirmed_by), qc, pooled)
    combined = estimator.combine(sheet, u_imp, pooled, counted, estimate.scope)
    sheet.conclude("bias", decision)
    stated_figures(sheet, selection.data, LevelEstimate(pooled, u_imp, counted, combined, {}, estimate.scope), step)
    if subject.scale.in_logs or selection.data.has_cv(pooled.mean):
        worked_change_value(sheet, subject.definition, mean=pooled.mean, u_imp=u_imp)
    return sheet.steps
