"""results.xlsx: the results with the formulas that give them, so that an assessor can click a cell."""

import io
from collections.abc import Callable, Sequence
from datetime import datetime, time
from functools import partial
from typing import Any

from xlsxwriter import Workbook

from qcmu._version import __version__
from qcmu.language.messages import Message, Month, joined, say
from qcmu.model.results import Results
from qcmu.render import languages
from qcmu.render.workbook import lists, rows, tables
from qcmu.render.workbook.live_cells import LiveCells
from qcmu.render.workbook.sheets import Sheet, Writer


def workbook_bytes(results: Results) -> bytes:
    """The same results give the same bytes."""
    language = languages.language_for(results.laboratory)
    new_sheet = partial(Sheet, language=language, taken=set())
    sheets = {table.name: new_sheet(table) for table in tables.OF_FIGURES}
    kinds: tuple[tuple[Sequence[Any], Callable[[LiveCells, Any], None]], ...] = (
        (results.measurands, rows.add_measurand),
        (results.calculated, rows.add_calculated),
        (results.budgets, rows.add_budget),
        (results.assessments, rows.add_assessment),
    )
    for tests, add in kinds:
        for test in tests:
            cells = LiveCells(test.name, sheets, language)
            add(cells, test)
            cells.link()
    first, *others = sheets.values()
    optional = (*others, lists.not_evaluated_sheet(results, new_sheet), lists.inputs_sheet(results, new_sheet))
    findings, about = lists.findings_sheet(results, new_sheet), lists.about_sheet(results, new_sheet)
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}) as book:
        book.set_properties(
            {
                "title": language.text(say("Measurement uncertainty, {month}", month=Month(results.period))),
                "author": f"qcmu {__version__}",
                "created": datetime.combine(results.window.end, time()),
            }
        )
        writer = Writer(book, language.text(_caption(results)), language)
        for sheet in (first, findings, *(sheet for sheet in optional if sheet.rows), about):
            writer.write(sheet)
    return content.getvalue()


def _caption(results: Results) -> Message:
    laboratory = results.laboratory
    marks = (say("DRAFT") if results.draft else None, None if results.complete else say("incomplete"))
    return joined(Month(results.period), laboratory.name, *marks, laboratory.notice, by=" · ")
