"""Each expected value is worked out here, from the SDs that the QC was built with."""

import json
import math
import random
import re
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from labs import crm, eqa, evaluated, exactly, level, qc
from qcmu.evaluation.measuring_interval import is_outside
from qcmu.evaluation.query import answer_query
from qcmu.model.query import Enquiry, EnquiryError
from qcmu.model.stored_results import read_results
from qcmu.model.tables import Definition
from qcmu.render.clinician_words import worded

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format-1/reports/2025-12/r2/results.json"
EGFR = "142 * min(Creatinine / 88.4 / 0.9, 1)^-0.302 * max(CREA / 88.4 / 0.9, 1)^-1.2 * 0.9938^age"


def creatinine_for(egfr):
    return 88.4 * 0.9 * (egfr / (142 * 0.9938**60)) ** (-1 / 1.2)


def u_of_egfr(egfr):
    """Creatinine has a CV of 2 % throughout, and eGFR goes with its power of 1.2."""
    return 1.2 * 0.02 * egfr


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    def two_levels(name, low, high):
        return qc(exactly(100, *low), every=3, level=1, measurand=name) + qc(
            exactly(100, *high), every=3, level=2, measurand=name
        )

    rows = two_levels("Potassium", (4, 0.03), (6, 0.03)) + two_levels("Lithium", (4, 0.03), (6, 0.03))
    rows += two_levels("Creatinine", (80, 1.6), (500, 10)) + two_levels("Chloride", (90, 2.6), (120, 3.0))
    rows += two_levels("Albumin", (10, 0.5), (1000, 50))
    rows += qc([139, 141] * 50, every=3, measurand="Sodium")
    rows += qc([f"{10**log:.2f}" for log in exactly(100, 3, 0.1)], every=3, measurand="HIV")
    rows += qc([*exactly(84, 6, 0.7), *["<5"] * 16], every=3, level=1, measurand="ALT")
    rows += qc([*exactly(84, 200, 4), *["ERR"] * 16], every=3, level=2, measurand="ALT")
    files = {
        "qc/a.csv": rows,
        "measurands.csv": [
            {"measurand": "Potassium", "decimals": 1, "measuring_interval": "1,5 – 10", "cvi": 0.1},
            {"measurand": "Creatinine", "aliases": "CREA"},
            {"measurand": "Chloride", "decimals": 0, "cvi": 1.2},
            {"measurand": "Sodium", "decimals": 0, "measuring_interval": "see the insert"},
            {"measurand": "HIV", "decimals": 0, "scale": "log10"},
            {"measurand": "ALT", "decision_limits": 7},
            {"measurand": "eGFR", "intervals": "15-30; 60-90", "decision_limits": 15},
        ],
        "calculated.csv": [
            {"name": "eGFR", "formula": EGFR, "decimals": 0, "at": "Creatinine=100", "other_inputs": "age=60"},
            {"name": "Ratio", "formula": "Albumin / Creatinine", "at": "Albumin=50; Creatinine=250"},
            {"name": "Twice", "formula": "2 * ALT"},
            {"name": "Share", "formula": "100 * Albumin / (Albumin + 50)"},
        ],
    }
    return evaluated(tmp_path_factory.mktemp("lab"), files)


@pytest.fixture(scope="module")
def results(plain):
    return read_results(plain)


def ask(results, test, value, **more):
    answer = answer_query(results, Enquiry(test=test, value=str(value), **more), revision="r1", approved=True)
    return answer, " ".join(map(str, worded(answer).sentences))


def named(tests, name):
    return next(test for test in tests if test.name == name)


def test_the_rounding_of_patients_results_is_in_the_smallest_difference(results):
    answer, said = ask(results, "Potassium", 4.3, previous="4.2")
    potassium = named(results.measurands, "Potassium")
    stated = (potassium.levels[0].smallest_difference, potassium.handbook[0].difference)
    assert (answer.previous.smallest_difference, *stated) == approx([0.118] * 3, abs=5e-4)
    assert "no more than the measurement can explain. The smallest real difference is 0.12." in said
    assert "beyond the reference change value" not in said
    assert ask(results, "Potassium", 4.4, previous="4.2")[0].previous.changed


def test_rounding_is_not_counted_twice_where_the_qc_has_it(results):
    sodium = named(results.measurands, "Sodium").levels[0]
    assert sodium.smallest_difference == approx(2 * math.sqrt(2 * 100 / 99))


@pytest.mark.parametrize(("sd", "difference"), [(0.03, 0.117757), (0.11, 0.311127)])
def test_summary_rows_hide_their_rounding_unless_their_sd_is_small(tmp_path, sd, difference):
    files = {"qc/a.csv": qc([""], n=100, mean=4, sd=sd), "measurands.csv": [{"measurand": "X", "decimals": 1}]}
    del files["qc/a.csv"][0]["value"]
    assert level(evaluated(tmp_path, files))["smallest_difference"] == approx(difference, abs=5e-7)


