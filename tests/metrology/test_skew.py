import numpy as np
import pytest
from scipy.stats import lognorm, norm

from qcmu.metrology.components import Observations
from qcmu.metrology.skew import is_long_tail

SHARES = (np.arange(400) + 0.5) / 400
SKEWED = lognorm.ppf(np.random.default_rng(1).permutation(SHARES), s=0.5)


def is_tail(sound, outliers, step=0.001):
    value = np.concatenate((sound, outliers))
    zero = np.zeros(len(value), dtype=int)
    reagent_lot = np.arange(len(value)) // 250
    observed = Observations(value=value, day=np.arange(len(value)), lot=zero, instrument=zero, reagent_lot=reagent_lot)
    return is_long_tail(observed, outlier=np.arange(len(value)) >= len(sound), step=step)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("z", "expected"), [(4.5, True), (5.5, False)])
def test_a_log_normal_tail_ends_five_sds_out_on_the_logarithms(sign, z, expected):
    assert is_tail(sign * SKEWED, [sign * np.exp(0.5 * z)]) is expected


def test_one_outlier_on_the_short_side_makes_them_blunders():
    assert not is_tail(SKEWED, [6, -3])


def test_symmetric_scant_or_coarse_results_excuse_no_outlier():
    assert not is_tail(norm.ppf(np.random.default_rng(1).permutation(SHARES)), [5.5])
    assert not is_tail(SKEWED[:40], [6])
    assert not is_tail([140] * 380 + [141] * 20, [145], step=1)
    assert not is_tail([140] * 400, [145], step=0)
