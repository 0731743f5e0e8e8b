"""An approval on paper, the approval of a section, and the assessor's pack."""

import io
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from pypdf import PdfReader

from archive.shelf import APPROVER, R1, R2, contents, flip_byte, read_json, report
from qcmu.model.errors import QcmuError
from qcmu.render.pdf.writing import pdf_bytes
from qcmu.workflows.issued import results_for_query
from support import pdf_text, program, qcmu, write_lab

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1/reports/2025-12"
SECTIONS = "measurand,unit,goal,goal_k,section\nGlucose,mmol/L,1%,1,Chemistry\nUrea,mmol/L,5%,1,Renal bench\n"
HEAD = ("--by", "Zoë <b>", "--role", "Head of section")


def pages_of(pdf):
    return [" ".join(page.split()) for page in pdf_text(pdf)]


def bookmarks(reader, marks=None):
    found = {}
    for mark in reader.outline if marks is None else marks:
        inner = (
            bookmarks(reader, mark)
            if isinstance(mark, list)
            else {mark.title: reader.get_destination_page_number(mark)}
        )
        found = inner | found
    return found


def source_of(lab, test):
    answer = json.loads(qcmu("query", lab, test, "6", "--json").out)
    return answer["revision"], answer["approved"]


@pytest.fixture(scope="module")
def by_section(issued_once, tmp_path_factory):
    """Of r2, only urea's section is approved. Glucose misses its goal."""
    lab = shutil.copytree(issued_once, tmp_path_factory.mktemp("sections") / "lab")
    report(write_lab(lab, {"measurands.csv": SECTIONS}))
    run = qcmu("approve", lab / R2, *HEAD, "--section", "renal  BENCH")
    assert (run.code, "only the section Renal bench" in run.out) == (0, True), run.err
    return lab


@pytest.fixture(scope="module")
def validation(tmp_path_factory):
    """It stands in for the PDF of qcmu validate, which takes long."""
    path = tmp_path_factory.mktemp("validation") / "qcmu-0.9.0-validation-2025-01-01.pdf"
    path.write_bytes(pdf_bytes('<meta name="generator" content="qcmu 0.9.0"><h1>All checks passed</h1>', title="x"))
    return path


