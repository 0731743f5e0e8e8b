"""What a form calls each column of the lab's tables, and the line of help beneath it."""

from dataclasses import replace

from qcmu.language.messages import Argument, Joined, Listing, Message, joined, say, verbatim
from qcmu.model.findings import STATE_NAMES
from qcmu.model.schemas import TABLES
from qcmu.model.setting_labels import Label

_POINTS = say("For a test in %, a number with no sign is percentage points.")
_AMOUNT = joined(say("In the test's unit, or relative, such as 2.1%."), _POINTS)
_LIMIT = joined(say("In the test's unit, or relative, or the greater of both: 2 or 10%."), _POINTS)
_COVERAGE = say("As the certificate states it, usually 2.")
_ALL = say("Leave it empty for all.")
_CLAIM = say("An SD, or a CV such as 2.1%. Give it once for each level.")
_IN_UNIT = say("In the test's unit.")

# For a column that means the same in several tables.
_COMMON: dict[str, Label] = {
    "measurand": (say("Test"), say("Its name on the record.")),
    "unit": (say("Unit"), say("That of reported results.")),
    "decimals": (say("Decimals"), say("As patients' results are reported. U is rounded to these.")),
    "level": (say("Level"), _ALL),
    "instrument": (say("Instrument"), _ALL),
    "range": (say("Range"), say("Only for levels whose mean lies in it, such as 5-10.")),
    "from": (say("From"), say("Earlier months keep what held then. Leave it empty for all.")),
    "by": (say("Decided by"), say("A name or a role.")),
    "notes": (say("Notes"), say("Printed in the record.")),
}

