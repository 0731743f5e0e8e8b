"""A workbook is read as its keeper sees it, whichever program saved it."""

import datetime as dt
import io
import subprocess
import zipfile

import openpyxl
import pytest
import xlsxwriter

from ingest_support import export, refusal, rows, table, workbook
from qcmu.ingest.formats.number_formats import as_shown
from qcmu.model.tables import Amount
from support import program

LEAVE_OUT = {"struck_out": "leave_out", "hidden_cells": "leave_out", "hidden_sheets": "leave_out"}
USE = dict.fromkeys(LEAVE_OUT, "use")


def kept_by_hand():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd", "date_1904": True}) as book:
        sheet, style = book.add_worksheet("QC"), book.add_format
        struck = style({"font_strikeout": True})
        sheet.write_row(0, 0, ["Date", "Test", "Lot", "Result"])
        for day in range(1, 14):
            sheet.write_row(day, 0, [dt.date(2026, 1, day), "K", "", 100 + day])
            sheet.write(day, 2, 123, style({"num_format": "00000"}))
        sheet.write(1, 3, 100, style({"num_format": '"<"0'}))
        sheet.write(2, 3, 50, style({"num_format": '[<100]"<100";0'}))
        sheet.write(3, 3, 103, struck)
        sheet.write_rich_string(4, 3, struck, "140", " 104")
        sheet.set_row(5, options={"hidden": True})
        sheet.write_formula(6, 3, "=1/0", None, "#DIV/0!")
        sheet.merge_range(7, 3, 8, 3, 107)
        sheet.write(9, 3, 109, style({"num_format": ";;;"}))
        sheet.write(10, 0, dt.date(2026, 1, 10), style({"font_strikeout": True, "num_format": "yyyy-mm-dd"}))
        sheet.conditional_format("D12:D14", {"type": "cell", "criteria": ">", "value": 112, "format": struck})
        sheet.set_column(2, 2, options={"hidden": True})
        old = book.add_worksheet("Old")
        old.write_row(0, 0, ["Date", "Test", "Lot", "Result"])
        old.write_row(1, 0, [dt.date(2025, 12, 31), "K", "00123", 99])
        old.hide()
    return content.getvalue()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    (folder / "qc.xlsx").write_bytes(kept_by_hand())
    command = [program("soffice"), f"-env:UserInstallation={folder.as_uri()}/profile", "--headless", "--convert-to"]
    for suffix in ("xls", "ods"):
        subprocess.run([*command, suffix, "qc.xlsx"], cwd=folder, check=True, capture_output=True)
    return {path.suffix[1:]: path.read_bytes() for path in folder.glob("qc.*")}


def used(content, **source):
    return [value for value, rejected in rows(content, "value rejected", **source) if value == value and not rejected]


def asked(content, **source):
    return {question.id for question in export(content, **source).questions}


@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_every_format_is_seen_alike(saved, form):
    content = saved[form]
    assert asked(content) == {"struck_out:", "hidden_cells:", "hidden_sheets:"}
    assert asked(content, **USE) == asked(content, **LEAVE_OUT) == set()
    assert used(content, **LEAVE_OUT) == [104, 107, 111, 112]
    assert used(content, **USE) == [103, 104, 105, 107, 109, 110, 111, 112, 113, 99]
    read = rows(content, "date control_lot value_text", **LEAVE_OUT)
    assert read[0] == (dt.datetime(2026, 1, 1), "00123", "<100")
    assert [text for *_, text in read if text] == ["<100", "<100", "#DIV/0!"]


def test_zeros_inside_a_workbook_are_refused(saved):
    for content in saved.values():
        at = content.find(b"Result") - 300 if content.startswith(b"\xd0") else content.find(b".xml") + 40
        assert "damaged" in refusal(content[:at] + bytes(2000) + content[at + 2000 :])


def test_the_1904_dates_that_libreoffice_declares():
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(kept_by_hand())) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'date1904="1"', b'date1904="true"'))
    assert rows(content.getvalue(), "date")[0] == (dt.datetime(2026, 1, 1),)


@pytest.mark.parametrize(
    ("number", "code", "shown"),
    [
        (100, "\\<0", "<100"),
        (0.5, '"≤ "0.0', "≤0.5"),
        (900, '[>=800]">"0;0', ">900"),
        (700, '[>=800]">"0;0', None),
        (0.2, '[<0.5]"ND";General', "ND"),
        (0, "0.0;-0.0;;@", ""),
        (0, '0.0;-0.0;"-"', "-"),
        (-1.5, "0.0;[Red]-0.0", None),
        (1234, "0.0,", "1.234"),
        (1234, "#,##0", None),
        (5.2, '0.0" mmol/L"', None),
        (2.1, '0.0"%"', "2.1%"),
        (46000, "[$-409]d\\-mmm\\-yy;@", None),
        (0.3, "[h]", None),
    ],
)
def test_a_number_as_its_format_shows_it(number, code, shown):
    assert as_shown(float(number), code) == shown


def with_rule(rule, style):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Test", "Result", "Comment"])
        for day, result in enumerate((4, 5, 6), start=1):
            sheet.write_row(day, 0, [f"2026-01-0{day}", "K", result, "x" * (day == 2)])
        sheet.conditional_format("C2:C4", rule | {"format": book.add_format(style)})
    return content.getvalue()


