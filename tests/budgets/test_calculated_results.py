"""calculated.csv through `qcmu evaluate`."""

import csv
import datetime as dt
import math

import numpy as np
import pytest

from budget_support import ELECTROLYTES, evaluate, printed, qc_rows
from support import SAMPLES

AT = "Na=137; K=4.0; Cl=106; HCO3=10"
GAP = {"name": "Anion gap", "formula": "Na + K - Cl - HCO3", "unit": "mmol/L", "decimals": 0, "at": AT}


def points(run):
    assert run.code == 0, run.err
    return [point for each in run.json["calculated"] for point in each["points"]]


def findings(run, code):
    return [each for each in run.json["findings"] if each["code"] == code]


def test_white_2008_appendix_3_from_qc(tmp_path):
    (point,) = points(evaluate(tmp_path, ELECTROLYTES, [GAP]))
    assert (point["value"], point["u_c"], point["U"]) == (25, printed("1.848242"), printed("3.7"))
    assert (point["value_reported"], point["U_reported"], point["provisional"]) == ("25", "4", False)


@pytest.mark.parametrize(
    "others", ["V=2683±25; T=1440±30", "V = 2683 +/- 25 mL; T=1440+-30 min;", "v=2683,0±25,0; [T]=1440±2,0833333 %"]
)
def test_white_2008_appendix_4_with_inputs_that_have_no_qc(tmp_path, others):
    qc = [*qc_rows("Urine creatinine", "µmol/L", (2560, 340)), *qc_rows("Creatinine", "µmol/L", (92, 2.26))]
    row = {"name": "Clearance", "formula": "=[Urine creatinine]*V/(Creatinine*T)", "other_inputs": others}
    (point,) = points(evaluate(tmp_path, qc, [row]))
    assert (point["value"], point["u_c"]) == (printed("51.84541"), printed("7.101773"))


@pytest.mark.parametrize(("typed", "u"), [("Cl,HCO3=0.5", "2.005193"), ("[hco3], cl = −0,5", "1.676663")])
def test_farrance_frenkel_stated_correlation(tmp_path, typed, u):
    (point,) = points(evaluate(tmp_path, ELECTROLYTES, [GAP | {"correlations": typed}]))
    assert point["u_c"] == printed(u)


def daily(columns, **cells):
    return [
        {"date": dt.date(2026, 6, 30) - dt.timedelta(3 * day), "measurand": name, "value": f"{value:.3f}", **cells}
        for name, values in columns.items()
        for day, value in enumerate(values)
    ]


@pytest.mark.parametrize("n", [30, 29])
def test_a_correlation_is_estimated_from_30_pairs_and_only_when_asked(tmp_path, n):
    shared, first, second = np.random.default_rng(5).normal(size=(3, n))
    cl, hco3 = np.round(100 + shared + first / 2, 3), np.round(25 + shared + second / 2, 3)
    rows = [
        {"name": "Asked", "formula": "Cl + HCO3", "correlations": "Cl,HCO3=qc"},
        {"name": "Plain", "formula": "Cl + HCO3"},
    ]
    run = evaluate(tmp_path, daily({"Cl": cl, "HCO3": hco3}), rows)
    u = {each["name"]: each["points"][0]["u_c"] for each in run.json["calculated"]}
    assert u.pop("Plain") == pytest.approx(math.hypot(cl.std(ddof=1), hco3.std(ddof=1)))
    assert u == ({"Asked": pytest.approx((cl + hco3).std(ddof=1))} if n == 30 else {})
    assert ["there are 29" in each["message"] for each in findings(run, "calculated_not_evaluated")] == [True] * (
        n < 30
    )


TWO_LEVELS = [*qc_rows("A", "g/L", (5, 0.1), (15, 0.3)), *qc_rows("B", "g/L", (20, 0.4), (10, 0.3))]


def test_each_input_has_the_uncertainty_of_its_concentration(tmp_path):
    found = points(evaluate(tmp_path, TWO_LEVELS, [{"name": "Y", "formula": "2*A", "at": "A=10 | A=1 | A=30"}]))
    assert [each["u_c"] for each in found] == pytest.approx([0.4, 0.2, 1.2])
    assert [each["extrapolated"] for each in found] == [False, True, True]


def test_by_default_the_points_are_the_qc_levels_of_the_same_label(tmp_path):
    found = points(evaluate(tmp_path, TWO_LEVELS, [{"name": "Y", "formula": "A + B"}]))
    assert [each["value"] for each in found] == pytest.approx([25, 25])
    assert [each["u_c"] for each in found] == pytest.approx([math.hypot(0.1, 0.4), math.hypot(0.3, 0.3)])


