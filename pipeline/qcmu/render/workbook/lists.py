"""The workbook's plainer sheets: findings, gaps, the account of the inputs, and what the file is."""

from collections.abc import Callable

from qcmu._version import __version__
from qcmu.language.messages import Message, Month, say, verbatim
from qcmu.model.findings import KINDS
from qcmu.model.results import Results
from qcmu.render.vocabulary import REASONS, SEVERITY_NAMES
from qcmu.render.workbook.sheets import Cell, Column, Sheet, Table, as_issued

NewSheet = Callable[[Table], Sheet]

_FINDINGS = (
    Column("severity", say("Severity"), 11, "text"),
    Column("measurand", say("Measurand"), 24, "text"),
    Column("title", say("Finding"), 32, "prose"),
    Column("message", say("What was seen"), 70, "prose"),
    Column("remedy", say("What to do"), 50, "prose"),
    Column("open", say("Still open"), 8, "text"),
    Column("action", say("What the laboratory did"), 40, "prose"),
    Column("by", say("By"), 16, "text"),
    Column("date", say("Date"), 11, "date"),
    Column("review_by", say("Review by"), 11, "date"),
    Column("code", say("Code"), 28, "text"),
    Column("follow_up", say("Follow-up"), 40, "prose"),
)
_NOT_EVALUATED = Table(
    say("Not evaluated"),
    say("What has no figure, and why."),
    (
        Column("name", say("Test"), 28, "text"),
        Column("level", say("Level"), 18, "text"),
        Column("reason", say("Reason"), 90, "prose"),
    ),
)
_INPUTS = Table(
    say("Inputs"),
    say("Every result of every QC file is used, or counted under its reason."),
    (
        Column("file", say("File"), 44, "text"),
        Column("results", say("Results"), 11, "count"),
        Column("used", say("Used"), 11, "count"),
        *(Column(reason, name, 11, "count") for reason, name in REASONS.items()),
    ),
    frozen=1,
)
_ABOUT = Table(
    say("About"),
    say("What this workbook is."),
    (Column("what", say("Item"), 22, "text"), Column("value", say("Value"), 100, "prose")),
    frozen=0,
)
_NOTES = {
    say("Shaded cells"): say("Formulas. Each holds qcmu's own result too, for viewers that do not calculate."),
    say("Plain cells"): say(
        "Figures as issued, unrounded. They are absolute, in the row's unit, unless the heading says %."
    ),
    say("Decisions"): say(
        "Which study counts, and whether its u_Bias enters u_Proc, are as issued. The record says why."
    ),
    say("Trying a change"): say("Work on a copy: qcmu verify fails once this file has been saved again."),
}


def findings_sheet(results: Results, new_sheet: NewSheet) -> Sheet:
    explanation = say("The gravest first.") if results.findings else say("There are no findings.")
    sheet = new_sheet(Table(say("Findings"), explanation, _FINDINGS))
    for finding in results.findings:
        cells = as_issued(finding, "measurand", "message", "open", "code")
        cells["severity"] = SEVERITY_NAMES[finding.severity]
        answer = as_issued(finding.answer, "action", "by", "date", "review_by", "follow_up") if finding.answer else {}
        sheet.add(cells | as_issued(KINDS[finding.code], "title", "remedy") | answer)
    return sheet


def not_evaluated_sheet(results: Results, new_sheet: NewSheet) -> Sheet:
    sheet = new_sheet(_NOT_EVALUATED)
    for test in results.not_evaluated:
        sheet.add(as_issued(test, "name", "reason"))
    for measurand in results.measurands:
        for level in measurand.levels_not_evaluated:
            sheet.add({"name": measurand.name, "level": level.name, "reason": level.reason})
    return sheet


def inputs_sheet(results: Results, new_sheet: NewSheet) -> Sheet:
    sheet = new_sheet(_INPUTS)
    for account in results.inputs:
        not_used = {reason: account.not_used.get(reason, 0) for reason in REASONS}
        sheet.add(as_issued(account, "file", "results", "used") | not_used)
    return sheet


def about_sheet(results: Results, new_sheet: NewSheet) -> Sheet:
    sheet, window = new_sheet(_ABOUT), results.window
    facts: dict[Message, Cell] = {
        say("Laboratory"): results.laboratory.name or say("Laboratory not named"),
        say("Period"): verbatim(Month(results.period)),
        say("QC window"): say("{low} to {high}", low=window.start, high=window.end),
        say("Written by"): f"qcmu {__version__}",
        say("Significance level"): results.policy.alpha,
    }
    for what, value in (facts | _NOTES).items():
        sheet.add({"what": what, "value": value})
    return sheet