def test_conditional_formats():
    below = with_rule({"type": "cell", "criteria": "<=", "value": 4}, {"num_format": '"<"0'})
    assert rows(below, "value_text") == [("<4",), ("",), ("",)]
    marked = with_rule({"type": "formula", "criteria": '=$D2="X"'}, {"font_strikeout": True})
    assert used(marked, **LEAVE_OUT) == [4, 6]
    beyond = with_rule({"type": "formula", "criteria": "=ISTEXT($D2)"}, {"font_strikeout": True})
    assert "could not be worked out" in str(export(beyond).passed_over[0].reason)
    assert not export(with_rule({"type": "formula", "criteria": "=ISTEXT($D2)"}, {"bold": True})).passed_over


def page(*lines):
    body = "".join(line.replace("@", f"<td>2026-01-{day:02}<td>K") for day, line in enumerate(lines, start=1))
    style = "<style><!-- tr.void td {text-decoration: line-through} .off {display: none} --></style>"
    return f"<html>{style}<table><tr><th>Date<th>Test<th>Result<th>Comment{body}</table>"


def test_an_html_table():
    content = page(
        "<tr>@<td rowspan=2>1<td>Run",
        "<tr>@<td>Checked",
        "<tr>@<td><s>3</s>",
        "<tr class=void>@<td>4",
        "<tr>@<td><del>50</del> 5",
        "<tr style='display:none'>@<td>6",
        "<tr>@<td><span class=off>0007</span>7",
    )
    assert used(content, **LEAVE_OUT) == [1, 5, 7]
    assert used(content, **USE) == [1, 3, 4, 5, 6, 7]


def test_excel_2003_xml():
    def row(result, style="", hidden=0):
        cells = "".join(f'<Cell><Data ss:Type="String">{text}</Data></Cell>' for text in ("2026-01-15", "K"))
        return f'<Row ss:Hidden="{hidden}">{cells}<Cell {style}><Data ss:Type="Number">{result}</Data></Cell></Row>'

    headings = "".join(f'<Cell><Data ss:Type="String">{text}</Data></Cell>' for text in ("Date", "Test", "Result"))
    lines = [row(1), row(2, 'ss:StyleID="a"'), row(3, hidden=1), row(4)]
    content = (
        '<?xml version="1.0"?><Workbook><Styles><Style ss:ID="a"><Font ss:StrikeThrough="1"/></Style></Styles>'
        f'<Worksheet ss:Name="QC"><Table><Row>{headings}</Row>{"".join(lines)}</Table></Worksheet></Workbook>'
    )
    assert used(content, **LEAVE_OUT) == [1, 4]


def test_until_it_is_answered_the_larger_sd_holds():
    others = ["<tr>@<td>4", "<tr>@<td>6"]
    assert used(page(*others, "<tr>@<td><s>9</s>")) == [4, 6, 9]
    assert used(page(*others, "<tr>@<td><s>5</s>")) == [4, 6]


def edited(sheets, change):
    book, content = openpyxl.load_workbook(io.BytesIO(workbook(sheets))), io.BytesIO()
    change(book)
    book.save(content)
    return content.getvalue()


def test_a_hidden_sheet_without_results_raises_no_question():
    sheets = {"QC": [["Date", "Test", "Result"], ["2026-01-15", "K", 4]], "Lists": [["Operators"], ["AB"]]}
    assert not asked(edited(sheets, lambda book: setattr(book["Lists"], "sheet_state", "hidden")))


def test_an_error_is_no_level():
    lines = [["Date", "Test", "Level", "Result"], ["2026-01-15", "K", 1, 4], ["2026-01-16", "K", "#REF!", 6]]
    assert used(workbook({"QC": lines})) == [4]


def test_a_study_in_a_workbook():
    headings = ["measurand", "material", "certified_value", "certified_U", "certified_k", "date", "value"]
    lines = [headings, *(["K", "M", 4, 0.1, 2, "2026-01-15", value] for value in (1, None, 3, 4, 5))]

    def change(book):
        book["Now"].merge_cells("G2:G3")
        book["Now"]["G4"].font = openpyxl.styles.Font(strike=True)
        book["Now"].row_dimensions[5].hidden = True
        book["Old"].sheet_state = "hidden"

    content = edited({"Now": lines, "Old": [headings, ["K", "M", 4, 0.1, 2, "2026-01-15", 9]]}, change)
    for source, values, questions in (({}, [1, 4, 5], 3), (LEAVE_OUT, [1, 5], 0), (USE, [1, 3, 4, 5, 9], 0)):
        read = table("crm", content, **source)
        assert ([row.value for row in read.rows], len(read.questions), list(read.set_aside)) == (values, questions, [])


def test_a_struck_out_goal_or_an_error_leaves_the_rest_of_its_row():
    lines = [["measurand", "unit", "goal", "goal_k"], ["K", "mmol/L", "3%", 1], ["Na", "#REF!", "1%", 1]]
    read = table(
        "measurands",
        edited({"A": lines}, lambda book: setattr(book["A"]["C2"], "font", openpyxl.styles.Font(strike=True))),
    )
    assert [(row.unit, row.goal) for row in read.rows] == [("mmol/L", None), ("", Amount(0.01, relative=True))]
    assert ['unit is "#REF!"' in str(fault.problem) for fault in read.set_aside] == [True]


def test_a_question_touches_each_measurand_that_has_a_struck_out_result():
    lines = "".join(f"<tr><td>2026-01-0{day}<td><s>14{day}</s><td>4.{day}<td><s>10{day}</s>" for day in (1, 2))
    (question,) = export(f"<table><tr><th>Date<th>Sodium<th>Potassium<th>Chloride{lines}</table>").questions
    assert question.measurands == ("Sodium", "Chloride")