def test_levels_that_do_not_match_go_together_from_lowest_to_highest(tmp_path):
    qc = [*TWO_LEVELS, *qc_rows("C", "g/L", (100, 1), (200, 2), (300, 3))]
    assert [
        each["value"] for each in points(evaluate(tmp_path, qc, [{"name": "Y", "formula": "B + C"}]))
    ] == pytest.approx([110, 220, 320])


def test_a_point_may_change_another_input(tmp_path):
    row = {"name": "Y", "formula": "A * f", "at": "A=5 | A=5; f=4", "other_inputs": "f=2±10%"}
    found = points(evaluate(tmp_path, TWO_LEVELS, [row]))
    assert [each["u_c"] for each in found] == pytest.approx([y * math.hypot(0.02, 0.1) for y in (10, 20)])


def test_a_name_and_its_alias_are_one_input(tmp_path):
    row = {"name": "Y", "formula": "Na + Sodium + na", "at": "SODIUM=137"}
    run = evaluate(tmp_path, ELECTROLYTES, [row], {"measurands.csv": [{"measurand": "Sodium", "aliases": "Na"}]})
    assert points(run)[0]["u_c"] == pytest.approx(3 * 1.48)


def test_serum_and_urine_controls_of_one_test_are_two_inputs(tmp_path):
    qc = [
        *qc_rows("Creatinine", "µmol/L", (92, 2.26), control="Serum control"),
        *qc_rows("Creatinine", "µmol/L", (2560, 340), control="Urine control"),
    ]
    row = {
        "name": "Clearance",
        "formula": "[Creatinine @ Urine]*V/(Creatinine*T)",
        "other_inputs": "V=2683±25; T=1440±30",
    }
    at = {"name": "At", "at": "Creatinine=92; Creatinine @ urine=2560"}
    assert [each["u_c"] for each in points(evaluate(tmp_path, qc, [row, row | at]))] == [printed("7.101773")] * 2


def test_a_procedure_that_splits_an_input_gets_a_result_of_its_own(tmp_path):
    qc = [*qc_rows("A", "g/L", (5, 0.1), instrument="X"), *qc_rows("A", "g/L", (5, 0.3), instrument="Y")]
    settings = '[policy]\nperiod = "2026-06"\n[[procedure]]\nname = "Site B"\ninstruments = ["Y"]\n'
    run = evaluate(tmp_path, qc, [{"name": "Twice", "formula": "2*A", "at": "A=5"}], {"lab.toml": settings})
    u = {each["name"]: each["points"][0]["u_c"] for each in run.json["calculated"]}
    assert u == pytest.approx({"Twice": 0.2, "Twice (Site B)": 0.6})


def test_an_input_on_the_log_scale_is_turned_back(tmp_path):
    logarithms = np.tile([2.9, 3.1], 20)
    files = {"measurands.csv": [{"measurand": "Load", "scale": "log10"}]}
    (point,) = points(
        evaluate(tmp_path, daily({"Load": 10**logarithms}), [{"name": "Y", "formula": "log10(Load)"}], files)
    )
    assert (point["value"], point["u_c"]) == pytest.approx((3, logarithms.std(ddof=1)), rel=1e-5)
    assert not point["monte_carlo"]["differs"]


def test_an_uncorrected_bias_is_in_u_but_cancels_between_two_results(tmp_path):
    certificate = {
        "measurand": "Glucose",
        "material": "SRM 965a",
        "certified_value": 6.777,
        "certified_U": 0.073,
        "certified_k": 2,
    }
    crm = [
        certificate | {"date": "2026-05-08", "value": each}
        for each in (6.9, 7.0, 6.9, 6.8, 7.2, 7.1, 6.9, 6.8, 7.2, 6.9)
    ]
    qc = qc_rows("Glucose", "mmol/L", (4.8, 0.11))
    (point,) = points(evaluate(tmp_path, qc, [{"name": "Y", "formula": "10*Glucose"}], {"crm/glucose.csv": crm}))
    assert (point["U"], point["smallest_difference"]) == (printed("4.600634"), printed("3.11127"))


def test_a_provisional_input_makes_the_result_provisional(tmp_path):
    (point,) = points(evaluate(tmp_path, daily({"A": [4.9, 5.0, 5.1]}), [{"name": "Y", "formula": "2*A"}]))
    assert (point["u_c"], point["provisional"]) == (pytest.approx(0.2), True)


