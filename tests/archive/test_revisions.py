"""What qcmu report writes, and when it writes nothing."""

import shutil
import subprocess
import sys
from importlib import metadata
from itertools import pairwise

import pytest

from archive.shelf import (
    R1,
    R2,
    contents,
    edit_json,
    export,
    flip_byte,
    goals,
    read_json,
    rehash,
    report,
    sha256,
    tiny_lab,
)
from qcmu import __version__
from qcmu.render.pdf import parallel
from support import pdf_text, qcmu, write_lab


def changes(revision):
    return {each["subject"]: each["text"] for each in read_json(revision / "manifest.json")["changes"]}


@pytest.fixture
def rendered(monkeypatch):
    """The titles of the records and handbooks that are rendered anew."""
    titles, render = [], parallel.render

    def noting(page, *rest):
        if page.template != "summary.html":
            titles.append(page.header.title)
        return render(page, *rest)

    monkeypatch.setattr(parallel, "render", noting)
    return titles


def test_the_manifest_has_the_hash_of_every_input_and_output_the_settings_and_the_versions(lab):
    manifest, files = read_json(lab / R1 / "manifest.json"), contents(lab / R1)
    assert (lab / R1 / "manifest.sha256").read_text() == f"{files.pop('manifest.json')}  manifest.json\n"
    del files["manifest.sha256"]
    assert {each["file"]: each["sha256"] for each in manifest["outputs"]} == files
    assert set(files) == {
        *("summary.pdf", "handbook.pdf", "records/Glucose.pdf", "records/Urea.pdf"),
        *("results.json", "results.xlsx", "rows-not-used.csv", "inputs.zip"),
    }
    inputs = {name: sha256(lab / name) for name in ("lab.toml", "measurands.csv", "qc/export.csv")}
    assert {each["file"]: each["sha256"] for each in manifest["inputs"]} == inputs
    assert manifest["settings"]["policy"]["window_months"] == 12
    assert manifest["versions"]["qcmu"] == __version__
    assert manifest["versions"]["pandas"] == metadata.version("pandas")
    assert (manifest["previous"], manifest["supersedes"]) == (None, None)


def test_the_stored_results_are_those_that_evaluate_prints(lab):
    assert read_json(lab / R1 / "results.json") == qcmu("evaluate", lab, "--json").json


def test_a_rerun_writes_nothing_and_says_so_even_if_the_files_were_saved_again_and_the_lab_moved(lab):
    lab = lab.rename(lab.with_name("moved"))
    (lab / "qc/export.csv").write_text(export(), newline="")
    before = {path: path.stat().st_mtime_ns for path in (lab / "reports").rglob("*")}
    assert "Nothing has changed" in report(lab).out
    assert {path: path.stat().st_mtime_ns for path in (lab / "reports").rglob("*")} == before


def test_a_rerun_loads_neither_pandas_nor_weasyprint(lab):
    command = [sys.executable, "-X", "importtime", "-m", "qcmu", "report", lab]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "Nothing has changed" in run.stdout
    assert "jinja2" in loaded
    assert not loaded & {"pandas", "numpy", "scipy", "pyarrow", "weasyprint"}


def test_an_edited_goal_gives_a_revision_that_says_what_changed_and_renders_one_record(lab, rendered):
    first = contents(lab / R1)
    report(write_lab(lab, {"measurands.csv": goals("1%")}))
    assert contents(lab / R1) == first
    assert rendered == ["Glucose"]
    assert contents(lab / R2)["records/Urea.pdf"] == first["records/Urea.pdf"]
    assert read_json(lab / R2 / "manifest.json")["supersedes"] == "2025-12/r1"
    assert changes(lab / R2) == {
        "measurands.csv": "Changed.",
        "Glucose": "Level 1: allowed U 0.500 → 0.100, goal now not met. Edited: Goal. "
        "New finding: The goal is not met.",
    }
    summary = " ".join(pdf_text(lab / R2 / "summary.pdf"))
    assert "2025-12/r1" in summary
    assert "goal now not met" in summary


