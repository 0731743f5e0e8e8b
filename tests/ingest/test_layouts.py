import datetime as dt

import pytest

from ingest_support import export, read, refusal, rows, workbook

DAY = dt.date(2026, 1, 15)
SERIES = "measurand level value"
POINT = "Point|20260115|1|2|999999|45870|166|063|0421|0006|93|6|OP1|||5.82|\n"
SUMMARY = "Summary|202601310800|1|2|999999|45870|166|063|0421|0006|93|6|OP1|||5.8|0.13|60|\n"


def test_a_column_a_measurand_has_one_result_in_each_filled_cell():
    content = "Date,Run,Level,Na [mmol/L],Lp(a) mg/dL,CRP\n2026-01-15,1,1,140,,<5\n2026-01-15,2,2,,31,7\n"
    found = rows(content, "row measurand unit value_text")
    assert found == [(2, "Na", "mmol/L", ""), (2, "CRP", "", "<5"), (3, "Lp(a)", "mg/dL", ""), (3, "CRP", "", "")]


def test_columns_beside_a_measurand_speak_of_it_alone():
    content = "Date,Level,K,K target,K lot,K status,Na\n2026-01-15,1,4.1,4.0,A7,rejected,140\n"
    assert rows(content, "measurand control_lot rejected") == [("K", "A7", True), ("Na", "", False)]


def test_a_row_of_units_gives_the_units():
    content = "Date,Level,K,CK\n,,mmol/L,(U/L)\n2026-01-15,1,4.1,150\n"
    assert rows(content, "measurand unit") == [("K", "mmol/L"), ("CK", "U/L")]


def test_a_column_of_numbers_with_no_heading_is_named():
    (left,) = export("Date,Level,K,\n2026-01-15,1,4.1,140\n").passed_over
    assert left.name == "export.csv, column 4"


@pytest.mark.parametrize(
    "header",
    [
        "Date,K L1,K L2,Na L1,Na L2",
        "Date,L1 K,L2 K,L1 Na,L2 Na",
        ",K,,Na,\nDate,L1,L2,L1,L2",
        "Date,K,,Na,\n,L1,L2,L1,L2",
        "Date,K (L1),K (L2),Na (L1),Na (L2)",
    ],
)
def test_a_column_for_each_measurand_and_level(header):
    expected = [("K", "L1", 4), ("K", "L2", 6), ("Na", "L1", 120), ("Na", "L2", 150)]
    assert rows(f"{header}\n2026-01-15,4,6,120,150\n", SERIES) == expected


@pytest.mark.parametrize("levels", [("Level 1", "Level 2"), ("Low", "High"), ("1", "2"), ("PCCC1", "PCCC2")])
def test_a_column_a_level_beside_a_column_for_the_measurand(levels):
    content = f"Date,Test,{levels[0]},{levels[1]}\n2026-01-15,K,4,6\n"
    assert rows(content, SERIES) == [("K", levels[0], 4), ("K", levels[1], 6)]


def test_a_sheet_a_measurand_with_statistics_beneath():
    sheet = [
        ["Daily QC"],
        [],
        ["Date", "L1", "L2"],
        ["Target", 1, 9],
        [DAY, 0.4, 24],
        [],
        ["Mean", 0.4, 24],
        ["+2SD", 1, 2],
    ]
    found = rows(workbook({"APTT (s)": sheet, "CA 125 Jan 2026": sheet}), "sheet row measurand unit value")
    assert found[0] == ("APTT (s)", 5, "APTT", "s", 0.4)
    assert [each[2:] for each in found[1:]] == [("APTT", "s", 24), ("CA 125", "", 0.4), ("CA 125", "", 24)]


def test_a_sheet_with_no_telling_name_needs_its_measurand():
    assert "measurand=NAME" in refusal(workbook({"Sheet1": [["Date", "L1", "L2"], [DAY, 0.4, 24]]}))


def test_a_sheet_a_level():
    def sheet(value):
        return [["Date", "K"], *([DAY, value + at / 100] for at in range(4))]

    assert set(rows(workbook({"Level 1": sheet(4), "Level 2": sheet(6)}), "measurand level")) == {
        ("K", "Level 1"),
        ("K", "Level 2"),
    }
    assert set(read(workbook({"PreciNorm": sheet(4), "PreciPath": sheet(6)}))["control"]) == {"PreciNorm", "PreciPath"}
    assert set(read(workbook({"January": sheet(4), "February": sheet(4)}))["control"]) == {""}


