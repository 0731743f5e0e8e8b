"""What a record prints, read back from its PDF."""

import math
import re
from decimal import ROUND_HALF_UP, Decimal

import pytest

from pages.labs import PERIOD, documents, evaluated, lab_results, qc_rows, sample, text_of
from qcmu.model.plain import to_plain
from support import EXPORTS, needs_exports, pdf_text


def four_digits(value):
    exact = Decimal(repr(value))
    return f"{exact.quantize(Decimal(1).scaleb(min(0, exact.adjusted() - 3)), ROUND_HALF_UP):f}"


def test_white_2008_appendix_2_is_worked_with_its_numbers():
    text = text_of(sample("white-2008")[1]["Glucose"])
    for working in (
        "0.073 / 2 = 0.03650 mmol/L",
        "0.1494 / √10 = 0.04726 mmol/L",
        "6.97000 − 6.777 = +0.19300 mmol/L",
        "√(0.03650² + 0.04726²) = 0.05971 mmol/L",
        "t = 0.1930 / 0.05971 = 3.232",
        "p = 0.0103",
        "0.05971 / 0.1100 = 0.5428",
        "√(0.1100² + 0.05971²) = 0.1252 mmol/L",
        "U = 2 × 0.1252 = 0.2503 mmol/L",
        "2 × √(0.1100² + 0.1100² + (0.1² + 0.1²) / 12) = 0.3217 mmol/L",
    ):
        assert working in text


def test_the_first_page_stands_alone_and_the_working_starts_the_second():
    first, second, *_ = pdf_text(sample("white-2008")[1]["Glucose"].content)
    for words in (
        "Worked example after White 2008",
        "May 2007",
        "Page 1 of 3",
        "Level 1: a result of 4.8 mmol/L has an uncertainty of ±0.3 mmol/L",
        "Level 2: a result of 15.7 mmol/L has an uncertainty of ±0.8 mmol/L",
        "bias was not evaluated at Level 2",
        "Hexokinase",
        "SRM 917b",
        "behave like patients' samples",
        "A bias correction is not yet confirmed",
    ):
        assert words in first
    assert "Working Imprecision." in second.replace(" .", ".")


def test_each_record_has_its_own_results_in_at_most_four_pages():
    results, made = sample("demo-lab")
    for measurand in to_plain(results)["measurands"]:
        pages = pdf_text(made[measurand["name"]].content)
        assert len(pages) <= 4
        for level in measurand["levels"]:
            assert f"±{level['U_reported']} " in pages[0]
            assert all(four_digits(level[key]) in pages[0] for key in ("u_imp", "U_stated"))
            assert all(four_digits(level[key]) in " ".join(pages[1:]) for key in ("u_proc", "U"))
            runs = (
                level["lots"] if (level["conditions"]["instruments"] or 0) >= 5 else level["series"]
            )  # a fleet has its own table
            assert all(f" {run['n']} " in " ".join(pages[1:]) for run in runs)


def test_an_answer_is_printed_with_who_gave_it_and_until_when():
    first = pdf_text(sample("demo-lab")[1]["Sodium"].content)[0]
    assert "Answered: The goal is not met" in first
    assert "8 Sept 2026 by Quality manager: No routine procedure reaches this goal." in first
    assert "To be reviewed by 31 Mar 2027" in first


def test_the_log_scale_gives_its_interval_transformed_back():
    results, made = sample("demo-lab")
    level = next(each for each in results.measurands if each.scale == "log10").levels[0]
    low, high = (round(10 ** (level.mean + sign * level.U_stated)) for sign in (-1, 1))
    assert f"stands for {low} to {high} copies/mL" in text_of(made["HIV-1 RNA"])


def test_methods_are_compared_only_where_the_lab_asks():
    assert "the same data by each method" in text_of(sample("demo-lab")[1]["Urea"])
    assert "the same data by each method" not in text_of(sample("white-2008")[1]["Glucose"])


def test_what_is_missing_shows_as_a_gap(tmp_path):
    text = text_of(documents(lab_results(tmp_path, {"qc/a.csv": qc_rows()}))["Glucose"])
    for gap in (
        "Traceability not stated",
        "No goal Not evaluated",
        "Not recorded: reagent lots, calibrator lots, operators and maintenance",
    ):
        assert gap in text


def test_a_record_from_summaries_says_so(tmp_path):
    rows = [{"date": f"2025-{m:02}-01", "measurand": "Urea", "n": 60, "mean": 5, "sd": 0.1} for m in range(1, 13)]
    text = text_of(documents(lab_results(tmp_path, {"qc/a.csv": rows}))["Urea"])
    assert "From summaries" in text
    assert f"s = {math.sqrt(12 * 59 * 0.01 / 719):.5f}" in text


def test_another_coverage_factor_is_not_called_95_percent(tmp_path):
    results = lab_results(tmp_path, {"lab.toml": PERIOD + "coverage_factor = 3", "qc/a.csv": qc_rows()})
    for document in documents(results).values():
        assert "about 99.7 %" in text_of(document)
        assert "about 95 %" not in text_of(document)


@needs_exports
def test_a_real_export_says_on_page_one_what_the_outliers_do():
    made = documents(evaluated(EXPORTS / "hospital-lis/qc/qc_data.csv"))
    first = pdf_text(made["KQ"].content)[0]
    with_them, without = re.search(r"CH1: .*? of ±([\d.]+)\. .*? would otherwise be ±([\d.]+)\.", first).groups()
    assert (float(with_them), float(without)) == pytest.approx((2 * 0.21, 2 * 0.04), abs=0.01)
    for words in ("DRAFT", "Gross outliers in the QC", "Instruments cannot be compared", "JV250"):
        assert words in first


@needs_exports
def test_outliers_that_the_lab_excludes_are_listed():
    text = text_of(documents(evaluated(EXPORTS / "hospital-lis/qc/qc_data.csv", outliers="exclude"))["KQ"])
    assert "would otherwise be" not in text
    assert re.search(r"What was left out .* Level CH1 ?: \d+ results?\. Excluded.*: 12\.02|Highest 12\.02", text)
    assert "left out by the laboratory's rule" in text
