"""From findings that a person picked to the rows of actions.csv that answer them."""

from collections.abc import Mapping, Sequence

from qcmu.evaluation.findings.watched import watched_figure
from qcmu.metrology.rounding import significant
from qcmu.model.findings import KINDS, ON_ACTIONS, Finding
from qcmu.model.results import Results
from qcmu.model.schemas import TABLES
from qcmu.workflows.editing import Edit, RowEdit
from qcmu.workflows.live import LabState

# The columns that say which finding is meant. A person fills in all the others.
_NAMING = ("measurand", "finding", "level", "instrument")


def answer_columns() -> list[str]:
    return [column for column in TABLES["actions"].columns if column not in (*_NAMING, "figure")]


def answer_rows(findings: Sequence[Finding], answer: Mapping[str, str], results: Results) -> list[RowEdit]:
    """Each with its finding's figure as the person saw it, by which it is followed up."""
    rows = {}
    for finding in findings:
        code = finding.cause[0] if finding.code in ON_ACTIONS else finding.code
        place = (finding.measurand or "*", code, finding.level_id or "", finding.instrument or "")
        watched = watched_figure(finding, results)
        figure = {"figure": significant(watched.value, 3)} if watched else {}
        rows[place] = RowEdit({**dict(zip(_NAMING, place, strict=True)), **answer, **figure})
    return list(rows.values())


def answered_by(state: LabState, edit: Edit) -> list[Finding]:
    """The findings whose answer the edit would change. A row may answer more than the one that it was written for."""
    before, after = state.results, state.trying(edit.contents).results
    if before is None or after is None:
        return []
    answers = {finding.id: finding.answer for finding in before.findings}
    return [
        finding
        for finding in after.findings
        if finding.answer and finding.answer != answers.get(finding.id)
        if finding.code not in ON_ACTIONS and finding.answer.outcome != "recurred"
    ]


def mended_in(state: LabState, finding: Finding) -> str | None:
    """The part of the lab in which the remedy is entered: a table, "qc", "settings" or "budgets"."""
    files = state.inputs.files if state.inputs and finding.origin else ()
    own = (file.kind for file in files if finding.origin and file.name == finding.origin.file)
    return next(own, KINDS[finding.code].mended_in)
