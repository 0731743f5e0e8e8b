import hashlib
import os
import subprocess
import sys

import pytest

from qcmu.ingest import files, limits
from qcmu.ingest.discovery import find_inputs
from qcmu.ingest.lab import read_lab
from qcmu.model import schemas
from qcmu.model.errors import InputError, UsageError
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.source import Source
from support import qcmu, write_lab

EXPORT = "Date,Test,Result\n2026-01-15,K,4.1\n2026-01-16,K,4.2\n"


def lab(folder, more, **flags):
    write_lab(folder, {"qc/export.csv": EXPORT, **more})
    return read_lab(find_inputs([folder], source=Source(**flags) if flags else None))


def test_every_table_that_has_columns_is_looked_for():
    assert set(TABLE_NAMES) == set(schemas.TABLES)


def test_junk_is_passed_over_in_silence_and_any_other_file_is_named(tmp_path):
    junk = dict.fromkeys(
        ["qc/~$export.xlsx", "qc/.DS_Store", "qc/old/Thumbs.db", "qc/._export.csv", "run.log"], b"\0\1"
    )
    others = {
        "qc/chart.pdf": b"%PDF",
        "qc/README.txt": "Exports go here,\nmonthly.\n",
        "measurand.csv": "measurand\nK\n",
    }
    read = lab(tmp_path, junk | others | {"qc/a/b/RESULTS.001": EXPORT, "Measurands.CSV": "measurand\nK\n"})
    assert sorted(each.name for each in read.tables.passed_over) == sorted(others)
    assert list(dict.fromkeys(read.qc["file"])) == ["qc/a/b/RESULTS.001", "qc/export.csv"]
    assert len(read.tables.measurands) == 1


@pytest.mark.parametrize("content", [b"", b"\0\1\2\3" * 50, "2026-01-15  K  4.1\n" * 5])
def test_an_export_that_cannot_be_read_stops_the_run(tmp_path, content):
    with pytest.raises(InputError, match=r"^qc/more\."):
        lab(tmp_path, {"qc/more.txt" if isinstance(content, str) else "qc/more.csv": content})


def test_each_file_has_the_hash_of_its_bytes(tmp_path):
    more = {"lab.toml": '[laboratory]\nlogo = "logo.png"\n', "logo.png": "picture", "budgets/bad.toml": "formula = "}
    read = lab(tmp_path, more)
    assert {each.name: each.sha256 for each in read.tables.files} == {
        name: hashlib.sha256(text.encode()).hexdigest() for name, text in {**more, "qc/export.csv": EXPORT}.items()
    }
    assert read.logo == b"picture"
    assert [each.origin.file for each in read.tables.set_aside] == ["budgets/bad.toml"]


def test_a_file_that_is_still_being_written_is_noticed(tmp_path, monkeypatch):
    path = write_lab(tmp_path, {"qc/export.csv": EXPORT}) / "qc/export.csv"
    os.utime(path)
    monkeypatch.setattr(files, "QUIET_SECONDS", 600)
    monkeypatch.setattr(files.time, "sleep", lambda _: path.write_text(EXPORT + "2026-01-17,K,4"))
    with pytest.raises(InputError, match="qc/export.csv: it changed while it was read"):
        read_lab(find_inputs([tmp_path]))


