"""The concentrations at a CV of 20 % and 10 %."""

import pytest
from scipy.optimize import brentq

from archive.test_proof import Stored
from labs import evaluated, exactly, qc
from pages.labs import lab_results
from qcmu.evaluation.kinds.interface import Asked
from qcmu.evaluation.kinds.precision_profile import look_up

LEVELS = [(2, 0.5), (4, 0.6), (10, 0.8)]


def lab(levels, controls="AAAA"):
    rows = (
        qc(exactly(40, mean, sd), every=3, level=place + 1, control=controls[place], unit="ng/L")
        for place, (mean, sd) in enumerate(levels)
    )
    return {"qc/a.csv": [row for level in rows for row in level]}


def crossing(cv, lower, upper):
    slope = (upper[1] ** 2 - lower[1] ** 2) / (upper[0] ** 2 - lower[0] ** 2)
    return brentq(lambda c: lower[1] ** 2 + slope * (c**2 - lower[0] ** 2) - (cv * c) ** 2, lower[0], upper[0])


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (lab(LEVELS), {"cv_20": crossing(0.2, *LEVELS[:2]), "cv_10": crossing(0.1, *LEVELS[1:])}),
        (lab(LEVELS[1:]), {"cv_10": crossing(0.1, *LEVELS[1:])}),
        (lab(LEVELS[:2]), {"cv_20": crossing(0.2, *LEVELS[:2])}),
        (lab([(1, 0.15), (2, 0.18), *LEVELS[1:]]), {"cv_10": crossing(0.1, *LEVELS[1:])}),
        (lab([(2, 0.3), (4, 0.3), (10, 1.2)]), {}),
        (lab([(10, 0.8), (40, 2)]), {}),
        (lab(LEVELS[1:], controls=("Serum", "Urine")), {}),
    ],
)
def test_a_concentration_is_given_only_where_levels_of_one_material_bracket_its_cv(tmp_path, files, expected):
    outcomes = [outcome for found in evaluated(tmp_path, files)["assessments"] for outcome in found["outcomes"]]
    assert {outcome["id"]: outcome["figures"]["concentration"] for outcome in outcomes} == pytest.approx(expected)


def test_the_look_up_names_the_largest_cv_that_a_result_exceeds(tmp_path):
    (assessment,) = lab_results(tmp_path, lab(LEVELS)).assessments
    *replies, above = (look_up(assessment, Asked(value=value, k=2)) for value in (2.5, 5, 7))
    assert above is None
    assert [" ".join(str(reply.sentences[0]).split()) for reply in replies] == [
        "It is below 2.6 ng/L, where the CV reaches 20 %.",
        "It is below 6.8 ng/L, where the CV reaches 10 %.",
    ]


def test_a_revision_with_a_profile_is_proved(tmp_path):
    assert Stored(tmp_path, lab(LEVELS)).faults() == ""


def test_only_a_concentration_from_a_censored_level_is_called_understated(tmp_path):
    files = lab(LEVELS)
    files["qc/a.csv"] += qc(["<1"] * 10, every=3, level=1, control="A", unit="ng/L", time="15:00")
    (assessment,) = evaluated(tmp_path, files)["assessments"]
    assert [outcome["understated"] for outcome in assessment["outcomes"]] == [True, False]
    marks = [("understated" in said, "provisional" in said) for said in assessment["statements"]]
    assert marks == [(True, False), (False, False)]
