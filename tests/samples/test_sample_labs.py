"""What the two sample labs are there to show, through the command line."""

import csv
import shutil

import pytest

from samples import demo_menu as truth
from support import SAMPLES, qcmu, write_lab


def evaluated(lab):
    run = qcmu("evaluate", lab, "--json")
    assert run.code == 0, run.err
    return run.json


OTHER_BENCHES = ("HBsAg", "Glucose by meter", "Lactate", "Lactate (East site)")


@pytest.fixture
def white(tmp_path):
    return shutil.copytree(SAMPLES / "white-2008", tmp_path / "lab", ignore=shutil.ignore_patterns("reports"))


@pytest.fixture(scope="module")
def demo():
    return evaluated(SAMPLES / "demo-lab")


@pytest.fixture(scope="module")
def measurands(demo):
    return {each["name"]: each for each in demo["measurands"]}


def handbook(measurand):
    return [(line["low"], line["high"], line["U_reported"]) for line in measurand["handbook"]]


def test_white_2008_appendix_1(white):
    shutil.rmtree(white / "crm")
    (glucose,) = evaluated(white)["measurands"]
    assert [level["U"] for level in glucose["levels"]] == pytest.approx([0.22, 0.76], abs=1e-12)
    assert handbook(glucose) == [(5, 10, "0.2"), (10, 20, "0.8")]
    for level in glucose["levels"]:
        covered = [
            level["conditions"][key] for key in ("first", "last", "reagent_lots", "calibrator_lots", "maintenance")
        ]
        assert covered == ["2007-02-04", "2007-05-08", 2, 2, 1]


def test_white_2008_appendix_2(white):
    (glucose,) = evaluated(white)["measurands"]
    level = glucose["levels"][0]
    assert level["u_proc"] == pytest.approx(0.1251622, abs=5e-8)
    assert level["U_stated"] == pytest.approx(2 * 0.1251622, abs=1e-7)
    assert glucose["bias"][0]["t"] == pytest.approx(3.232154, abs=5e-7)
    assert handbook(glucose) == [(5, 10, "0.3"), (10, 20, "0.8")]


def test_white_2008_appendix_2_with_its_bias_uncorrected(white):
    rows = csv.DictReader((white / "crm/srm-965a.csv").read_text(encoding="utf-8").splitlines())
    write_lab(white, {"crm/srm-965a.csv": [row | {"corrected_on": ""} for row in rows]})
    assert evaluated(white)["measurands"][0]["levels"][0]["U_stated"] == pytest.approx(0.4600634, abs=5e-8)


def test_the_demo_says_that_it_is_simulated_and_accounts_for_its_whole_scope(demo, measurands):
    assert "Simulated" in demo["laboratory"]["notice"]
    assert set(measurands) == {assay.name for assay in truth.ASSAYS} | {
        truth.VIRAL_LOAD,
        truth.TROPONIN,
        *OTHER_BENCHES,
    }
    assert [each["name"] for each in demo["calculated"]] == ["Anion gap", "eGFR"]
    assert [each["name"] for each in demo["not_evaluated"]] == ["Pregnancy test"]
    assert [each["matched"] for each in demo["exclusions"]] == [1]
    assert all(each["not_used"]["rejected"] for each in demo["inputs"] if "analyser" in each["file"])


def test_the_demo_finds_what_was_planted_and_nothing_else(demo):
    raised = {
        (each["measurand"], each["code"], each["open"]) for each in demo["findings"] if each["severity"] != "note"
    }
    assert raised == {
        ("Calcium", "bias_uncorrected", True),
        ("Calcium", "goal_not_met", True),
        ("Urea", "gross_outliers", True),
        ("Urea", "goal_not_met", True),
        ("Sodium", "goal_not_met", False),
        # Not planted: by chance its study, less the QC's offset, reads 1.9 u_Bias high. The lab is repeating it.
        ("Sodium", "u_may_be_understated", False),
        ("C-reactive protein", "bias_not_evaluated", True),
        ("Malaria antigen", "control_discordant", True),
        ("Glucose by meter", "instrument_stands_out", True),
        *((name, "bias_not_evaluated", True) for name in OTHER_BENCHES),
    }


def test_the_demo_shows_every_method_bias_state_and_verdict(measurands):
    levels = [level for each in measurands.values() for level in each["levels"]]
    assert {each["method"] for each in measurands.values()} == {"white", "iso20914", "nordtest", "cofrac"}
    assert {each["scale"] for each in measurands.values()} == {"linear", "log10"}
    assert {study["source"] for each in measurands.values() for study in each["bias"]} == {"crm", "eqa"}
    states = {"corrected", "uncorrected", "not_significant", "not_evaluated", "in_uncertainty"}
    assert {level["bias"]["state"] for level in levels} == states
    verdicts = {(verdict, uncertain) for verdict in ("met", "not_met") for uncertain in (True, False)}
    verdicts.add(("no_goal", False))  # the control far from its cut-off
    assert {(level["goal"]["verdict"], level["goal"]["uncertain"]) for level in levels} == verdicts
    assert all(len(level["trend"]) == 12 for level in levels)
    assert all(any(level[key] for level in levels) for key in ("u_cal", "total_error"))
    assert measurands["Glucose"]["grey_zones"]


@pytest.mark.parametrize("assay", truth.ASSAYS, ids=lambda assay: assay.code)
def test_the_demo_joins_each_tests_analysers_and_lots(measurands, assay):
    levels = measurands[assay.name]["levels"]
    assert [level["mean"] for level in levels] == pytest.approx(list(assay.levels), rel=0.1)
    for level in levels:
        assert {series["instrument"] for series in level["series"]} == set(assay.analysers)
        assert level["conditions"]["control_lots"] == 2
        assert level["conditions"]["reagent_lots"] in (5, 6)


def test_the_demos_troponin_brackets_both_cvs(demo):
    (profile,) = [found for found in demo["assessments"] if found["kind"] == "precision_profile"]
    low, middle, high = truth.TROPONIN_LEVELS
    at_20, at_10 = (outcome["figures"]["concentration"] for outcome in profile["outcomes"])
    assert profile["name"] == truth.TROPONIN
    assert low < at_20 < middle < at_10 < high