def test_rounding_on_the_log_scale_is_that_at_each_result(results):
    steps = [1 / (copies * math.log(10)) for copies in (2, 3)]
    expected = 2 * math.sqrt(2 * 0.1**2 + sum(step**2 for step in steps) / 12)
    assert ask(results, "HIV", 3, previous="2")[0].previous.smallest_difference == approx(expected, rel=1e-4)


def test_without_the_labs_decimals_it_says_what_rounding_would_explain(results):
    assert "if results are rounded to 0.1," in ask(results, "Lithium", 4.3, previous="4.2")[1]
    assert "rounded" not in ask(results, "Lithium", "4.30", previous="4.20")[1]


def test_egfr_is_worked_out_at_the_value_asked(results):
    answer, said = ask(results, "eGFR", 15, previous="19")
    assert approx(2 * u_of_egfr(15)) == answer.U
    assert answer.assumed_inputs[0].value == approx(creatinine_for(15))
    assert answer.previous.smallest_difference == approx(2 * math.hypot(u_of_egfr(15), u_of_egfr(19), 6**-0.5))
    assert "it has changed by more than" in said


def test_the_handbook_and_grey_zones_of_a_calculated_result_hold_no_far_point(results):
    egfr = named(results.calculated, "eGFR")
    low, high = egfr.handbook
    assert (low.at, low.U_stated, low.from_formula) == (22.5, approx(2 * u_of_egfr(22.5)), True)
    assert (high.U_stated, high.from_formula) == (approx(2 * u_of_egfr(egfr.points[0].value)), False)
    assert egfr.grey_zones[0].high == approx(15 + 2 * u_of_egfr(15))


@pytest.mark.parametrize("ratio", [0.05, 0.2, 1.5])
def test_a_ratio_of_two_measurands_keeps_its_cv(results, ratio):
    assert ask(results, "Ratio", ratio)[0].u == approx(ratio * math.hypot(0.05, 0.02))


@pytest.mark.parametrize(("test", "value"), [("Share", 120), ("eGFR", -5)])
def test_a_result_that_the_formula_cannot_give_has_no_answer(results, test, value):
    with pytest.raises(EnquiryError, match="does not give"):
        ask(results, test, value)


def test_a_calculated_result_of_format_1_is_worked_out_from_what_it_stores():
    stored = read_results(json.loads(FORMAT_1.read_text(encoding="utf-8")))
    for result in stored.calculated:
        for point in result.points:
            assert ask(stored, result.name, point.value)[0].u == approx(point.u_c)
        far = max(result.points, key=lambda point: point.value)
        assert ask(stored, result.name, 2 * far.value)[0].assumed_inputs
    assert stored.calculated


def test_format_1_tells_of_censoring_by_its_finding(results):
    levels = {test.name: tuple(replace(at, understated=False) for at in test.levels) for test in results.measurands}
    measurands = tuple(replace(test, levels=levels[test.name]) for test in results.measurands)
    old = replace(results, format=1, measurands=measurands)
    assert (ask(old, "ALT", 6)[0].understated, ask(old, "ALT", 200)[0].understated) == (True, False)


def test_an_interval_that_reaches_the_limit_is_not_clearly_below_it(results):
    said = ask(results, "Chloride", 104, limit="110")[1]
    assert "(98 to 110," in said
    assert "It cannot be told from the limit of 110" in said


def test_no_sentence_contradicts_its_own_figures(results):
    rng, number, seen = random.Random(1), r"(-?[\d.]*\d)", set()
    for _ in range(600):
        test, centre, spread = rng.choice([("Chloride", 105, 9), ("Potassium", 5, 0.2), ("Creatinine", 150, 12)])
        value, previous, limit = (round(centre + spread * rng.uniform(-1, 1), rng.choice([0, 1, 2])) for _ in range(3))
        said = ask(results, test, value, previous=str(previous), limit=str(limit))[1].replace("−", "-")
        low, high = map(float, re.search(rf"\({number} to {number}, about", said).groups())
        zone = re.search(rf"grey zone {number} to {number}", said)
        if zone:
            assert (float(zone[1]) <= value <= float(zone[2])) == ("cannot be told" in said), said
        if "clearly" in said:
            assert not low <= limit <= high, said
        least, gap = float(re.search(rf"difference is {number}", said)[1]), round(abs(value - previous), 9)
        assert gap > least if "has changed" in said else gap < least, said
        if change := re.search(rf"of {number} % is (\w+) the reference change value \({number} % to \+{number}", said):
            assert (float(change[3]) < float(change[1]) < float(change[4])) == (change[2] == "within"), said
        seen |= set(re.findall("clearly|cannot be told|has changed|no more than|within|beyond", said))
    assert len(seen) == 6


def test_a_value_outside_the_measuring_interval_is_said(results):
    assert "It lies outside the measuring interval (1,5 – 10)" in ask(results, "Potassium", 11)[1]
    assert "The previous result lies outside" in ask(results, "Potassium", 5, previous="1.2")[1]
    assert "measuring interval" not in ask(results, "Potassium", 10)[1]
    assert "hold only in the measuring interval (see the insert)" in ask(results, "Sodium", 140)[1]


