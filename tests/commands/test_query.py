import math

import pytest
from pytest import approx

from labs import PERIOD, crm, exactly, qc
from support import qcmu, write_lab


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    rows = qc(exactly(100, 5, 0.1), level=1, measurand="GLU") + qc(exactly(100, 15, 0.3), level=2, measurand="GLU")
    rows += qc(exactly(100, -8, 0.6), level=1, measurand="BE") + qc(exactly(100, 6, 0.3), level=2, measurand="BE")
    rows += qc([10**each for each in exactly(100, 3, 0.1)], level=1, measurand="HIV")
    rows += qc(exactly(100, 100, 1), level=1, measurand="Na")
    rows += qc([1.1, 1.2, 1.3], level=1, measurand="Calcium (ionised)")
    files = {
        "qc/a.csv": rows,
        "crm/a.csv": crm(exactly(4, 105, 1), measurand="Na"),
        "measurands.csv": [
            {"measurand": "Glucose", "aliases": "GLU", "unit": "mmol/L", "decimals": 1, "cvi": 5, "decision_limits": 7},
            {"measurand": "HIV", "scale": "log10"},
            {"measurand": "hCG", "not_evaluated_because": "Qualitative"},
        ],
        "calculated.csv": [{"name": "Double", "formula": "2 * Glucose"}],
    }
    folder = write_lab(tmp_path_factory.mktemp("lab"), files)
    assert qcmu("report", folder, "--period", PERIOD, "--jobs", 1).code == 0
    return folder


@pytest.mark.parametrize(
    ("name", "value", "expanded", "extrapolated"),
    [
        ("Glucose", "10", 0.4, False),
        ("glu", "2,5", 0.2, True),
        ("Glucose", "30", 1.2, True),
        ("BE", "0", 2 * 0.428571, False),
        ("BE", "-12", 1.2, True),
        ("Na", "100", 2 * math.sqrt(26.5), False),
        ("Double", "20", 0.8, False),
    ],
)
def test_the_uncertainty_of_one_result(lab, name, value, expanded, extrapolated):
    answer = qcmu("query", lab, name, value, "--json").json
    assert (answer["U_stated"], answer["extrapolated"]) == (approx(expanded, rel=2e-6), extrapolated)
    assert (answer["revision"], answer["approved"]) == ("2025-12/r1", False)


def test_the_log_scale_gives_an_asymmetric_interval(lab):
    assert qcmu("query", lab, "HIV", 5000, "--json").json["interval"] == approx([5000 / 10**0.2, 5000 * 10**0.2])
    assert qcmu("query", lab, "HIV", 0).code == 2


@pytest.mark.parametrize(("value", "changed"), [(102.8, False), (97.1, True)])
def test_a_constant_bias_cancels_in_a_difference(lab, value, changed):
    previous = qcmu("query", lab, "Na", value, "--previous", 100, "--json").json["previous"]
    assert previous["smallest_difference"] == approx(2 * math.hypot(1, max(value, 100) / 100))
    assert previous["changed"] == changed


@pytest.mark.parametrize(
    ("value", "said"),
    [(7.2, "cannot be told from"), (7.3, "cannot be told from"), (7.4, "clearly above"), (6.6, "clearly below")],
)
def test_a_result_beside_a_limit(lab, value, said):
    run = qcmu("query", lab, "Glucose", value, "--previous", 5)
    assert f"{said} the limit of 7 mmol/L (grey zone 6.7 to 7.3)" in run.out
    assert f"{value} ± 0.3 mmol/L" in run.out
    assert "beyond the reference change value" in run.out
    assert "2025-12/r1, which is not approved" in run.out


@pytest.mark.parametrize(
    ("arguments", "code", "said"),
    [
        (("Glucos", 5), 1, "Did you mean Glucose?"),
        (("Calcium", 2.4), 1, "no measurand called Calcium"),
        (("hCG", 5), 1, "Qualitative"),
        (("Glucose", "nan"), 2, "not a number"),
        (("Glucose", "1,200"), 2, "could be 1200 or 1.200"),
        (("Glucose", 5, "--control", "urine"), 2, "no control"),
        (("Glucose", 5, "--period", "2024-01"), 1, "2025-12"),
    ],
)
def test_a_query_that_has_no_answer(lab, arguments, code, said):
    run = qcmu("query", lab, *arguments)
    assert (run.code, run.out) == (code, "")
    assert said in run.err
