"""The long_term method and its findings, against textbook analysis of variance on balanced lots."""

import math
import statistics

import pytest
from pytest import approx
from scipy.stats import norm, t

from labs import PERIOD, crm, day, eqa, evaluated, exactly, found, level, qc
from qcmu.evaluation.lab import evaluate_lab
from qcmu.evaluation.method_choice import compare_methods
from qcmu.evaluation.rechecking.all_checks import faults_in
from qcmu.evaluation.window import evidence
from qcmu.ingest.lab import read_lab
from qcmu.model.stored_results import plain_results
from qcmu.workflows.loading import plan_run
from support import write_lab

LONG_TERM = {"lab.toml": '[policy]\nmethod = "long_term"\n'}
SHIFTS = (-2, 1, 3, -2)
N = 30


def lots(shifts=SHIFTS, *, start=5, targets=None, **cells):
    """A reagent lot every 90 days, each with SD 1. With targets, each has its own control lot."""
    rows = []
    for place, shift in enumerate(shifts):
        own = {"control_lot": f"C{place}", "target": targets[place]} if targets else {}
        values = exactly(N, (targets[place] if targets else 100) + shift, 1)
        rows += qc(values, start=start + 90 * place, every=3, reagent_lot=f"R{start}-{place}", **own, **cells)
    return rows


def by_anova(shifts):
    """u and k for lots of N results with SD 1, and no bias."""
    between, count = statistics.variance(shifts), len(shifts)
    variance = between + 1 - 1 / N
    dof = variance**2 / (between**2 / (count - 1) + 1 / (4 * (N - 1)))
    return math.sqrt(variance), max(2, t.ppf(0.975, max(dof, 4)))


def read(folder, files):
    return read_lab(plan_run([write_lab(folder, files)], period=PERIOD))


def test_it_is_the_same_beside_white_as_when_it_is_the_method(tmp_path):
    u, k = by_anova(SHIFTS)
    beside = level(evaluated(tmp_path / "white", {"qc/a.csv": lots()}))
    own = level(evaluated(tmp_path / "own", {"qc/a.csv": lots()} | LONG_TERM))
    assert beside["U_stated"] == approx(2 * statistics.stdev(row["value"] for row in lots()))
    for figures in (beside["long_term"], own["long_term"], own):
        assert (figures["u_imp"], figures["k"], figures["U_stated"]) == approx((u, k, k * u))
    assert beside["long_term"]["coverage"] == approx(2 * norm.cdf(beside["U_stated"] / u) - 1)


def test_lots_from_before_the_window_help_and_older_ones_do_not(tmp_path):
    rows = lots((9, -9), start=-700) + lots((5, -5, 4), start=-300) + lots()
    results = evaluated(tmp_path, {"qc/a.csv": rows})
    estimate = level(results)["long_term"]
    assert (estimate["first"], estimate["lot_changes"]) == (day(-300), 6)
    assert estimate["u_imp"] == approx(by_anova((5, -5, 4, *SHIFTS))[0])
    assert "Reagent lots differ more" in found(results, "u_may_be_understated")[0]["message"]


def test_summary_rows_give_what_their_results_give(tmp_path):
    rows = [
        {"date": day(5 + 90 * place), "measurand": "X", "reagent_lot": place, "n": N, "mean": 100 + shift, "sd": 1}
        for place, shift in enumerate(SHIFTS)
    ]
    assert level(evaluated(tmp_path, {"qc/a.csv": rows}))["long_term"]["U"] == approx(math.prod(by_anova(SHIFTS)))


def test_whatever_quotes_or_judges_u_takes_the_stated_one(tmp_path):
    u, k = by_anova(SHIFTS)
    assert 2 * u < 6 < k * u
    files = {
        "qc/a.csv": lots() + lots(measurand="On u"),
        "measurands.csv": [
            {"measurand": "X", "goal": 6, "goal_k": 2, "decision_limits": 100},
            {"measurand": "On u", "goal": 3, "goal_k": 1},
        ],
        "calculated.csv": [{"name": "Double", "formula": "2 * X"}],
    }
    results = evaluated(tmp_path, files | LONG_TERM)
    (measurand,) = [measurand for measurand in results["measurands"] if measurand["name"] == "X"]
    only = level(results, "X")
    assert (only["goal"]["verdict"], only["goal"]["U_allowed"], only["trend"][-1]["U_allowed"]) == ("not_met", 6, 6)
    assert level(results, "On u")["goal"]["verdict"] == "met"
    assert measurand["handbook"][0]["U_stated"] == approx(k * u)
    assert measurand["grey_zones"][0]["U_stated"] == approx(k * u)
    assert results["calculated"][0]["points"][0]["U"] == approx(2 * k * u)


TARGETS = (100, 104, 97, 108)
ASSIGNED = [
    {"kind": "control", "from": day(5 + 90 * place), "lot": f"C{place}", "measurand": "X", "independent_value": target}
    for place, target in enumerate(TARGETS)
]


