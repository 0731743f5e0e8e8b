"""Sheets that people type: cells written once, titles, and statistics at the side."""

import pytest

from ingest_support import read, refusal, rows, table, workbook
from qcmu.evaluation.one_export import screen_export
from qcmu.ingest.inspection import inspect_export
from qcmu.model.source import Source

HEADER = "Date,Test,Level,Result\n"


def invalid(content):
    return [row for row, problem in rows(content, "row problem") if problem]


@pytest.mark.parametrize("ditto", ["", "〃", "idem"])
def test_a_date_written_once_a_day_holds_for_the_rows_beneath(ditto):
    content = HEADER + "".join(f"2026-01-{day},K,1,4.1\n{ditto},K,2,6.1\n{ditto},Na,1,140\n" for day in (15, 16))
    assert read(content + ",,Mean,5\n")["date"].dt.day.tolist() == [15, 15, 15, 16, 16, 16]
    assert "repeats the one above" in str(
        inspect_export("a.csv", content.encode(), Source(), screen_export).tables[0].columns[0].use
    )


def test_a_stray_empty_date_is_invalid():
    assert invalid(HEADER + "2026-01-15,K,1,4.1\n,K,1,4.2\n2026-01-17,K,1,4.3\n") == [3]
    assert invalid(HEADER + "2026-01-15,K,1,4.1\n,K,2,6\n,Na,1,140\n2026-01-15,Na,2,150\n,Cl,1,99\n") == [3, 4, 6]


def test_a_row_after_a_gap_or_of_bare_figures_takes_no_date():
    days = "".join(f"2026-01-{day},K,1,4.1\n,K,2,6.1\n" for day in (15, 16))
    assert invalid(f"{HEADER}{days}\n,K,1,4.2\n") == [7]
    assert invalid(f"{HEADER}{days},,,5.1\n") == [6]


def test_a_measurand_and_a_level_written_once():
    series = [("K", "1"), ("", "2"), ("Na", "1"), ("", "2")]
    content = HEADER + "".join(f"2026-01-15,{test},{level},4\n2026-01-16,,,4\n" for test, level in series)
    assert rows(content, "measurand level") == [(test, level) for test in ("K", "Na") for level in "1122"]


def test_the_samples_that_follow_a_control_do_not_take_its_level():
    assert invalid(HEADER + "2026-01-15,K,1,4.1\n2026-01-15,K,,9\n2026-01-16,K,2,6.1\n2026-01-16,K,,3\n") == [3, 5]
    content = f"Name,{HEADER},2026-01-15,K,1,4.1\nSECRET,2026-01-16,K,,9\nSECRET,2026-01-17,K,,9\n"
    assert rows(content, "value") == [(4.1,)]


def test_a_lot_written_when_it_changes_holds_for_its_level():
    lots = [("A1", "B1"), ("", ""), ("A2", ""), ("", "")]
    lines = (f"{lot},2026-01-{day},K,{at},4\n" for day, pair in enumerate(lots, 15) for at, lot in enumerate(pair, 1))
    assert read(f"Lot,{HEADER}{''.join(lines)}")["control_lot"].tolist() == ["A1", "B1"] * 2 + ["A2", "B1"] * 2


@pytest.mark.parametrize(
    "title", ["Test: Total CK  QC Level: 2", "Test: Total CK QC Level: 2", "Test: Total CK - Level: 2"]
)
def test_a_title_with_several_labels(title):
    content = f"{title}\nLot 111\nDate,Result\n2026-01-15,150\nLot 222\n2026-01-16,160\n"
    assert rows(content, "measurand level control_lot") == [("Total CK", "2", "111"), ("Total CK", "2", "222")]


def test_statistics_beside_the_results_are_not_results():
    lines = [
        ["Date", "Level 1", "Level 2", "", "", "L1", "L2"],
        ["2026-01-15", 4.1, 6.1, "", "Mean", 4.15, 6.15],
        ["2026-01-16", 4.2, 6.2, "", "SD", 0.07, 0.07],
    ]
    assert read(workbook({"K": lines}))["value"].tolist() == [4.1, 6.1, 4.2, 6.2]


def test_a_spanish_date_that_cannot_be_read_is_no_row_of_statistics():
    assert invalid(HEADER + "2026-01-15,K,1,4.1\n16 de enero,K,1,4.2\nDE,,,0.1\n") == [3]


def test_n_and_s_are_elements_and_an_order_number_is_none():
    content = "Date,Order No,N,P,S\n2026-01-15,9001,2.1,0.3,0.2\n"
    assert rows(content, "measurand value") == [("N", 2.1), ("P", 0.3), ("S", 0.2)]


def test_a_crm_studys_dates_may_be_written_once_a_day():
    header = "measurand,material,certified_value,certified_U,certified_k,date,value\nK,A,4,0.1,2,2026-01-15,4.1\n"
    once = table("crm", header + ",,,,,,4.2\n,,,,,2026-01-16,4.3\n,,,,,,4.4\n")
    assert [each.date.day for each in once.rows] == [15, 15, 16, 16]
    stray = table("crm", header + ",,,,,,4.2\n,,,,,2026-01-17,4.3\n")
    assert [each.origin.row for each in stray.set_aside] == [3]


@pytest.mark.parametrize("title", [["Month:", "February 2026"], ["Monat: 02.2026"], ["Feb 2026"]])
def test_days_under_a_months_title(title):
    lines = [
        title,
        ["Expiry:", "June 2027"],
        ["Day", "L1", "L2"],
        [27, 4.1, 6.1],
        [28, 4.2],
        [29],
        [30],
        ["Mean", 4.15],
    ]
    assert read(workbook({"K": lines}))["date"].astype(str).tolist() == ["2026-02-27", "2026-02-27", "2026-02-28"]
    assert "recognised as the date" in refusal(workbook({"K": [*lines, [1, 4.3, 6.3]]}))


def test_low_and_high_beside_a_level_are_limits():
    lines = [["Date", "Level", "K", "Low", "High"], ["2026-01-15", 1, 4.1, 3.8, 4.4]]
    assert rows(workbook({"Potassium": lines}), "measurand value") == [("K", 4.1)]


def test_a_constant_measurand_does_not_pool_the_tables_under_two_titles():
    tables = (
        f"{name}\nDate,Level,Result\n2026-01-15,1,{at}.1\n2026-01-16,1,{at}.2\n" for name, at in (("K", 4), ("Na", 140))
    )
    assert "under its titles lie far apart" in refusal("".join(tables), constants={"measurand": "K"})


def test_a_lot_written_once_does_not_run_on_into_another_instruments_rows():
    lines = [
        f"2025-03-0{day},Na,1,140,{name},{'L7' * (name == 'A' and day == 1)}" for name in "AB" for day in (1, 2, 3)
    ]
    content = "Date,Test,Level,Result,Instrument,Lot\n" + "\n".join(lines) + "\n"
    assert set(rows(content, "instrument control_lot")) == {("A", "L7"), ("B", "")}
