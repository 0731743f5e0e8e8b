"""inputs.zip, and the folders that earlier releases wrote."""

import io
import json
import shutil
import zipfile

import pandas as pd
import pyarrow.parquet as pq
import pytest

from archive.shelf import APPROVER, R1, R2, contents, export, read_json, report, tiny_lab
from make_fixture import FIXTURE, lab_files, make_fixture
from qcmu.archive.inputs_zip import pack_inputs, unpack_inputs
from qcmu.evaluation.window import evidence
from qcmu.ingest.lab import read_lab
from qcmu.model.schemas import TABLES
from qcmu.workflows.loading import plan_run
from support import EXPORTS, SAMPLES, needs_exports, needs_pdf_in_a_worker, qcmu, write_lab

KEPT = sorted(FIXTURE.parent.glob("format-*"))


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def all_text(content):
    """Everything in an inputs.zip, with the Parquet file's dictionaries, used or not."""
    members = unzipped(content)
    qc = pq.read_table(io.BytesIO(members.pop("qc.parquet"))).to_pandas()
    dictionaries = [list(qc[name].cat.categories) for name in qc.select_dtypes("category")]
    return f"{members}{dictionaries}{qc.to_csv()}"


@pytest.fixture
def full_lab(tmp_path):
    return read_lab(plan_run([write_lab(tmp_path, lab_files())]))


def test_every_table_comes_back_exactly_as_it_was_read(full_lab):
    again = unpack_inputs(pack_inputs(full_lab))
    assert (again.tables, again.logo) == (full_lab.tables, full_lab.logo)
    pd.testing.assert_frame_equal(again.qc, full_lab.qc[again.qc.columns], check_categorical=False)
    assert pack_inputs(again) == pack_inputs(full_lab)


def test_tables_stored_with_fields_more_or_fewer_than_this_version_has_still_open(full_lab):
    members = unzipped(pack_inputs(full_lab))
    stored = json.loads(members["tables.json"])
    stored["tables"]["a_later_table"] = []
    stored["tables"]["crm"][0]["a_later_field"] = 1
    stored["tables"]["settings"]["policy"]["a_later_setting"] = 1
    del stored["tables"]["measurands"][0]["notes"], stored["tables"]["settings"]["policy"]["alpha"]
    qc = io.BytesIO()
    pq.write_table(pq.read_table(io.BytesIO(members["qc.parquet"])).drop_columns("calibrator_lot"), qc)
    again = unpack_inputs(zipped(members | {"tables.json": json.dumps(stored), "qc.parquet": qc.getvalue()}))
    assert again.tables == full_lab.tables
    assert set(again.qc["calibrator_lot"]) == {""}


def test_it_keeps_the_qc_that_the_trend_needs_and_no_patient_row_unused_column_or_older_result(tmp_path):
    rows = [f"{line},QC,,PRIVATE-COLUMN" for line in export(days=500).splitlines()[1:]]
    rows += ["2025-12-01,Glucose,,7.77,mmol/L,Patient,PRIVATE-PATIENT,", "2020-01-01,Urea,1,8.0,mmol/L,QC,PRIVATE-OLD,"]
    header = "date,measurand,level,value,unit,sample_type,comment,Ward telephone\n"
    report(write_lab(tiny_lab(tmp_path), {"qc/export.csv": header + "\n".join(rows) + "\n"}))
    text = all_text((tmp_path / R1 / "inputs.zip").read_bytes())
    assert "2024-08-19" in text  # 499 days before the period's end, and outside its window
    assert [word for word in ("PRIVATE", "7.77") if word in text] == []
    assert qcmu("verify", tmp_path).code == 0


@needs_exports
def test_a_real_layout_with_patient_rows_leaves_none_in_inputs_zip():
    lab = read_lab(plan_run(sorted((EXPORTS / "patients-and-qc/qc").iterdir())))
    assert len(lab.qc)
    assert "PLACEHOLDER" not in all_text(pack_inputs(evidence(lab)))


def test_the_demo_lab_comes_back_exactly():
    lab = evidence(read_lab(plan_run([SAMPLES / "demo-lab"])))
    assert unpack_inputs(pack_inputs(lab)).tables == lab.tables


def test_a_lab_in_the_present_format_is_kept():
    assert FIXTURE in KEPT, "Run python tools/make_fixture.py, and commit what it writes."


@needs_pdf_in_a_worker
def test_the_lab_that_is_made_to_be_kept_uses_every_table(tmp_path):
    make_fixture(tmp_path / "lab")
    assert read_json(tmp_path / "lab" / R2 / "results.json")["complete"]
    tables = json.loads(unzipped((tmp_path / "lab" / R2 / "inputs.zip").read_bytes())["tables.json"])["tables"]
    assert [name for name in (*TABLES, "budgets") if not tables[name]] == []


@pytest.mark.parametrize("kept", KEPT, ids=lambda each: each.name)
def test_a_kept_lab_opens_verifies_and_can_be_carried_on(kept, tmp_path):
    lab = shutil.copytree(kept, tmp_path / "lab")
    verified = qcmu("verify", lab)
    assert verified.code == 0, verified.out
    assert "Signed by Common Name: Test signer" in verified.out
    assert "2025-12/r2" in qcmu("query", lab, "Sodium", "140").out

    def figures(results):
        return {(each["name"], level["id"]): level["U"] for each in results["measurands"] for level in each["levels"]}

    stored = figures(read_json(lab / R2 / "results.json"))
    assert len(stored) == 5
    assert figures(qcmu("evaluate", lab, "--json").json) == pytest.approx(stored, rel=1e-9)

    history = qcmu("history", lab).out
    assert "damaged" not in history
    assert ("It was added twice." in history) == (kept / "history").is_dir()

    before = contents(lab / "reports/2025-12")
    report(lab, "--period", "2026-01")
    assert contents(lab / "reports/2025-12") == before
    assert qcmu("approve", lab / R2, *APPROVER, "--conclusion", "Seen again").code == 0
    assert qcmu("verify", lab).code == 0
