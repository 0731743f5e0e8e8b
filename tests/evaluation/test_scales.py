"""Declared scales, a blank's noise about zero, and the question that a scale in doubt raises."""

import math
import statistics

import pytest

from labs import crm, eqa, evaluated, exactly, found, level, levels, noise, qc
from pages.labs import lab_results
from qcmu.evaluation.query import answer_query
from qcmu.model.query import Enquiry, EnquiryError

LOGS = exactly(40, 2.66, 0.12)
ROUNDS = eqa((assigned, round(assigned * (1.05 + off), 2)) for assigned, off in [(20, 0.004), (60, -0.004)] * 3)


def lab(values, unit="", **definition):
    return {"qc/a.csv": qc(values, every=3, unit=unit), "measurands.csv": [{"measurand": "X", **definition}]}


def with_blank(blank, **files):
    control = qc(exactly(40, 40, 0.9), every=3, level=2)
    return {"qc/a.csv": qc(blank, every=3, level=1) + control, **files}


@pytest.mark.parametrize("method", ["white", "nordtest", "cofrac", "long_term"])
def test_a_blank_below_zero_changes_nothing_at_the_other_level(tmp_path, method):
    files = {"eqa/a.csv": ROUNDS, "lab.toml": f'[policy]\nmethod = "{method}"\n'}
    at_zero, below = (
        evaluated(tmp_path / name, with_blank([first] + [0.01, 0.02, 0.0] * 13, **files))
        for name, first in (("a", 0.0), ("b", -0.01))
    )
    assert levels(below)[1] == levels(at_zero)[1]
    assert abs(levels(below)[1]["bias"]["bias"]) == pytest.approx(0.05 * 40, rel=1e-2)
    assert (levels(below)[0]["near_zero"], levels(below)[0]["cv_percent"]) == (True, None)
    assert not below["measurands"][0]["signed"]
    assert not found(below, "scale_in_doubt")


@pytest.mark.parametrize("method", ["white", "nordtest", "cofrac"])
def test_a_blank_whose_mean_is_negative_has_a_positive_u_bias_and_no_change_value(tmp_path, method):
    definition = [{"measurand": "X", "method": method, "cvi": 5, "decision_limits": "0; 10"}]
    files = with_blank([-0.03, -0.02, -0.01] * 13, **{"eqa/a.csv": ROUNDS, "measurands.csv": definition})
    (measurand,) = evaluated(tmp_path, files)["measurands"]
    blank, control = measurand["levels"]
    assert not measurand["signed"]
    assert blank["bias"]["u_bias"] > 0
    assert [line["change_value"] is None for line in measurand["handbook"]] == [True, False]
    between = math.sqrt(blank["U_stated"] ** 2 + (control["U_stated"] ** 2 - blank["U_stated"] ** 2) / 16)
    assert [zone["U_stated"] for zone in measurand["grey_zones"]] == pytest.approx([blank["U_stated"], between])


@pytest.mark.parametrize(
    ("name", "means", "scale"),
    [
        ("X", (-8, 6), ""),
        ("X", (0,), ""),
        ("Base excess", (0, 6), ""),
        ("X", (-8, 6), "linear"),
        ("X", (3, 6), "signed"),
    ],
)
def test_what_is_signed(tmp_path, name, means, scale):
    rows = [row for mean in means for row in qc(exactly(10, mean, 0.5), measurand=name, level=means.index(mean) + 1)]
    files = {"qc/a.csv": rows, "measurands.csv": [{"measurand": name, "scale": scale}]}
    (measurand,) = evaluated(tmp_path, files)["measurands"]
    assert (measurand["scale"], measurand["signed"]) == (scale or "linear", True)
    assert {evaluated_level["cv_percent"] for evaluated_level in measurand["levels"]} == {None}


