import statistics

import pytest
from openpyxl import Workbook
from pytest import approx

from labs import day, evaluated, found, level, levels, noise, qc
from support import qcmu, write_lab


def timed(rows, time="07:30"):
    return [{**row, "date": f"{row['date']} {time}"} for row in rows]


def test_a_row_takes_the_first_reason_that_fits(tmp_path):
    rows = qc([5.0, 5.1, 4.9], start=0, status="accepted") + qc([9], start=-800, status="rejected")
    rows += qc(["ND"], start=10, status="rejected") + qc(["<5"], start=11, status="accepted")
    rows += qc([7, 8], start=12, status="accepted", comment="Short SAMPLE, repeated")
    rows += qc([6], start=20, status="accepted") + qc([6], start=400, status="accepted")
    files = {
        "qc/a.csv": rows,
        "lab.toml": '[policy]\nrejected_if_comment = ["short sample"]\n',
        "exclusions.csv": [{"measurand": "X", "from": day(10), "to": day(20), "reason": "Wrong vial"}],
    }
    results = evaluated(tmp_path, files)
    not_used = {"outside_window": 2, "rejected": 3, "not_numeric": 1, "excluded": 1}
    assert results["inputs"] == [{"file": "qc/a.csv", "results": 10, "used": 3, "not_used": not_used}]
    assert level(results)["u_imp"] == approx(0.1)
    assert sum(each["n"] for each in results["measurands"][0]["left_out"]) == 5


def test_an_invalid_row_makes_the_run_incomplete_until_an_exclusion_settles_it(tmp_path):
    rows = qc([5.0, 5.1, 4.9, 5.0] * 5)
    rows[2]["date"] = "2025-13-45"
    run = qcmu("evaluate", write_lab(tmp_path, {"qc/a.csv": rows}), "--period", "2025-12")
    assert run.code == 3
    assert "qc/a.csv, row 4" in run.err
    settled = evaluated(tmp_path, {"exclusions.csv": [{"file": "qc\\a.csv", "row": 4, "reason": "Typed wrongly"}]})
    assert settled["inputs"][0]["not_used"] == {"excluded": 1}


@pytest.mark.parametrize(
    ("cells", "matched"),
    [
        ({"from": day(1)}, 4),
        ({"from": f"{day(1)} 07:30"}, 2),
        ({"from": day(1), "to": day(2), "level": "L2"}, 4),
        ({"from": day(0), "to": day(3), "value": 101, "level": 1}, 2),
        ({"from": day(1), "instrument": "other"}, 0),
    ],
)
def test_what_an_exclusion_covers(tmp_path, cells, matched):
    rows = [row for n in (1, 2) for row in qc([99, 100, 101, 102], start=0, level=n, instrument="A")]
    files = {
        "qc/a.csv": timed(rows) + timed(rows, "23:59"),
        "exclusions.csv": [{"measurand": "X", "reason": "Clot", **cells}],
    }
    results = evaluated(tmp_path, files)
    assert results["exclusions"][0]["matched"] == matched == results["inputs"][0]["not_used"].get("excluded", 0)
    assert bool(found(results, "exclusion_unmatched")) == (matched == 0)


def test_an_exclusion_from_before_the_window_is_not_flagged(tmp_path):
    files = {"qc/a.csv": qc([1, 2, 3]), "exclusions.csv": [{"measurand": "X", "from": "2020-01-01", "reason": "Clot"}]}
    assert not found(evaluated(tmp_path, files), "exclusion_unmatched")


@pytest.mark.parametrize(("words", "warned"), [("2SD", True), ("1-2s", True), ("short sample", False)])
def test_a_rule_on_mere_violations_is_warned_of(tmp_path, words, warned):
    rows = qc([1, 2, 3], start=0, comment="") + qc([4], comment="short sample 1-2s 2SD")
    files = {"qc/a.csv": rows, "lab.toml": f'[policy]\nrejected_if_comment = ["{words}"]\n'}
    assert bool(found(evaluated(tmp_path, files), "rule_cuts_tails")) == warned


def test_a_result_in_two_exports_counts_once_and_is_rejected_if_either_says_so(tmp_path):
    values = noise(30)
    rows = timed(qc(values, status="accepted"), "07:30:12")
    later = [{**row, "date": row["date"][:-3]} for row in rows[10:]]
    later[0]["status"] = "rejected"
    results = evaluated(tmp_path, {"qc/a.csv": rows[:20], "qc/b.csv": later})
    assert [each["not_used"] for each in results["inputs"]] == [{"rejected": 1}, {"duplicate": 10}]
    assert level(results)["u_imp"] == approx(statistics.stdev(values[:10] + values[11:]))


