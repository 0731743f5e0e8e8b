"""Findings: what was seen, how a finding keeps its identity, and what to do about each kind."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from qcmu.language.messages import Message, joined, listed, say
from qcmu.model.lab_folder import LabPart
from qcmu.model.names import name_key
from qcmu.model.tables import ActionState, Origin

Severity = Literal["action", "review", "note"]
SEVERITIES: tuple[Severity, ...] = ("action", "review", "note")
MOST_NAMED = 5  # in a list of names; the rest are counted
# A finding with one of these codes makes the run incomplete, whether or not it is answered.
INCOMPLETE = ("input_set_aside", "no_data", "calculated_not_evaluated")
# These stand for an action whose own finding is gone. Their cause is that finding's code.
ON_ACTIONS = ("action_unfinished", "action_done")

FollowUp = Literal["worse", "recurred", "awaited", "worked", "not_worked"]
_OUTCOMES: dict[FollowUp, Message] = {
    "worse": say("The figure is clearly worse than what was accepted, so it is open again."),
    "recurred": say("It has happened again since, so it is open again."),
    "awaited": say("A later report will say whether it worked."),
    "worked": say("It has worked."),
    "not_worked": say("It has not worked so far, so it is open again."),
}
STATE_NAMES: dict[str, Message] = {"in_progress": say("In progress"), "accepted": say("Accepted"), "done": say("Done")}


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """What the lab did about a finding."""

    date: dt.date
    action: str
    by: str | None
    review_by: dt.date  # of an action in progress, its due date
    expired: bool  # review_by has passed, so the finding is open again
    state: ActionState | None = None  # None counts as accepted
    owner: str | None = None
    outcome: FollowUp | None = None  # what has come of it

    @property
    def overdue(self) -> bool:
        return self.state == "in_progress" and self.expired

    @property
    def follow_up(self) -> Message:
        """Where the action stands, and what comes next."""
        outcome = _OUTCOMES[self.outcome] if self.outcome else None
        if self.state == "in_progress":
            owner, day = self.owner or "", self.review_by
            if self.expired:
                return joined(say("Overdue: {owner} was to finish it by {day}.", owner=owner, day=day), outcome)
            return joined(say("In progress: {owner} is to finish it by {day}.", owner=owner, day=day), outcome)
        state = joined(STATE_NAMES[self.state], ".", by="") if self.state else None
        if self.expired and self.outcome in (None, "awaited", "worked"):
            return joined(state, say("Its review was due on {day}, so it is open again.", day=self.review_by))
        return joined(state, outcome or say("To be reviewed by {day}.", day=self.review_by))


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """Something that the manager should know of. It says what was seen; what to do is its kind's remedy."""

    id: str = ""  # made of the code, measurand, level, instrument and cause, so it lasts as long as they do
    code: str
    severity: Severity
    measurand: str | None  # or a calculated result's or budget's name; None: the whole lab
    level_id: str | None = None
    instrument: str | None = None
    # What else tells it from others of its code, such as a study's material. Never a figure, sentence or row number.
    cause: tuple[str, ...] = ()
    message: Message  # what was seen, naming its level and instrument but not its measurand
    origin: Origin | None = None  # the file or row to mend, where there is one
    arose: dt.date | None = None  # of the outlier, step or study; an earlier action does not answer it
    open: bool = True
    answer: Answer | None = None

    def __post_init__(self) -> None:
        if not self.id:
            parts = [name_key(part or "") for part in (self.measurand, self.level_id, self.instrument, *self.cause)]
            digest = hashlib.sha256(json.dumps(parts).encode()).hexdigest()
            object.__setattr__(self, "id", f"{self.code}-{digest[:12]}")

    @property
    def in_progress(self) -> bool:
        """Somebody is at work on it, and is not overdue."""
        return not self.open and self.answer is not None and self.answer.state == "in_progress"


