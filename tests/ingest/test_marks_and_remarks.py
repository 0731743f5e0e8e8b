"""What stands beside a result, or among the rows, and changes what the result is."""

import io
import zipfile

import pytest
import xlsxwriter

from ingest_support import export, rows, workbook

HEADINGS = ["Date", "Test", "Level", "Result"]


def sodium(last):
    results = [139, 140, 141, last]
    return [HEADINGS, *([f"2026-01-1{day}", "Na", "1", result] for day, result in enumerate(results))]


def as_csv(lines):
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def html_with_footnote():
    cells = ("".join(f"<td>{cell}</td>" for cell in line) for line in sodium("148<sup>2</sup>"))
    return f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>"


def xlsx_with_footnote():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for row, line in enumerate(sodium("")):
            sheet.write_row(row, 0, line)
        sheet.write_rich_string(4, 3, "148", book.add_format({"font_script": 1}), "2")
    return content.getvalue()


def ods_with_footnote():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    lines = sodium('148<text:span text:style-name="T1">2</text:span>')
    body = "".join(f"<table:table-row>{''.join(map(cell.format, line))}</table:table-row>" for line in lines)
    names = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "style"))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><style:style style:name="T1">'
            '<style:text-properties style:text-position="super 58%"/></style:style>'
            f'<table:table table:name="QC">{body}</table:table></office:document-content>',
        )
    return content.getvalue()


@pytest.mark.parametrize("make", [html_with_footnote, xlsx_with_footnote, ods_with_footnote])
def test_a_footnote_is_no_digit_of_its_result(make):
    assert rows(make(), "value", flagged_results="use")[-1] == (148,)


@pytest.mark.parametrize("cell", ["H 148", "148 High", "148 [H]", "148R", "148#", "148?", "148+", "148 1-3s", "148¹"])
def test_a_result_with_any_short_mark_is_asked_about(cell):
    assert [asked.id for asked in export(as_csv(sodium(cell))).questions] == ["flagged_results:"]
    assert rows(as_csv(sodium(cell)), "value", flagged_results="use")[-1] == (148,)


@pytest.mark.parametrize("cell", ["10³", "2+", "<148", "1:40"])
def test_a_power_a_grade_or_a_limit_is_no_flagged_result(cell):
    assert not export(as_csv(sodium(cell))).questions


@pytest.mark.parametrize(("heading", "first_row"), [("Glucose", ",,mg/dL\n"), ("Glucose (mg/dL)", "")])
def test_a_later_row_of_units_changes_the_unit(heading, first_row):
    content = f"Date,Level,{heading}\n{first_row}2026-01-15,1,90\n,,mmol/L\n2026-01-17,1,5.0\n"
    assert rows(content, "unit value") == [("mg/dL", 90), ("mmol/L", 5)]


def test_a_remark_of_one_letter_is_no_unit():
    content = "Date,Level,Glucose\n,,mmol/L\n2026-01-15,1,5.1\n,,s\n2026-01-17,1,5.0\n"
    assert rows(content, "unit") == [("mmol/L",)] * 2


@pytest.mark.parametrize(
    ("remark", "lots"),
    [
        ("New lot 222", ("222", "", "")),
        ("After calibration new control lot 222", ("222", "", "")),
        ("New reagent pack lot 222", ("111", "222", "")),
        ("Electrode changed: lot 222", ("111", "222", "")),
        ("Reagent: HK  Lot: 222", ("111", "222", "")),
        ("Control: Liquichek  Method: ion selective electrode  Lot: 222", ("222", "", "")),
        ("Method: HPLC column,Lyphochek Lot 222", ("222", "", "")),
        ("Calibrated 2026-01-01,Lot: 222", ("222", "", "")),
        ("New reagent,Lot 222", ("111", "222", "")),
        ("Recalibrated,lot 222", ("111", "", "222")),
        ("Comment: new reagent  Lot: 222", ("111", "222", "")),
        ("Reagent: HK,Control lot: 222", ("222", "", "")),
        ("recalibrated with lot 222", ("111", "", "222")),
    ],
)
def test_the_lot_in_a_remark_is_of_what_it_names(remark, lots):
    content = f"Test: K\nLot: 111\nDate,Level 1\n2026-01-15,4.1\n{remark}{',' * (',' not in remark)}\n2026-01-16,4.4\n"
    assert rows(content, "control_lot reagent_lot calibrator_lot") == [("111", "", ""), lots]


