"""Published examples through `qcmu budget`. Where a paper prints no numbers, the inputs are ours."""

import math

import pytest

from budget_support import printed, run_budget
from support import SAMPLES, qcmu

GAP = {"Na": (137, 1.48), "K": (4.0, 0.04), "Cl": (106, 0.72), "HCO3": (10, 0.84)}
BUFFER = {"base": (24, 0.8), "acid": (1.2, 0.04)}
CLOTTING = {"P": (30, 0.6), "N": (12, 0.2)}
KIDNEY = {"SCr": (100, 2.5), "age": 60}


def sample(name):
    (path,) = (SAMPLES / "budgets").glob(f"{name}*.toml")
    return qcmu("budget", path, "--json").json


def shares(result):
    return [each["share"] for each in result["contributions"]]


def test_white_2008_appendix_3_anion_gap(tmp_path):
    result = run_budget(tmp_path, "Na + K - Cl - HCO3", GAP, "decimals = 0").json
    assert (result["value"], result["u_c"], result["U"]) == (25, printed("1.848242"), printed("3.7"))
    assert (result["value_reported"], result["U_reported"]) == ("25", "4")
    assert [each["sensitivity"] for each in result["contributions"]] == [1, 1, -1, -1]


def test_white_2008_appendix_4_creatinine_clearance(tmp_path):
    inputs = {"U": (2560, 340), "V": (2683, 25), "P": (92, 2.26), "T": (1440, 30)}
    result = run_budget(tmp_path, "U*V/(P*T)", inputs, "decimals = 1").json
    assert (result["value"], result["u_c"]) == (printed("51.84541"), printed("7.101773"))
    assert (result["value_reported"], result["U_reported"]) == ("51.8", "14.2")


@pytest.mark.parametrize(("r", "u"), [(0.5, "2.005193"), (-0.5, "1.676663")])
def test_farrance_frenkel_a_correlation_takes_its_sign_from_the_sensitivities(tmp_path, r, u):
    result = run_budget(tmp_path, "Na + K - Cl - HCO3", GAP, f'correlations = [["Cl", "HCO3", {r}]]').json
    assert (result["u_c"], result["kragten"]["u"]) == (printed(u), printed(u))
    assert result["monte_carlo"]["u"] == pytest.approx(float(u), rel=0.003)
    assert sum(shares(result)) + result["correlations"][0]["share"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("formula", "inputs", "value", "u"),
    [
        (
            "1.86*Na + urea + glucose + 9",
            {"Na": (140, 1.2), "urea": (5, 0.15), "glucose": (5.5, 0.11)},
            "279.9000",
            "2.239737",
        ),
        ("Ca + 0.02*(40 - albumin)", {"Ca": (2.2, 0.04), "albumin": (30, 0.8)}, "2.400000", "0.04308132"),
        (
            "100*Us*SCr/(UCr*Ss)",
            {"Us": (40, 1), "SCr": (90, 2.2), "UCr": (8000, 240), "Ss": (140, 1.2)},
            "0.3214286",
            "0.01506263",
        ),
        ("-log10(H)", {"H": (40e-9, 1e-9)}, "7.39794", "0.01085736"),
        ("pKa + log10(base/acid)", {"pKa": 6.1, **BUFFER}, "7.40103", "0.02047284"),
        ("pKa + log10(base/acid)", {"pKa": (6.1, 0.01), **BUFFER}, "7.40103", "0.02278458"),
        (
            "(ln(C1) - ln(C2))/(T2 - T1)",
            {"C1": (20, 1), "C2": (5, 0.3), "T2": (8, 0.1), "T1": (2, 0.1)},
            "0.2310491",
            "0.01411035",
        ),
        ("(P/N)^ISI", {**CLOTTING, "ISI": 1.2}, "3.002811", "0.09381082"),
        ("(P/N)^ISI", {**CLOTTING, "ISI": (1.2, 0.05)}, "3.002811", "0.1665132"),
        ("175*(0.0113*SCr)^-1.154*age^-0.203", KIDNEY, "66.19433", "1.909707"),
        ("175*(0.0113*SCr)^a*age^b", {**KIDNEY, "a": (-1.154, 0.02), "b": (-0.203, 0.01)}, "66.19433", "3.319409"),
    ],
)
def test_farrance_frenkel_table_3(tmp_path, formula, inputs, value, u):
    result = run_budget(tmp_path, formula, inputs).json
    assert (result["value"], result["u_c"]) == (printed(value), printed(u))
    assert not result["findings"]


