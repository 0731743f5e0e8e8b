"""The workbook's plainer sheets: findings, gaps, the account of the inputs, and what the file is."""

from qcmu._version import __version__
from qcmu.model.findings import KINDS
from qcmu.model.results import Results
from qcmu.render.workbook.sheets import Cell, Column, Sheet, as_issued

_FINDINGS = (
    Column("severity", "Severity", 11, "text"),
    Column("measurand", "Measurand", 24, "text"),
    Column("title", "Finding", 32, "prose"),
    Column("message", "What was seen", 70, "prose"),
    Column("remedy", "What to do", 50, "prose"),
    Column("open", "Open", 8, "text"),
    Column("action", "What the laboratory did", 40, "prose"),
    Column("by", "By", 16, "text"),
    Column("date", "On", 11, "date"),
    Column("review_by", "Review by", 11, "date"),
    Column("code", "Code", 28, "text"),
)
_REASONS = ("not_qc", "outside_window", "invalid", "duplicate", "rejected", "not_numeric", "excluded")
_INPUTS = (
    Column("file", "File", 44, "text"),
    Column("results", "Results", 11, "count"),
    Column("used", "Used", 11, "count"),
    *(Column(each, each.replace("_", " ").capitalize().replace("qc", "QC"), 11, "count") for each in _REASONS),
)
_NOTES = (
    ("Shaded cells", "Formulas. Each holds qcmu's own result too, for viewers that do not calculate."),
    ("Plain cells", "Figures as issued, unrounded. They are absolute, in the row's unit, unless the heading says %."),
    ("Decisions", "Which study counts, and whether its u_Bias enters u_Proc, are as issued. The record says why."),
    ("Trying a change", "Work on a copy: qcmu verify fails once this file has been saved again."),
)


def findings_sheet(results: Results) -> Sheet:
    sheet = Sheet("Findings", "The gravest first." if results.findings else "There are no findings.", _FINDINGS)
    for finding in results.findings:
        cells = as_issued(finding, "severity", "measurand", "message", "open", "code")
        answer = as_issued(finding.answer, "action", "by", "date", "review_by") if finding.answer else {}
        sheet.add(cells | as_issued(KINDS[finding.code], "title", "remedy") | answer)
    return sheet


def not_evaluated_sheet(results: Results) -> Sheet:
    columns = (Column("name", "Test", 28, "text"), Column("level", "Level", 18, "text"))
    sheet = Sheet("Not evaluated", "What has no figure, and why.", (*columns, Column("reason", "Reason", 90, "prose")))
    sheet.add(*(as_issued(each, "name", "reason") for each in results.not_evaluated))
    for measurand in results.measurands:
        for level in measurand.levels_not_evaluated:
            sheet.add({"name": measurand.name, "level": level.name, "reason": level.reason})
    return sheet


def inputs_sheet(results: Results) -> Sheet:
    sheet = Sheet("Inputs", "Every result of every QC file is used, or counted under its reason.", _INPUTS, frozen=1)
    for each in results.inputs:
        sheet.add(as_issued(each, "file", "results", "used") | {key: each.not_used.get(key, 0) for key in _REASONS})
    return sheet


def about_sheet(results: Results) -> tuple[Sheet, str]:
    """With the address of the significance level, which the bias studies refer to."""
    columns = (Column("what", "Item", 22, "text"), Column("value", "Value", 100, "prose"))
    sheet = Sheet("About", "What this workbook is.", columns, frozen=0)
    facts: tuple[tuple[str, Cell], ...] = (
        ("Laboratory", results.laboratory.name or "not named"),
        ("Period", results.period),
        ("QC window", f"{results.window.start} to {results.window.end}"),
        ("Written by", f"qcmu {__version__}"),
    )
    sheet.add(*({"what": what, "value": value} for what, value in facts))
    alpha = sheet.add({"what": "alpha", "value": results.policy.alpha})
    for what, note in _NOTES:
        sheet.add({"what": what, "value": note})
    return sheet, alpha["value"]
