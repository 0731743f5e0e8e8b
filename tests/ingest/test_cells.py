import datetime as dt
import math

import pytest

from ingest_support import read, refusal, rows, workbook


def column(heading, cells, *, separator=";"):
    others = {"date": "2026-01-15", "test": "Glucose", "result": "5"}
    lines = [others | {heading: f'"{cell}"'} for cell in cells]
    return "\n".join(separator.join(line) for line in [lines[0], *(each.values() for each in lines)]) + "\n"


@pytest.mark.parametrize(
    ("cells", "separator", "values", "decimals"),
    [
        (["41.300", "41", "40.700"], ",", [41.3, 41, 40.7], [3, 0, 3]),
        (["1.010,4", "1.008", "998,5"], ";", [1010.4, 1008, 998.5], [1, 0, 1]),
        (["1,010.4", "1,008", "998"], ",", [1010.4, 1008, 998], [1, 0, 0]),
        (["1,008", "1,012"], ";", [1.008, 1.012], [3, 3]),
        (["1 010,4", "1\xa0008", "1'234"], ";", [1010.4, 1008, 1234], [1, 0, 0]),
        (["1,200,000", "1,200"], ",", [1200000, 1200], [0, 0]),
        (["1.008", "0.998"], ";", [1.008, 0.998], [3, 3]),
        (["−1,5", "+2", ",5"], ";", [-1.5, 2, 0.5], [1, 0, 1]),
        (["4.81E+00", "1.5e3", "2e-3"], ",", [4.81, 1500, 0.002], [2, 0, 3]),
        (["4.8100000000000005", "４．８"], ",", [4.8100000000000005, 4.8], [2, 1]),
        (["4.8", "4,9"], ";", [4.8, 4.9], [1, 1]),
    ],
)
def test_the_decimal_mark_is_decided_for_the_column(cells, separator, values, decimals):
    assert rows(column("result", cells, separator=separator), "value decimals") == list(
        zip(values, decimals, strict=True)
    )


@pytest.mark.parametrize(
    ("cells", "separator"), [(["1.008", "1.012"], ";"), (["1,008", "1,012"], ","), (["1.008", "998"], "\t")]
)
def test_a_mark_that_could_be_for_thousands_is_asked_about(cells, separator):
    content = column("result", cells, separator=separator)
    assert "decimal = " in refusal(content)
    assert {read(content, decimal=mark)["value"][0] for mark in ".,"} == {1.008, 1008}


@pytest.mark.parametrize(("cell", "separator"), [("1,008", ","), ("1.008", ";")])
def test_the_other_mark_beside_hundreds_is_for_thousands(cell, separator):
    assert rows(column("result", [cell, "998"], separator=separator), "value") == [(1008,), (998,)]


def test_the_target_column_settles_the_mark():
    assert rows("Date;Test;Result;z\n2026-01-15;Density;1.008;0.25\n", "value") == [(1.008,)]
    assert rows("Datum;Test;Wert;Sollwert\n15.01.2026;CK;1.008;1.010,5\n", "value") == [(1008,)]


@pytest.mark.parametrize(
    "text", ["<5", "> 100", "ND", "NA", "nan", "inf", "#DIV/0!", "5.1 H", "Fehler", "", "---", "10³"]
)
def test_words_in_place_of_a_result_are_never_numbers(text):
    (_, (value, value_text, problem)) = rows(column("result", ["5,1", text]), "value value_text problem")
    assert math.isnan(value)
    assert (value_text, problem) == (text, "")


@pytest.mark.parametrize("text", ["4.8.1", "2026-08-04", "(4.8)", "4.8-", "1,234"])
def test_a_malformed_number_makes_its_row_invalid(text):
    qc = read(column("result", ["5.1", "5,2", text]))
    assert text in qc["problem"][2]
    assert qc["value"].isna().tolist() == [False, False, True]


def test_a_unit_typed_after_the_result_is_its_unit():
    assert rows(column("result", ["5.2%", "5.3 %"]), "value unit") == [(5.2, "%"), (5.3, "%")]
    assert "another unit" in read("date,test,result,unit\n2026-01-15,Glucose,90 mg/dL,mmol/L\n")["problem"][0]


@pytest.mark.parametrize(
    "text",
    [
        *("2026-03-25 19:05", "2026-03-25T19:05:00Z", "2026-03-25T19:05:00.000+01:00", "2026-03-25 19:05:00 -0500"),
        *("2026/3/25 19:05 CET", "25/03/2026 19:05", "3/25/2026 7:05 PM", "3/25/26 7:05:00 p.m.", "25.03.26 19:05 Uhr"),
        *("25-Mar-26 19:05", "25 March 2026, 19:05", "March 25th, 2026 at 7:05 pm", "25MAR2026:19:05:00"),
        *("Mittwoch, 25. März 2026 19:05", "25 mars 2026 19h05", "25 de marzo de 2026 19:05", "25 mrt 2026 19:05"),
        *("Wed Mar 25 19:05:00 2026", "202603251905", "20260325190500", "20260325T190500", "20260325 1905"),
        *("46106.7951388889", "46106,7951388889", "2026年3月25日 19:05", "2026. 3. 25. 오후 7:05", "19:05 25/03/2026"),
        "25.03.2026 19.05",
    ],
)
def test_every_usual_spelling_of_a_moment(text):
    assert rows(column("date", [text]), "date") == [(dt.datetime(2026, 3, 25, 19, 5),)]