def test_titles_name_the_rows_after_them():
    block = "Analyte:,{},Lot: 00123\nLevel {}\nDate,Result\n2026-01-15,{}\nMean,9\n\n"
    content = "Instrument: Left\n" + block.format("K", 1, 4) + block.format("Na", 2, 150)
    assert rows(content, f"{SERIES} control_lot instrument") == [
        ("K", "Level 1", 4, "00123", "Left"),
        ("Na", "Level 2", 150, "00123", "Left"),
    ]


def test_titles_that_are_not_understood_never_join_two_measurands():
    sheet = [["ALT"], ["Date", "Result"], [DAY, 30], ["AST"], ["Date", "Result"], [DAY, 31]]
    assert "several measurands" in refusal(workbook({"Liver": sheet}))


def test_summaries():
    content = "Month;Test;N;Mean;SD\nJan 2026;K;1.200;4,10;0,05\n02/2026;K;1;4,2;\n2026-03;K;0;;\n2026-04;K;x;4,1;0,1\n"
    qc = read(content)
    assert list(qc[["date", "n", "value", "sd"]][:2].itertuples(index=False, name=None)) == [
        (dt.datetime(2026, 1, 1), 1200, 4.1, 0.05),
        (dt.datetime(2026, 2, 1), 1, 4.2, 0),
    ]
    assert qc["value"][2:].isna().all()
    assert [problem[:12] for problem in qc["problem"][2:]] == ["", "Its n is not"]


@pytest.mark.parametrize(("heading", "cell"), [("CV%", "2"), ("SD", "2%"), ("SD (%)", "2"), ("%CV", "2")])
def test_a_summary_with_a_relative_sd(heading, cell):
    content = f"Year,Month,Test,n,Mean,{heading}\n2026,March,K,60,5,{cell}\n"
    assert rows(content, "date sd") == [(dt.datetime(2026, 3, 1), 0.1)]


@pytest.mark.parametrize(
    "table",
    [
        "Test,n,Mean (%),SD (%)\n2026-03,HbA1c,60,5.6,0.11",
        "Test,n,Mean (%),SD (%),CV (%)\n2026-03,HbA1c,60,5.6,0.11,1.96",
        "Test,n,Mean,SD\n2026-03,HbA1c,60,5.6%,0.11%",
        "HbA1c n,HbA1c Mean (%),HbA1c SD (%)\n2026-03,60,5.6,0.11",
    ],
)
def test_the_sd_of_a_test_in_percent_is_no_cv(table):
    assert rows(f"Month,{table}\n", "value sd") == [(5.6, 0.11)]


def test_the_cv_of_a_test_in_percent_is_still_a_cv():
    assert rows("Month,Test,n,Mean (%),CV (%)\n2026-03,HbA1c,60,5,2\n", "sd") == [(0.1,)]


@pytest.mark.parametrize(
    ("cells", "n"), [("30.000;4.120;0.051", 30), ("30,000;4,120;0,051", 30), ("1.000;4,120;0,051", 1000)]
)
def test_a_count_may_be_written_with_the_three_decimals_of_its_row(cells, n):
    assert rows(f"Month;Test;N;Mean;SD\n2026-03;K;{cells}\n", "n value") == [(n, 4.12)]


def test_summaries_of_lots_need_a_date():
    content = "Test,Lot,n,Mean,SD\nK,A,60,4.1,0.05\n"
    assert "--set date=" in refusal(content)
    assert rows(content, "date n", constants={"date": "2026-03"}) == [(dt.datetime(2026, 3, 1), 60)]


def test_running_figures_beside_a_result_are_not_summaries():
    assert rows("Date,Test,Result,n,Mean,SD\n2026-01-15,K,4.3,60,4.1,0.05\n", "value n") == [(4.3, 0)]


def test_a_sheet_of_summaries_does_not_count_the_results_again():
    content = workbook(
        {
            "Results": [["Date", "Test", "Result"], [DAY, "K", 4.1]],
            "Monthly": [["Month", "Test", "n", "Mean", "SD"], ["2026-01", "K", 60, 4.1, 0.05]],
        }
    )
    assert rows(content, "n") == [(0,)]
    assert [each.name for each in export(content).passed_over] == ["export.csv, sheet Monthly"]
    assert rows(content, "n", sheet="monthly") == [(60,)]


def test_unity_points_and_summaries():
    found = rows(POINT + SUMMARY, f"{SERIES} n control_lot instrument")
    assert found == [("166", "2", 5.82, 0, "45870", "0421"), ("166", "2", 5.8, 60, "45870", "0421")]