def test_source_blocks_combine_and_flags_come_last(tmp_path):
    settings = """
        [[source]]
        date_order = "mdy"
        constants = { instrument = "Any", control_lot = 7, unit = "mM" }
        [[source]]
        files = 'QC\\right'
        constants = { instrument = "Right" }
    """
    more = {"lab.toml": settings, "qc/right/a.csv": EXPORT, "lots.csv": "kind,from\nrestart,03/04/2026\n"}
    read = lab(tmp_path, more, constants={"unit": "mmol/L"})
    found = set(read.qc[["instrument", "control_lot", "unit"]].itertuples(index=False, name=None))
    assert found == {("Any", "7", "mmol/L"), ("Right", "7", "mmol/L")}
    assert [(each.start.month, each.instrument) for each in read.tables.lots] == [(3, "")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_notepad_saves_them(tmp_path, encoding):
    read = lab(tmp_path, {"lab.toml": '[laboratory]\r\nname = "Universitätsklinik"\r\n'.encode(encoding)})
    assert read.tables.settings.laboratory.name == "Universitätsklinik"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[policy]\nwindow_month = 6",
            '[policy], window_month: "window_month" is not a known key. Did you mean window_months?',
        ),
        ("[polcy]\nalpha = 0.1", "Did you mean policy?"),
        ("alpha = 0.1", "alpha belongs under [policy]."),
        ("[policy]\nalpha = 5", "[policy], alpha: 5 is not allowed. It must be less than 0.5."),
        ("[policy]\nalpha = 0,05", "line 2: alpha = 0,05 cannot be read"),
        ('[policy]\nperiod = "March"', "Write it as YYYY-MM"),
        ('[policy]\nsame_lot = ["A", "B"]', "a list of lists"),
        ("[laboratory]\nname = “Lab”", "curly quotes"),
        ('[laboratory]\nlogo = "../logo.png"', "in the lab folder"),
        ('[source]\nfiles = "*"', "[[source]]"),
        ('[[source]]\ncolumns = { valeu = "X" }', '[[source]] number 1: "valeu" is not a role. Did you mean value?'),
        ('[[source]]\nencoding = "windows"', "is not an encoding"),
    ],
)
def test_a_fault_in_the_settings_is_named_with_its_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=r"^lab\.toml") as error:
        lab(tmp_path, {"lab.toml": text})
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("more", "message"),
    [({"lots.csv": "", "lots.xlsx": ""}, "two copies of one table"), ({"lab.toml.txt": ""}, "Rename it to lab.toml")],
)
def test_files_that_would_mislead_are_refused(tmp_path, more, message):
    with pytest.raises(InputError, match=message):
        lab(tmp_path, more)


def test_loose_files_of_one_name_are_told_apart(tmp_path):
    write_lab(tmp_path, {"a/qc.csv": EXPORT, "b/qc.csv": EXPORT, "c.csv": EXPORT})
    inputs = find_inputs([tmp_path / name for name in ("c.csv", "b/qc.csv", "a/qc.csv", "c.csv")])
    assert [each.name for each in inputs.files] == ["a/qc.csv", "b/qc.csv", "c.csv"]
    assert read_lab(inputs).tables.draft
    with pytest.raises(UsageError, match="one lab folder alone"):
        find_inputs([tmp_path / "a", tmp_path / "c.csv"])
    with pytest.raises(InputError, match="no qc folder"):
        find_inputs([tmp_path / "a"])


@pytest.mark.parametrize(("limit", "what"), [("FILE_BYTES", "bytes"), ("MEASURANDS", "measurands")])
def test_limits(tmp_path, monkeypatch, limit, what):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"{what}, and the limit is 1"):
        lab(tmp_path, {"qc/more.csv": EXPORT.replace("K", "Na")})


def test_finding_the_inputs_imports_no_pandas():
    code = "import sys, qcmu.ingest.discovery; print(sorted({'pandas', 'numpy', 'pyarrow'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_an_older_labs_own_file_with_a_new_tables_name_does_not_stop_its_month(tmp_path):
    export = "date,measurand,value\n2025-12-01,Na,139\n2025-12-02,Na,140\n2025-12-03,Na,141\n"
    lab = write_lab(tmp_path, {"qc/a.csv": export, "goals.csv": "Year,Aim\n2025,Accreditation\n"})
    results = qcmu("evaluate", lab, "--period", "2025-12", "--json").json
    assert results["measurands"][0]["levels"][0]["u_imp"] == 1
    (fault,) = (finding for finding in results["findings"] if finding["code"] == "input_set_aside")
    assert "goals.csv" in fault["message"]
