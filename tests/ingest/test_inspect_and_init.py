import csv
import re

from qcmu.workflows.editing import table_rows
from support import SAMPLES, qcmu, write_lab

EXPORT = (
    "Kontrollwerte\nDatum;Test;Charge;Messwert;Einheit;Status;Kommentar\n"
    + "".join(f"{day}.01.2026;=Harnsäure;007;301,{day % 10};µmol/l;OK;\n" for day in range(13, 20))
    + "20.02.2026;=Harnsäure;007;99,0;µmol/l;verworfen;Luftblase\n21.02.2026;=Harnsäure;007;<5;µmol/l;OK;\n"
    + "31.02.2026;=Harnsäure;007;300,1;µmol/l;OK;\n"
).encode("cp1252")
AMBIGUOUS = "Date,Test,Result\n03/04/2026,K,4.1\n05/04/2026,K,4.2\n"


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_inspect_shows_what_was_understood(tmp_path):
    run = qcmu("inspect", write_lab(tmp_path, {"export.csv": EXPORT}) / "export.csv")
    shown = " ".join(run.out.split())
    assert run.code == 0
    for fact in (
        *(
            "cp1252, separated by semicolons",
            "Header row 2",
            "day/month/year",
            "Decimal mark comma",
            "4 Messwert value",
        ),
        *("8 Status: OK (accepted)", "1 Status: verworfen (rejected)", "1 Luftblase", "1 <5", "export.csv, row 12"),
        "10 results, from 2026-01-13 to 2026-02-21 7 usable 1 invalid 1 rejected 1 not_numeric",
    ):
        assert fact in shown


def test_the_block_that_inspect_prints_reads_the_file_the_same_way(tmp_path):
    file = write_lab(tmp_path, {"qc/export.csv": AMBIGUOUS}) / "qc/export.csv"
    assert qcmu("inspect", file).code == 1
    first = qcmu("inspect", file, "--date-order", "dmy", "--set", "unit=mmol/L").out
    (tmp_path / "lab.toml").write_text(first[first.index("[[source]]") :])
    assert qcmu("inspect", file).out == first


def test_inspect_lists_the_faults_of_a_labs_own_table(tmp_path):
    write_lab(tmp_path, {"qc/export.csv": EXPORT, "measurands.csv": "measurand,goal\nK,3%\n"})
    assert "measurands.csv, row 2: goal_k is empty" in qcmu("inspect", tmp_path / "measurands.csv").out


def test_init_gives_a_lab_that_evaluates_with_the_command_that_it_prints(tmp_path):
    write_lab(
        tmp_path, {"a.csv": EXPORT[: EXPORT.index(b"31.02")], "b.csv": AMBIGUOUS.replace("/04/2026", " Jan 2026")}
    )
    lab = tmp_path / "lab"
    run = qcmu("init", lab, "--from", tmp_path / "a.csv", tmp_path / "b.csv")
    assert re.search(r"qcmu report \S*lab\S* --period 2026-02$", run.out)
    assert (lab / "qc/a.csv").read_bytes() == (tmp_path / "a.csv").read_bytes()
    listed = csv.DictReader((lab / "measurands.csv").read_text("utf-8-sig").splitlines())
    assert [(each["measurand"], each["unit"], each["decimals"]) for each in listed] == [
        ("'=Harnsäure", "µmol/l", "1"),
        ("K", "", "1"),
    ]
    assert b'report "%~dp0."' in (lab / "Run report.bat").read_bytes()
    assert b'serve "%~dp0."' in (lab / "Open workbench.bat").read_bytes()
    evaluated = qcmu("evaluate", lab, "--period", "2026-02", "--json")
    assert evaluated.code == 0
    assert [each["name"] for each in evaluated.json["measurands"]] == ["=Harnsäure", "K"]