_LABELS: dict[str, dict[str, Label]] = {
    "measurands": {
        "aliases": (say("Other names"), say("Its codes in the exports, such as NA; Na-ISE.")),
        "system": (say("System"), say("What is sampled, such as plasma.")),
        "component": (say("Component"), say("What is measured, such as glucose.")),
        "kind_of_quantity": (say("Kind of quantity"), say("Such as amount-of-substance concentration.")),
        "procedure": (say("Procedure"), say("How it is measured, such as hexokinase.")),
        "traceability": (say("Traceability"), say("The reference method or material behind the calibrator.")),
        "section": (say("Section"), say("The part of the laboratory that runs it.")),
        "measuring_interval": (
            say("Measuring interval"),
            say("Such as 0.5-40. The look-up warns of a result outside it."),
        ),
        "control_material": (say("Control material"), say("Printed in the record.")),
        "method": (say("Method"), say("Leave it empty for the laboratory's method.")),
        "scale": (
            say("Scale"),
            say("Signed for base excess; logarithmic for viral loads, unless they are in log10 already."),
        ),
        "calibrator_U": (say("Calibrator's U"), _AMOUNT),
        "calibrator_k": (say("Calibrator's k"), _COVERAGE),
        "goal": (say("Goal"), _LIMIT),
        "goal_k": (say("Goal's k"), say("1 if the goal limits u, or 2 if it limits U.")),
        "goal_source": (say("Source of the goal"), say("The publication or decision that it comes from.")),
        "cvi": (say("Within-subject CV"), say("Biological variation, in percent. It gives a goal if none is set.")),
        "cvg": (say("Between-subject CV"), say("Biological variation, in percent.")),
        "goal_tier": (say("Tier"), say("How strict a goal from biological variation is. Usually desirable.")),
        "allowable_bias": (say("Allowable bias"), _LIMIT),
        "allowable_total_error": (say("Allowable total error"), _LIMIT),
        "intervals": (say("Handbook intervals"), say("Ranges of concentration, such as 5-10; 10-20.")),
        "decision_limits": (say("Decision limits"), say("Clinical limits, such as 7; 11.1.")),
        "cut_off": (say("Cut-off"), say("Of a signal such as S/CO. For cycles, give Ct as the unit.")),
        "positive_if": (say("Positive results"), say("Their side of the cut-off.")),
        "allowable_difference": (say("Allowable difference of an instrument"), _LIMIT),
        "not_evaluated_because": (say("Not evaluated because"), say("Only for a test that has no QC.")),
    },
    "goals": {
        "goal": (say("Goal"), _LIMIT),
        "goal_k": (say("Goal's k"), say("1 if the goal limits u, or 2 if it limits U.")),
        "reference_interval": (
            say("Reference interval"),
            say("In place of a goal, such as 135-145. It gives Haeckel's permissible uncertainty."),
        ),
        "allowable_bias": (say("Allowable bias"), _LIMIT),
        "allowable_total_error": (say("Allowable total error"), _LIMIT),
        "source": (say("Source of the goal"), say("The publication or decision that it comes from.")),
    },
    "calibrators": {
        "U": (say("Calibrator's U"), _AMOUNT),
        "k": (say("Calibrator's k"), _COVERAGE),
        "lot": (say("Calibrator lot"), say("Printed in the record.")),
        "certificate": (say("Certificate"), say("Printed in the record.")),
    },
    "crm": {
        "material": (say("Reference material"), say("Give each level of a material its own name.")),
        "certified_value": (say("Certified value"), _IN_UNIT),
        "certified_U": (say("Certified U"), _AMOUNT),
        "certified_k": (say("Certificate's k"), _COVERAGE),
        "date": (say("Date"), say("The day on which it was measured.")),
        "value": (say("Result"), _IN_UNIT),
        "run": (say("Run"), say("Leave it empty if each day is one run.")),
        "study": (say("Study"), say("A name that tells two studies of one material apart.")),
        "commutable": (
            say("Commutable"),
            say("Whether the material behaves like patients' samples. If not, it does not count."),
        ),
        "applies_to": (
            say("Applies to"),
            say('The QC levels at which the bias holds besides the nearest, or the word "all".'),
        ),
        "corrected_on": (say("Corrected from"), say("The day from which results were corrected for this bias.")),
    },
    "eqa": {
        "date": (say("Date"), say("The day or month of the round, such as 2026-03.")),
        "result": (say("Result"), say("What the laboratory returned.")),
        "assigned": (say("Assigned value"), _IN_UNIT),
        "scheme": (say("Scheme"), say("Printed in the record.")),
        "sample": (say("Sample"), say("Its number in the round.")),
        "target_type": (say("Kind of target"), say("Such as reference method or peer group.")),
        "assigned_U": (say("Assigned value's U"), _AMOUNT),
        "assigned_k": (say("Assigned value's k"), _COVERAGE),
        "sd": (say("Participants' SD"), _AMOUNT),
        "participants": (say("Participants"), say("How many the SD rests on.")),
        "robust": (say("Robust SD"), say("Whether the scheme's SD is a robust one.")),
        "excluded_because": (say("Left out because"), say("A reason here leaves the sample out.")),
    },
    "lots": {
        "kind": (say("What changed"), say("After a restart, only later results count.")),
        "from": (say("From"), say("The day of the change.")),
        "lot": (say("New lot"), say("Its number, if it has one.")),
        "measurand": (say("Test"), _ALL),
        "independent_value": (
            say("Assigned value"),
            say("Of a control lot. Only if it is independent of your own results."),
        ),
    },
    "exclusions": {
        "measurand": (say("Test"), _ALL),
        "from": (say("From"), say("The first day or moment to leave out.")),
        "to": (say("To"), say("The last. Leave it empty for one day or moment.")),
        "value": (say("Result"), say("Only results with this value.")),
        "reason": (say("Reason"), say("Printed in the record.")),
        "released": (say("Patients' results released"), say("From these runs. If they were, the results belong in U.")),
        "file": (say("Export"), say("Only to leave out one row of an export.")),
        "row": (say("Row"), say("Its number in that export.")),
        "sheet": (say("Sheet"), say("If the export has several.")),
    },
    "actions": {
        "finding": (say("Finding"), say("The finding that this answers.")),
        "date": (say("Date"), say("The day of the decision.")),
        "action": (say("What was done or decided"), say("Printed in the record.")),
        "review_by": (say("Review by"), say("After this day the finding is open again.")),
        "state": (
            say("State"),
            say("It opens again if it is overdue, gets clearly worse than accepted, or was done and did not work."),
        ),
        "owner": (say("Owner"), say("Who is to finish it.")),
        "due": (say("Due date"), say("After this day the action is overdue.")),
        "figure": (say("Figure then"), say("Such as the U that was accepted. Leave it empty for that of the date.")),
    },
    "meanings": {
        "measurand": (say("Test"), _ALL),
        "word": (say("Word in the results"), say("As the export has it, such as R.")),
        "control": (say("Or a control"), say("Its level or name, to say what it should give.")),
        "means": (say("Means"), say("An equivocal result is discordant, and an invalid one is not counted.")),
    },
    "counts": {
        "kind": (say("Kind of count"), say("A differential is reported in percent.")),
        "cells": (say("Cells classified"), say("For a differential, such as 100.")),
        "factor": (
            say("The result for one cell"),
            say("For a chamber. Without it, the record speaks of cells counted."),
        ),
    },
    "duplicates": {
        "date": (say("Date"), say("The day on which it was measured.")),
        "first": (say("First result"), _IN_UNIT),
        "second": (say("Second result"), _IN_UNIT),
    },
    "verification": {
        "level": (say("Level"), say("The sample's number or name.")),
        "run": (say("Run"), say("Its number, usually 1 to 5.")),
        "value": (say("Result"), _IN_UNIT),
        "date": (say("Date"), say("The day on which it was measured.")),
        "claimed_repeatability": (say("Claimed repeatability"), _CLAIM),
        "claimed_within_lab": (say("Claimed within-laboratory SD"), _CLAIM),
    },
    "calculated": {
        "name": (say("Name"), say("Its name on the record.")),
        "formula": (say("Formula"), say("With the names of the tests that it uses.")),
        "at": (say("Evaluate at"), say("The inputs' values. Leave it empty for the QC levels.")),
        "other_inputs": (say("Other inputs"), say("Those that have no QC, each with its uncertainty.")),
        "correlations": (say("Correlations"), say("Between inputs whose errors go together.")),
    },
}

