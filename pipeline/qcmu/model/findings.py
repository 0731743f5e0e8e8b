"""Findings: their stable codes, and what to do about each."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

Severity = Literal["action", "review", "note"]
SEVERITIES: tuple[Severity, ...] = ("action", "review", "note")
# A finding with one of these codes makes the run incomplete, whether or not it is answered.
INCOMPLETE = ("input_set_aside", "no_data", "calculated_not_evaluated")


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """What the lab did about a finding."""

    date: dt.date
    action: str
    by: str | None
    review_by: dt.date
    expired: bool  # review_by has passed, so the finding is open again


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    code: str
    severity: Severity
    measurand: str | None  # or a calculated result's or budget's name; None: the whole lab
    level_id: str | None = None
    instrument: str | None = None
    message: str  # what was seen, naming its level and instrument but not its measurand; the remedy is in KINDS
    arose: dt.date | None = None  # of the outlier, step or study; an earlier action does not answer it
    open: bool = True
    answer: Answer | None = None


@dataclass(frozen=True, slots=True)
class Kind:
    title: str
    remedy: str


KINDS = {
    "input_set_aside": Kind(
        "Faulty input was set aside",
        "Mend what rows-not-used.csv lists. For an export's row, name its file and row in exclusions.csv instead.",
    ),
    "no_data": Kind(
        "A listed measurand has no QC",
        "Add its export, give its code under aliases, or give the reason under not_evaluated_because.",
    ),
    "no_recent_results": Kind(
        "No results in the period's month",
        "Check that the export still runs and reaches qc/. If the test was withdrawn, record that in actions.csv.",
    ),
    "goal_not_met": Kind(
        "The goal is not met",
        "Reduce the largest contribution, or judge the clinical effect. Record the decision in actions.csv.",
    ),
    "bias_uncorrected": Kind(
        "A significant bias is not corrected",
        "Confirm the bias, then correct it and enter corrected_on, or record in actions.csv why it is accepted.",
    ),
    "gross_outliers": Kind(
        "Gross outliers in the QC",
        "Check each in suggested-exclusions.csv. If no patients' results were released from its run, copy its line "
        'into exclusions.csv; or make outliers = "exclude" (--outliers exclude) the lab\'s rule.',
    ),
    "calculated_not_evaluated": Kind(
        "A calculated result or budget was not evaluated",
        "Supply the missing input, or mend the formula.",
    ),
    "instruments_not_comparable": Kind(
        "Instruments cannot be compared",
        "If the labels are one lot, join them with same_lot in lab.toml. If it is another procedure, set it apart "
        "with a [[procedure]] block. Otherwise run one control lot on all.",
    ),
    "instruments_disagree": Kind(
        "Instruments disagree",
        "Compare patients' samples on them. Align them, or set them apart with a [[procedure]] block in lab.toml.",
    ),
    "levels_mixed": Kind(
        "Results of several controls seem to be mixed",
        "Export the level or the control's name, or name its column in a [[source]] block (--column level=HEADER).",
    ),
    "summaries_cumulative": Kind(
        "The summaries seem to be cumulative", "Export each month's own n, mean and SD, or only the last for each lot."
    ),
    "step_in_mean": Kind(
        "The mean stepped with no recorded lot change",
        "Find what changed on that date. Enter a lot change or a restart in lots.csv, or record it in actions.csv.",
    ),
    "imprecision_worse": Kind(
        "Imprecision is clearly worse than before",
        "Look in the chart for when it began, and check the instrument, reagent and control handling since then.",
    ),
    "bias_goal_not_met": Kind(
        "The bias exceeds its goal",
        "Confirm the bias, then correct it or judge its clinical effect. Record the decision in actions.csv.",
    ),
    "total_error_exceeded": Kind(
        "Total error exceeds the allowable",
        "Reduce the bias or the imprecision, or judge the clinical effect. Record the decision in actions.csv.",
    ),
    "bias_inconclusive": Kind(
        "The bias study is inconclusive",
        "Repeat it with more replicates over several calibrations, or with a better-certified material.",
    ),
    "correction_unconfirmed": Kind(
        "A bias correction is not yet confirmed",
        "Measure the reference material again, or add the EQA rounds since the correction.",
    ),
    "bias_study_old": Kind("The bias study is old", "Repeat the study and add it to crm/, or add recent EQA rounds."),
    "eqa_bias_varies": Kind(
        "The mean EQA bias hides larger ones",
        "Look at the EQA chart. Investigate a wild round, or a bias that changes with concentration.",
    ),
    "eqa_disagrees": Kind(
        "EQA shows a bias that the reference material does not",
        "Check that both materials are commutable and what the EQA's target is, then repeat the study.",
    ),
    "eqa_uncertainty_absent": Kind(
        "The EQA's assigned values have no uncertainty",
        "Enter assigned_U and assigned_k, or sd and participants, from the scheme's reports.",
    ),
    "studies_disagree": Kind(
        "Reference materials disagree on the bias",
        "Check that both are commutable, and measure them again in the same runs.",
    ),
    "study_far_from_qc": Kind(
        "The reference material is far from every QC level",
        "Check that its certificate is in the unit of the QC. If it is, prefer a material nearer to the levels.",
    ),
    "too_little_data": Kind("Too little data", "Add earlier exports, or treat the figure as provisional for now."),
    "calibrator_uncertainty_absent": Kind(
        "The calibrator's uncertainty is missing",
        "Ask the manufacturer for it, and enter calibrator_U and calibrator_k in measurands.csv.",
    ),
    "rule_cuts_tails": Kind(
        "A rule leaves out mere QC violations",
        "Leave out only runs from which no patients' results were released. Narrow the rule.",
    ),
    "exclusion_unmatched": Kind(
        "An exclusion matched nothing", "Check its date, measurand, level and value in exclusions.csv, or remove it."
    ),
    "setting_unmatched": Kind("A setting matched nothing", "Check its spelling against the exports, or remove it."),
    "scatter_exceeds_budget": Kind(
        "Replicates scatter more than the budget predicts",
        "Find the random source that the budget lacks, and add it.",
    ),
    "not_linear": Kind(
        "The Monte Carlo interval differs from ±U", "Quote the Monte Carlo interval where it reaches beyond ±U."
    ),
    "goal_absent": Kind("No goal is set", "Enter goal and goal_k, or cvi, with goal_source in measurands.csv."),
    "bias_not_evaluated": Kind(
        "Bias is not evaluated", "Add a reference-material study to crm/, or EQA rounds to eqa/."
    ),
    "definition_incomplete": Kind("The definition is incomplete", "Fill in the empty cells of measurands.csv."),
    "no_level_near_limit": Kind(
        "No QC level is near a decision limit", "Add a control near the limit, or record why none is needed."
    ),
    "goal_uncertain": Kind(
        "The goal is met, but not with certainty", "Watch the trend; more data will settle the verdict."
    ),
    "one_reagent_lot": Kind(
        "Only one reagent lot is covered", "Expect the estimate to rise with the next lot, or lengthen the window."
    ),
    "resolution_floor": Kind(
        "The reporting step limits the estimate", "Export QC results with more decimals, if the instrument has them."
    ),
    "bias_study_short": Kind(
        "The bias study covers under three days",
        "Before correcting the bias, confirm it on three or more days, over several calibrations.",
    ),
    "few_eqa_rounds": Kind("Fewer than six EQA rounds", "Add earlier rounds, or treat the bias as provisional."),
    "results_not_numeric": Kind(
        "Many results are not numbers",
        "If they are censored (such as <5), the level is at the edge of the measuring interval: use another control.",
    ),
    "names_alike": Kind(
        "Two tests have nearly the same name",
        "If they are one test, give one name under the other's aliases in measurands.csv. If not, give each a row.",
    ),
    "several_units": Kind(
        "One test is reported in several units",
        "If they are one unit, make the exports agree, or set the unit with constants in a [[source]] block.",
    ),
    "rows_repeated": Kind("A study's rows stand in two files", "Remove the copy, if it is not needed."),
    "file_not_read": Kind("A file or sheet was not read", "Check that it holds no results that belong in the report."),
}