@pytest.mark.parametrize(
    ("text", "value", "outside"),
    [
        ("0.5-40", 0.4, True),
        ("0,5 bis 40 mmol/L", 41, True),
        ("from 5 to 700 (7000 with dilution)", 700, False),
        ("−30 to +30", -31, True),
        ("-30 - -2", -1, True),
        ("20 - 10,000,000", 5e6, False),
        ("20–10 000", 10001, True),
        ("1-2,500", 100, None),
        ("1-2,500", 3000, True),
        ("10-700 mg/dL", 5, None),
        ("20 to 1e7", 50, None),
        ("", 5, None),
    ],
)
def test_a_measuring_interval_as_labs_write_it(text, value, outside):
    assert is_outside(Definition(measurand="X", measuring_interval=text), "mmol/L", value) is outside


@pytest.mark.parametrize(
    ("value", "previous", "changed", "said"),
    [
        (120, "<100", True, "Since <100, it has changed"),
        (102, "< 100", None, "The previous result was <100, so it cannot be said"),
        (80, "≤100", None, "cannot be said"),
        (80, ">100", True, "The size of the change is not known"),
        (120, ">=100", None, "cannot be said"),
    ],
)
def test_a_censored_previous_result(results, value, previous, changed, said):
    answer, sentences = ask(results, "Chloride", value, previous=previous)
    assert (answer.previous.changed, answer.previous.change_percent, said in sentences) == (changed, None, True)


def test_a_censored_result_has_no_interval(results):
    with pytest.raises(EnquiryError, match="<5 has no interval"):
        ask(results, "ALT", "<5")


def test_a_level_that_lost_results_as_censored_is_understated_wherever_it_is_quoted(results):
    alt, twice = named(results.measurands, "ALT"), named(results.calculated, "Twice")
    for quoting in (alt.levels, alt.handbook, twice.points, twice.handbook):
        assert [quoted.understated for quoted in quoting] == [True, False]
    assert "understated" in str(alt.levels[0].provisional_because[0])
    assert "understated" in str(twice.points[0].contributions[0].basis)
    assert alt.grey_zones[0].understated
    assert "The uncertainty is understated" in ask(results, "ALT", 6)[1]
    assert "The uncertainty is understated" in ask(results, "Twice", 14)[1]
    assert "understated" not in ask(results, "ALT", 200, limit="300")[1]


@pytest.mark.parametrize("method", ["white", "iso20914", "nordtest", "long_term"])
def test_a_material_that_is_not_commutable_is_shown_and_not_counted(tmp_path, method):
    files = {
        "qc/a.csv": qc(exactly(100, 100, 1.5), every=3),
        "eqa/a.csv": eqa([(100, 100 + miss) for miss in (1, -1, 2, -2, 1, 0)]),
        "measurands.csv": [{"measurand": "X", "method": method}],
    }
    without = evaluated(tmp_path / "without", files)
    shown = evaluated(tmp_path / "with", files | {"crm/a.csv": crm(exactly(10, 106, 1), commutable="no")})
    study = shown["measurands"][0]["bias"][0]
    assert level(shown)["U_stated"] == approx(level(without)["U_stated"])
    assert (study["mean"], study["level_ids"], "not commutable" in study["use"]) == (approx(106), [], True)
    assert {finding["code"] for finding in shown["findings"]} == {finding["code"] for finding in without["findings"]}


def test_a_test_in_percent_says_which_figures_are_relative(tmp_path):
    rows = qc(exactly(100, 6, 0.1), every=3, unit="%", measurand="HbA1c") + qc(
        exactly(100, 40, 1), every=3, unit="%", measurand="Hct"
    )
    goals = [{"measurand": "HbA1c", "goal": "0.4%", "cvi": 2}, {"measurand": "Hct", "goal": "0.4"}]
    plain = evaluated(tmp_path, {"qc/a.csv": rows, "measurands.csv": [goal | {"goal_k": 2} for goal in goals]})
    assert re.match(r"0\.4\s% of the value as", level(plain, "HbA1c")["goal"]["basis"])
    assert level(plain, "Hct")["goal"]["basis"].startswith("0.4 percentage points as")
    answer, said = ask(read_results(plain), "HbA1c", "7.0 %", previous="6,5%")
    assert (answer.value, answer.previous.value) == (7, 6.5)
    assert "percentages of the previous result" in said
    with pytest.raises(EnquiryError, match="Give the result in %"):
        ask(read_results(plain), "HbA1c", "53 mmol/mol")


@pytest.mark.parametrize(
    ("unit", "typed", "value"),
    [("10^9/L", "5.2 10^9/L", 5.2), ("copies/mL", "1.2E1 copies/ml", 12), ("µmol/L", "6umol/l", 6), ("1", "11", 11)],
)
def test_a_result_may_be_typed_with_its_unit(tmp_path, unit, typed, value):
    plain = evaluated(tmp_path, {"qc/a.csv": qc(exactly(100, 6, 0.1), every=3, unit=unit)})
    assert ask(read_results(plain), "X", typed)[0].value == value
