"""From findings that a person picked to the rows of actions.csv that answer them."""

from collections.abc import Mapping, Sequence

from qcmu.model.findings import KINDS, Finding
from qcmu.model.schemas import TABLES
from qcmu.workflows.editing import Edit, RowEdit
from qcmu.workflows.live import LabState

# The columns that say which finding is meant. A person fills in all the others.
_NAMING = ("measurand", "finding", "level", "instrument")


def answer_columns() -> list[str]:
    return [column for column in TABLES["actions"].columns if column not in _NAMING]


def answer_rows(findings: Sequence[Finding], answer: Mapping[str, str]) -> list[RowEdit]:
    places = dict.fromkeys(
        (finding.measurand or "*", finding.code, finding.level_id or "", finding.instrument or "")
        for finding in findings
    )
    return [RowEdit({**dict(zip(_NAMING, place, strict=True)), **answer}) for place in places]


def answered_by(state: LabState, edit: Edit) -> list[Finding]:
    """The findings whose answer the edit would change. A row may answer more than the one that it was written for."""
    before, after = state.results, state.trying(edit.contents).results
    if before is None or after is None:
        return []
    answers = {finding.id: finding.answer for finding in before.findings}
    return [finding for finding in after.findings if finding.answer != answers.get(finding.id) and finding.answer]


def mended_in(state: LabState, finding: Finding) -> str | None:
    """The part of the lab in which the remedy is entered: a table, "qc", "settings" or "budgets"."""
    files = state.inputs.files if state.inputs and finding.origin else ()
    own = (file.kind for file in files if finding.origin and file.name == finding.origin.file)
    return next(own, KINDS[finding.code].mended_in)