def test_undoing_an_edit_gives_a_third_revision_and_not_the_first_again(approved_lab, rendered):
    assert "r3" in report(write_lab(approved_lab, {"measurands.csv": goals()})).out
    assert rendered == ["Glucose"]  # it replaces the record of r2, so it must not call itself revision 1


def test_a_flag_and_a_removed_file_are_each_a_change(lab):
    report(lab, "--outliers", "exclude")
    assert changes(lab / R2) == {"Settings": "Gross outliers: Keep them, and report them → Leave them out."}
    (lab / "measurands.csv").unlink()
    report(lab, "--outliers", "exclude")
    assert changes(lab / "reports/2025-12/r3")["measurands.csv"] == "Removed."


def as_older_software_wrote(revision, edit):
    def older(manifest):
        manifest["versions"].update(qcmu="1.9.0", xlsxwriter="0.1")
        del manifest["settings"]["policy"]["alpha"]

    edit_json(revision / "results.json", edit)
    rehash(revision, older)


def test_new_software_alone_issues_nothing_whatever_its_words_keys_and_steps(lab):
    def reworded(results):
        level = results["measurands"][0]["levels"][0]
        level["bias"]["decision"] = results["findings"][0]["message"] = "Other words."
        level["working"] = level["working"][1:]
        del level["cv_percent"]
        results["findings"].reverse()

    as_older_software_wrote(lab / R1, reworded)
    assert "Nothing has changed" in report(lab).out
    assert not (lab / R2).exists()


@pytest.mark.parametrize(
    "edit",
    [
        lambda results: results["measurands"][0]["levels"][0].update(cv_percent=9.0),
        lambda results: results["measurands"][0]["levels"][0]["goal"].update(verdict="not_met"),
        lambda results: results["findings"][0].update(severity="action"),
    ],
    ids=["figure", "verdict", "finding"],
)
def test_new_software_that_gives_other_results_issues_a_revision_and_says_why(lab, edit):
    as_older_software_wrote(lab / R1, edit)
    report(lab)
    assert "another figure, verdict or finding" in changes(lab / R2)["Issued again"]
    assert f"qcmu 1.9.0 → {__version__}" in changes(lab / R2)["Software"]


def test_reissue_forces_a_revision_that_states_the_reason(lab):
    assert "is blank" in report(lab, "--reissue", " ", code=2).err
    report(lab, "--reissue", "New <layout> of {the} records")
    assert changes(lab / R2) == {"Issued again": "New <layout> of {the} records"}
    assert "New <layout> of {the} records" in " ".join(pdf_text(lab / R2 / "summary.pdf"))


def test_each_manifest_has_the_hash_of_the_last_one_issued_whatever_its_period(lab):
    report(lab, "--period", "2025-11")
    report(write_lab(lab, {"qc/export.csv": export(spread=0.15)}))
    order = [lab / R1, lab / "reports/2025-11/r1", lab / R2]
    for earlier, later in pairwise(order):
        assert read_json(later / "manifest.json")["previous"]["manifest_sha256"] == sha256(earlier / "manifest.json")
    assert read_json(order[1] / "manifest.json")["supersedes"] is None
    # 2·0.1·√(89/88) at the end of November, near enough; then 2·0.15·√(120/119).
    summary = " ".join(pdf_text(lab / R2 / "summary.pdf"))
    assert "2025-11/r1" in summary
    assert summary.count("U 0.201 → 0.301") == 2


@pytest.mark.parametrize("name", ["records/Urea.pdf", "results.json", "manifest.json"])
def test_a_damaged_revision_is_not_vouched_for_but_issued_again(lab, name):
    whole = contents(lab / R1)
    flip_byte(lab / R1 / name)
    damaged = contents(lab / R1)
    run = report(lab, "--quiet")
    assert "is damaged" in run.err
    assert name in run.err
    assert contents(lab / R1) == damaged
    # Without its manifest, nothing says in which revision the record was issued, so it bears the new one.
    assert (contents(lab / R2)["records/Urea.pdf"] == whole["records/Urea.pdf"]) == (name != "manifest.json")
    assert name in changes(lab / R2)["2025-12/r1"]
    assert qcmu("verify", lab / R2).code == 0


