"""The workbook's rows for an assessment. Its figures are on the sheet Working, with their formulas."""

from qcmu.language.messages import joined
from qcmu.model.assessments import Assessment
from qcmu.render.workbook import tables
from qcmu.render.workbook.live_cells import LiveCells
from qcmu.render.workbook.sheets import Cells


def add_assessment(book: LiveCells, assessment: Assessment) -> None:
    described: Cells = {"name": assessment.name, "title": assessment.title, "caveat": assessment.caveat}
    for index, outcome in enumerate(assessment.outcomes):
        path = f"/outcomes/{index}/"
        book.add_row(tables.ASSESSMENTS, path, outcome, described)
        book.add_working(path, joined(assessment.title, outcome.label, by=", "), outcome.working)
