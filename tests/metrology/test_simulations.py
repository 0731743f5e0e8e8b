"""The simulations of `make simulate`, on another seed and fewer runs."""

from dataclasses import replace

import numpy as np
import pytest

from simulation import next_year
from simulation.bias_test import STUDIES, false_alarms
from simulation.findings_and_interval import FAULTY, ON_OWN_LOTS, STABLE, measure
from simulation.lab import SimulatedTest, evaluate
from simulation.series import LAST_DAY, STRONG, simulate

SEED = 1


@pytest.mark.parametrize("name", STABLE)
def test_the_simulated_truth_is_the_sd_of_a_very_long_series(name):
    scenario = replace(STABLE[name], days=100_000, lot_days=20, control_days=10**12)
    assert np.std(simulate(scenario, scenario.generator(SEED)).value) == pytest.approx(scenario.true_sd, rel=0.02)


@pytest.mark.parametrize("name", STABLE)
def test_on_stable_qc_the_interval_holds_and_findings_stay_quiet(name):
    found = measure(STABLE[name], runs=150, seed=SEED)
    assert found.held >= 0.92
    assert found.raised_any < 0.05
    if name == "Independent":
        assert found.median_upper < 1.25
    else:
        assert found.held_by_chi_square < 0.75


def test_a_step_of_two_sds_is_mostly_found():
    scenario, fault, code = FAULTY["The mean steps by 2 SD for the last month"]
    assert measure(scenario, runs=150, seed=SEED, fault=fault).raised[code] >= 0.65


def test_equal_instruments_on_their_own_lots_seldom_disagree():
    scenario = ON_OWN_LOTS["Two, three months, lots of 180 days"]
    assert measure(scenario, runs=150, seed=SEED).raised["instruments_disagree"] < 0.1


@pytest.mark.parametrize(
    "name",
    [
        "The mean steps by 4 SD for the last month",
        "The mean steps by 4 SD at mid-year",
        "Repeatability SD × 2 for the last month",
        "One result is 25 SD off",
        "Two instruments are 3 SD apart",
    ],
)
def test_a_real_fault_raises_its_own_finding_and_no_other(name):
    scenario, fault, code = FAULTY[name]
    raised = measure(scenario, runs=100, seed=SEED, fault=fault).raised
    assert raised.pop(code) >= 0.8
    assert max(raised.values()) < 0.05


@pytest.mark.parametrize("name", STUDIES)
def test_the_bias_test_keeps_its_level_on_independent_replicates(name):
    assert 0.04 <= false_alarms(STUDIES[name], runs=5000, seed=SEED) <= 0.06


def test_calibration_shifts_mislead_a_one_day_study():
    assert false_alarms(replace(STUDIES["10 replicates on one day"], calibration_sd=0.4), runs=1000, seed=SEED) > 0.12


def test_a_simulated_lab_hides_the_following_year_and_its_eqa_sees_the_true_bias():
    scenario = replace(STRONG, following_days=365, control_with_reagent=True, lot_sd=0, calibration_sd=0, bias=5)
    qc = simulate(scenario, scenario.generator(SEED))
    days = LAST_DAY - 60 * np.arange(6)
    rounds = [
        {"date": str(np.datetime64(int(day), "D")), "assigned": 100, "result": 100 + shift + error}
        for day, shift, error in zip(days, qc.shift_on(days), [0.1, -0.1] * 3, strict=True)
    ]
    (test,) = evaluate(
        [SimulatedTest(qc=qc, rows={"eqa/rounds.csv": rounds})], settings='[policy]\nmethod = "nordtest"'
    )
    assert (test.level.n, len(test.qc.following.day), test.measurand.method) == (730, 730, "nordtest")
    assert len(test.level.lots) == test.level.conditions.reagent_lots > 3
    assert test.measurand.bias[0].bias_percent == pytest.approx(5)


def test_long_term_covers_next_year_where_control_lots_hide_the_reagent_lots():
    """White's U covers about 77 % here. With 40 levels the mean share is good to about two points."""
    tests = evaluate(next_year.simulated_tests(next_year.CASES["The same, with assigned values"], runs=40, seed=2))
    white = np.mean([next_year.covered(test, test.level.U_stated) for test in tests])
    long_term = np.mean([next_year.covered(test, test.level.long_term.U) for test in tests])
    assert white < 0.85 < 0.9 < long_term