def test_growing_exports_count_each_result_once(tmp_path):
    rows = qc(noise(22))
    files = {"qc/1.csv": rows[:10], "qc/2.csv": rows[:11], "qc/3.csv": rows}
    assert level(evaluated(tmp_path, files))["n"] == 22


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (qc([140, 141, 139]), qc([140, 141, 140])),
        (qc([140, 141, 139, 140] * 5), qc([140, 140, 139, 141] * 5)),
        (qc(noise(20), instrument="A"), qc(noise(20), instrument="B")),
    ],
)
def test_two_analysers_that_agree_are_not_duplicates(tmp_path, first, second):
    assert level(evaluated(tmp_path, {"qc/a.csv": first, "qc/b.csv": second}))["n"] == 2 * len(first)


def test_a_months_summary_yields_to_its_single_results(tmp_path):
    summaries = [{"date": f"2025-{month}-01", "measurand": "X", "n": 31, "mean": 100, "sd": 1} for month in (10, 12)]
    results = evaluated(tmp_path, {"qc/a.csv": qc(noise(31)), "qc/b.csv": summaries})
    assert level(results)["n"] == 62


def test_outliers_stay_in_until_the_lab_says_otherwise(tmp_path):
    values = noise(120)
    rows = qc([*values[:60], 130, *values[60:]], comment="")
    rows[60]["comment"] = "wrong vial"
    kept = evaluated(tmp_path, {"qc/a.csv": rows})
    assert level(kept)["u_imp"] == approx(statistics.stdev([*values, 130]))
    assert level(kept)["outliers"]["u_imp_without"] == approx(statistics.stdev(values))
    assert level(kept)["provisional"]
    (finding,) = found(kept, "gross_outliers")
    assert finding["severity"] == "action"
    assert '"wrong vial" (1)' in finding["message"]

    without = evaluated(tmp_path, {}, "--outliers", "exclude")
    assert (level(without)["u_imp"], level(without)["provisional"]) == (approx(statistics.stdev(values)), False)
    assert without["inputs"][0]["not_used"] == {"excluded": 1}


def test_an_outlier_that_hardly_matters_is_a_note(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": qc([*noise(150), 107, *noise(150, seed=2)])})
    assert [each["severity"] for each in found(results, "gross_outliers")] == ["note"]
    assert not level(results)["provisional"]


def test_a_negative_blunder_does_not_make_a_measurand_signed(tmp_path):
    results = evaluated(tmp_path, {"qc/a.csv": qc([*noise(30), -1, *noise(30, seed=2)])})
    assert levels(results)[0]["cv_percent"] is not None


def test_an_empty_window_names_the_period_that_would_do(tmp_path):
    run = qcmu("evaluate", write_lab(tmp_path, {"qc/a.csv": qc([1, 2, 3], start=40)}), "--period", "2027-01")
    assert run.code == 1
    assert "--period 2025-02" in run.err


def test_nothing_to_evaluate_is_a_failure_that_says_why(tmp_path):
    run = qcmu("evaluate", write_lab(tmp_path, {"qc/a.csv": qc([5, "<5", "<5"])}), "--period", "2025-12")
    assert run.code == 1
    assert "2 not numeric" in run.err


def test_a_copy_that_lost_its_leading_zeros_is_still_a_copy(tmp_path):
    first = qc(noise(20), control_lot="00123", instrument="0421")
    again = qc(noise(20), control_lot="123", instrument="421")
    assert level(evaluated(tmp_path, {"qc/a.csv": first, "qc/b.csv": again}))["n"] == 20


def test_a_sheet_that_repeats_another_counts_once(tmp_path):
    book, rows = Workbook(), [list(row.values()) for row in qc(noise(40))]
    for sheet, its in ((book.active, rows), (book.create_sheet("December"), rows[9:])):
        for row in (["date", "measurand", "value"], *its):
            sheet.append(row)
    (tmp_path / "qc").mkdir()
    book.save(tmp_path / "qc/a.xlsx")
    assert evaluated(tmp_path, {})["inputs"][0]["not_used"] == {"duplicate": 31}
