import math

import numpy as np
import pandas as pd
import pytest

from qcmu.metrology.components import Observations, variance_components
from simulation.series import Scenario, simulate

EP15_FERRITIN = [
    [140, 139, 138, 138, 140],
    [140, 143, 141, 143, 137],
    [140, 138, 136, 141, 136],
    [141, 144, 142, 143, 144],
    [139, 140, 141, 138, 141],
]


def level(value, day, lot=0, instrument=0, reagent_lot=-1, **summaries):
    labels = {"day": day, "lot": lot, "instrument": instrument, "reagent_lot": reagent_lot}
    return Observations(
        value=np.array(value, dtype=float),
        **{name: np.broadcast_to(each, len(value)).astype(int) for name, each in labels.items()},
        **{name: np.array(each) for name, each in summaries.items()},
    )


def daily(runs):
    return level([value for run in runs for value in run], [day for day, run in enumerate(runs) for _ in run])


def test_clsi_ep15_ferritin_within_run_sd_and_the_sd_of_all_results():
    parts = variance_components(daily(EP15_FERRITIN))
    assert math.sqrt(parts["within days"]) == pytest.approx(1.777639, abs=5e-7)
    assert sum(parts.values()) == pytest.approx(np.var(EP15_FERRITIN, ddof=1))
    # Five runs show only 20/24 of the variance between runs in the SD of their 25 results.
    assert math.sqrt(parts["within days"] + parts["between days"] * 24 / 20) == pytest.approx(2.387467, abs=5e-7)


def test_two_runs_each_9_and_11_have_no_variance_between_them():
    assert variance_components(daily([[9, 11], [9, 11]])) == {"within days": pytest.approx(2), "between days": 0}


def test_a_new_control_lot_adds_nothing():
    parts = variance_components(level([99, 100, 101, 109, 110, 111], range(6), lot=[0, 0, 0, 1, 1, 1]))
    assert parts == {"within and between days": pytest.approx(1)}


def test_unequal_groups_agree_with_the_analysis_of_variance_in_matrix_form():
    random = np.random.default_rng(1)
    day = np.sort(random.integers(0, 40, 130))
    reagent_lot = np.digitize(day, [7, 25])
    value = random.normal(size=130) + random.normal(size=40)[day] + np.array([0, 2.5, -1])[reagent_lot]

    indicators = [np.eye(130), *(pd.get_dummies(each).to_numpy(float) for each in (day, reagent_lot))]
    means = [each @ np.linalg.pinv(each) for each in (*indicators, np.ones((130, 1)))]
    forms = [means[i] - means[i + 1] for i in range(3)]
    expected = np.array([[np.trace(form @ each @ each.T) for each in indicators] for form in forms])
    variances = np.linalg.solve(expected, [value @ form @ value for form in forms])

    parts = variance_components(level(value, day, reagent_lot=reagent_lot))
    assert list(parts) == ["within days", "between days", "between reagent lots"]
    assert list(parts.values()) == pytest.approx(variances * expected.sum(axis=0) / 129)
    assert sum(parts.values()) == pytest.approx(value.var(ddof=1))


def test_simulated_sources_are_recovered():
    scenario = Scenario(
        days=3000, instruments=2, offset=2, lot_sd=1.5, lot_days=5, calibration_sd=0.7, calibration_days=1
    )
    parts = variance_components(simulate(scenario, scenario.generator(1)).observations())
    truth = {"within days": 1, "between days": 0.49, "between reagent lots": 2.25, "between instruments": 1}
    assert parts == pytest.approx(truth, rel=0.15)


def test_quarters_stand_in_for_reagent_lots_that_are_not_recorded():
    scenario = Scenario(lots_recorded=False)
    parts = variance_components(simulate(scenario, scenario.generator(1)).observations())
    assert list(parts) == ["within days", "between days", "between quarters"]


def test_summaries_give_what_their_results_give():
    runs = np.array(EP15_FERRITIN)
    parts = variance_components(level(runs.mean(axis=1), range(5), n=[5] * 5, sd=runs.std(axis=1, ddof=1)))
    assert list(parts) == ["within summaries", "between summaries"]
    assert list(parts.values()) == pytest.approx(list(variance_components(daily(EP15_FERRITIN)).values()))


@pytest.mark.parametrize(
    ("observed", "parts"),
    [
        (level([], []), {}),
        (level([5], [0]), {}),
        (level([5, 9], [0, 1], lot=[0, 1]), {}),
        (level([1, 3], [0, 0]), {"within days": 2}),
        (level([1, 3], [0, 1]), {"within and between days": 2}),
        (level([1, 3], [0, 0], instrument=[0, 1]), {"within and between instruments": 2}),
        (level([0.1] * 30, np.arange(30) // 3), {"within days": 0, "between days": 0}),
        (level([5], [0], n=[20], sd=[2.0]), {"within summaries": 4}),
    ],
)
def test_scant_data(observed, parts):
    assert variance_components(observed) == parts
