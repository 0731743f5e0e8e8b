import json
import subprocess
import sys

import pytest

import qcmu as api
from labs import PERIOD, qc
from support import SAMPLES, qcmu, write_lab


def test_the_api_gives_what_the_commands_give(tmp_path):
    lab = SAMPLES / "white-2008"
    results = api.evaluate(str(lab))
    assert results == qcmu("evaluate", lab, "--json").json
    issued = api.report(lab, out=tmp_path)
    assert (issued.folder, issued.written) == (tmp_path / "2007-05" / "r1", True)
    assert issued.results == results == json.loads((issued.folder / "results.json").read_bytes())
    assert not api.report(lab, out=tmp_path).written


def test_the_api_reads_loose_files_as_told(tmp_path):
    write_lab(tmp_path, {"a.csv": "When,Reading\n03/04/2026,5.0\n05/04/2026,5.2\n"})
    told = {"columns": {"date": "When", "value": "Reading"}, "constants": {"measurand": "Glucose"}}
    with pytest.raises(api.QcmuError, match="date_order"):
        api.evaluate([tmp_path / "a.csv"], **told)
    results = api.evaluate([tmp_path / "a.csv"], **told, date_order="mdy")
    assert (results["draft"], results["window"]) == (True, {"from": "2026-03-01", "to": "2026-05-31"})


@pytest.mark.parametrize("wrong", [{"period": "May"}, {"outliers": "drop"}, {"date_order": "dym"}])
def test_the_api_refuses_what_it_cannot_mean(wrong):
    with pytest.raises(api.QcmuError):
        api.evaluate(SAMPLES / "white-2008", **wrong)


def test_evaluate_writes_nothing_and_prints_no_path(tmp_path):
    lab = write_lab(tmp_path / "lab", {"qc/a.csv": qc([4.9, 5.0, 5.1], measurand="Na\x1b[31m")})
    run = qcmu("evaluate", lab, "--period", PERIOD)
    assert run.code == 0
    assert "±0.20" in run.out
    assert "a.csv" not in run.out
    assert "\x1b" not in run.out
    assert [each.name for each in lab.rglob("*")] == ["qc", "a.csv"]


@pytest.mark.parametrize("arguments", [("--period", "2025-13"), ("--outliers", "drop"), ("--column", "value")])
def test_wrong_usage_exits_with_2(arguments):
    assert qcmu("evaluate", SAMPLES / "white-2008", *arguments).code == 2


def test_no_two_keys_differ_only_in_case_and_no_number_is_nan():
    def checked(pairs):
        assert len({key.lower() for key, _ in pairs}) == len(pairs), pairs
        return dict(pairs)

    results = json.loads(
        qcmu("evaluate", SAMPLES / "demo-lab", "--json").out, object_pairs_hook=checked, parse_constant=pytest.fail
    )
    assert all(each["results"] == each["used"] + sum(each["not_used"].values()) for each in results["inputs"])


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pandas", "weasyprint", "numpy"}),
        (["--version"], {"pandas", "weasyprint", "numpy"}),
        (["evaluate", str(SAMPLES / "white-2008")], {"weasyprint"}),
    ],
)
def test_what_a_command_does_not_import(arguments, unwanted):
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "qcmu", *arguments], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert run.returncode == 0
    assert "typer" in imported
    assert not imported & unwanted