@pytest.mark.parametrize(
    "line", [POINT[:-3], POINT.strip() + POINT, SUMMARY.replace("|60", ""), POINT.replace("|||", "||"), "End|1|\n"]
)
def test_a_unity_line_that_does_not_fit_is_invalid(line):
    assert [problem[:17] for problem in read(POINT + line)["problem"]] == ["", "It is not a Unity"]


def test_a_file_with_no_headings_is_refused_without_quoting_it():
    content = "2026-01-15;07:30;Smith;K;4,1\n2026-01-16;07:30;Jones;K;4,2\n"
    message = refusal(content)
    assert "header = false" in message
    assert "date = 1, time = 2" in message
    assert "Smith" not in message
    assert rows(content, "row value", columns={"date": "1", "measurand": "4", "value": "5"}) == [(1, 4.1), (2, 4.2)]


def test_a_repeated_heading_speaks_of_the_column_before_it():
    content = "Date,Test,Level 1,Lot,Mean,Level 2,Lot,Mean\n2026-01-15,K,4.1,A,4,6.1,B,6\n"
    assert rows(content, "level control_lot value") == [("Level 1", "A", 4.1), ("Level 2", "B", 6.1)]
    assert rows("Date,Na,Unit,CK,Unit\n2026-01-15,140,mmol/L,150,U/L\n", "measurand unit") == [
        ("Na", "mmol/L"),
        ("CK", "U/L"),
    ]


def test_a_level_and_the_word_result_in_one_heading():
    content = "Date,Test,L1 Result,L1 Target,L2 Result\n2026-01-15,K,4.1,4,6.1\n"
    assert rows(content, SERIES) == [("K", "L1", 4.1), ("K", "L2", 6.1)]


def test_a_column_a_replicate():
    content = "Date,Test,Level,Rep 1,Rep 2,Mean\n2026-01-15,K,1,4.1,4.3,4.2\n"
    assert rows(content, SERIES) == [("K", "1", 4.1), ("K", "1", 4.3)]
    assert "column_per_replicate" in refusal(content.replace("Rep", "Result"))
    assert rows(content.replace("Rep", "Result"), "value", layout="column_per_replicate") == [(4.1,), (4.3,)]


def test_a_lot_in_a_heading_or_in_a_row_of_lots():
    assert rows("Date,Test,L1 (lot 123),L2 Lot 456\n2026-01-15,K,4,6\n", "level control_lot") == [
        ("L1", "123"),
        ("L2", "456"),
    ]
    content = "Date,Test,L1,L2\nLot,,1,2\n2026-01-15,K,4,6\nLot,,3,4\n2026-01-16,K,4,6\n"
    assert read(content)["control_lot"].tolist() == ["1", "2", "3", "4"]


def test_each_level_may_have_its_own_yes_or_no():
    content = "Date,Test,Level 1 Value,Level 1 Y/N,Level 2 Value,Level 2 Y/N\n2026-01-15,K,4,Y,9,N\n"
    assert rows(content, "value rejected") == [(4, False), (9, True)]


def test_a_running_number_is_no_measurand_and_a_column_of_mostly_words_is_one():
    lines = (f"2026-01-{day},{day},4.1,{'ND' if day > 13 else 0.5}\n" for day in range(13, 20))
    assert set(read("Date,Laufnummer,K,Troponin\n" + "".join(lines))["measurand"]) == {"K", "Troponin"}


def test_a_value_beside_an_n_and_an_sd_is_asked_about():
    content = "Period,Test,N,Value,SD\n2026-01-01 - 2026-03-31,K,30,4.1,0.1\n"
    assert 'mean = "Value"' in refusal(content)
    assert rows(content, "date n", columns={"mean": "Value"}) == [(dt.datetime(2026, 3, 31), 30)]


def test_dates_across_a_row_are_read():
    found = rows("Test,2026-01-15,2026-01-16,2026-01-17\nK,4.1,4.2,4.3\n", "date measurand value")
    assert found == [(dt.datetime(2026, 1, day), "K", value) for day, value in ((15, 4.1), (16, 4.2), (17, 4.3))]


@pytest.mark.parametrize(
    "header", ["Month,Test,L1 N,L1 Mean,L1 SD,L2 N,L2 Mean,L2 CV%", ",,L1,,,L2,,\nMonth,Test,N,Mean,SD,N,Mean,SD"]
)
def test_summaries_side_by_side(header):
    content = f"{header}\n2026-01,K,30,4,0.1,31,100,2\n"
    assert rows(content, f"{SERIES} n sd") == [("K", "L1", 4, 30, 0.1), ("K", "L2", 100, 31, 2)]


def test_means_with_no_n_are_never_taken_for_results():
    assert "no column was recognised" in refusal("Date,K Mean,K SD\n2026-01-01,4,0.1\n")
