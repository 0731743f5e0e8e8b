"""results.xlsx: the results with the formulas that give them, so that an assessor can click a cell."""

import io
from datetime import datetime, time

from xlsxwriter import Workbook

from qcmu._version import __version__
from qcmu.model.results import Results
from qcmu.render import languages
from qcmu.render.workbook.bias import BiasSheets
from qcmu.render.workbook.derived import DerivedSheets
from qcmu.render.workbook.levels import LevelSheets
from qcmu.render.workbook.lists import about_sheet, findings_sheet, inputs_sheet, not_evaluated_sheet
from qcmu.render.workbook.sheets import Writer


def workbook_bytes(results: Results) -> bytes:
    """The same results give the same bytes."""
    bias, levels, derived = BiasSheets(), LevelSheets(), DerivedSheets()
    for measurand in results.measurands:
        studies = {study.id: bias.add(measurand, study) for study in measurand.bias}
        for level in measurand.levels:
            levels.add(measurand, level, bias.at_level(measurand, level, studies))
    for calculated in results.calculated:
        derived.add_calculated(calculated)
    for budget in results.budgets:
        derived.add_budget(budget)
    about, alpha = about_sheet(results)
    findings = findings_sheet(results)
    optional = (
        *(levels.lots, levels.series, levels.instruments, bias.studies, bias.replicates, bias.samples, bias.nordtest),
        *(derived.results, derived.contributions, not_evaluated_sheet(results), inputs_sheet(results)),
    )
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}) as book:
        book.set_properties(
            {
                "title": f"Measurement uncertainty, {results.period}",
                "author": f"qcmu {__version__}",
                "created": datetime.combine(results.window.end, time()),
            }
        )
        writer = Writer(book, _caption(results), languages.language_for(results.laboratory))
        for sheet in (levels.results, findings, *(each for each in optional if each.rows), about):
            writer.write(sheet)
        book.define_name("alpha", f"={alpha}")
    return content.getvalue()


def _caption(results: Results) -> str:
    laboratory = results.laboratory
    marks = ("DRAFT" if results.draft else None, None if results.complete else "incomplete", laboratory.notice)
    return " · ".join(filter(None, (results.period, laboratory.name, *marks)))
