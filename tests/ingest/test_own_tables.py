import datetime as dt

import pytest

from ingest_support import table, workbook
from qcmu.model.errors import InputError
from qcmu.model.tables import Amount, Definition, Origin

CRM = "measurand,material,certified_value,certified_U,certified_k,date,value\n"


def problems(read):
    return [f"{fault.origin.row}: {fault.problem}" for fault in read.set_aside]


def test_a_definition_as_a_german_excel_saves_it():
    content = (
        "Measurand;Aliases;Decimals;Method;Calibrator U;calibrator_k;Goal (%);goal_K;CVI;Intervals;Decision limits\r\n"
        'Glucose;"GLU; Gluc";1,0;ISO 20914;0,073;2;2,5;1;5,6%;"-5--2,5; 5 - 10";"7; 11,1"\r\n'
    )
    read = table("measurands", content.encode("cp1252"))
    assert not read.set_aside
    assert read.rows == [
        Definition(
            origin=Origin("measurands.csv", 2),
            measurand="Glucose",
            aliases=("GLU", "Gluc"),
            decimals=1,
            method="iso20914",
            calibrator_U=Amount(0.073),
            calibrator_k=2,
            goal=Amount(0.025, relative=True),
            goal_k=1,
            cvi=5.6,
            intervals=((-5, -2.5), (5, 10)),
            decision_limits=(7, 11.1),
        )
    ]


def test_an_amount_with_its_own_unit_is_no_percentage_under_a_heading_of_percent():
    cells = ["4", "4 mmol/L", "0.05 mmol/L", "4 mg/dL"]
    lines = "".join(f"T{at},mmol/L,{cell},2\n" for at, cell in enumerate(cells))
    read = table("measurands", "measurand,unit,calibrator_U (%),calibrator_k\n" + lines)
    assert [row.calibrator_U for row in read.rows] == [Amount(0.04, relative=True), Amount(4), Amount(0.05), None]
    assert problems(read)[0].startswith('5: calibrator_U is "4 mg/dL". Write the number alone')


@pytest.mark.parametrize("heading", ["goal", "goal (%)"])
def test_a_wide_percent_sign_is_relative_also_for_a_test_in_percent(heading):
    read = table("measurands", f"measurand,unit,{heading},goal_k\nHbA1c,%,2.1％,1\n")
    assert read.rows[0].goal == Amount(0.021, relative=True)


def test_a_cell_that_excel_stores_as_a_percentage_is_relative():
    cells = [(0.021, "0.0%"), (2.1, '0.0"%"'), "2.1 %", 0.021, ("0.021", "0.0%")]
    lines = [
        ["measurand", "goal", "goal_k", "cvi"],
        *([f"T{at}", cell, 1, (0.056, "0%")] for at, cell in enumerate(cells)),
    ]
    read = table("measurands", workbook({"Tests": lines}))
    assert [each.goal for each in read.rows] == [Amount(0.021, relative=True)] * 3 + [Amount(0.021), None]
    assert {each.cvi for each in read.rows} == {5.6}
    assert "as text" in problems(read)[0]