def test_an_exports_targets_do_not_count_unasked(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": lots(targets=TARGETS)})
    assert [finding["severity"] for finding in found(results, "lots_confounded")] == ["review"]
    estimate = level(results)["long_term"]
    assert (estimate["u_imp"], estimate["k"]) == approx((1, t.ppf(0.975, 4)))


@pytest.mark.parametrize(
    "declared", [{"lots.csv": ASSIGNED}, {"lab.toml": '[[source]]\nfiles = "qc/*"\ntargets_independent = true\n'}]
)
def test_independent_assigned_values_show_the_lots_that_changed_with_the_control(tmp_path, declared):
    results = evaluated(tmp_path, {"qc/a.csv": lots(targets=TARGETS)} | declared)
    only = level(results)
    assert (only["U_stated"], only["long_term"]["U"]) == approx((2, math.prod(by_anova(SHIFTS))))
    assert not found(results, "lots_confounded")
    assert found(results, "u_may_be_understated")


def test_assigned_values_in_another_unit_are_not_used(tmp_path):
    wrong = [row | {"independent_value": 18 * row["independent_value"]} for row in ASSIGNED]
    assert found(evaluated(tmp_path, {"qc/a.csv": lots(targets=TARGETS), "lots.csv": wrong}), "lots_confounded")


@pytest.mark.parametrize(
    ("row", "problem"), [({}, "must name its level"), ({"kind": "reagent", "level": 1}, "control lot of one test")]
)
def test_an_assigned_value_that_could_be_anything_is_set_aside(tmp_path, row, problem):
    files = {"qc/a.csv": lots(level=1) + lots(level=2), "lots.csv": [ASSIGNED[0] | row]}
    results = evaluate_lab(read(tmp_path, files))
    assert not results.complete
    assert any(problem in str(finding.message) for finding in results.findings)


def study(mean):
    """On four days of the third lot, whose QC reads 3 above the year's mean."""
    return [row for place in range(4) for row in crm(exactly(2, mean, 0.5), U=0.2, on=185 + 3 * place)]


def test_a_bias_that_is_only_the_reagent_lots_is_not_significant(tmp_path):
    files = {"qc/a.csv": lots(), "crm/a.csv": study(103.2)}
    results = evaluated(tmp_path / "white", files)
    assert found(results, "bias_uncorrected")
    assert "+3.00" in found(results, "bias_explained_by_qc")[0]["message"]

    results = evaluated(tmp_path / "own", files | LONG_TERM)
    (freed,), only = results["measurands"][0]["bias"], level(results)
    assert (freed["qc_offset"], freed["bias"], freed["significant"]) == (approx(3), approx(0.2), False)
    assert only["u_proc"] == approx(math.hypot(by_anova(SHIFTS)[0], 0.2, freed["u_bias"]))
    assert not found(results, "bias_uncorrected") + found(results, "bias_explained_by_qc")


def test_a_bias_that_the_qc_does_not_share_is_not_explained_away(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": lots(), "crm/a.csv": study(110)})
    estimate = level(results)["long_term"]
    assert (estimate["bias"], estimate["bias_significant"]) == (approx(7), True)
    assert not found(results, "bias_explained_by_qc")


def test_u_cal_enters_only_without_a_study(tmp_path):
    definitions = [{"measurand": name, "calibrator_U": 2, "calibrator_k": 2} for name in ("X", "Bare")]
    files = {"qc/a.csv": lots() + lots(measurand="Bare"), "crm/a.csv": study(103), "measurands.csv": definitions}
    results = evaluated(tmp_path, files)
    assert level(results, "X")["long_term"]["u_cal"] is None
    assert level(results, "Bare")["long_term"]["u_proc"] == approx(math.hypot(by_anova(SHIFTS)[0], 1))


def albumin():
    """Made up after a real case: a CV of 2 %, and eight EQA samples in four rounds that all read 2 to 7 % low."""
    low = [(2, 2.4), (7, 6.6), (2.2, 3), (4.6, 3.4)]
    rounds = [eqa([(40, 40 - 0.4 * pair[sample]) for pair in low], assigned_U="2%", assigned_k=2) for sample in (0, 1)]
    return {"qc/a.csv": qc(exactly(300, 40, 0.82)), "eqa/a.csv": rounds[0] + rounds[1]}


def test_albumin_that_always_reads_low_is_not_passed_as_unbiased(tmp_path):
    results = evaluated(tmp_path, albumin())
    only = level(results)
    assert (only["bias"]["state"], only["U_percent"]) == ("not_significant", approx(4.1))
    u_bias = math.hypot(1, statistics.stdev([2.2, 6.8, 2.6, 4]) / 2)
    assert only["long_term"]["U_percent"] == approx(2 * math.hypot(2.05, 3.9, u_bias), rel=0.002)
    (finding,) = found(results, "u_may_be_understated")
    assert finding["severity"] == "review"
    assert "a bias of -1.56" in finding["message"].replace("−", "-")


def test_the_methods_side_by_side_say_which_suit_the_evidence(tmp_path):
    lab = read(tmp_path, albumin())
    choices = {choice.method: choice for choice in compare_methods(lab, "X")}
    suits = {"white": False, "iso20914": False, "nordtest": True, "long_term": True}
    assert {method: choices[method].suits for method in suits} == suits
    assert [method for method, choice in choices.items() if choice.in_use] == ["white"]
    assert choices["white"].levels[0].result.U_stated == approx(1.64)
    assert "may cover only" in str(choices["white"].because)
    assert "needs u_cal" in str(choices["iso20914"].because)
    assert compare_methods(lab, "Unknown") == ()


@pytest.mark.parametrize("settings", [{}, LONG_TERM])
def test_verify_follows_its_steps(tmp_path, settings):
    rows = lots((5, -5), start=-200, instrument="A") + lots(instrument="A") + lots(instrument="B")
    goal = [{"measurand": "X", "goal": 6, "goal_k": 2}]
    lab = evidence(read(tmp_path, {"qc/a.csv": rows, "crm/a.csv": study(104), "measurands.csv": goal} | settings))
    results = evaluate_lab(lab)
    assert faults_in(plain_results(results), lab.qc, results.series_rows) == []
    for key in ("sd_between_lots", "u_imp", "bias", "u_bias", "dof", "k", "U", "U_stated"):
        stored = plain_results(results)
        level(stored)["long_term"][key] *= 0.99
        assert any("long_term" in str(fault) for fault in faults_in(stored, lab.qc, results.series_rows)), key
