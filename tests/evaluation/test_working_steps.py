"""The steps in the JSON, recomputed by Python itself and followed along their links."""

import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import qcmu
from labs import PERIOD, crm, day, eqa, evaluated, exactly, level, noise, qc
from qcmu.methods import METHOD_NAMES
from qcmu.metrology.formula import FormulaError
from qcmu.metrology.grammar import parse_formula
from qcmu.metrology.working import recomputed
from support import write_lab

FUNCTIONS = {"sqrt": math.sqrt, "ln": math.log, "log10": math.log10, "exp": math.exp}
WITHOUT_A_FORMULA = {"p", "sd_within_run", "sd_within_lab", "sensitivity", "t_95", "qc_offset"}


def at(path, owner, result, earlier):
    if path.startswith("#"):
        return earlier[path[1:]]
    found = result if path.startswith("/") else owner
    for key in path.strip("/").split("/"):
        found = found[int(key) if isinstance(found, list) else key]
    return found


def checked(steps, owner, result):
    """The paths of the figures that the steps state."""
    earlier = {}
    for step in steps:
        assert step["id"] not in earlier
        assert step["source"]
        if step["formula"] is None:
            assert step["id"].split(".")[0] in WITHOUT_A_FORMULA
        else:
            assert set(parse_formula(step["formula"]).names) == set(step["inputs"])
            assert eval(step["formula"].replace("^", "**"), FUNCTIONS | step["inputs"]) == approx(step["value"])
        for name, path in step["links"].items():
            assert step["inputs"][name] == at(path, owner, result, earlier), (step["id"], name)
        if step["states"]:
            assert step["value"] == approx(at(step["states"], owner, result, earlier), rel=1e-11), step["id"]
        if (comparison := step["comparison"]) and comparison["decides"]:
            assert comparison["holds"] == (at(comparison["decides"], owner, result, earlier) in (True, "met"))
        earlier[step["id"]] = step["value"]
    return {step["states"] for step in steps}


def named(rows, measurand):
    return [row | {"measurand": measurand} for row in rows]


def every_kind_of_evidence(method):
    lots = [
        row
        for seed, (lot, start, instrument) in enumerate([("Z", 100, "A"), ("Z", 100, "B"), ("A", 330, "A")])
        for row in qc(noise(25, 100 + seed, seed=seed), start=start, lot=lot, instrument=instrument)
    ]
    by_runs = [row for run in range(3) for row in crm(noise(3, 106, seed=run), on=300 + run, applies_to="all")]
    corrected = crm(exactly(4, 105, 1), on=50, corrected_on=day(60)) + crm(exactly(4, 100.2, 1), on=200)
    rounds = eqa([(50, 51), (90, 93), (120, 121), (70, 73)], sd=2, participants=16)
    rounds += [*eqa([(60, 63), (80, "<5")], assigned_U="2%", assigned_k=2), *eqa([(65, 66)])]
    goals = {"cvi": 5, "cvg": 10, "allowable_total_error": "10%", "calibrator_U": "1%", "calibrator_k": 2}
    return {
        "lab.toml": f'[policy]\nmethod = "{method}"\n',
        "qc/a.csv": [row for name in ("Runs", "Corrected", "Rounds", "Log", "Bare") for row in named(lots, name)],
        "crm/runs.csv": named(by_runs, "Runs") + named(by_runs, "Log"),
        "crm/corrected.csv": named(corrected[:4], "Corrected"),
        "crm/later.csv": named([row | {"material": "Other"} for row in corrected[4:]], "Corrected"),
        **{f"eqa/{place}.csv": named([row], "Rounds") + named([row], "Log") for place, row in enumerate(rounds)},
        "measurands.csv": [
            {"measurand": name, "scale": "log10" if name == "Log" else "", **goals}
            for name in ("Runs", "Corrected", "Rounds", "Log")
        ],
        "calculated.csv": [
            {"name": "Ratio", "formula": "2 * Runs / Bare", "correlations": "Runs, Bare = 0.5"},
        ],
    }


@pytest.mark.parametrize("method", METHOD_NAMES)
def test_every_step_follows_from_its_inputs_and_gives_the_stated_figure(tmp_path, method):
    results = evaluated(tmp_path, every_kind_of_evidence(method))
    assert len(results["measurands"]) == 5
    for measurand in results["measurands"]:
        for found in measurand["levels"]:
            stated = checked(found["working"], found, measurand)
            assert {"n", "mean", "u_imp", "u_proc", "U", "U_stated", "smallest_difference"} <= stated
            assert measurand["name"] == "Bare" or {"bias/u_bias", "goal/u_limit", "total_error/sigma"} <= stated
        for study in measurand["bias"]:
            stated = checked(study["working"], study, measurand)
            assert {"mean", "sd", "u_ref", "u_rep", "bias", "u_bias", "t", "dof", "p"} <= stated
    (ratio,) = results["calculated"]
    (point,) = ratio["points"]
    assert point["correlations"]
    assert {"value", "u_c", "U", "u_imp"} <= checked(point["working_steps"], point, ratio)
    assert isinstance(point["working"], str)