@pytest.fixture(scope="module")
def packs(issued_twice, validation, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packs")
    lab = shutil.copytree(issued_twice, folder / "lab")
    shutil.copy(validation, lab)
    assert qcmu("pack", lab / R2, "--out", folder / "new/signed.pdf").code == 0
    run = qcmu("pack", FORMAT_1 / "r1", "--out", folder / "format-1.pdf", "--validation", validation)
    assert (run.code, "superseded by 2025-12/r2" in run.err) == (0, True), run.err
    return folder / "new/signed.pdf", folder / "format-1.pdf"


@pytest.mark.parametrize(
    ("revision", "name", "shown"),
    [(R1, "summary-approved.pdf", "without a certificate"), (R2, "summary-signed.pdf", "Accepté: ±0.2 µ")],
)
def test_an_approval_shows_on_the_first_page_and_in_full_on_the_last(issued_twice, revision, name, shown):
    copy = issued_twice / revision / "approvals/1" / name
    assert copy.read_bytes().startswith((issued_twice / revision / "summary.pdf").read_bytes())
    first, *_, last = pages_of(copy)
    at = read_json(copy.with_name("approval.json"))["approved_at"]
    for words in ("QM1", "Quality manager", at[11:16], "31 Dec 2026", "summary, handbook and 2 records", shown):
        assert words in first
        assert words in last
    assert contents(issued_twice / revision)["manifest.json"] in last
    assert f"approvals/1/{name}" in (issued_twice / "reports/index.html").read_text(encoding="utf-8")


def test_verify_notices_a_changed_paper_copy(approved_lab):
    flip_byte(approved_lab / R1 / "approvals/1/summary-approved.pdf", -200)
    assert "summary-approved.pdf was changed" in qcmu("verify", approved_lab / R1).out


def test_an_approval_that_cannot_be_printed_is_still_recorded(lab, monkeypatch):
    def no_font(*_):
        raise QcmuError("No font.")

    monkeypatch.setattr("qcmu.render.pdf.approved.render", no_font)
    run = qcmu("approve", lab / R1, *APPROVER)
    assert (run.code, "could not be printed. No font." in run.err) == (0, True)
    assert results_for_query(lab, None).approved


def test_a_sections_approval_covers_only_its_records(by_section):
    assert (source_of(by_section, "urea"), source_of(by_section, "Glucose")) == (
        ("2025-12/r2", True),
        ("2025-12/r2", False),
    )
    approval = read_json(by_section / R2 / "approvals/1/approval.json")
    assert (approval["section"], approval["records"], approval["open_actions"]) == ("Renal bench", ["Urea"], 0)
    assert approval["format"] > 1  # which version 1 refuses to read
    first, *_, last = pages_of(by_section / R2 / "approvals/1/summary-approved.pdf")
    for words in ("Approved in part", "Zoë <b>", "Only the section Renal bench: 1 record"):
        assert words in first
    assert "1 record is not approved" in last
    assert "Not approved: Glucose." in (by_section / "reports/index.html").read_text(encoding="utf-8")
    assert "It covers only the section Renal bench" in qcmu("verify", by_section / R2).out


def test_other_sections_are_answered_from_their_own_last_approval(by_section, tmp_path):
    lab = shutil.copytree(by_section, tmp_path / "lab")
    assert qcmu("approve", lab / R1, *APPROVER).code == 0
    assert (source_of(lab, "Urea"), source_of(lab, "Glucose")) == (("2025-12/r2", True), ("2025-12/r1", True))
    assert "--conclusion" in qcmu("approve", lab / R2, *APPROVER, "--section", "Chemistry").err
    assert qcmu("approve", lab / R2, *APPROVER, "--section", "Chemistry", "--conclusion", "Seen").code == 0
    assert source_of(lab, "Glucose") == ("2025-12/r2", True)
    first = pages_of(lab / R2 / "approvals/2/summary-approved.pdf")[0]
    assert ("Zoë" in first, "QM1" in first, "in part" in first) == (True, True, False)


@pytest.mark.parametrize(("revision", "remedy"), [(R2, "It has Chemistry and Renal bench"), (R1, "measurands.csv")])
def test_an_unknown_section_is_refused(by_section, revision, remedy):
    run = qcmu("approve", by_section / revision, *APPROVER, "--section", "")
    assert (run.code, remedy in run.err) == (2, True)


@pytest.mark.parametrize(("typed", "code", "approvals"), [("\n", 1, 1), ("y\n", 0, 2)])
def test_a_terminal_asks_before_a_superseded_revision_is_approved(approved_lab, monkeypatch, typed, code, approvals):
    monkeypatch.setattr("qcmu.cli.approve.is_interactive", lambda: True)
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    run = qcmu("approve", approved_lab / R1, *APPROVER)
    assert (run.code, "all the same?" in run.err) == (code, True)
    assert len(list((approved_lab / R1 / "approvals").iterdir())) == approvals


def test_the_pack_holds_every_part_where_its_bookmark_and_the_contents_say(packs, issued_twice):
    reader, pages = PdfReader(packs[0]), pages_of(packs[0])
    marks = bookmarks(reader)
    parts = {
        "Approvals": "Test signer",
        "Summary": "Accepté",
        "Register of examinations": "Glucose; Urea",
        "Glucose": "Revision 2, issued",
        "Urea": "Revision 1, issued",
        "Handbook for clinicians": "How precise",
        "Software validation": "All checks passed",
    }
    assert [marks[title] for title in parts] == sorted(marks[title] for title in parts)
    for title, words in parts.items():
        assert words in pages[marks[title]]
    assert f"Software validation {marks['Software validation'] + 1}" in pages[0]
    assert "The software validation is of qcmu 0.9.0" in pages[0]
    assert all(f"Pack page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))
    assert reader.get_page_number(reader.pages[0]["/Annots"][-1]["/Dest"][0].get_object()) == len(pages) - 1
    signed = (issued_twice / R2 / "approvals/1/summary-signed.pdf").read_bytes()
    assert reader.attachments["approval-1-summary-signed.pdf"] == [signed]
    assert reader.attachments["approval-1-attachment-1.pdf"] == [b"a scan"]


def test_the_pack_prints_an_approval_of_format_1(packs):
    approver, pages = read_json(FORMAT_1 / "r1/approvals/1/approval.json")["by"], pages_of(packs[1])
    marks = bookmarks(PdfReader(packs[1]))
    assert all(approver in pages[marks[title]] for title in ("Contents", "Approvals", "Review"))
    assert "superseded by 2025-12/r2" in pages[0]
    assert "Sodium" in pages[marks["Register of examinations"]]


def test_verapdf_passes_the_packs_and_the_approved_copies(packs, by_section):
    files = [*packs, by_section / R2 / "approvals/1/summary-approved.pdf"]
    said = subprocess.run([program("verapdf"), "-f", "3b", "--format", "text", *files], capture_output=True, text=True)
    assert [line.split()[0] for line in said.stdout.splitlines()] == ["PASS"] * 3


def test_the_pack_refuses_what_it_cannot_vouch_for(lab, tmp_path):
    out = tmp_path / "pack.pdf"
    assert "must not change" in qcmu("pack", lab / R1, "--out", lab / R1 / "pack.pdf").err
    assert "must name a PDF" in qcmu("pack", lab / R1, "--out", lab / "lab.toml").err
    for wrong in ("lab.toml", f"{R1}/records/Urea.pdf"):
        assert "qcmu validate wrote" in qcmu("pack", lab / R1, "--out", out, "--validation", lab / wrong).err
    flip_byte(lab / R1 / "handbook.pdf")
    run = qcmu("pack", lab / R1, "--out", out)
    assert (run.code, "handbook.pdf was changed" in run.err, out.exists()) == (1, True, False)