def test_init_never_overwrites(tmp_path):
    own = {"lab.toml": b"# mine\n", "measurands.xlsx": b"mine", "qc/a.csv": EXPORT}
    lab = write_lab(tmp_path / "lab", own)
    assert qcmu("init", lab).code == 0
    after = contents(lab)
    assert own.items() <= after.items()
    assert "measurands.csv" not in after
    other = write_lab(tmp_path, {"a.csv": AMBIGUOUS}) / "a.csv"
    assert [qcmu("init", lab, *more).code for more in (["--from", other], ["--demo"], ["--date-order", "dmy"])] == [
        1,
        1,
        1,
    ]
    assert contents(lab) == after


def test_init_goes_on_once_its_question_is_answered(tmp_path):
    export, lab = write_lab(tmp_path, {"a.csv": AMBIGUOUS}) / "a.csv", tmp_path / "lab"
    asked = qcmu("init", lab, "--from", export)
    assert (asked.code, "--date-order" in asked.err) == (1, True)
    assert "--period 2026-04" in qcmu("init", lab, "--from", export, "--date-order", "dmy").out
    assert "\nK," in (lab / "measurands.csv").read_text("utf-8-sig")


def test_the_demo_is_the_sample_without_its_reports(tmp_path):
    assert qcmu("init", tmp_path, "--demo").code == 0
    sample = {
        name: content for name, content in contents(SAMPLES / "demo-lab").items() if not name.startswith("reports/")
    }
    assert {name: content for name, content in contents(tmp_path).items() if not name.endswith(".bat")} == sample


def results_of(**tests):
    rows = [
        f'2026-01-{day},"{test}",Positive control,{result}'
        for test, results in tests.items()
        for day, result in enumerate(results, start=13)
    ]
    return "\n".join(["Date,Test,Level,Result", *rows])


def test_init_lists_a_qualitative_test_but_none_without_results(tmp_path):
    export = results_of(HIV=["Reactive"] * 3, Idle=["-", "Error", "n/a"])
    lab = tmp_path / "lab"
    run = qcmu("init", lab, "--from", write_lab(tmp_path, {"a.csv": export}) / "a.csv")
    listed = csv.DictReader((lab / "measurands.csv").read_text("utf-8-sig").splitlines())
    assert [(row["measurand"], row["decimals"]) for row in listed] == [("HIV", "")]
    assert "--period 2026-01" in run.out
    assert qcmu("evaluate", lab, "--period", "2026-01").code == 0


def test_init_guards_every_name_that_excel_would_run_and_reads_it_back(tmp_path):
    names = ["'=Na", "+Cl", "-5", "@Ca", "K;=1+1"]
    export, lab = results_of(**dict.fromkeys(names, (4.1, 4.2))), tmp_path / "lab"
    qcmu("init", lab, "--from", write_lab(tmp_path, {"a.csv": export}) / "a.csv")
    assert "K;'=1+1" in (lab / "measurands.csv").read_text("utf-8-sig")
    assert sorted(row.cells["measurand"] for row in table_rows(lab, "measurands")) == names


def test_inspect_knows_a_test_by_the_labs_name_for_it(tmp_path):
    files = {
        "qc/a.csv": results_of(NA=[140, 141], NAISE=[140, 141, 142], HIV12=["R", "R"], Shared=[1.5]),
        "measurands.csv": "measurand,aliases\nSodium,NA; naise; Shared\nHIV,HIV12; Shared\n",
        "meanings.csv": "measurand,word,means\nHIV,R,positive\n",
    }
    reading = qcmu("inspect", write_lab(tmp_path, files) / "qc/a.csv", "--json").json["reading"]
    assert [(series["measurand"], series["aliases"], series["results"]) for series in reading["series"]] == [
        ("HIV", ["HIV12"], 2),
        ("Shared", [], 1),
        ("Sodium", ["NA", "NAISE"], 5),
    ]
    evaluated = qcmu("evaluate", tmp_path, "--period", "2026-01", "--json").json
    assert evaluated["measurands"][-1]["levels"][0]["n"] == 5
