"""The simulations of `make simulate`, on another seed and fewer runs."""

from dataclasses import replace

import numpy as np
import pytest

from simulation.product import measure
from simulation.scenarios import FAULTY, STABLE, STUDIES
from simulation.series import simulate
from simulation.t_test import false_alarms

SEED = 1


@pytest.mark.parametrize("name", STABLE)
def test_the_simulated_truth_is_the_sd_of_a_very_long_series(name):
    scenario = replace(STABLE[name], days=100_000, lot_days=20, control_days=10**12)
    assert np.std(simulate(scenario, scenario.generator(SEED)).value) == pytest.approx(scenario.true_sd, rel=0.02)


@pytest.mark.parametrize("name", [name for name, scenario in STABLE.items() if scenario.lots_recorded])
def test_on_stable_qc_the_interval_holds_and_findings_stay_quiet(name):
    found = measure(STABLE[name], runs=150, seed=SEED)
    assert found.held >= 0.92
    assert found.raised_any < 0.05
    if name == "Independent":
        assert found.median_upper < 1.25
    else:
        assert found.held_by_chi_square < 0.75


def test_routine_shifts_of_unrecorded_lots_raise_no_finding():
    assert measure(STABLE["Typical, lots not recorded"], runs=100, seed=SEED).raised_any < 0.05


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
    raised = measure(scenario, runs=50, seed=SEED, fault=fault).raised
    assert raised.pop(code) >= 0.8
    assert max(raised.values()) < 0.05


@pytest.mark.parametrize("name", STUDIES)
def test_the_bias_test_keeps_its_level_on_independent_replicates(name):
    assert 0.04 <= false_alarms(STUDIES[name], runs=5000, seed=SEED) <= 0.06


def test_calibration_shifts_mislead_a_one_day_study():
    assert false_alarms(replace(STUDIES["10 replicates on one day"], calibration_sd=0.4), runs=1000, seed=SEED) > 0.12