def test_a_budget_has_steps_however_many_inputs(tmp_path):
    names = [f"x{number}" for number in range(36)]
    inputs = "".join(f"[inputs.{name}]\nvalue = 1\nu = 0.5\ndof = 4\n" for name in names)
    budget = f'name = "Sum"\nformula = "{" + ".join(names)}"\n{inputs}'
    (found,) = evaluated(tmp_path, {"qc/a.csv": qc(noise(30)), "budgets/sum.toml": budget})["budgets"]
    assert {"value", "u_c", "U", "dof", "smallest_difference"} <= checked(found["working_steps"], found, found)
    assert (found["u_c"], found["dof"]) == approx((0.5 * 6, 36 * 4))


def test_a_fleet_is_summed_in_parts_that_the_grammar_can_read(tmp_path):
    meters = [noise(3, 100 + number % 7, seed=number) for number in range(70)]
    rows = [row for number, values in enumerate(meters) for row in qc(values, instrument=f"Meter {number}")]
    results = evaluated(tmp_path, {"qc/a.csv": rows})
    found = level(results)
    assert "U_stated" in checked(found["working"], found, results["measurands"][0])
    assert found["u_imp"] == approx(statistics.stdev(value for values in meters for value in values))


def test_the_results_say_which_run_or_round_each_value_is_in(tmp_path):
    replicates = [row for on in (300, 302) for row in crm([100, 101], on=on)]
    samples = eqa([(50, 51), (90, 93), (70, "<5")]) + eqa([(60, 62)])
    results = evaluated(tmp_path, {"qc/a.csv": qc(noise(30)), "crm/a.csv": replicates, "eqa/a.csv": samples})
    material, scheme = results["measurands"][0]["bias"]
    assert [replicate["run_number"] for replicate in material["replicates"]] == [1, 1, 2, 2]
    assert {sample["assigned"]: sample["round"] for sample in scheme["samples"]} == {50: 1, 60: 1, 90: 2, 70: None}


@pytest.mark.parametrize("formula", ["a / 0", "sqrt(-a)", "a + b", "a +", "(-a)^0.5"])
def test_a_step_that_has_no_value_is_refused(formula):
    assert recomputed("sqrt(a^2 + 4^2)", {"a": 3}) == 5
    with pytest.raises(FormulaError):
        recomputed(formula, {"a": 3})


MADE_UP = """
from dataclasses import replace

from qcmu.language.messages import say
from qcmu.methods import white
from qcmu.methods.interface import EXPANDED, U_PROC, Combination, Term


def combine(sheet, parts):
    u_proc = sheet.step(U_PROC.but(formula="1.5 * u_Imp", source="Nobody 2030"), u_Imp=parts.u_imp)
    return Combination(u_proc, 3, sheet.step(EXPANDED, k=3, u_Proc=u_proc), [Term("u_imp", say("all"), u_proc)])


METHOD = replace(white.METHOD, title=say("Made up"), citation="Nobody 2030", combine=combine)
"""


def test_a_further_method_is_one_module_and_one_line(tmp_path):
    package = Path(shutil.copytree(Path(qcmu.__file__).parent, tmp_path / "code/qcmu"))
    (package / "methods/made_up.py").write_text(MADE_UP)
    listing = package / "model/settings.py"
    listing.write_text(re.sub(r"(?m)^Method = Literal\[", r'\g<0>"made_up", ', listing.read_text("utf-8")), "utf-8")
    files = {
        "lab.toml": '[policy]\nmethod = "made_up"\ncompare_methods = true\n',
        "qc/a.csv": qc(exactly(100, 100, 2)),
        "measurands.csv": [{"measurand": "X", "method": "made_up"}],
    }
    run = subprocess.run(
        [sys.executable, "-m", "qcmu", "evaluate", write_lab(tmp_path / "lab", files), "--period", PERIOD, "--json"],
        env=os.environ | {"PYTHONPATH": str(package.parent)},
        capture_output=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    results = json.loads(run.stdout)
    found = level(results)
    assert (found["k"], found["U_stated"]) == (3, approx(3 * 1.5 * 2))
    assert "U_stated" in checked(found["working"], found, results["measurands"][0])
    assert [other["method"] for other in found["other_methods"]] == ["made_up", *METHOD_NAMES]
