"""A lost or emptied file never changes a report unnoticed."""

from dataclasses import replace

import pytest

from archive.shelf import R2, export, goals, report, tiny_lab
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.losses import gone_since
from qcmu.ingest.lab import read_lab
from qcmu.workflows.loading import plan_run
from support import pdf_text, write_lab

STUDY = "measurand,material,certified_value,certified_U,certified_k,date,value\n" + "".join(
    f"Glucose,SRM 965b,5,0.1,2,2025-11-0{day},5.0{day}\n" for day in range(1, 7)
)


@pytest.mark.parametrize("name", ["lab.toml", "measurands.csv"])
def test_a_file_that_was_emptied_is_refused(lab, name):
    (lab / name).write_bytes(b"")
    assert f"{name}: it is empty, and 2025-12/r1 was made from what it held" in report(lab, "--quiet", code=1).err
    assert not (lab / R2).exists()


def test_emptied_settings_are_the_cause_given_where_an_export_cannot_be_read_without_them(tmp_path):
    settings = '[policy]\nperiod = "2025-12"\n[[source]]\nconstants = { measurand = "Glucose" }\n'
    rows = [line.replace(",Glucose", "") for line in export().splitlines() if "Glucose" in line]
    report(write_lab(tmp_path, {"lab.toml": settings, "qc/a.csv": "\n".join(["date,level,value,unit", *rows, ""])}))
    run = report(write_lab(tmp_path, {"lab.toml": "\n"}), "--period", "2025-12", code=1)
    assert run.err.startswith("lab.toml: it is empty, and 2025-12/r1 was made from what it held")


def test_a_lost_goal_is_on_the_first_page_and_quiet_speaks(lab):
    (lab / "measurands.csv").unlink()
    run = report(write_lab(lab, {"lots.csv": ""}), "--quiet")
    lost = "Tests that have lost a goal: Glucose and Urea."
    assert lost in run.err
    assert lost in pdf_text(lab / R2 / "summary.pdf")[0]


def evaluated(lab):
    return evaluate_lab(read_lab(plan_run([lab], period="2025-12")), for_pages=False)


def test_a_study_or_test_that_is_gone_is_named_and_a_new_one_is_not(tmp_path):
    lab = tiny_lab(tmp_path / "lab")
    without = evaluated(lab)
    with_study = evaluated(write_lab(lab, {"crm/a.csv": STUDY, "measurands.csv": goals("1%")}))
    assert gone_since(without, with_study) == []
    fewer = replace(without, measurands=without.measurands[:1])
    assert [str(sentence) for sentence in gone_since(with_study, fewer)] == [
        "No longer evaluated: Urea.",
        "Bias studies that are gone: Glucose (SRM 965b).",
    ]
