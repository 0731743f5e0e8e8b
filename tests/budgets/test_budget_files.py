import math
import statistics

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from budget_support import budget_text, printed, refusal, run_budget
from support import ROOT, SAMPLES, qcmu, write_lab

DILUTION = """name = "Diluted stock"
unit = "µmol/L"
formula = "c * sample / (sample + diluent)"
correlations = [["sample", "diluent", 0.3]]

[inputs]
c       = { value = 320, U = "6%", k = 2, source = "certificate" }
sample  = { value = 10, u = "5%", effect = "random" }
diluent = { value = 490, half_width = 15, distribution = "rectangular" }
"""
TERMS = (0.02 * 9.6, 0.6272 * 0.5, -0.0128 * 15 / math.sqrt(3))
U_DILUTION = math.sqrt(sum(each**2 for each in TERMS) + 2 * 0.3 * TERMS[1] * TERMS[2])


def run_text(folder, content, *flags):
    return qcmu("budget", write_lab(folder, {"budget.toml": content}) / "budget.toml", *flags)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_budget_reads_the_same_however_notepad_saved_it(tmp_path, encoding):
    result = run_text(tmp_path, DILUTION.replace("\n", "\r\n").encode(encoding), "--json").json
    assert (result["unit"], result["u_c"], result["dof"]) == ("µmol/L", pytest.approx(U_DILUTION), None)


def test_the_plain_text_has_the_answer_and_each_share(tmp_path):
    lines = [" ".join(line.split()) for line in run_text(tmp_path, DILUTION).out.splitlines()]
    assert lines[0] == "Diluted stock: 6.40 ± 0.71 µmol/L (k = 2)"
    assert f"sample 10 0.5000 0.6272 {100 * (TERMS[1] / U_DILUTION) ** 2:.1f} %" in lines


def test_the_manuals_example_is_a_budget(tmp_path):
    manual = (ROOT / "docs/calculated-and-budgets.md").read_text(encoding="utf-8")
    example = manual.split("```toml")[1].split("```")[0]
    assert run_text(tmp_path, example, "--json").json["value"] == pytest.approx(6.4)


def test_the_same_file_always_gives_the_same_output(tmp_path):
    assert run_text(tmp_path, DILUTION, "--json").out == run_text(tmp_path, DILUTION, "--json").out


def test_type_a_and_type_b_inputs_and_welch_satterthwaite(tmp_path):
    inputs = {
        "a": "readings = [9, 10, 11, 14]",
        "b": 'value = 0, half_width = 1.2, distribution = "triangular"',
        "c": "value = 5, U = 1.5, k = 3, dof = 8",
    }
    result = run_budget(tmp_path, "a + b + c", inputs, "coverage_factor = 3").json
    expected = [math.sqrt(14 / 3) / 2, 1.2 / math.sqrt(6), 0.5]
    u = math.hypot(*expected)
    assert [each["u"] for each in result["contributions"]] == pytest.approx(expected)
    assert (result["value"], result["k"], result["U"]) == pytest.approx((16, 3, 3 * u))
    assert result["dof"] == pytest.approx(u**4 / (expected[0] ** 4 / 3 + 0.5**4 / 8))


def test_few_readings_get_students_factor(tmp_path):
    result = run_budget(tmp_path, "x", {"x": "readings = [9, 10, 11]"}).json
    assert (result["dof"], result["k"], result["k_student"]) == (pytest.approx(2), 2, printed("4.303"))
    assert (result["few_dof"], result["U_student_reported"]) == (True, "2.5")


def test_kragten_raises_each_input_by_its_u(tmp_path):
    kragten = run_budget(tmp_path, "a / b", {"a": (6, 0.3), "b": (2, 0.5)}).json["kragten"]
    assert [row["result"] for row in kragten["rows"]] == pytest.approx([3.15, 2.4])
    assert kragten["u"] == pytest.approx(math.hypot(0.15, 0.6))


