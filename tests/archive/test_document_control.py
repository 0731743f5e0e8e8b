"""What a revision says of itself: the issue of each document, why it was revised, and who changed what."""

from datetime import date

import pytest

from archive.shelf import APPROVER, R1, R2, contents, export, goals, read_json, report, sha256
from qcmu.archive.basis import basis_of
from qcmu.archive.manifest import open_revision
from qcmu.archive.revisions import list_revisions
from qcmu.archive.watch import Watch
from qcmu.language.messages import say
from qcmu.workflows.authorship import lab_changes
from qcmu.workflows.editing import RowEdit, edit_table, history, save, table_rows
from qcmu.workflows.loading import plan_run
from qcmu.workflows.report import run_report
from support import pdf_text, qcmu, write_lab


def issues(revision):
    outputs = read_json(revision / "manifest.json")["outputs"]
    return {output["file"]: output["issue"]["revision"] for output in outputs if output["issue"]}


def words_of(pdf):
    return " ".join(" ".join(pdf_text(pdf)).split())


def set_goal(lab, goal, by, why=""):
    glucose = table_rows(lab, "measurands")[0]
    edit = edit_table(lab, "measurands", [RowEdit({"goal": goal}, id=glucose.id)], what=say("Goal of Glucose"))
    save(lab, edit, by=by, why=why)


def test_every_page_bears_the_revision_in_which_its_content_was_issued(issued_twice):
    expected = {"handbook.pdf": 1, "records/Glucose.pdf": 2, "records/Urea.pdf": 1, "summary.pdf": 2}
    assert issues(issued_twice / R2) == expected
    manifest = open_revision(issued_twice / R2).manifest
    day = manifest.issued_at.astimezone().date()
    assert next(output for output in manifest.outputs if output.kind == "summary").issue.day == day
    for name, number in expected.items():
        assert all(f"Revision {number}, issued " in page for page in pdf_text(issued_twice / R2 / name))
    summary = words_of(issued_twice / R2 / "summary.pdf")
    for name, number in list(expected.items())[:-1]:
        assert f"{sha256(issued_twice / R2 / name)} {name} · r{number} ·" in summary


def test_an_unattended_run_gives_the_changed_files_as_its_reason_and_writes_no_history(issued_twice):
    assert read_json(issued_twice / R2 / "manifest.json")["reason"] == "Changed files: measurands.csv."
    summary = words_of(issued_twice / R2 / "summary.pdf")
    assert "Reason for this revision: Changed files: measurands.csv." in summary
    assert "Not recorded Changed outside the workbench: measurands.csv." in summary
    assert not (issued_twice / "history").exists()


def test_a_revision_after_an_approved_one_states_why_and_who_and_a_record_changed_back_is_issued_anew(approved_lab):
    set_goal(approved_lab, "5%", "Ann <b>", "Typed wrongly")
    asked = []
    issued = run_report([approved_lab], jobs=1, ask_reason=lambda name: asked.append(name) or " Goal\tcorrected")
    assert asked == ["2025-12/r2"]
    summary = words_of(issued.folder / "summary.pdf")
    for words in ("this revision: Goal corrected", "2025-12/r2, which was approved", "Ann <b>", "Typed wrongly"):
        assert words in summary
    assert "Glucose, Goal: 1% → 5%." in summary
    (change,) = open_revision(issued.folder).manifest.lab_changes
    assert (change.by, change.day) == ("Ann <b>", date.today())
    assert (issues(issued.folder)["records/Glucose.pdf"], issues(issued.folder)["records/Urea.pdf"]) == (3, 1)
    assert "Revision 3, issued" in pdf_text(issued.folder / "records/Glucose.pdf")[0]
    assert "Nothing has changed" in report(approved_lab, "--reason", "None is due").out


@pytest.mark.parametrize(
    ("steps", "authors"),
    [
        (["Ann", "Ben"], ["Ann", "Ben"]),
        (["Ann", "Excel"], ["Ann", None]),
        (["Excel", "Ben"], ["Ben", None]),
        (["export", "noticed"], [None]),
        (["noticed"], []),
    ],
)
def test_nobody_is_credited_with_a_change_made_outside(lab, steps, authors):
    for number, step in enumerate(steps, 2):
        if step == "noticed":
            history(lab)
        elif step in ("Excel", "export"):
            write_lab(lab, {"measurands.csv": goals(f"{number}%")} if step == "Excel" else {"qc/b.csv": export(days=2)})
        else:
            set_goal(lab, f"{number}%", step)
    inputs = plan_run([lab])
    now = basis_of(inputs.settings, Watch(inputs.files, list).hashes, [])
    assert [change.by for change in lab_changes(lab, open_revision(lab / R1).manifest, now)] == authors


def test_a_report_with_out_only_reads_the_lab(lab, tmp_path):
    out = (lab / "reports").rename(tmp_path / "out")
    assert qcmu("approve", out / "2025-12/r1", *APPROVER).code == 0
    set_goal(lab, "4%", "Ann")
    write_lab(lab, {"qc/export.csv": export(days=119)})
    before = contents(lab)
    report(lab, "--out", out, "--reason", "A late export")
    assert contents(lab) == before
    manifest = list_revisions(out)[-1].open().manifest
    assert (manifest.reason, [change.by for change in manifest.lab_changes]) == ("A late export", ["Ann", None])
