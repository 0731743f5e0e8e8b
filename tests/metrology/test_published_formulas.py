import math

import numpy as np
import pytest

from qcmu.evaluation.bias import studies
from qcmu.methods import iso20914, nordtest, white
from qcmu.methods.interface import Components, LevelQc
from qcmu.metrology import goals
from qcmu.metrology.bias import assess_bias, within_run_and_lab_sd
from qcmu.metrology.groups import Stretches
from qcmu.metrology.imprecision import Scatter, merged, resolution_floor, summarise
from qcmu.metrology.interpolation import in_line, in_squares
from qcmu.metrology.series import gross_outliers, reporting_step
from qcmu.metrology.working import SCRAP
from qcmu.model.bias import LevelBias

SRM_965A_L3 = [6.9, 7.0, 6.9, 6.8, 7.2, 7.1, 6.9, 6.8, 7.2, 6.9]
FERRITIN = [
    [140, 139, 138, 138, 140],
    [140, 143, 141, 143, 137],
    [140, 138, 136, 141, 136],
    [141, 144, 142, 143, 144],
    [139, 140, 141, 138, 141],
]


def printed(text):
    return pytest.approx(float(text), abs=0.5 * 10 ** -len(text.partition(".")[2]))


def combine(method, *, u_imp, u_cal=None, state="not_evaluated", **bias):
    return method.combine(SCRAP, Components(u_imp, lambda: u_cal, LevelBias(state=state, **bias), 2, None))


@pytest.mark.parametrize(("sd", "expanded"), [(0.11, "0.22"), (0.38, "0.76")])
def test_white_2008_appendix_1(sd, expanded):
    assert combine(white, u_imp=sd).U_stated == printed(expanded)


def test_white_2008_appendix_2():
    study = assess_bias(runs=[SRM_965A_L3], reference=6.777, u_reference=0.073 / 2)
    assert summarise(SRM_965A_L3).sd == printed("0.1494434")
    assert (study.u_rep, study.bias, study.u_bias) == (printed("0.0472582"), printed("0.193000"), printed("0.0597125"))
    assert (study.t, study.dof, study.p) == (printed("3.232154"), 9, printed("0.0102871"))
    result = combine(white, u_imp=0.11, state="uncorrected", bias=study.bias, u_bias=study.u_bias)
    assert (result.u_proc, result.U) == (printed("0.1251622"), pytest.approx(2 * 0.1251622, abs=1e-7))
    assert result.U_stated == result.U_uncorrected == printed("0.4600634")


@pytest.mark.parametrize(("sd", "u"), [(0.85, "1.107520"), (0.87, "1.122943"), (0.99, "1.218277")])
def test_iso_20914_calibrator(sd, u):
    assert combine(iso20914, u_imp=sd, u_cal=0.71).u_proc == printed(u)


def test_iso_20914_three_analysers():
    analysers = [Scatter(280, 5.15, 0.16), Scatter(190, 4.93, 0.19), Scatter(400, 5.28, 0.20)]
    lot = iso20914.lot_of(SCRAP, analysers, 0)
    assert (lot.sd_between, lot.sd_within) == (printed("0.176918"), printed("0.184120"))


def test_nordtest_reference_materials():
    one = SCRAP.with_terms(nordtest.TOTAL, RMS=4.3, u_Ref=1.2, u_Rep=2.6 / math.sqrt(19))
    assert one == printed("4.50397")
    rms = SCRAP.step(nordtest.RMS, bias=[3.48, -0.9, 2.5])
    assert SCRAP.with_terms(nordtest.TOTAL, RMS=rms, u_Rep=None, u_Ref=1.92) == printed("3.17436")


def test_a_robust_consensus_is_a_quarter_less_certain():
    assert SCRAP.step(studies.CONSENSUS_U, s=8, participants=16) == 2
    assert SCRAP.step(studies.ROBUST_CONSENSUS_U, s=8, participants=16) == 2.5


def test_clsi_ep15_ferritin_is_tested_by_its_runs():
    study = assess_bias(runs=FERRITIN, reference=142.5, u_reference=0.69)
    assert (study.mean, study.u_rep) == (printed("140.12"), printed("0.796492"))
    assert study.dof == pytest.approx(4 * (1 + (0.69 / 0.796492) ** 2) ** 2, rel=1e-5)
    assert within_run_and_lab_sd(runs=FERRITIN) == (printed("1.777639"), printed("2.387467"))


def test_a_negative_variance_between_runs_is_zero():
    assert within_run_and_lab_sd(runs=[[9, 11], [9, 11]]) == (printed("1.414214"), printed("1.414214"))


def test_equal_replicates_give_finite_figures():
    study = assess_bias(runs=[[5.0], [5.0], [5.0]], reference=4.9, u_reference=0.05)
    assert study.p == printed("0.0455")  # z = 2


def test_reference_change_value():
    assert goals.change_values(cva=3, cvi=5, z=1.96) == (printed("16.16"), printed("17.53"), printed("-14.91"))


def test_smallest_difference_of_whites_glucose():
    assert goals.smallest_difference(u_first=0.11, u_second=0.11, k=2) == printed("0.311127")


def test_a_new_control_lot_is_not_imprecision():
    lots = [summarise([99, 100, 101]), summarise([109, 110, 111])]
    assert white.pool(SCRAP, LevelQc([[Scatter(lot.n, lot.mean, lot.sd)] for lot in lots], None)).sd == 1
    assert merged(lots).sd == printed("5.55")


def test_base_excess_is_interpolated_in_a_line():
    assert in_line(at=0, below=(-8, 0.6), above=(6, 0.3)) == printed("0.428571")
    assert in_line(at=20, below=(6, 0.3), above=None) == 0.3


def test_a_constant_and_a_proportional_part_are_recovered_between_levels():
    def u(c):
        return math.hypot(0.1, 0.02 * c)

    assert in_squares(at=9, below=(5, u(5)), above=(15, u(15))) == pytest.approx(u(9))
    assert in_squares(at=1, below=None, above=(5, 0.2)) == 0.2
    assert in_squares(at=30, below=(15, 0.3), above=None) == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("values", "decimals", "step"),
    [([41.3, 41, 40.7], 3, 0.1), ([140, 141], 0, 1), ([140, 140], 0, 1), ([1200, 1300, 0], 0, 100), ([0, 0], 1, 0.1)],
)
def test_reporting_step(values, decimals, step):
    varies = len(set(values)) > 1
    assert reporting_step(values=np.array(values, float), decimals=decimals, varies=varies) == pytest.approx(step)
    assert resolution_floor(step=1) == printed("0.288675")


def outliers_of(values):
    values = np.array(values, float)
    flags = gross_outliers(
        values=values, days=np.arange(len(values)), series=Stretches(np.array([0]), len(values)), steps=np.array([1.0])
    )
    return values[flags].tolist()


def test_the_limit_for_a_gross_outlier_depends_on_the_count():
    # The MAD is 1 and the step 1, so the robust SD is 2.22: five of them are 11.1, and ten are 22.2.
    around = [99, 100, 101]
    assert outliers_of([*around * 7, 112, 111, *around * 2]) == [112]
    assert outliers_of([*around * 3, 123, 122, *around]) == [123]
    assert outliers_of([*around, 1000, *around]) == []


def test_a_sustained_shift_is_no_outlier():
    assert outliers_of([99, 100, 101] * 20 + [129, 130, 131] * 4) == []