def test_a_formula_that_is_not_linear_gets_its_monte_carlo_interval_and_a_warning(tmp_path):
    run = run_budget(tmp_path, "exp(x)", {"x": (0, 0.5)})
    assert run.json["monte_carlo"]["interval"] == pytest.approx([math.exp(-0.98), math.exp(0.98)], rel=0.005)
    assert [(each["code"], each["severity"]) for each in run.json["findings"]] == [("not_linear", "review")]
    assert (run.code, "0.4 to 2.7" in run.err) == (0, True)


def test_a_zero_slope_does_not_pass_for_no_uncertainty(tmp_path):
    result = run_budget(tmp_path, "x^2", {"x": (0, 1)}).json
    assert (result["u_c"], result["monte_carlo"]["differs"]) == (0, True)
    assert result["monte_carlo"]["u"] == pytest.approx(math.sqrt(2), rel=0.01)


def test_trials_with_no_value_are_counted(tmp_path):
    result = run_budget(tmp_path, "ln(2 - x)", {"x": (1, 1)}).json
    assert result["monte_carlo"]["undefined"] / result["monte_carlo"]["trials"] == pytest.approx(0.1587, abs=0.002)
    assert result["kragten"]["u"] is None
    assert "In 16 % of trials" in result["findings"][0]["message"]


def test_fully_correlated_inputs_cancel_in_a_difference(tmp_path):
    result = run_budget(tmp_path, "a - b", {"a": (9, 0.3), "b": (2, 0.3)}, 'correlations = [["a", "b", 1]]').json
    assert (result["u_c"], result["findings"]) == (0, [])


@pytest.mark.parametrize(("r", "form"), [(0, "simplified"), (0.5, "exact")])
def test_replicates_take_the_exact_form_where_neither_condition_holds(tmp_path, r, form):
    xs = (1, 2, 6)
    inputs = {"a": (2, 0.1), "b": (0, 0.3), "x": f'values = {list(xs)}, u = 3, effect = "random"'}
    result = run_budget(tmp_path, "a*x + b", inputs, f'correlations = [["a", "b", {r}]]').json

    def systematic(x):
        return math.sqrt((0.1 * x) ** 2 + 0.3**2 + 2 * r * 0.1 * x * 0.3)

    parts = {"simplified": statistics.mean(map(systematic, xs)), "exact": systematic(3)}
    replicates = result["replicates"]
    assert (replicates["form"], replicates["nearly_constant"]) == (form, False)
    assert (replicates["u_systematic"], replicates["u_systematic_exact"]) == pytest.approx(tuple(parts.values()))
    assert result["u_c"] == pytest.approx(math.hypot(parts[form], 2 * math.sqrt(7 / 3)))


# χ² on 4 degrees of freedom passes 9.488 with a probability of 5 %, and the replicates' sum of squares is 10.
@pytest.mark.parametrize(("u", "warned"), [(1.03, False), (1.02, True), (0, True)])
def test_scatter_beyond_the_budget_is_a_warning(tmp_path, u, warned):
    run = run_budget(tmp_path, "x", {"x": f'values = [1, 2, 3, 4, 5], u = {u}, effect = "random"'})
    assert [each["code"] for each in run.json["findings"]] == ["scatter_exceeds_budget"] * warned
    assert ("Find the random source" in run.err) == warned
    assert run.json["u_c"] == pytest.approx(math.sqrt(2.5 / 5))


def test_equal_replicates_have_no_scatter(tmp_path):
    result = run_budget(tmp_path, "c * x", {"c": (0.1, 0.001), "x": "values = [3, 3, 3]"}).json
    assert (result["u_c"], result["dof"], result["findings"]) == (pytest.approx(0.003), None, [])


THREE = dict.fromkeys("abc", (1, 0.1))


