"""Approving a section, revising an approved report, and the assessor's pack, on the screens."""

import io
import json

import pytest
from pypdf import PdfReader

from qcmu.language.messages import say
from qcmu.render.pdf.writing import pdf_bytes
from qcmu.workflows.editing import RowEdit, edit_table, save, table_rows
from qcmu.workflows.report import run_report
from support import write_lab
from workbench.test_reports import APPROVAL, APPROVE, finish, jobs_in_this_process  # noqa: F401
from workbench.visitors import Visitor, text_of

pytestmark = pytest.mark.usefixtures("jobs_in_this_process")


def set_sections(lab, **sections):
    rows = {row.cells["measurand"]: row.id for row in table_rows(lab, "measurands")}
    edits = [RowEdit({"section": section}, id=rows[test]) for test, section in sections.items()]
    save(lab, edit_table(lab, "measurands", edits, what=say("Section")), by="Ben", why="Reorganised")


def test_from_a_sections_approval_to_a_revision_and_its_pack(lab):
    set_sections(lab, Sodium="Electrolytes", Glucose="Metabolism")
    run_report([lab], period="2025-12", jobs=1)
    visitor, unconcluded = Visitor(lab), APPROVAL | {"conclusion": ""}
    assert "Say what you conclude" in text_of(visitor.post(APPROVE, unconcluded | {"section": "Metabolism"}))
    assert visitor.post(APPROVE, unconcluded | {"section": "Electrolytes"}).status_code == 303
    page = visitor.get("/reports")
    assert all(words in text_of(page) for words in ("Approved in part", "Not approved: Glucose.", "Electrolytes"))
    assert "name=summary.pdf" not in page.text  # which would look unsigned
    assert "Not approved: Glucose." in text_of(visitor.get("/"))

    set_sections(lab, Glucose="Diabetes")
    refused = visitor.post("/reports")
    assert refused.status_code == 422
    assert all(words in text_of(refused) for words in ("Why is the approved report revised?", "Ben", "Reorganised"))
    assert "Reason: Glucose moved" in finish(visitor, visitor.post("/reports", {"why": "Glucose moved"}))
    (change,) = json.loads((lab / "reports/2025-12/r2/manifest.json").read_bytes())["lab_changes"]
    assert change["by"] == "Ben"

    validation = pdf_bytes('<meta name="generator" content="qcmu 1"><h1>Checked</h1>', title="x")
    write_lab(lab, {"reports/validation/qcmu-1-validation-2025-01-01.pdf": validation})
    address = "/reports/pack/file?revision=2025-12/r1"
    assert visitor.get(address).status_code == 404
    shown = finish(visitor, visitor.post("/reports/pack?revision=2025-12/r1"))
    assert all(words in shown for words in ("Download the pack", "superseded by", "1 record is not approved"))
    assert PdfReader(io.BytesIO(visitor.get(address).data)).pages[-1].extract_text().startswith("Checked")
