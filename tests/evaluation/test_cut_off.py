"""A cut-off on a signal."""

import math

import pytest

from archive.test_proof import Stored
from labs import evaluated, exactly, found, levels, qc
from pages.labs import lab_results
from qcmu.evaluation.query import answer_query
from qcmu.model.query import Enquiry
from qcmu.render.clinician_words import worded


def lab(controls, *, unit="S/CO", **cells):
    """Each control is a material of its own, as negative and positive ones are."""
    rows = (qc(exactly(40, mean, sd), every=3, control=f"C{mean}", unit=unit) for mean, sd in controls)
    definition = {"measurand": "X", "cut_off": 1, "positive_if": "above", "goal": "10%", "goal_k": 1} | cells
    return {"qc/a.csv": [row for level in rows for row in level], "measurands.csv": [definition]}


def outcome(results):
    ((only,),) = (assessment["outcomes"] for assessment in results["assessments"])
    return only


@pytest.mark.parametrize(("side", "c5", "c95"), [("above", 0.8684, 1.1316), ("below", 1.1316, 0.8684)])
def test_the_grey_zone_c5_and_c95(tmp_path, side, c5, c95):
    figures = outcome(evaluated(tmp_path, lab([(2, 0.08)], positive_if=side)))["figures"]
    assert figures == pytest.approx({"u_standard": 0.08, "U": 0.16, "low": 0.84, "high": 1.16, "c5": c5, "c95": c95})


def test_the_goal_is_judged_at_the_nearest_control_by_ratio_and_a_negative_control_does_not_fail_it(tmp_path):
    results = evaluated(tmp_path, lab([(0.1, 0.03), (2.5, 0.15)], allowable_total_error="20%"))
    negative, positive = levels(results)
    assert (negative["goal"]["verdict"], negative["goal"]["caveat"]) == ("no_goal", "not_judged")
    assert (negative["total_error"], positive["goal"]["verdict"], outcome(results)["verdict"]) == (None, "met", "met")
    assert found(results, "goal_not_met") + found(results, "goal_absent") == []
    assert outcome(results)["figures"]["u_standard"] == pytest.approx(math.sqrt(0.0009 + 0.0216 * 0.99 / 6.24))
    assert [" ".join(row[3].split()) for row in results["assessments"][0]["exhibits"][0]["rows"]] == [
        "× 0.100",
        "× 2.50",
    ]


CT = {"unit": "Ct", "cut_off": 38, "positive_if": "below", "goal": 0.5}


@pytest.mark.parametrize(
    ("files", "verdicts"),
    [
        (lab([(0.1, 0.03), (3.2, 0.6)]), ["no_goal", "no_goal"]),
        (lab([(0.1, 0.03), (3, 0.6)]), ["no_goal", "not_met"]),
        (lab([(0.5, 0.02), (2.5, 0.6)]), ["met", "no_goal"]),
        (lab([(-0.2, 0.03), (3.5, 0.1)]), ["no_goal", "no_goal"]),
        (lab([(0.1, 0.03), (9, 0.6)], goal="", goal_k="", cvi=5, cvg=9), ["no_goal", "no_goal"]),
        (lab([(25, 0.3), (34.5, 0.4)], **CT), ["no_goal", "no_goal"]),
        (lab([(25, 0.3), (35.5, 0.6)], **CT), ["no_goal", "not_met"]),
    ],
)
def test_with_no_control_within_a_factor_of_3_or_3_cycles_there_is_no_verdict(tmp_path, files, verdicts):
    results, none_near = evaluated(tmp_path, files), set(verdicts) == {"no_goal"}
    assert [level["goal"]["verdict"] for level in levels(results)] == verdicts
    assert outcome(results)["extrapolated"] == (outcome(results)["verdict"] == "no_goal") == none_near
    assert len(found(results, "no_level_near_limit")) == none_near


def test_a_cut_off_without_its_side_is_set_aside(tmp_path):
    results = evaluated(tmp_path, lab([(2, 0.08)], positive_if=""), code=3)
    assert results["assessments"] == []
    assert "positive_if" in found(results, "input_set_aside")[0]["message"]


@pytest.mark.parametrize("scale", ["linear", "signed", "log10"])
@pytest.mark.parametrize("controls", [[(0.2, 0.03), (2.5, 0.15)], [(0.5, 0.03)], [(2, 0.1), (9, 0.4)]])
def test_the_record_and_the_look_up_have_the_same_u_at_the_cut_off(tmp_path, scale, controls):
    results = lab_results(tmp_path, lab(controls, scale=scale))
    answer = answer_query(results, Enquiry(test="X", value="1"), revision="r", approved=True)
    assert answer.u == pytest.approx(results.assessments[0].outcomes[0].figures["u_standard"])


def test_the_look_up_says_on_which_side_a_result_lies(tmp_path):
    results = lab_results(tmp_path, lab([(36, 0.4), (39, 0.4)], **CT))
    for value, words in {"30": "positive side", "37.2": "in the grey zone", "40": "negative side"}.items():
        answer = answer_query(results, Enquiry(test="X", value=value), revision="r", approved=True)
        assert words in " ".join(map(str, worded(answer).sentences))


def test_a_revision_with_a_cut_off_is_proved(tmp_path):
    assert Stored(tmp_path, lab([(0.1, 0.03), (2.5, 0.15)])).faults() == ""


def test_a_zone_from_a_censored_control_is_called_understated(tmp_path):
    files = lab([(2, 0.08)])
    files["qc/a.csv"] += qc(["<1.5"] * 10, every=3, control="C2", unit="S/CO", time="15:00")
    (assessment,) = evaluated(tmp_path, files)["assessments"]
    assert assessment["outcomes"][0]["understated"]
    for said in (assessment["statements"][0], assessment["handbook"][0]["words"]):
        assert ("understated" in said, "provisional" in said) == (True, False)
    answer = answer_query(lab_results(tmp_path, files), Enquiry(test="X", value="2"), revision="r", approved=True)
    assert " ".join(map(str, worded(answer).sentences)).count("The uncertainty is understated") == 1