def test_logged_results_are_worked_as_they_are_with_percentages_of_the_concentration(tmp_path):
    files = lab(LOGS, "copies/mL", scale="logged", goal="20%", goal_k=1, cvi=30)
    results = evaluated(tmp_path, files | {"crm/a.csv": crm([2.99, 3.0, 3.01], certified=3, U="10%")})
    (measurand,), only = results["measurands"], level(results)
    assert (measurand["scale"], measurand["unit"]) == ("logged", "log10 copies/mL")
    assert only["interval"] == pytest.approx([2.42, 2.90])
    assert (only["cv_percent"], only["provisional"], only["goal"]["verdict"]) == (None, False, "not_met")
    assert only["goal"]["u_limit"] == pytest.approx(0.2 / math.log(10))
    assert measurand["bias"][0]["u_ref"] == pytest.approx(0.05 / math.log(10))
    as_copies = evaluated(tmp_path / "b", lab([round(10**value, 4) for value in LOGS], scale="log10", cvi=30))
    changes = [run["measurands"][0]["handbook"][0]["change_value"] for run in (results, as_copies)]
    assert changes[0] == pytest.approx(changes[1], rel=1e-5)


def test_studies_in_concentrations_are_not_mixed_with_logged_qc(tmp_path):
    studies = {"crm/a.csv": crm([450, 470], certified=457, U=40), "eqa/a.csv": eqa([(457, 500), (900, 1000)])}
    results = evaluated(tmp_path, lab(LOGS, scale="logged") | studies, code=3)
    assert level(results)["bias"]["state"] == "not_evaluated"
    assert "too large to be a logarithm" in found(results, "input_set_aside")[0]["message"]


@pytest.mark.parametrize("unit", ["log10 copies/mL", "Log IU/mL", "copies/mL", "Kopien/ml", "cp/mL"])
def test_logarithms_are_not_logged_twice(tmp_path, unit):
    results = evaluated(tmp_path, lab(LOGS, unit, scale="log10", goal=0.1, goal_k=2))
    only = level(results)
    assert (only["U_stated"], only["goal"]["verdict"], only["provisional"]) == (pytest.approx(0.24), "not_met", True)
    assert "not logged again" in found(results, "scale_in_doubt")[0]["message"]


WIDE = [round(10**value, 1) for value in (1.4, 1.6, 1.8, 2.0, 2.2, 2.45)] * 7


@pytest.mark.parametrize(
    ("values", "unit", "scale", "asked"),
    [
        (LOGS, "log10 IU/mL", "", True),
        (LOGS, "log10 IU/mL", "linear", False),
        (LOGS, "log10 IU/mL", "logged", False),
        (LOGS, "IU/mL", "log10", True),
        (LOGS, "IU/mL", "", False),
        (noise(40, 450, 40), "copies/mL", "", True),
        (noise(40, 450, 40), "copies/mL", "log10", False),
        (noise(40, 450, 40), "log10 copies/mL", "log10", False),
        (noise(40, 450, 40), "copies/mL", "logged", True),
        (WIDE, "U/L", "", True),
        (WIDE, "U/L", "linear", False),
        ([*noise(39, 45, 1), 4.5], "U/L", "", False),
    ],
)
def test_when_the_scale_is_asked_about(tmp_path, values, unit, scale, asked):
    results = evaluated(tmp_path, lab(values, unit, scale=scale))
    assert bool(found(results, "scale_in_doubt")) == asked
    assert ("its scale is in doubt" in level(results)["provisional_because"]) == asked
    if not scale:
        assert level(results)["u_imp"] == pytest.approx(statistics.stdev(values))


def test_levels_that_are_decades_apart_raise_no_question(tmp_path):
    rows = qc(noise(10, 2, 0.1), level=1) + qc(noise(10, 2000, 50), level=2)
    assert not found(evaluated(tmp_path, {"qc/a.csv": rows}), "scale_in_doubt")


def test_the_look_up_of_a_logged_test_takes_logarithms(tmp_path):
    results = lab_results(tmp_path, lab(LOGS, "log10 IU/mL", scale="logged", cvi=30))
    answer = answer_query(results, Enquiry(test="X", value="3.0", previous="2.0"), revision="r1", approved=False)
    assert answer.interval == pytest.approx((2.76, 3.24))
    assert (answer.previous.change_percent, answer.previous.beyond_change_value) == (pytest.approx(900), True)
    with pytest.raises(EnquiryError, match="as its logarithm"):
        answer_query(results, Enquiry(test="X", value="1000"), revision="r1", approved=False)
