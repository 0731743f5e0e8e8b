"""Layouts that people keep by hand or get from a database: days across the top, titles, Unix times, Unity's set-ups."""

import datetime as dt

import pytest

from ingest_support import export, read, refusal, rows, workbook
from qcmu.ingest.exports.export import read_export
from qcmu.ingest.qc_table import qc_frame
from qcmu.model.source import Source

DAYS = [1, 2, 3, 4, 5]
LOW, HIGH = [4.1, 4.2, 4.3, 4.4, 4.5], [6.1, 6.2, 6.3, 6.4, 6.5]


def series(content, shown="measurand level", **source):
    qc = read(content, **source)
    assert not qc["problem"].str.len().any()
    return {name: group["value"].tolist() for name, group in qc.groupby(shown.split(), observed=True)}


def days(content, **source):
    return sorted(set(read(content, **source)["date"].astype(str)))


@pytest.mark.parametrize(
    ("sheet", "titles"),
    [
        ("October 2026", []),
        ("QC", [["Interne Qualitätskontrolle Oktober 2026"]]),
        ("Hoja1", [["Control de calidad, octubre de 2026"], ["Lote", "4471", "Caducidad", "marzo 2027"]]),
        ("Feuil1", [["Mois", "octobre", "Année", 2026]]),
        ("Sheet1", [[dt.datetime(2026, 10, 1)]]),
        ("Oct", [["Year: 2026"]]),
        ("Sheet1", [["IQC 10/2026"], ["Printed 02/11/2026"]]),
        ("Sheet1", [["Month:", dt.datetime(2026, 10, 1)]]),
    ],
)
def test_day_numbers_take_their_month_from_a_title(sheet, titles):
    content = workbook({sheet: [*titles, ["Test", "Level", *DAYS], ["K", 1, *LOW]]})
    assert days(content) == [f"2026-10-0{day}" for day in DAYS]


def test_day_numbers_with_no_month_are_asked_about():
    content = "Test,1,2,3,4,5\nK,4.1,4.2,4.3,4.4,4.5\n"
    assert "month and year" in refusal(content)
    assert days(content, constants={"date": "2026-10"})[-1] == "2026-10-05"


@pytest.mark.parametrize(
    "lines",
    [
        [["Test", "Level", *DAYS, "Mean", "SD"], ["K", "L1", *LOW, 4.3, 0.16], ["", "L2", *HIGH, 6.3, 0.16]],
        [["", *DAYS], ["", "Thu", "Fri", "Sat", "Sun", "Mon"], ["K L1", *LOW], ["K L2", *HIGH], ["Initials", *"ABCDE"]],
        [["Day", *DAYS], ["K"], ["L1", *LOW], ["Target", *[4.0] * 5], ["L2", *HIGH], ["Mean", *HIGH]],
        [["Test", "Target", "Level", *(f"Day {day}" for day in DAYS)], ["K", 4.0, "L1", *LOW], ["K", 6.0, "L2", *HIGH]],
        [["L1"], ["Test", *DAYS], ["K", *LOW], [], ["L2"], ["Test", *DAYS], ["K", *HIGH]],
        [["Analyte: K"], ["Date", *(dt.datetime(2026, 10, day) for day in DAYS)], ["L1", *LOW], ["L2", *HIGH]],
    ],
)
def test_days_across_the_top(lines):
    assert series(workbook({"October 2026": lines})) == {("K", "L1"): LOW, ("K", "L2"): HIGH}


def test_months_one_under_another_keep_their_own_days_and_rows():
    lines = [["December 2025"], ["Test", *DAYS], ["K", *LOW], ["January"], ["Test", *DAYS], ["K", 4.6, "", "-", 4.7]]
    found = rows(workbook({"QC": lines}), "date row value")
    assert found[4:] == [
        (dt.datetime(2025, 12, 5), 3, 4.5),
        (dt.datetime(2026, 1, 1), 6, 4.6),
        (dt.datetime(2026, 1, 4), 6, 4.7),
    ]


def test_a_row_of_lots_speaks_of_each_day():
    content = "Okt 2026\nAnalyt;1.;2.;3.;4.;5.\nK;4,1;4,2;4,3;4,4;4,5\nCharge;A1;A1;A1;B2;B2\n"
    assert series(content, "control_lot") == {("A1",): LOW[:3], ("B2",): LOW[3:]}


def test_days_across_under_bare_titles():
    lines = [["ALT"], ["Level", *DAYS], [1, *LOW], ["AST"], ["Level", *DAYS], [1, *HIGH]]
    assert series(workbook({"October 2026": lines})) == {("ALT", "1"): LOW, ("AST", "1"): HIGH}


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("March 2026\nDay,Test,Result\n1,K,4\n2,K,5\n1,Na,140\n", [(3, 1, "K"), (3, 2, "K"), (3, 1, "Na")]),
        ("March 2026\nDay,Test,Result\n2,K,4\n1,K,5\n", [(3, 2, "K"), (3, 1, "K")]),
        ("März 2026\nTag,Test,Wert\n2,K,4\nApril\nTag,Test,Wert\n1,K,5\n", [(3, 2, "K"), (4, 1, "K")]),
        ("March 2026\nK\nDay,L1\n1,4\n2,5\nNa\nDay,L1\n1,140\n", [(3, 1, "K"), (3, 2, "K"), (3, 1, "Na")]),
    ],
)
def test_day_numbers_down_the_side(content, found):
    assert [(date.month, date.day, name) for date, name in rows(content, "date measurand")] == found


