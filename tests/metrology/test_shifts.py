from dataclasses import replace

import numpy as np
import pytest

from qcmu.metrology.components import Observations
from qcmu.metrology.shifts import find_step, worsening
from simulation.series import LAST_DAY, Scenario, simulate

DECEMBER = LAST_DAY - 30
OCTOBER = LAST_DAY - 91
JULY = LAST_DAY - 183


def stable(**scenario):
    scenario = Scenario(lots_recorded=False, **scenario)
    return simulate(scenario, scenario.generator(1))


def shifted(series, size, where):
    return replace(series, level=series.level + size * where)


def noisier(series, factor, where):
    return replace(series, error=series.error * np.where(where, factor, 1))


def steps(series, changes=None):
    return find_step(series.observations(), step=series.step, changes=changes or {})


def worse(series):
    return worsening(series.observations(), period_start=DECEMBER, step=series.step)


@pytest.mark.parametrize("size", [5, -5, 50])
@pytest.mark.parametrize("day", [JULY, LAST_DAY - 6])
def test_a_step_is_found_with_its_instrument_day_and_size(day, size):
    series = stable(instruments=3)
    (found,) = steps(shifted(series, size, (series.day >= day) & (series.instrument == 1)))
    assert (found.instrument, found.day) == (1, day)
    assert found.size == pytest.approx(size, abs=0.8)


def test_a_step_near_a_recorded_change_of_its_instrument_is_that_change():
    series = stable()
    series = shifted(series, 5, series.day >= JULY)
    for recorded in (JULY - 3, JULY, JULY + 3):
        assert steps(series, {0: [recorded]}) == []
    assert [each.day for each in steps(series, {0: [JULY - 20], 1: [JULY]})] == [JULY]


def test_a_new_control_lot_is_no_step():
    series = stable()
    later = series.day >= JULY
    assert steps(replace(shifted(series, 8, later), control_lot=later.astype(int))) == []


def test_a_month_away_and_back_is_a_step_but_two_wild_days_are_not():
    series = stable()
    (found,) = steps(shifted(series, 8, (series.day >= JULY) & (series.day < JULY + 30)))
    assert found.day in (JULY, JULY + 30)
    assert steps(shifted(series, 40, (series.day >= JULY) & (series.day < JULY + 2))) == []


def test_a_large_step_that_is_undone_in_ten_days_is_found():
    series = stable()
    (found,) = steps(shifted(series, 15, (series.day >= JULY) & (series.day < JULY + 10)))
    assert JULY - 4 <= found.day <= JULY + 14


def test_a_step_of_two_sds_is_found_and_measured_against_the_sd_without_it():
    series = stable()
    (found,) = steps(shifted(series, 2.2, series.day >= JULY))
    assert (found.day, found.size, found.sd) == (
        pytest.approx(JULY, abs=2),
        pytest.approx(2.2, abs=0.4),
        pytest.approx(1, abs=0.1),
    )
    assert steps(shifted(series, 1.2, series.day >= JULY)) == []


def test_a_step_in_each_of_four_lots_does_not_hide_the_others():
    series = stable()
    days_in = series.day - series.day[0]
    lot_changes = {0: series.day[0] + np.array([90, 180, 270])}
    (found,) = steps(shifted(series, 4, days_in % 90 >= 45), lot_changes)
    assert (found.day - series.day[0]) % 90 == 45


def test_a_move_of_one_reporting_step_is_neither_a_step_nor_worse():
    series = stable(step=100)
    flat = replace(series, level=np.full(len(series.day), 100.0))
    assert steps(shifted(flat, 100, series.day >= JULY)) == []
    assert worse(shifted(flat, 100, (series.day >= DECEMBER) & (series.run == 1))) is None


@pytest.mark.parametrize("since", [DECEMBER, OCTOBER, JULY])
def test_tripled_scatter_is_worse_since_its_month(since):
    series = stable()
    found = worse(noisier(series, 3, series.day >= since))
    assert found.since == since
    assert (found.before, found.recent) == pytest.approx((1, 3), rel=0.2)


def test_scatter_that_has_recovered_or_shrunk_is_not_worse():
    series = stable()
    assert worse(noisier(series, 3, (series.day >= OCTOBER) & (series.day < DECEMBER))) is None
    assert worse(noisier(series, 3, series.day < OCTOBER)) is None


def test_one_step_or_one_wild_day_is_not_worse_imprecision():
    series = stable(instruments=2)
    assert worse(shifted(series, 30, series.day >= LAST_DAY - 10)) is None
    assert worse(shifted(series, 30, series.day == LAST_DAY - 10)) is None


@pytest.mark.parametrize(("last_sd", "expected"), [(1.5, None), (3.0, (1, 3, DECEMBER))])
def test_monthly_summaries_are_judged_by_their_sds(last_sd, expected):
    day = np.arange("2025-01", "2026-01", dtype="datetime64[M]").astype("datetime64[D]").astype(int)
    zero = np.zeros(12, dtype=int)
    months = Observations(
        value=zero + 100.0,
        day=day,
        lot=zero,
        instrument=zero,
        reagent_lot=zero - 1,
        n=zero + 60,
        sd=np.array([1.0] * 11 + [last_sd]),
    )
    found = worsening(months, period_start=DECEMBER, step=0.1)
    assert (found and (found.before, found.recent, found.since)) == expected