@pytest.mark.parametrize("time", ["07:30", "7:30:00 AM", "0730", "730", "073000", "7h30", "0.3125", "30/12/1899 07:30"])
def test_a_separate_time_column(time):
    assert rows(f"Date;Time;Test;Result\n2026-03-25;{time};K;4\n", "date") == [(dt.datetime(2026, 3, 25, 7, 30),)]


def test_midnight_and_noon():
    assert [each.hour for each in read(column("date", ["3/25/2026 12:05 AM", "3/25/2026 12:05 PM"]))["date"]] == [0, 12]


def test_one_date_settles_the_order_of_all():
    assert read(column("date", ["03/04/2026", "13/04/2026"]))["date"][0] == dt.datetime(2026, 4, 3)
    assert read(column("date", ["03/04/2026", "03/14/2026"]))["date"][0] == dt.datetime(2026, 3, 4)
    assert read(column("date", ["03.04.2026", "05.04.2026"]))["date"][0] == dt.datetime(2026, 4, 3)
    assert read(column("date", ["13/04/26", "28/04/26"]))["date"][0] == dt.datetime(2026, 4, 13)


@pytest.mark.parametrize(
    "cells", [["03/04/2026", "05/04/2026"], ["13/04/2026", "04/14/2026"], ["26/04/13", "26/04/28"]]
)
def test_an_order_in_doubt_is_refused(cells):
    message = refusal(column("date", cells))
    assert "date_order" in message
    assert "--date-order" in message


def test_a_stated_order_holds_and_a_date_against_it_is_invalid():
    qc = read(column("date", ["03/04/2026", "13/04/2026"]), date_order="mdy")
    assert qc["date"][0] == dt.datetime(2026, 3, 4)
    assert "13/04/2026" in qc["problem"][1]


def test_dates_that_excel_swapped_are_refused():
    swapped = [[dt.date(2026, day, 4), "K", 4.1] for day in (10, 11, 12)]
    left_as_text = [[f"{day}/04/2026", "K", 4.2] for day in (13, 14, 15)]
    assert "swapped" in refusal(workbook({"QC": [["Date", "Test", "Result"], *swapped, *left_as_text]}))


@pytest.mark.parametrize(
    "text", ["", "31/02/2026", "2026-13-01", "yesterday", "1900-01-01", "2026-01", "2026-01-15 25:61"]
)
def test_a_result_with_no_usable_date_is_invalid(text):
    qc = read(column("date", ["2026-01-15", text, "2026-01-16"]))
    assert [bool(problem) for problem in qc["problem"]] == [False, True, False]
    assert qc["measurand"][1] == "Glucose"


@pytest.mark.parametrize(
    ("heading", "kept", "rejected"),
    [
        (
            "Status",
            ["Accepted", "OK", "", "Warning", "1-2s", "R4s", "Warning 1:3S", "not rejected"],
            ["REJECTED", "not accepted"],
        ),
        ("Status", ["gültig", "Validé", "Accepted (1-2s)"], ["ungültig", "Rejeté", "Rejected: 1-3s", "Failed"]),
        ("Accepted", ["Yes", "Y", "TRUE", "1", "ja"], ["No", "false", "0", "nein"]),
        ("Excluded", ["No", "", "0"], ["Yes", "x", "1", "excluded"]),
        ("Outcome", ["Accepted"], ["Rejected"]),
    ],
)
def test_statuses_in_both_polarities(heading, kept, rejected):
    expected = [(False, "")] * len(kept) + [(True, f"{heading}: {word}") for word in rejected]
    assert rows(column(heading, kept + rejected), "rejected status") == expected


@pytest.mark.parametrize("word", ["Pending", "R", "Yes", "1", "Out of control", "Accepted, then rejected", "?"])
def test_a_status_that_is_not_understood_is_asked_about(word):
    content = column("Status", ["Accepted", word])
    message = refusal(content)
    assert "row 3" in message
    assert f'status_words = {{ accepted = [], rejected = ["{word}"] }}' in message
    assert rows(content, "rejected", status_words={"rejected": [word]}) == [(False,), (True,)]
    assert rows(content, "rejected", status_words={word: "accepted"}) == [(False,), (False,)]


def test_a_column_of_ticks_leaves_its_blanks_in_doubt():
    assert "an empty cell" in refusal(column("Accepted", ["x", ""]))


def test_text_stays_text():
    content = 'date,test,lot,comment,result\n2026-01-15, NA ,"=""00123""",NA,140\n'
    assert rows(content, "measurand control_lot comment") == [("NA", "00123", "")]


def test_a_sign_in_a_column_of_its_own_censors_the_result():
    assert rows(column("Qualifier", ["", "=", "<"]), "value_text") == [("",), ("",), ("<5",)]