def test_rows_that_are_no_results_are_listed():
    content = "October 2026\nTest,1,2,3,4,5\nK,4.1,4.2,4.3,4.4,4.5\nTarget,4,4,4,4,4\n"
    assert export(content).readings[0].other_rows == (4,)


def table(first, second, headings="Date,L1,L2\n"):
    return f"{headings}2026-01-15,{first},{second}\n2026-01-16,{first + 1},{second + 1}\n"


@pytest.mark.parametrize(
    "content",
    [
        f"St Mary's\nALT\n{table(30, 100)}Mean,30.5,100.5\nChecked by JS\n\nTotal protein\n{table(60, 80)}",
        f"ALT (U/L)\nLot: 12\n{table(30, 100)}Total protein [g/L]\nLot: 12\n{table(60, 80)}",
        f"Date,L1,L2\nALT\n{table(30, 100, '')}Total protein\n{table(60, 80, '')}",
        f"QC ALT Jan 2026\n{table(30, 100)}QC Total protein Jan 2026\nDatum,L1,L2,Kürzel\n{table(60, 80, '')}",
        f"ALT,Lot 12\n{table(30, 100)}Total protein,Lot 13\n{table(60, 80)}",
    ],
)
def test_bare_titles_name_the_tests(content):
    assert series(content) == {
        ("ALT", "L1"): [30, 31],
        ("ALT", "L2"): [100, 101],
        ("Total protein", "L1"): [60, 61],
        ("Total protein", "L2"): [80, 81],
    }


def test_a_page_break_or_a_remark_starts_no_test():
    content = f"ALT\n{table(30, 100)}New bottle\n{table(32, 102, '')}Page 2 of 3\n{table(34, 104)}AST\n{table(60, 80)}"
    assert set(read(content)["measurand"]) == {"ALT", "AST"}


@pytest.mark.parametrize("titles", [("Cobas 1", "Cobas 2"), ("Analyser Left", "Analyser Right")])
def test_titles_that_name_instruments_are_no_tests(titles):
    assert "the measurand" in refusal("".join(f"{title}\n{table(30, 100)}" for title in titles))


@pytest.mark.parametrize(
    "title",
    [
        "Lot No.,4471,Exp. Date,2027-03-31",
        "Exp. Date,2027-03-31,Lot No.,4471",
        "Charge,4471,Verfall,31.03.2027",
        "Lot 4471 Exp 2027-03-31",
        "Lot: 4471 Exp: 2027-03-31",
        "Lot: 4471 (exp. 03/2027)",
        "Multiqual lot no. 4471 expires 31/03/2027",
        "Reagent lot,R9,Control lot,4471,Expiry,2027-03",
        "Lot No.,Exp. Date\n4471,2027-03-31",
        "N° de lot,4471,Péremption,31/03/2027",
    ],
)
def test_a_lot_beside_its_expiry(title):
    assert rows(f"{title}\nDate,Test,Result\n2026-01-15,K,4.1\n", "control_lot value") == [("4471", 4.1)]


@pytest.mark.parametrize(
    "headings",
    [
        "Result Level 1,Result Level 2",
        "Messwert Niveau 1,Messwert Niveau 2",
        "Value_L1,Value_L2",
        "Multiqual L1,Multiqual L2",
    ],
)
def test_levels_beside_a_column_of_tests(headings):
    content = f"Date,Analyte,{headings}\n2026-01-15,ALT,30,100\n2026-01-15,AST,40,140\n"
    assert rows(content, "measurand value") == [("ALT", 30), ("ALT", 100), ("AST", 40), ("AST", 140)]
    assert read(content)["level"].nunique() == 2


def test_an_expiry_under_the_heading_of_dates_is_no_result():
    block = "Exp. Date,2027-03-31,Lot No.,{}\nTest,Date,Level,Result\nK,2026-01-15,1,{}\n"
    assert rows(block.format(71, 4.1) + block.format(72, 4.2), "control_lot value") == [("71", 4.1), ("72", 4.2)]


def test_each_level_has_its_own_lot_and_its_target_is_no_result():
    headings = "Date,Analyte,Lot Level 1,Result Level 1,Target Level 1,Lot Level 2,Result Level 2"
    content = f"{headings}\n2026-01-15,ALT,71,30,31,72,99\n"
    assert rows(content, "measurand control_lot value") == [("ALT", "71", 30), ("ALT", "72", 99)]


@pytest.mark.parametrize("moment", ["1789288581", "1789288581250", "1789288581.25", "1789288581250000"])
@pytest.mark.parametrize("title", ["timestamp", "epoch", "time", "timestamp_ms", "created_at"])
def test_unix_times(title, moment):
    # date -u -d @1789288581
    assert rows(f"{title},test,result\n{moment},K,4.1\n", "date") == [(dt.datetime(2026, 9, 13, 8, 36, 21),)]