@pytest.mark.parametrize(("goal", "verdict"), [(3.7, "met"), (3.69, "not_met")])
def test_its_row_of_measurands_gives_the_goal_the_handbook_and_grey_zones(tmp_path, goal, verdict):
    definition = {"measurand": "Anion gap", "goal": goal, "goal_k": 2, "intervals": "5-50", "decision_limits": 16}
    run = evaluate(tmp_path, ELECTROLYTES, [GAP], {"measurands.csv": [definition]})
    assert points(run)[0]["goal"]["verdict"] == verdict
    assert [each["measurand"] for each in findings(run, "goal_not_met")] == ["Anion gap"] * (verdict == "not_met")
    (result,) = run.json["calculated"]
    # A difference has no CV, so its U does not rise towards the interval's end.
    assert [(each["U_reported"], each["rising_to"]) for each in result["handbook"]] == [("4", None)]
    # A gap of 16 is worked at Cl 107.36 and HCO3 12.03, which lie above their QC and so keep its CV.
    assert result["grey_zones"][0]["high"] == printed("19.86997")


def test_a_missing_input_leaves_only_that_result_unevaluated(tmp_path):
    rows = [GAP, {"name": "Y", "formula": "Na + Urea"}]
    run = evaluate(tmp_path, ELECTROLYTES, rows, {"measurands.csv": [{"measurand": "Urea"}]})
    assert [each["name"] for each in run.json["calculated"]] == ["Anion gap"]
    (finding,) = findings(run, "calculated_not_evaluated")
    assert (run.code, finding["measurand"], "Urea has no uncertainty" in finding["message"]) == (3, "Y", True)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"formula": "Na - HCO4"}, "Did you mean HCO3?"),
        ({"formula": "log(Na)"}, "log is ambiguous"),
        ({"formula": "Na / (K - 4)", "at": "Na=137; K=4"}, "At Na=137; K=4: Na / (K - 4) is a division by zero"),
        ({"formula": "[Anion gap] + 1"}, "is itself calculated"),
        ({"formula": "1 + 2"}, "from 1 to 40 inputs"),
        ({"formula": "Na{mg/dL}"}, "expects Na in mg/dL, but it is in mmol/L"),
        ({"formula": "[Na @ Urine]"}, "no control called"),
        ({"at": "Na=137"}, "no value for K"),
        ({"at": "Na=137; K=4; Cl=100"}, "Cl, which is not an input"),
        ({"at": "Na=137; K=4; Na=140"}, "Put | between two points"),
        ({"at": "Na=137, K=4"}, "cannot be read"),
        ({"at": "Na=137±1; K=4"}, "Remove the ±"),
        ({"at": "Na=315 mg/dL; K=4"}, "Use mmol/L"),
        ({"other_inputs": "K=4"}, "makes K exact"),
        ({"other_inputs": "V=1±0.1"}, "V, which is not in the formula"),
        ({"formula": "Na*V", "other_inputs": "V=2,683±25"}, "could be 2683 or 2.683"),
        ({"formula": "Na*V", "other_inputs": "V=2683±50 (k=2)"}, "cannot be read"),
        ({"formula": "Na*V", "other_inputs": "V=2683±50 rectangular"}, "cannot be read"),
        ({"formula": "Na*V{mL}", "other_inputs": "V=2.7±0.1 L"}, "expects V in mL"),
        ({"formula": "Na*V", "other_inputs": "V=1O0"}, "cannot be read"),
        ({"formula": "Na*V", "other_inputs": "V=45%"}, "could be 45 or 0.45"),
        ({"correlations": "Na K 0.5"}, "Write it as in Cl,HCO3=0.5"),
        ({"name": "anion gap"}, "already the name"),
        ({"name": "Na"}, "already the name"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_row_is_set_aside_and_the_others_stand(tmp_path, cells, said):
    run = evaluate(tmp_path, ELECTROLYTES, [GAP, {"name": "Y", "formula": "Na + K", **cells}])
    assert (run.code, [each["name"] for each in run.json["calculated"]]) == (3, ["Anion gap"])
    assert said in run.err
    assert "calculated.csv, row 3" in run.err


def ckd_epi(creatinine, kappa, alpha, factor):
    """At 60 years, with the relative slope of the side of the knot that it lies on."""
    exponent = alpha if creatinine < kappa else -1.2
    return 142 * (creatinine / kappa) ** exponent * 0.9938**60 * factor, -exponent


with (SAMPLES / "ready-formulas.csv").open(encoding="utf-8-sig") as file:
    READY = list(csv.DictReader(file))
SI = {
    **dict.fromkeys(["Sodium", "Potassium", "Chloride", "Bicarbonate", "Urea", "Glucose", "Calcium"], "mmol/L"),
    **dict.fromkeys(["Urine creatinine", "Urine sodium", "Cholesterol", "HDL cholesterol", "Triglycerides"], "mmol/L"),
    "Albumin": "g/L",
    "Creatinine": "umol/l",
    "Hydrogen ion": "nmol/L",
    "pCO2": "kPa",
    "Vancomycin": "mg/L",
    "Prothrombin time": "s",
    "Urine albumin": "mg/L",
    "Iron": "µmol/L",
    "Transferrin": "g/L",
}
CONVENTIONAL = {
    **dict.fromkeys(["Calcium", "Creatinine", "Cholesterol", "HDL cholesterol", "Triglycerides"], "mg/dL"),
    "Albumin": "g/dL",
}
RIGHT = {
    "Anion gap": 25,
    "Anion gap without potassium": 12,
    "Calculated osmolality": 279.9,
    "Adjusted calcium": 2.4,
    "Adjusted calcium (mg/dL)": 9.6,
    "Creatinine clearance": 51.84541,
    "Fractional excretion of sodium": 0.3214286,
    "pH from hydrogen ion": 7.39794,
    "pH by Henderson-Hasselbalch": 6.1 + math.log10(24 / 1.219),
    "Elimination constant": 0.2310491,
    "INR": 3.002811,
    "eGFR (MDRD, male)": 66.19433,
    "eGFR (MDRD, female)": 66.19433 * 0.742,
    "eGFR (CKD-EPI 2021, male)": ckd_epi(100 / 88.4, 0.9, -0.302, 1)[0],
    "eGFR (CKD-EPI 2021, female)": ckd_epi(100 / 88.4, 0.7, -0.241, 1.012)[0],
    "eGFR (CKD-EPI 2021, male, from mg/dL)": ckd_epi(1.1, 0.9, -0.302, 1)[0],
    "eGFR (CKD-EPI 2021, female, from mg/dL)": ckd_epi(1.1, 0.7, -0.241, 1.012)[0],
    "LDL cholesterol (Friedewald)": 3.15,
    "LDL cholesterol (Friedewald, mg/dL)": 120,
    "Albumin/creatinine ratio": 3,
    "Transferrin saturation": 28.68526,
}


def qc_at_2_percent(units):
    return [row for name, unit in units.items() for row in qc_rows(name, unit, (0.5, 0.01), (500, 10))]


@pytest.mark.parametrize("units", [SI, CONVENTIONAL], ids=["SI", "conventional"])
def test_each_ready_formula_is_right_in_its_units_and_refused_in_others(tmp_path, units):
    run = evaluate(
        tmp_path, qc_at_2_percent(units), files={"calculated.csv": (SAMPLES / "ready-formulas.csv").read_bytes()}
    )
    values = {each["name"]: each["points"][0]["value"] for each in run.json["calculated"]}
    assert values == pytest.approx(
        {name: value for name, value in RIGHT.items() if ("mg/dL" in name) == (units is CONVENTIONAL)}
    )
    assert set(RIGHT) == {row["name"] for row in READY}


def test_no_ready_formula_takes_an_unknown_unit(tmp_path):
    run = evaluate(tmp_path, qc_at_2_percent(dict.fromkeys(SI, "U/L")), READY)
    assert not run.json["calculated"]
    assert ["but it is in U/L" in each["reason"] for each in run.json["not_evaluated"]] == [True] * len(RIGHT)


@pytest.mark.parametrize(
    ("sex", "kappa", "alpha", "factor"), [("male", 0.9, -0.302, 1), ("female", 0.7, -0.241, 1.012)]
)
def test_ckd_epi_on_both_sides_of_its_knot(tmp_path, sex, kappa, alpha, factor):
    rows = [
        row | {"at": "Creatinine=50 | Creatinine=200"} for row in READY if row["name"] == f"eGFR (CKD-EPI 2021, {sex})"
    ]
    found = points(evaluate(tmp_path, qc_at_2_percent({"Creatinine": "µmol/L"}), rows))
    for point, creatinine in zip(found, (50, 200), strict=True):
        value, slope = ckd_epi(creatinine / 88.4, kappa, alpha, factor)
        assert (point["value"], point["u_c"]) == pytest.approx((value, value * slope * 0.02))


def test_two_results_of_one_test_are_two_inputs(tmp_path):
    rows = [row for row in READY if row["name"] == "Elimination constant"]
    (point,) = points(evaluate(tmp_path, qc_rows("Vancomycin", "mg/L", (5, 0.3), (20, 1)), rows))
    assert point["u_c"] == printed("0.01411035")


def test_a_goal_in_log_units_is_not_held_against_a_linear_result(tmp_path):
    files = {"measurands.csv": "measurand,scale,goal,goal_k\nAnion gap,log10,0.5,2\n"}
    run = evaluate(tmp_path, ELECTROLYTES, [GAP], files)
    assert (run.code, run.json["calculated"]) == (3, [])
    assert "Its scale is log10 in measurands.csv, row 2" in run.json["not_evaluated"][0]["reason"]
