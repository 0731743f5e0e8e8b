"""The records print their working, with figures from the publications or from a hand calculation."""

import pytest

from budget_support import ELECTROLYTES, lab, run_budget
from support import SAMPLES, pdf_text, qcmu


def text_of(path):
    """Without spaces, which a line break or a subscript may add or take."""
    return "".join("".join(pdf_text(path)).split())


def assert_printed(text, *phrases):
    assert [each for each in phrases if "".join(each.split()) not in text] == []


@pytest.mark.parametrize(
    ("sample", "phrases"),
    [
        ("kallner-01-sum", ["u = 5 % of 10", "half-width/√3 = 15/√3", "√(0.5000² + 8.660²) = 8.675", "By Monte Carlo"]),
        ("kim-replicates", ["√(0.06531² + 0.03406²) = 0.07366", "0.02683", "the simplified form is used"]),
    ],
)
def test_a_budgets_record_shows_its_working(tmp_path, sample, phrases):
    assert qcmu("budget", SAMPLES / "budgets" / f"{sample}.toml", "--pdf", tmp_path / "out.pdf").code == 0
    assert_printed(text_of(tmp_path / "out.pdf"), *phrases, "Kragten’s check", "Monte Carlo check")


def test_users_text_stays_text_and_what_was_left_out_is_listed(tmp_path):
    top = 'name = "<b>Na</b> & {{ x }}"\n[left_out]\n"<i>Drift</i>" = "Under 0.1 % a day."'
    inputs = {"<u>x</u>": 'readings = [9, 10, 11], source = "<img src=x>"'}
    assert run_budget(tmp_path, "2 * [<u>x</u>]", inputs, top, "--pdf", tmp_path / "out.pdf").code == 0
    text = text_of(tmp_path / "out.pdf")
    assert_printed(text, "<b>Na</b> & {{ x }}", "<u>x</u>", "<img src=x>", "<i>Drift</i> Under 0.1 % a day.")
    assert_printed(text, "only 2 effective degrees of freedom, 95 % takes ±5.0")


def test_a_budget_with_no_uncertainty_or_no_kragten_check_still_has_a_record(tmp_path):
    run_budget(tmp_path, "x", {"x": 2.4}, "", "--pdf", tmp_path / "exact.pdf")
    run_budget(tmp_path, "ln(2 - x)", {"x": (1, 1)}, "", "--pdf", tmp_path / "edge.pdf")
    assert_printed(text_of(tmp_path / "exact.pdf"), "2.4 ± 0")
    assert_printed(text_of(tmp_path / "edge.pdf"), "Not possible", "had no value")


def test_a_calculated_result_has_a_record_a_line_in_summary_and_handbook_and_answers_a_query(tmp_path):
    row = {"name": "Anion gap", "formula": "Na + K - Cl - HCO3", "unit": "mmol/L", "decimals": 0}
    assert qcmu("report", lab(tmp_path, ELECTROLYTES, [row | {"correlations": "Cl,HCO3=0.5"}]), "--jobs", 1).code == 0
    revision = tmp_path / "reports/2026-06/r1"
    assert_printed(
        text_of(revision / "records/Anion-gap.pdf"),
        "25 ± 4 mmol/L",
        "137 + 4 − 106 − 10",
        "2 × 0.5 × (−0.7200) × (−0.8400) = 0.6048",
        "√(1.480² + 0.04000² + (−0.7200)² + (−0.8400)² + 0.6048) = 2.005",
    )
    assert_printed(text_of(revision / "summary.pdf"), "Anion gap")
    assert_printed(text_of(revision / "handbook.pdf"), "Anion gap", "±4")
    assert "± 4" in qcmu("query", tmp_path, "anion gap", 40).out