def test_a_formula_with_an_error_or_no_result_does_not_vanish(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    for line in (["measurand", "cvi"], ["K", "#REF!"], ["Na", "=1+1"]):
        book.active.append(line)
    book.save(tmp_path / "book.xlsx")
    first, second = problems(table("measurands", (tmp_path / "book.xlsx").read_bytes()))
    assert "#REF!" in first
    assert "no saved result" in second


@pytest.mark.parametrize(
    ("columns", "cells", "problem"),
    [
        ("goal,goal_k", "3%,", "goal_k is empty. The goal needs it"),
        ("goal", "3%", "goal_k is empty. The goal needs it"),
        ("calibrator_U,calibrator_k", "0.1,", "calibrator_k is empty. calibrator_U needs it"),
        ("calibrator_U,calibrator_k", "0.1,95", 'calibrator_k is "95". A coverage factor'),
        ("goal,goal_k", "-3,1", 'goal is "-3". It must be above zero.'),
        ("goal,goal_k", "3 mg/dL,1", "in the row's unit"),
        ("gaol", "3%", '"gaol" is not a column of this table. Did you mean goal?'),
        ("decimals", "1.5", "whole number"),
        ("method", "whyte", "It must be white, iso20914, nordtest, cofrac or long_term."),
        ("decision_limits", '"7,11"', "Separate numbers with ;"),
        ("intervals", "10-5", "from low to high"),
        ("decision_limits", '"1,200"', "It could be 1.2 or 1200"),
    ],
)
def test_a_faulty_optional_cell_drops_only_that_cell(columns, cells, problem):
    read = table("measurands", f"measurand,unit,{columns}\nK,mmol/L,{cells}\n")
    assert read.rows == [Definition(origin=Origin("measurands.csv", 2), measurand="K", unit="mmol/L")]
    (only,) = read.set_aside
    assert problem in str(only.problem)
    assert only.measurand == "K"


def test_an_unknown_column_is_named():
    assert [each.name for each in table("measurands", "measurand,price\nK,3\n").passed_over] == [
        "measurands.csv, column price"
    ]


def test_a_table_that_lacks_a_required_column_is_refused():
    with pytest.raises(InputError, match='no column is headed assigned. Is "asigned" meant for assigned?'):
        table("eqa", "measurand,date,result,asigned\nK,2026-01-15,4,4\n")


def test_a_certificate_stands_on_the_first_row_of_its_study():
    lines = [
        "K,A,4.0,2%,2,2026-01-15,4.1",
        "Na,A,140,1,2.5,2026-01-15,141",
        ",,,,,2026-01-15,142",
        "K,A,,,,2026-01-16,4.2",
    ]
    read = table("crm", CRM + "\n".join([*lines, "Mean,,,,,,4.15", "K,A,4.4,0.1,2,2026-06-15,4.5"]))
    assert not read.set_aside
    assert [
        (each.measurand, each.certified_value, each.certified_U, each.certified_k, each.value) for each in read.rows
    ] == [
        ("K", 4, Amount(0.02, relative=True), 2, 4.1),
        ("Na", 140, Amount(1), 2.5, 141),
        ("Na", 140, Amount(1), 2.5, 142),
        ("K", 4, Amount(0.02, relative=True), 2, 4.2),
        ("K", 4.4, Amount(0.1), 2, 4.5),
    ]


@pytest.mark.parametrize(
    ("first", "second", "problem"),
    [
        ("4,0.1,", ",,", "2: certified_k is empty. Enter the coverage factor"),
        ("4,,2", "4,,2", "2: certified_U is empty."),
        ("four,0.1,2", ",,", '2: certified_value is "four".'),
        ("4,0.1,2", "5,0.1,2", "3: certified_value is 5, but 4 in row 2."),
    ],
)
def test_a_study_with_a_faulty_certificate_is_set_aside_whole(first, second, problem):
    read = table("crm", f"{CRM}K,A,{first},2026-01-15,4.1\nK,A,{second},2026-01-15,4.2\nNa,A,140,1,2,2026-01-15,141\n")
    assert [each.measurand for each in read.rows] == ["Na"]
    (only,) = problems(read)
    assert only.startswith(problem)
    assert only.endswith("The study's 2 rows are set aside.")


def test_a_faulty_replicate_is_set_aside_alone():
    read = table("crm", f"{CRM}K,A,4,0.1,2,2026-01-15,error\nK,A,,,,2026-01-15,4.2\n")
    assert [each.value for each in read.rows] == [4.2]
    assert problems(read) == ['2: value is "error". It must be a number, such as 0.25.']


def test_eqa():
    read = table(
        "eqa", "measurand,date,result,assigned,assigned_U,robust\nK,2026-01-15,<2,4,,yes\nK,2026-02-15,4,4,1%,\n"
    )
    assert [(each.result, each.result_text, each.robust) for each in read.rows] == [(None, "<2", True)]
    assert problems(read)[0].startswith("3: assigned_k is empty.")


def test_an_exclusion_covers_whole_days_or_a_moment():
    lines = ["2026-01-15,,", "2026-01-15 07:30,,", "2026-01-15,2026-01-20,", "2026-01-15T00:00:00,2026-01-15T00:00:00,"]
    read = table("exclusions", "from,to,measurand,reason\n" + "".join(f"{line}'=K,why\n" for line in lines))
    assert [each.end for each in read.rows] == [
        dt.datetime(2026, 1, 15, 23, 59, 59),
        dt.datetime(2026, 1, 15, 7, 30),
        dt.datetime(2026, 1, 20, 23, 59, 59),
        dt.datetime(2026, 1, 15),
    ]
    assert {each.measurand for each in read.rows} == {"=K"}


@pytest.mark.parametrize(
    ("kind", "content", "problem"),
    [
        ("exclusions", "measurand,reason\nK,why", "from is empty"),
        ("exclusions", "from,reason\n2026-01-15,", "reason is empty"),
        ("exclusions", "row,reason\n5,why", "file is empty"),
        ("exclusions", "from,to,reason\n2026-01-15,2026-01-14,why", "It is before from"),
        ("exclusions", "from,instrumnet,reason\n2026-01-15,Left,why", "Did you mean instrument?"),
        ("exclusions", "from,lot,reason\n2026-01-15,A7,why", "might leave out too much"),
        ("lots", "kind,from\nreagnet,2026-01-15", "It must be control, reagent"),
        ("actions", "measurand,finding,date,action\n*,no_data,soon,Asked", 'date is "soon"'),
        ("calculated", "name,formula\nGap,min(Na,K)", "Put quotes around"),
    ],
)
def test_a_faulty_row_is_set_aside(kind, content, problem):
    read = table(kind, content)
    assert not read.rows
    (only,) = read.set_aside
    assert problem in str(only.problem)
    assert only.origin == Origin(f"{kind}.csv", 2)


def test_dates_in_doubt_are_refused_in_a_table_too():
    content = "kind,from\nReagent lot,03/04/2026\n"
    with pytest.raises(InputError, match="date_order"):
        table("lots", content)
    assert [(each.kind, each.start.month) for each in table("lots", content, date_order="dmy").rows] == [("reagent", 4)]


def test_a_first_row_that_looks_like_units_or_has_several_lines_is_still_a_row():
    content = 'name,formula,other_inputs\nRatio,V/T,"V = 2683 +/- 25 mL;\nT=1440+-30 min;"\n'
    assert [each.other_inputs for each in table("calculated", content).rows] == ["V = 2683 +/- 25 mL; T=1440+-30 min;"]
    assert [each.measurand for each in table("measurands", "measurand\nINR\nTotal CK\n").rows] == ["INR", "Total CK"]


def test_a_goal_may_be_typed_as_a_limit():
    assert table("measurands", "Messgröße;goal;goal_k\nK;≤ 2,5 %;1\n").rows[0].goal == Amount(0.025, relative=True)


def test_an_eqa_round_may_be_dated_by_its_month():
    assert table("eqa", "Esame;Data;Risultato;Valore atteso\nK;07/2025;4,1;4\n").rows[0].date == dt.date(2025, 7, 1)


def test_an_exclusion_of_a_measurands_value_needs_no_date():
    (exclusion,) = table("exclusions", "measurand,value,reason\nK,41,A slipped decimal point\n").rows
    assert (exclusion.value, exclusion.start.year, exclusion.end.year) == (41, 1970, 2099)


ROUND = "measurand,date,result,assigned,sd,Corrected (mmol/L),Spread\nK,2025-01-05,4.1,4.0,0.1,4.4,0.3\n"


@pytest.mark.parametrize(
    ("columns", "result", "assigned", "sd", "not_read"),
    [
        ({}, 4.1, 4.0, 0.1, 2),
        ({"result": "Corrected"}, 4.4, 4.0, 0.1, 1),
        ({"result": "corrected [mmol/l]"}, 4.4, 4.0, 0.1, 1),
        ({"sd": 7}, 4.1, 4.0, 0.3, 1),
        ({"sd": ""}, 4.1, 4.0, None, 2),
        ({"result": "assigned", "assigned": "result"}, 4.0, 4.1, 0.1, 2),
        ({"sd": "A heading of another file in the folder"}, 4.1, 4.0, 0.1, 2),
        ({"notes": "Spread"}, 4.1, 4.0, 0.1, 1),
        ({"result": "1"}, 4.1, 4.0, 0.1, 2),
    ],
)
def test_what_the_lab_says_of_a_column_outranks_its_heading(columns, result, assigned, sd, not_read):
    read = table("eqa", ROUND, columns=columns)
    (sample,) = read.rows
    assert (sample.result, sample.assigned, sample.sd) == (result, assigned, sd and Amount(sd))
    assert len(read.passed_over) == not_read


def test_columns_by_number_pass_over_a_title_and_take_no_result_for_the_headings():
    numbers, rows = {"measurand": 1, "date": 2, "result": 3, "assigned": 4}, "K,2025-01-05,4.1,4\nK,2025-02-05,4.2,4\n"
    read = table("eqa", f"Round report\nAa,Bb,Cc,Dd\n{rows}", columns=numbers)
    assert ([sample.result for sample in read.rows], problems(read)) == ([4.1, 4.2], [])
    with pytest.raises(InputError, match="no column is headed"):
        table("eqa", rows, columns=numbers)


def test_a_columns_number_is_not_a_heading():
    content = "measurand,date,1,2,3,4\nNa,2025-01-05,141,142,150,160\n"
    pairs = [table("duplicates", content, columns={"first": a, "second": b}).rows[0] for a, b in ((3, 4), ("3", "4"))]
    assert [(pair.first, pair.second) for pair in pairs] == [(141, 142), (150, 160)]


def test_a_constant_unit_cannot_overrule_the_headings():
    content = "measurand,date,result (mmol/L),assigned\nK,2025-01-05,4.1,4\n"
    assert "Its heading says mmol/L" in problems(table("eqa", content, constants={"unit": "mg/dL"}))[0]
    assert problems(table("eqa", content, constants={"unit": "mmol/l"})) == []


def test_a_heading_that_only_looks_mistyped_can_be_called_harmless():
    content = "measurand,date,result,assigned,Samples\nK,2025-01-05,4.1,4,2\n"
    assert "Did you mean sample?" in problems(table("eqa", content))[0]
    read = table("eqa", content, harmless=["Samples"])
    assert (len(read.rows), problems(read), read.passed_over) == (1, [], [])