# A method is labelled by its own title.
CHOICES: dict[str, Message] = {
    **STATE_NAMES,
    "yes": say("Yes"),
    "positive": say("Positive"),
    "negative": say("Negative"),
    "equivocal": say("Equivocal"),
    "invalid": say("Invalid"),
    "chamber": say("Cells in a chamber"),
    "differential": say("Differential"),
    "no": say("No"),
    "linear": say("Linear"),
    "signed": say("Signed: results can be negative"),
    "log10": say("Logarithmic"),
    "logged": say("Results are in log10 already"),
    "optimal": say("Optimal"),
    "desirable": say("Desirable"),
    "minimum": say("Minimum"),
    "control": say("Control lot"),
    "reagent": say("Reagent lot"),
    "calibrator": say("Calibrator lot"),
    "maintenance": say("Maintenance"),
    "restart": say("Restart with a changed method"),
    "retired": say("Instrument retired"),
    "above": say("Above the cut-off"),
    "below": say("Below the cut-off"),
}


def label_of(table: str, column: str) -> Label:
    """A column that is not listed here goes by its own name, with no help."""
    return _LABELS.get(table, {}).get(column) or _COMMON.get(column) or (verbatim(column), None)


def with_labels(table: str, fault: Message) -> Message:
    """A fault in a cell as a form tells it, which calls each column by its label."""
    columns = TABLES[table].columns

    def labelled(key: str, said: Argument) -> Argument:
        if isinstance(said, Message):
            return replace(said, arguments=tuple((name, labelled(name, part)) for name, part in said.arguments))
        if isinstance(said, Joined | Listing):
            return replace(said, items=tuple(labelled(key, part) for part in said.items))
        if key in ("name", "column") and isinstance(said, str) and said in columns:
            return say("“{name}”", name=label_of(table, said)[0])
        return said

    return joined(labelled("", fault))
