import math

import pytest

from budget_support import budget_text, evaluate, lab, qc_rows, refusal, run_budget
from support import qcmu

GLUCOSE = qc_rows("Glucose", "mmol/L", (5, 0.1), (15, 0.3))
MEASURED = {"measured": 'value = 6.0, qc = "glucose"', "biological": 'value = 1, u = "6.5%"'}
WHOLE = budget_text("measured * biological", MEASURED, 'name = "Whole process"')
U_WHOLE = 6 * math.hypot(0.02, 0.065)


def test_an_input_takes_its_uncertainty_from_qc_in_the_month_and_by_itself(tmp_path):
    monthly = evaluate(tmp_path, GLUCOSE, files={"budgets/whole.toml": WHOLE})
    alone = qcmu("budget", tmp_path / "budgets/whole.toml", "--json").json
    assert (monthly.code, monthly.json["budgets"][0]["u_c"]) == (0, pytest.approx(U_WHOLE))
    assert (alone["u_c"], alone["period"]) == (pytest.approx(U_WHOLE), "2026-06")


def test_a_factor_takes_the_relative_uncertainty_at_a_concentration(tmp_path):
    inputs = MEASURED | {"measured": 'value = 1, qc = "Glucose", at = 6.0'}
    run = run_budget(tmp_path, "6 * measured * biological", inputs, "", "--lab", lab(tmp_path / "lab", GLUCOSE))
    assert run.json["u_c"] == pytest.approx(U_WHOLE)


@pytest.mark.parametrize(
    ("measured", "said"),
    [
        ('value = 6, qc = "Glucos"', "Did you mean Glucose?"),
        ('value = 108, qc = "Glucose", unit = "mg/dL"', "its QC is in mmol/L"),
        ('value = 6, qc = "Glucose", control = "Urine"', "no control called"),
    ],
)
def test_qc_that_does_not_fit_is_refused(tmp_path, measured, said):
    assert said in refusal(run_budget(tmp_path, "x", {"x": measured}, "", "--lab", lab(tmp_path / "lab", GLUCOSE)))


def test_a_budget_has_its_labs_coverage_factor(tmp_path):
    files = {"lab.toml": "[policy]\ncoverage_factor = 3\n", "budgets/x.toml": budget_text("x", {"x": (1, 0.1)})}
    assert qcmu("budget", lab(tmp_path, GLUCOSE, files=files) / "budgets/x.toml", "--json").json["U"] == pytest.approx(
        0.3
    )


def test_a_faulty_budget_is_set_aside_and_the_others_stand(tmp_path):
    files = {"budgets/whole.toml": WHOLE, "budgets/faulty.toml": budget_text("1/x", {"x": (0, 1)})}
    run = evaluate(tmp_path, GLUCOSE, files=files)
    assert (run.code, [each["name"] for each in run.json["budgets"]]) == (3, ["Whole process"])
    assert "budgets/faulty.toml" in run.err
    assert "division by zero" in run.err


def test_a_budget_shares_no_name_with_a_measurand_or_a_calculated_result(tmp_path):
    files = {f"budgets/{name}.toml": budget_text("x", {"x": (1, 0.1)}) for name in ("Glucose", "Twice")}
    run = evaluate(tmp_path, GLUCOSE, [{"name": "Twice", "formula": "2*Glucose"}], files)
    assert [each["name"] for each in run.json["budgets"]] == ["Glucose (budget)", "Twice (budget)"]