@pytest.mark.parametrize(
    ("inputs", "top", "said"),
    [
        ({"a": "value = 1, U = 0.2"}, "", "input a: U needs its coverage factor"),
        ({"a": "value = 1, u = 0.2, k = 2"}, "", "u takes none"),
        ({"a": "value = 1, half_width = 0.2"}, "", "half_width needs distribution"),
        ({"a": "value = 1, u = 0.1, U = 0.2, k = 2"}, "", "Keep one"),
        ({"a": "value = 1, u = -0.1"}, "", "at least 0"),
        ({"a": "value = nan, u = 0.1"}, "", "A number must be"),
        ({"a": "value = 1, sd = 0.1"}, "", "Did you mean u?"),
        ({"a": "value = 1, u = 5%"}, "", "percentage in quotes"),
        ({"a": "value = 1,5, u = 1"}, "", "decimal point"),
        ({"a": "readings = [5,1, 5,3]"}, "", "decimal commas"),
        ({"a": "readings = [5.1]"}, "", "at least two"),
        ({"a": 'value = 0, u = "5%"'}, "", "a percentage of it is no uncertainty"),
        ({"a": 'value = 1, qc = "Glucose"'}, "", "--lab"),
        ({"a": "values = [1, 2]", "b": "values = [1, 2, 3]"}, "", "a has 2, b has 3"),
        ({**THREE, "d": (1, 0.1)}, "", "d is not in the formula"),
        ({}, 'correlations = [["a", "b", 1.2]]', "between -1 and 1"),
        ({}, 'correlations = [["a", "z", 0.2]]', "z is not an input"),
        ({}, 'correlations = [["a", "a", 0.2]]', "one input twice"),
        ({}, 'correlations = [["a", "b", 0.2], ["b", "a", 0.3]]', "given twice"),
        ({}, 'correlations = [["a", "b", "qc"]]', "Give r as a number"),
        ({}, 'correlations = [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]]', "not positive semi-definite"),
        ({"a": 'values = [1, 2], u = 1, effect = "random"'}, 'correlations = [["a", "b", 0.2]]', "same effect"),
        ({}, '[left_out]\nevaporation = ""', "evaporation has no reason"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_budget_is_refused_with_its_remedy(tmp_path, inputs, top, said):
    message = refusal(run_budget(tmp_path, "a + b + c", THREE | inputs, top))
    assert said in message
    assert "budget.toml" in message


def test_an_input_in_another_unit_than_the_formula_states_is_refused(tmp_path):
    inputs = {"Cr": 'value = 1.1, u = 0.03, unit = "mg/dL"'}
    assert "expects Cr in µmol/L, but it is in mg/dL" in refusal(run_budget(tmp_path, "Cr{µmol/L} / 88.4", inputs))


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    assert "absent.toml could not be read" in refusal(qcmu("budget", tmp_path / "absent.toml"))
    assert "is a folder" in refusal(qcmu("budget", tmp_path))


def test_the_pdf_never_replaces_the_budget(tmp_path):
    content = budget_text("x", {"x": (1, 0.1)})
    assert run_text(tmp_path, content, "--pdf", tmp_path / "budget.toml").code == 2
    assert (tmp_path / "budget.toml").read_text() == content


@settings(max_examples=60)
@given(
    st.sampled_from(sorted((SAMPLES / "budgets").glob("*.toml"))),
    st.floats(0.3, 1),
    st.integers(0, 12),
    st.binary(max_size=2),
)
def test_a_damaged_file_gives_a_result_or_a_message(tmp_path, path, where, cut, put):
    content = path.read_bytes()
    at = int(where * len(content))
    run = run_text(tmp_path, content[:at] + put + content[at + cut :], "--json")
    assert run.json["u_c"] >= 0 if run.code == 0 else "budget.toml" in refusal(run)


def test_a_linear_law_is_not_called_the_wider_where_its_printed_interval_is_narrower(tmp_path):
    # At k = 1 it prints ± 1, and 95 % of a rectangle with u = 1 lies within ± 0.95 √3 = 1.65.
    inputs = {"x": 'value = 0, u = 1, distribution = "rectangular"'}
    (finding,) = run_budget(tmp_path, "x", inputs, "coverage_factor = 1").json["findings"]
    assert "At k = 2 the linear law gives the wider" in finding["message"]