@dataclass(frozen=True, slots=True)
class Kind:
    """What all findings with one code share."""

    title: Message
    remedy: Message  # in the laboratory's words, with the names that the files use in brackets
    mended_in: LabPart | None = None  # where the remedy is usually entered; a finding's own origin comes first


KINDS = {
    "input_set_aside": Kind(
        say("Faulty input was set aside"),
        say("Correct the faulty rows (rows-not-used.csv), or exclude an export's row (exclusions.csv)."),
    ),
    "results_conflict": Kind(
        say("One result has two values"),
        say(
            "Exclude the wrong one, or confirm that the later values are right "
            '(answered = ["conflict"] in a [[source]] block). For two analysers, give each file its instrument.'
        ),
        "exclusions",
    ),
    "open_question": Kind(
        say("A question about a file is open"),
        say("Answer it, so that the export is read as you mean it (qcmu inspect)."),
        "qc",
    ),
    "scale_in_doubt": Kind(
        say("The scale must be declared"),
        say(
            "Declare it (scale in measurands.csv): logged if the results are logarithms already, log10 to work on "
            "their logarithms, or linear."
        ),
        "measurands",
    ),
    "no_data": Kind(
        say("A listed measurand has no QC"),
        say("Add its QC export or its name in the export (aliases), or say why it has none (not_evaluated_because)."),
        "measurands",
    ),
    "no_recent_results": Kind(
        say("No results in the period's month"),
        say("Add the month's QC export (qc/). Record a withdrawn test as an action, and an instrument as retired."),
        "qc",
    ),
    "goal_not_met": Kind(
        say("The goal is not met"),
        say("Reduce the largest contribution, or judge the clinical effect. Record the decision (actions.csv)."),
        "actions",
    ),
    "meaning_unknown": Kind(
        say("A result's meaning is not known"),
        say("Say what the word means, or what the control should give (meanings.csv)."),
        "meanings",
    ),
    "claim_not_verified": Kind(
        say("The maker's claim is not verified"),
        say("Look for a slip or an outlier, and repeat the study or ask the maker. Record the decision (actions.csv)."),
        "verification",
    ),
    "bias_uncorrected": Kind(
        say("A significant bias is not corrected"),
        say("Confirm the bias, then correct it and enter the date (corrected_on), or record why it is accepted."),
        "crm",
    ),
    "gross_outliers": Kind(
        say("Gross outliers in the QC"),
        say(
            "Check each (suggested-exclusions.csv). If no patients' results were released from its run, exclude it "
            "(exclusions.csv), or make that the lab's rule (--outliers exclude)."
        ),
        "exclusions",
    ),
    "calculated_not_evaluated": Kind(
        say("A calculated result or budget was not evaluated"),
        say("Supply the missing input, or mend the formula."),
        "calculated",
    ),
    "action_unfinished": Kind(
        say("An action is not finished"), say("Record it as done, or give it a new due date (actions.csv)."), "actions"
    ),
    "instruments_not_comparable": Kind(
        say("Instruments cannot be compared"),
        say(
            "If the labels are one control lot, join them (same_lot in lab.toml). If it is another procedure, set "
            "it apart ([[procedure]]). Otherwise run one control lot on all."
        ),
        "settings",
    ),
    "instrument_stands_out": Kind(
        say("An instrument stands out from the others"),
        say("Compare patients' samples on it. Correct it, or take it out of use and record it as retired (lots.csv)."),
        "lots",
    ),
    "instruments_disagree": Kind(
        say("Instruments disagree"),
        say(
            "Compare patients' samples on them. Align them, or set them apart as procedures ([[procedure]] in "
            "lab.toml)."
        ),
        "settings",
    ),
    "levels_mixed": Kind(
        say("Results of several controls seem to be mixed"),
        say(
            "Export the level or the control's name, or say which column holds it ([[source]], --column level=HEADER)."
        ),
        "qc",
    ),
    "summaries_cumulative": Kind(
        say("The summaries seem to be cumulative"),
        say("Export each month's own n, mean and SD, or only the last for each lot."),
        "qc",
    ),
    "step_in_mean": Kind(
        say("The mean stepped with no recorded lot change"),
        say("Enter the lot change or a restart (lots.csv), or record it as an action."),
        "lots",
    ),
    "control_discordant": Kind(
        say("A control did not give its expected result"),
        say("Check what became of the patients' results of those runs. Record the decision (actions.csv)."),
        "actions",
    ),
    "patients_scatter_more": Kind(
        say("Patients' samples scatter more than the control"),
        say("Check the pairs for slips. If it holds, find the cause, or use a control more like patients' samples."),
        "duplicates",
    ),
    "imprecision_worse": Kind(
        say("Imprecision is clearly worse than before"),
        say("Look in the chart for when it began, and check the instrument, reagent and control handling since then."),
        "actions",
    ),
    "u_may_be_understated": Kind(
        say("The stated uncertainty may be too small"),
        say("Remove the cause, or state the long-term estimate (method long_term), or record why U stands."),
        "measurands",
    ),
    "lots_confounded": Kind(
        say("Control and reagent lots change together"),
        say(
            "Keep a control lot over changes of reagent lot. Or enter the control lots' assigned values, if they are "
            "independent of your results (independent_value in lots.csv, or targets_independent in [[source]])."
        ),
        "lots",
    ),
    "bias_goal_not_met": Kind(
        say("The bias exceeds its goal"),
        say("Confirm the bias, then correct it or judge its clinical effect. Record the decision (actions.csv)."),
        "actions",
    ),
    "total_error_exceeded": Kind(
        say("Total error exceeds the allowable"),
        say("Reduce the bias or the imprecision, or judge the clinical effect. Record the decision (actions.csv)."),
        "actions",
    ),
    "bias_inconclusive": Kind(
        say("The bias study is inconclusive"),
        say("Repeat it with more replicates over several calibrations, or with a better-certified material."),
        "crm",
    ),
    "correction_unconfirmed": Kind(
        say("A bias correction is not yet confirmed"),
        say("Measure the reference material again, or add the EQA rounds since the correction."),
        "crm",
    ),
    "bias_study_old": Kind(
        say("The bias study is old"), say("Repeat the study and enter it (crm/), or add recent EQA rounds."), "crm"
    ),
    "eqa_bias_varies": Kind(
        say("The mean EQA bias hides larger ones"),
        say("Look at the EQA chart. Investigate a wild round, or a bias that changes with concentration."),
        "eqa",
    ),
    "eqa_disagrees": Kind(
        say("EQA shows a bias that the reference material does not"),
        say("Check that both materials are commutable and what the EQA's target is, then repeat the study."),
        "crm",
    ),
    "eqa_uncertainty_absent": Kind(
        say("The EQA's assigned values have no uncertainty"),
        say(
            "From the scheme's reports, enter each assigned value's uncertainty (assigned_U, assigned_k), or the SD"
            " and number of participants (sd, participants)."
        ),
        "eqa",
    ),
    "studies_disagree": Kind(
        say("Reference materials disagree on the bias"),
        say("Check that both are commutable, and measure them again in the same runs."),
        "crm",
    ),
    "study_far_from_qc": Kind(
        say("The reference material is far from every QC level"),
        say("Check that its certificate is in the unit of the QC. If it is, prefer a material nearer to the levels."),
        "crm",
    ),
    "too_little_data": Kind(
        say("Too little data"), say("Add earlier exports, or treat the figure as provisional for now."), "qc"
    ),
    "calibrator_uncertainty_absent": Kind(
        say("The calibrator's uncertainty is missing"),
        say(
            "Ask the manufacturer for it, and enter it with its coverage factor (calibrator_U and calibrator_k in "
            "measurands.csv)."
        ),
        "measurands",
    ),
    "rule_cuts_tails": Kind(
        say("A rule leaves out mere QC violations"),
        say(
            "Give the real reason and who decided, or narrow the rule. Leave out only runs from which no patients' "
            "results were released."
        ),
        "exclusions",
    ),
    "exclusion_unmatched": Kind(
        say("An exclusion matched nothing"),
        say("Check its date, measurand, level and value, or remove it (exclusions.csv)."),
        "exclusions",
    ),
    "setting_unmatched": Kind(
        say("A setting matched nothing"), say("Check its spelling against the exports, or remove it."), "settings"
    ),
    "scatter_exceeds_budget": Kind(
        say("Replicates scatter more than the budget predicts"),
        say("Find the random source that the budget lacks, and add it."),
        "budgets",
    ),
    "not_linear": Kind(
        say("The Monte Carlo interval differs from ±U"),
        say("Quote the Monte Carlo interval where it reaches beyond ±U."),
        "actions",
    ),
    "goal_absent": Kind(
        say("No goal is set"),
        say(
            "Confirm an offered goal, or enter your own with its source (goal and goal_k, or cvi, and "
            "goal_source in measurands.csv)."
        ),
        "measurands",
    ),
    "bias_not_evaluated": Kind(
        say("Bias is not evaluated"),
        say(
            "Add a reference-material study (crm/) or EQA rounds (eqa/). If a study holds at other levels too, name"
            " them (applies_to)."
        ),
        "crm",
    ),
    "definition_incomplete": Kind(
        say("The definition is incomplete"), say("Complete the test's definition (measurands.csv)."), "measurands"
    ),
    "no_level_near_limit": Kind(
        say("No QC level is near a decision limit"),
        say("Add a control near the limit, or record why none is needed."),
        "actions",
    ),
    "action_done": Kind(say("An action was done"), say("Nothing more is needed."), "actions"),
    "goal_uncertain": Kind(
        say("The goal is met, but not with certainty"), say("Watch the trend; more data will settle the verdict.")
    ),
    "one_reagent_lot": Kind(
        say("Only one reagent lot is covered"),
        say("Expect the estimate to rise with the next lot, or lengthen the window."),
    ),
    "resolution_floor": Kind(
        say("The reporting step limits the estimate"),
        say("Export QC results with more decimals, if the instrument has them."),
        "qc",
    ),
    "bias_explained_by_qc": Kind(
        say("The bias may be only that of the study's days"),
        say("Before correcting the bias, repeat the study with another reagent lot and calibration."),
        "crm",
    ),
    "bias_study_short": Kind(
        say("The bias study covers under three days"),
        say("Before correcting the bias, confirm it on three or more days, over several calibrations."),
        "crm",
    ),
    "few_eqa_rounds": Kind(
        say("Fewer than six EQA rounds"), say("Add earlier rounds, or treat the bias as provisional."), "eqa"
    ),
    "results_not_numeric": Kind(
        say("Many results are not numbers"),
        say(
            "If they are censored (such as <5), the level is at the edge of the measuring interval: use another "
            "control."
        ),
        "actions",
    ),
    "names_alike": Kind(
        say("Two tests have nearly the same name"),
        say(
            "If they are one test, enter one name as another name of the other (aliases in measurands.csv). If not,"
            " define each."
        ),
        "measurands",
    ),
    "several_units": Kind(
        say("One test is reported in several units"),
        say("If they are one unit, make the exports agree, or state the export's unit (constants in [[source]])."),
        "qc",
    ),
    "rows_repeated": Kind(say("A study's rows stand in two files"), say("Remove the copy, if it is not needed.")),
    "file_not_read": Kind(
        say("A file or sheet was not read"), say("Check that it holds no results that belong in the report."), "qc"
    ),
}


def remedy_for(code: str, findings: Iterable[Finding]) -> Message:
    """What to do about those findings that have this code. The remedy of a step gives its date."""
    days = sorted({finding.arose for finding in findings if finding.code == code == "step_in_mean" and finding.arose})
    find = say("Find what changed on about {days}.", days=listed(days, MOST_NAMED)) if days else None
    return joined(find, KINDS[code].remedy) if find else KINDS[code].remedy