def test_ten_digits_that_may_be_a_compact_date_are_no_unix_time():
    assert "2101150730" in refusal("timestamp,test,result\n" + "2101150730,K,4.1\n" * 3)


@pytest.mark.parametrize(
    "details",
    [
        [
            ["Laboratory", "North"],
            ["Lot", 4471],
            ["Expiry", dt.datetime(2027, 3, 31)],
            ["Exported", dt.datetime(2026, 2, 1)],
        ],
        [["Parameter", "Value"], ["Lot", 4471], ["Exported", dt.datetime(2026, 2, 1)], ["Rows", 1]],
        [["QC export"], ["Lot:", 4471], ["From", dt.datetime(2026, 1, 1), 1], ["To", dt.datetime(2026, 1, 31), 2]],
    ],
)
def test_an_information_sheet_is_named_and_gives_its_lot(details):
    content = workbook({"Info": details, "Data": [["Date", "Test", "Result"], ["2026-01-15", "K", 4.1]]})
    assert rows(content, "control_lot value") == [("4471", 4.1)]
    assert [sheet.name for sheet in export(content).passed_over] == ["export.csv, sheet Info"]


def test_a_sheet_of_targets_is_no_table_of_results():
    targets = [["Test", "Lot", "Expiry", "Low", "High"], ["K", 4471, dt.datetime(2027, 3, 31), 3.8, 4.4]]
    assert rows(
        workbook({"Targets": targets, "Data": [["Date", "Test", "Result"], ["2026-01-15", "K", 4.1]]}), "value"
    ) == [(4.1,)]


def point(lab="100001", analyte="166", method="063", reagent="0006", temperature="6"):
    return f"Point|202609010800|1|1|{lab}|45870|{analyte}|{method}|0421|{reagent}|93|{temperature}|AB|||138.7|\n"


@pytest.mark.parametrize(
    ("other", "instruments"),
    [
        ({"lab": "100002"}, ["0421 (100001)", "0421 (100002)"]),
        ({"method": "064"}, ["0421 (063)", "0421 (064)"]),
        ({"reagent": "0007"}, ["0421 (0006)", "0421 (0007)"]),
        ({"temperature": "3"}, ["0421 (6)", "0421 (3)"]),
        ({"analyte": "289", "method": "064"}, ["0421", "0421"]),
    ],
)
def test_unity_set_ups_are_told_apart_across_files(other, instruments):
    parts = [read_export("unity.txt", record.encode(), Source()).part for record in (point(), point(**other))]
    assert qc_frame(parts)["instrument"].tolist() == instruments


def test_a_constant_instrument_holds_for_every_lab_number():
    assert rows(point() + point(lab="100002"), "instrument", constants={"instrument": "A"}) == [("A",), ("A",)]


@pytest.mark.parametrize("title", ["Note {}", "Setting {}:,on"])
def test_too_many_title_rows_are_named_as_the_cause(title):
    def content(count):
        return "".join(f"{title.format(row)}\n" for row in range(count)) + "Date,Test,Result\n2026-01-15,K,4.1\n"

    assert rows(content(200), "value") == [(4.1,)]
    assert "row 251, and at most 200" in refusal(content(250))


@pytest.mark.parametrize(
    ("test", "cells", "setting", "percents", "asked"),
    [
        ("K", ["2.0", "0.021", "2.2"], {}, [2, 2.1, 2.2], True),
        ("K", ["0.02", "0.021", "0.022"], {}, [2, 2.1, 2.2], True),
        ("K", ["12", "0.13", "14"], {}, [12, 13, 14], True),
        ("K", ["2.0", "0.021", "2.2"], {"cv_fractions": True}, [2, 2.1, 2.2], False),
        ("K", ["2.0", "0.021", "2.2"], {"cv_fractions": False}, [2, 0.021, 2.2], False),
        ("K", ["0.05%", "0.06%", "0.5"], {}, [0.05, 0.06, 0.5], False),
        ("pH", ["0.05", "0.06", "0.07"], {}, [0.05, 0.06, 0.07], False),
    ],
)
def test_a_cv_saved_as_a_fraction(test, cells, setting, percents, asked):
    content = "Month,Test,n,Mean,CV%\n" + "".join(f"2026-0{at},{test},30,100,{cv}\n" for at, cv in enumerate(cells, 1))
    assert read(content, **setting)["sd"].tolist() == pytest.approx(percents)
    assert bool(export(content, **setting).questions) == asked


def test_a_results_id_is_not_kept_and_is_never_a_patients():
    content = "Result ID,Patient ID,Date,Test,Level,Result\n7000,,2026-01-15,K,1,4.1\n07000,,2026-01-16,K,1,4.1\n"
    first, second = read(content)["result_id"]
    assert first == second not in (0, 7000)
    assert "may identify a patient" in refusal(content, columns={"result_id": "Patient ID"})