def test_a_title_gives_the_level_without_its_label():
    assert rows("Test: K\nLevel: 1\nDate,Result\n2026-01-15,4.1\n", "level") == [("1",)]


def test_an_instrument_and_a_unit_may_be_written_once():
    cells = ["A;mmol/L", ";", ";", "B;", ";", ";"]
    content = "Date;Test;Instrument;Unit;Result\n" + "".join(
        f"2026-01-1{day};K;{cell};4.{day}\n" for day, cell in enumerate(cells)
    )
    assert rows(content, "instrument unit") == [("A", "mmol/L")] * 3 + [("B", "mmol/L")] * 3


@pytest.mark.parametrize("days", [1, 5])
def test_a_manual_test_does_not_take_the_instrument_of_the_row_above(days):
    benches = [("Glucose", "Cobas"), ("ESR", ""), ("Na", "ABL"), ("Ret", "")]
    content = "Date;Test;Instrument;Result\n" + "".join(
        f"2026-01-1{day};{test};{instrument};4.{day}\n" for day in range(days) for test, instrument in benches
    )
    assert rows(content, "measurand instrument") == benches * days


def test_an_instrument_may_be_written_once_for_each_test():
    blocks = [("K", "A"), ("K", "B"), ("ESR", ""), ("Na", "A"), ("Na", "B")]
    content = "Test;Instrument;Date;Result\n" + "".join(
        f"{test};{instrument * (not day)};2026-01-1{day};4.{day}\n" for test, instrument in blocks for day in range(3)
    )
    assert rows(content, "measurand instrument") == [block for block in blocks for _ in range(3)]


def test_one_ditto_mark_is_no_lot_of_its_own():
    lots = ["A1", "A1", "A1", "〃", "A1", "A1"]
    content = "Date;Test;Lot;Result\n" + "".join(f"2026-01-1{day};K;{lot};4.{day}\n" for day, lot in enumerate(lots))
    assert rows(content, "control_lot") == [("A1",)] * 6


@pytest.mark.parametrize(("other", "asks"), [("Peer group", True), ("Cumulative", True), ("Group B", False)])
def test_summaries_of_the_peers_or_of_all_months_are_asked_about(other, asks):
    content = f"Month,Test,Kind,n,Mean,SD\n2026-01,K,Lab,30,4.1,0.05\n2026-01,K,{other},3000,4.1,0.1\n"
    questions = export(content).questions
    assert len(questions) == asks
    for answer in (choice.setting for asked in questions for choice in asked.choices):
        assert not export(content, **answer).questions


@pytest.mark.parametrize(
    ("cells", "sd"),
    [("4.1,0.0,1.1", 0.0451), ("2.3,0.1,2.3", 0.0529), ("5.6,0.11,1.96", 0.11), ("4.1,0.1,9.0", 0.1), ("4,0.1,", 0.1)],
)
def test_a_cv_gives_the_digits_that_its_sd_has_lost(cells, sd):
    assert rows(f"Month,Test,n,Mean,SD,CV\n2026-01,K,30,{cells}\n", "sd")[0][0] == pytest.approx(sd)


@pytest.mark.parametrize(
    ("typed", "counts"),
    [(["30.000", "1.000", "29"], [30, 1, 29]), (["950", "1.000", "1.020"], [950, 1000, 1020]), (["1.000"], [1000])],
)
def test_a_column_of_counts_is_read_in_one_way(typed, counts):
    lines = (f"2026-0{month};Glucose;{n};5.1;0.305\n" for month, n in enumerate(typed, start=1))
    assert rows("Month;Test;n;Mean;SD\n" + "".join(lines), "n") == [(n,) for n in counts]


def test_an_sd_that_lacks_the_percent_format_of_its_mean_is_invalid():
    content = workbook({"QC": [["Month", "Test", "n", "Mean", "SD"], ["2026-01", "Hct", 30, (0.41, "0.0%"), 0.012]]})
    assert "may be a fraction" in rows(content, "problem")[0][0]