def test_kallner_1_sum():
    result = sample("kallner-01")
    assert (result["u_c"], result["U"]) == (printed("8.675"), printed("17.349"))
    assert result["interval"] == [printed("482.651"), printed("517.349")]
    assert shares(result) == [printed("0.003"), printed("0.997")]


def test_kallner_2_difference():
    result = sample("kallner-02")
    assert (result["value"], result["u_c"], result["U"]) == (115, printed("0.283"), printed("0.566"))


def test_kallner_3_product():
    result = sample("kallner-03")
    assert (result["value"], result["u_c"], result["U"]) == (17500, printed("613.520"), printed("1227.039"))
    assert shares(result) == [printed("0.166"), printed("0.325"), printed("0.509")]


@pytest.mark.parametrize(
    ("example", "value", "u"), [("04", 6125, "359.5345"), ("05", 6.4, "0.3840533"), ("07", 2.75, "0.06675515")]
)
def test_kallner_4_5_and_7(example, value, u):
    result = sample(f"kallner-{example}")
    assert (result["value"], result["u_c"]) == (pytest.approx(value), printed(u))


def test_kallner_10_whole_process_and_smallest_significant_difference():
    result = sample("kallner-10")
    u = 6.0 * math.hypot(0.065, 0.05, 0.05 / math.sqrt(3), 0.05)
    assert (result["u_c"], result["smallest_difference"]) == pytest.approx((u, 2 * math.sqrt(2) * u))


def test_kim_2014_mean_of_replicates():
    result = sample("kim")
    replicates = result["replicates"]
    assert (result["value"], result["u_c"]) == (pytest.approx(10.2), printed("0.07365894"))
    assert replicates["u_systematic"] == printed("0.06531187")
    assert replicates["u_systematic_exact"] == printed("0.06531187")
    assert (replicates["u_random"], replicates["u_random_budget"]) == (printed("0.03405877"), printed("0.02683282"))
    assert result["dof"] == pytest.approx(4 * (0.07365894 / 0.03405877) ** 4, rel=1e-5)
    assert result["monte_carlo"]["u"] == pytest.approx(0.07365894, rel=0.003)
    assert result["kragten"]["u"] == pytest.approx(0.07365894, rel=0.003)
    assert sum(shares(result)) == pytest.approx(1)
    assert not result["findings"]


def test_gum_h2_resistance_with_correlated_means_of_five(tmp_path):
    inputs = {
        "V": "value = 4.999, u = 0.00320936, dof = 4",
        "I": "value = 0.019661, u = 9.47101e-6, dof = 4",
        "φ": "value = 1.04446, u = 0.000752064, dof = 4",
    }
    correlations = 'correlations = [["V", "I", -0.355311], ["V", "φ", 0.857624], ["I", "φ", -0.645111]]'
    result = run_budget(tmp_path, "V*cos(φ)/I", inputs, correlations).json
    assert (result["value"], result["u_c"]) == (printed("127.7322"), printed("0.07107"))
    assert result["dof"] == pytest.approx(4)


def test_eurachem_a1_calibration_standard(tmp_path):
    purity = 'value = 0.9999, half_width = 0.0001, distribution = "rectangular"'
    result = run_budget(tmp_path, "1000*m*P/V", {"m": (100.28, 0.05), "P": purity, "V": (100, 0.07)}).json
    assert (result["value"], result["u_c"]) == (printed("1002.700"), printed("0.863685"))


def test_jcgm_101_sum_of_rectangular_inputs(tmp_path):
    inputs = {
        name: f'value = 0, u = {u}, distribution = "rectangular"' for name, u in zip("abcd", (1, 1, 1, 10), strict=True)
    }
    result = run_budget(tmp_path, "a + b + c + d", inputs).json
    assert result["u_c"] == printed("10.149")
    assert result["monte_carlo"]["interval"] == [printed("-17.0"), printed("17.0")]
    assert [(each["code"], each["severity"]) for each in result["findings"]] == [("not_linear", "note")]


@pytest.mark.parametrize(("formula", "value"), [("x - x", 0), ("x / x", 1), ("(x + 0.1) * 3 - 3 * x - 0.3", 0)])
def test_an_input_that_appears_twice_is_one_input(tmp_path, formula, value):
    result = run_budget(tmp_path, formula, {"x": (5.3, 0.1)}).json
    assert (result["value"], result["u_c"], result["findings"]) == (pytest.approx(value), 0, [])
