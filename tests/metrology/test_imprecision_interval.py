from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from qcmu.metrology.components import Observations, variance_components
from qcmu.metrology.confidence import graybill_wang, imprecision_intervals
from qcmu.metrology.shifts import find_step, worsening
from simulation.series import Scenario, simulate


def simulated(**scenario):
    scenario = Scenario(**scenario)
    return simulate(scenario, scenario.generator(1)).observations()


def level(value, day, **more):
    zero = np.zeros(len(value), dtype=int)
    labels = {"lot": zero, "instrument": zero, "reagent_lot": zero - 1} | more
    return Observations(
        value=np.array(value, dtype=float), day=np.array(day), **{name: np.array(each) for name, each in labels.items()}
    )


def test_graybill_wang_for_one_variance_is_the_exact_interval_of_the_chi_square_table():
    below, above = graybill_wang(terms=np.array([4.0]), dof=np.array([10.0]))
    assert (40 / (4 - below), 40 / (4 + above)) == pytest.approx((20.483, 3.247), abs=5e-4)


def test_balanced_reagent_lots_give_the_graybill_wang_interval():
    lots, each = 6, 8
    random = np.random.default_rng(2)
    table = random.uniform(-1, 1, (lots, each)) + random.normal(size=(lots, 1))
    squares = np.array([each * table.mean(axis=1).var(ddof=1), table.var(axis=1, ddof=1).mean()])
    dof = np.array([lots - 1, lots * (each - 1)])
    whole, seen = squares * [1 / each, 1 - 1 / each], squares * dof / dof.sum()
    upper = whole.sum() + np.hypot(*whole * (dof / chi2.ppf(0.025, dof) - 1))
    lower = seen.sum() - np.hypot(*seen * (1 - dof / chi2.ppf(0.975, dof)))

    lot = np.repeat(range(lots), each)
    factors = imprecision_intervals(level(table.ravel(), lot, reagent_lot=lot)).level
    assert np.array(factors) * table.std(ddof=1) == pytest.approx(np.sqrt([lower, upper]))


def test_an_instrument_gets_the_interval_of_its_results_alone():
    both = simulated(instruments=2, offset=2, lot_sd=0.5, calibration_sd=0.4)
    both = replace(both, instrument=both.instrument * 4 + 3)
    found = imprecision_intervals(both).instruments
    assert list(found) == [3, 7]
    for code, factors in found.items():
        its = both.instrument == code
        alone = level(both.value[its], both.day[its], reagent_lot=both.reagent_lot[its])
        assert factors == pytest.approx(imprecision_intervals(alone).level)


@pytest.mark.parametrize(("times", "plus"), [(1e-9, 0), (1e6, 0), (-1, 0), (1, 1e7)])
def test_the_unit_and_the_mean_do_not_matter(times, plus):
    observed = simulated(instruments=2, lot_sd=0.5, calibration_sd=0.4)
    moved = replace(observed, value=observed.value * times + plus)
    assert imprecision_intervals(moved).level == pytest.approx(imprecision_intervals(observed).level)


def test_an_sd_that_rests_on_one_gross_outlier_has_a_far_lower_limit():
    observed = simulated()
    value = observed.value.copy()
    value[100] += 60
    low, _ = imprecision_intervals(replace(observed, value=value)).level
    assert value.std() > 2.3
    assert low * value.std() < 1.5


def test_three_months_on_one_reagent_lot_cannot_rule_out_twice_the_sd():
    steady = level([1, -1] * 90, np.arange(180) // 2, reagent_lot=[0] * 180)
    found = imprecision_intervals(steady)
    assert found.level[1] == 2
    assert "cannot show a change of reagent lot" in str(found.basis)


def test_two_lots_put_the_upper_limit_at_four_times_the_estimate_and_say_it_is_an_assumption():
    day = np.arange(180) // 2
    found = imprecision_intervals(level(np.tile([1, -1], 90) + (day >= 45), day, reagent_lot=day // 45))
    assert (found.level[1], found.instruments[0][1]) == (4, 4)
    assert "an assumption" in str(found.basis)
    assert "assumption" not in str(imprecision_intervals(simulated()).basis)


def test_without_labels_the_upper_limit_is_twice_as_far_in_variance():
    observed = simulated(lots_recorded=False, calibration_sd=0.4)
    quarter = observed.day.astype("datetime64[D]").astype("datetime64[M]").astype(int) // 3
    labelled = np.square(imprecision_intervals(replace(observed, reagent_lot=quarter)).level) - 1
    assert np.square(imprecision_intervals(observed).level) - 1 == pytest.approx(labelled * [1.5, 2])


def test_the_basis_says_what_the_blocks_are():
    assert "4 calendar quarters, as no reagent lots are" in str(
        imprecision_intervals(simulated(lots_recorded=False)).basis
    )
    observed = simulated()
    assert f"{len(set(observed.reagent_lot))} reagent lots" in str(imprecision_intervals(observed).basis)


@pytest.mark.parametrize(
    ("observed", "basis"),
    [
        (level([], []), "there are no results"),
        (level([5], [0]), "there are too few results"),
        (level([5, 6], [0, 1]), "the results cover too few days"),
        (level(range(30), [0] * 30), "the results cover too few days"),
        (level([0.1] * 30, range(30)), "the results do not vary"),
        (level([1, 2] * 30, np.arange(60) // 2, instrument=[0, 1] * 30), "no instrument's results vary"),
        (level([5], [0], n=[300], sd=[0.1]), "one summary cannot show drift"),
    ],
)
def test_data_that_give_no_interval_say_why(observed, basis):
    found = imprecision_intervals(observed)
    assert (found.level, str(found.basis)) == (None, basis)


ROW = st.tuples(
    st.integers(-3, 400),
    st.sampled_from([0, 0.1, 1, 140]),
    *[st.integers(0, 2)] * 2,
    st.integers(-1, 2),
    st.integers(1, 40),
)


@given(
    st.lists(ROW, min_size=1, max_size=6) | st.lists(ROW, min_size=40, max_size=80),
    st.sampled_from([1, 100]),
    st.booleans(),
)
def test_any_level_gives_finite_figures_and_no_warning(rows, crowding, summarised):
    day, value, lot, instrument, reagent_lot, n = np.array(sorted(rows)).T
    labels = {"lot": lot, "instrument": instrument, "reagent_lot": reagent_lot}
    summaries = {"n": n.astype(int), "sd": np.where(n > 1, n % 3, np.nan)} if summarised else {}
    day = day.astype(np.int32) // crowding
    observed = level(value, day, **{name: each.astype(np.int8) for name, each in labels.items()}, **summaries)

    assert all(0 <= part < np.inf for part in variance_components(observed).values())
    found = imprecision_intervals(observed)
    assert set(found.instruments) == set(instrument)
    for factors in (found.level, *found.instruments.values()):
        assert factors is None or 0 <= factors[0] <= 1 <= factors[1] < np.inf
    assert all(np.isfinite(each.size) for each in find_step(observed, step=0.1, changes={0: [5]}))
    worse = worsening(observed, period_start=int(day[-1]), step=0.1)
    assert worse is None or 0 < worse.before < worse.recent < np.inf
