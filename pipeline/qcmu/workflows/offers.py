"""Offered goals and definitions: listing them, and writing those that a person confirms into the lab's tables."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

from qcmu.archive.revisions import list_revisions, reports_under
from qcmu.editing.edits import Edit, FieldFault, RefusedEditError
from qcmu.editing.table_edits import RowEdit, edit_table
from qcmu.editing.table_files import table_rows
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.offers import offers_for as offers_for
from qcmu.ingest.lab import read_lab
from qcmu.language.messages import say
from qcmu.language.sentences import Language
from qcmu.model.offers import Confirmation
from qcmu.model.periods import first_day, shift_period
from qcmu.model.results import Results
from qcmu.render.languages import language_for
from qcmu.workflows.loading import plan_run


def results_for_offers(lab: Path, period: str | None) -> Results:
    return evaluate_lab(read_lab(plan_run([lab], period=period)), for_pages=False)


def usual_start(lab: Path, period: str) -> date | None:
    """A new goal holds for all months, unless that would change the report of an earlier one."""
    issued = {revision.period for revision in list_revisions(reports_under(lab))}
    return first_day(period) if issued and min(issued) <= shift_period(period, -1) else None


def confirming(
    lab: Path,
    results: Results,
    confirmed: Sequence[Confirmation],
    *,
    start: str,
    convert: bool = False,
) -> Edit:
    """The edit, not yet saved. The row of a refusal's fault is the place of its confirmation."""
    language, what = language_for(results.laboratory), say("Confirmed offered goals and definitions")
    rows = [
        (place, RowEdit(cells | {"from": start}))
        for place, confirmation in enumerate(confirmed)
        for cells in _goal_rows(confirmation, language)
    ]
    try:
        goals = edit_table(lab, "goals", [row for _, row in rows], what=what, convert=convert)
    except RefusedEditError as error:
        faults = [FieldFault(rows[fault.row or 0][0], fault.field, fault.message) for fault in error.faults]
        raise RefusedEditError(faults) from None
    return goals + edit_table(lab, "measurands", _definitions(lab, confirmed, language), what=what, convert=convert)


def _goal_rows(confirmation: Confirmation, language: Language) -> Iterator[dict[str, str]]:
    """A row for each limit, since each has its own source."""
    offer = confirmation.offer
    limits = [offer.total_error] if confirmation.total_error else []
    rows = []
    if confirmation.reference_interval and offer.takes_interval:
        rows.append({"reference_interval": confirmation.reference_interval})
    elif confirmation.goal:
        limits.insert(0, offer.goal)
    rows += [{**limit.cells, "source": language.text(limit.source)} for limit in limits if limit]
    for cells in rows:
        for level in offer.levels or ("",):
            yield {"measurand": offer.test, "unit": offer.unit, "level": level, **cells}


def _definitions(lab: Path, confirmed: Sequence[Confirmation], language: Language) -> list[RowEdit]:
    stored = {row.origin: row for row in table_rows(lab, "measurands")}
    edits: dict[str, RowEdit] = {}
    for offer in (confirmation.offer for confirmation in confirmed if confirmation.definition):
        cells = {column: language.text(words) for column, words in offer.definition.items()}
        if offer.origin and (row := stored.get(offer.origin)):
            edits[row.id] = RowEdit({name: text for name, text in cells.items() if not row.cells.get(name)}, id=row.id)
        elif cells:
            edits[offer.test] = RowEdit({"measurand": offer.test, "unit": offer.unit, **cells})
    return list(edits.values())