def test_a_stray_file_in_a_revision_is_pointed_out_and_causes_no_new_one(lab):
    write_lab(lab / R1, {"notes.txt": "seen"})
    assert "notes.txt" in report(lab).err
    assert not (lab / R2).exists()


def test_the_name_of_a_removed_revision_is_not_given_again(lab):
    report(lab, "--period", "2025-11")
    shutil.rmtree(lab / R1)
    report(lab)
    assert [each.name for each in (lab / "reports/2025-12").iterdir()] == ["r2"]


def test_a_rerun_puts_back_a_lost_index(lab):
    index = lab / "reports/index.html"
    before = index.read_bytes()
    index.unlink()
    report(lab)
    assert index.read_bytes() == before
    assert b"2025-12/r1/records/Glucose.pdf" in before


def test_out_replaces_the_reports_folder_and_gives_the_same_records(lab, tmp_path):
    first = contents(lab / R1)
    shutil.rmtree(lab / "reports")
    report(lab, "--out", tmp_path / "else where/deep")
    second = contents(tmp_path / "else where/deep/2025-12/r1")
    assert {name for name in first if first[name] != second[name]} <= {"manifest.json", "manifest.sha256"}
    assert not (lab / "reports").exists()


def test_loose_files_give_drafts_that_supersede_nothing(lab, monkeypatch):
    monkeypatch.chdir(lab)
    index = sha256("reports/index.html")
    assert "DRAFT" in report("qc/export.csv").out
    report("qc/export.csv", "--set", "instrument=A1")
    assert "Nothing has changed" in report("qc/export.csv").out
    drafts = sorted((lab / "reports/drafts/2025-12").iterdir())
    assert [each.name for each in drafts] == ["r1", "r2"]
    manifest = read_json(drafts[1] / "manifest.json")
    assert (manifest["draft"], manifest["supersedes"], manifest["previous"]) == (True, None, None)
    assert sha256("reports/index.html") == index
    assert "Nothing has changed" in report(lab).out
    assert qcmu("verify", "reports").code == 0
    refused = qcmu("approve", drafts[0], "--by", "QM1", "--role", "Quality manager", "--conclusion", "Seen")
    assert (refused.code, "is a draft" in refused.err) == (1, True)


def test_a_first_run_that_fails_leaves_nothing_behind(tmp_path):
    lab = tiny_lab(tmp_path)
    assert "--period 2025-12" in report(lab, "--period", "2020-01", code=1).err
    assert not (lab / "reports").exists()


def test_out_that_is_a_file_or_among_the_exports_is_a_clear_error(lab):
    assert "could not be written" in report(lab, "--out", lab / "lab.toml", code=1).err
    assert "is inside qc/" in report(lab, "--out", lab / "qc/reports", code=2).err
    assert "is inside crm/" in report(lab, "--out", lab / "crm", code=2).err


def test_no_command_writes_into_an_issued_revision(lab, monkeypatch):
    budget = write_lab(lab.parent, {"b.toml": 'formula = "a"\n[inputs]\na = { value = 1, u = 0.1 }'}) / "b.toml"
    before = contents(lab / R1)
    monkeypatch.chdir(lab / R1)
    for command in (
        ("budget", budget, "--pdf", "summary.pdf"),
        ("report", lab, "--out", "records/new"),
        ("report", lab / "qc/export.csv"),
        ("validate",),
    ):
        run = qcmu(*command)
        assert (run.code, "is inside the issued revision" in run.err) == (2, True), command
    assert contents(lab / R1) == before


def test_a_query_on_a_revision_asks_for_the_lab_folder(lab):
    run = qcmu("query", lab / R1, "Glucose", "5")
    assert (run.code, "is one revision. Name the lab folder" in run.err) == (1, True)
