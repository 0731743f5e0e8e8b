"""Every row is a result, is counted as not QC, or is plainly no result."""

import pytest

from ingest_support import export, read, refusal, rows, workbook
from support import qcmu, write_lab

HEADER = "Date,Test,Level,Result,Comment\n"
FIRST, LAST = "2026-01-15,K,1,4.1,\n", "2026-01-17,K,1,4.3,\n"


@pytest.mark.parametrize(
    "line",
    [
        *("", "   ", ",,,,", HEADER.strip(), HEADER.upper().strip(), "Page 2 of 3", "Total,,,8.4,", ",K,Mean,4.2,"),
        *("Printed 2026-02-01 by OP1", "2026-02-01 10:00", "Records:,,,2", "-----,----,-,---,", "2 rows selected."),
    ],
)
def test_rows_that_are_no_results_are_not_counted(line):
    assert rows(f"{HEADER}{FIRST}{line}\n{LAST}", "row value") == [(2, 4.1), (4, 4.3)]


@pytest.mark.parametrize(
    "line",
    [
        *(",K,1,4.2,", "2026-01-16,,1,4.2,", "2026-01-16,K,,4.2,", "2026-01-16,K,1,4,2,", "2026-01-16;K;1;4.2;"),
        *("2026-01-16,K,1,4.2,2026-01-16,K,1,4.2,", ",2026-01-16,K,1,4.2", "never,K,1,ND,", "2026-01-16\tK\t1\t4.2"),
    ],
)
def test_a_broken_row_is_invalid_and_never_half_read(line):
    qc = read(f"{HEADER}{FIRST}{line}\n{LAST}")
    assert [bool(problem) for problem in qc["problem"]] == [False, True, False]
    could_be_a_patients = line.startswith("2026-01-16,K,,")
    assert qc["content"][1] == ("" if could_be_a_patients else line.rstrip(",").replace("\t", " "))
    assert "exclusions.csv" in qc["problem"][1]


def test_missing_and_empty_trailing_cells():
    assert rows(f"{HEADER}2026-01-15,K,1,4.1\n2026-01-16,K,1,4.2,,,\n", "value problem") == [(4.1, ""), (4.2, "")]


def test_a_last_row_that_was_cut_is_invalid():
    assert "ends in the middle" in read(HEADER + FIRST + LAST[:-4])["problem"][1]


@pytest.mark.parametrize("repeats", [1, 1000])
def test_a_quote_that_is_not_closed_takes_no_other_row(repeats):
    content = HEADER + FIRST * repeats + '2026-01-16,K,1,4.2,"vial 5\n' + LAST + '2026-01-18,K,1,4.4,"two\nlines"\n'
    assert rows(content, "value comment")[repeats:] == [(4.2, "vial 5"), (4.3, ""), (4.4, "two lines")]


def test_joined_exports_may_change_their_columns():
    content = f"{HEADER}{FIRST}February\nResult,Level,Test,Date\n6.2,2,K,2026-02-15\n"
    assert rows(content, "row level value") == [(2, "1", 4.1), (5, "2", 6.2)]


def test_a_file_with_no_sound_row_is_refused():
    assert "none of its rows can be read. Row 2" in refusal(HEADER + "2026-01-15,K,1,4,1,x\n" * 3)


@pytest.mark.parametrize(
    ("heading", "control", "other"),
    [
        ("Sample Type", "Control", "Patient"),
        ("Type", "QC", "Sample"),
        ("Type", "QC", "Serum"),
        ("Probenart", "QK", "Routine"),
        ("Type", "", "Calibrator"),
        ("Origin", "QC", "Patient"),
        ("Patient Name", "", "SECRET"),
    ],
)
def test_rows_that_are_not_qc_are_only_counted(heading, control, other):
    content = f"{heading},{HEADER}{control},{FIRST}{other},2026-01-16,SECRET,,9.9,SECRET\n"
    assert export(content).not_qc == 1
    qc = read(content)
    assert qc["value"].tolist() == [4.1]
    assert not any("SECRET" in qc[name].cat.categories for name in ("measurand", "comment"))


def test_keep_says_which_rows_are_qc():
    content = "Date,Test,Sample ID,Result\n2026-01-15,K,QC-low,4.1\n2026-01-15,K,SECRET,9.9\n"
    message = refusal(content)
    assert 'keep = { "Sample ID" = ["QC*"] }' in message
    assert "SECRET" not in message
    assert rows(content, "value", keep={"sample id": "qc*"}) == [(4.1,)]


def test_nothing_of_a_patients_row_is_shown_even_if_it_is_broken(tmp_path):
    lines = [
        "Name,Type,Test,Level,Status,Date,Result",
        *(f",Control,K,1,OK,2026-01-{day},4.{day}" for day in range(13, 19)),
        "SECRET,Patient,K,,SECRET,SECRET,SECRET",
        "SECRET,SECRET,SECRET,K,,OK,2026-01-15,9.9",
        "SECRET,SECRET,SECRET,SECRET,SECRET,SECRET,9.9",
    ]
    file = write_lab(tmp_path, {"export.csv": "\n".join(lines) + "\n"}) / "export.csv"
    inspected, evaluated = qcmu("inspect", file), qcmu("evaluate", file, "--json")
    assert evaluated.json["inputs"][0]["not_used"] == {"not_qc": 1, "invalid": 2}
    assert "SECRET" not in inspected.out + inspected.err + evaluated.out + evaluated.err
    assert "SECRET" not in read(file.read_bytes()).to_csv()


def test_a_sample_that_names_no_control_and_does_not_come_back_is_a_patients():
    content = f"Sample ID,{HEADER}9001,{FIRST}9002,2026-01-16,K,,9.9,\n9003,2026-01-16,PSA,,3,\n"
    assert (export(content).not_qc, rows(content, "value")) == (2, [(4.1,)])


def test_patients_names_with_nothing_to_mark_the_qc_are_asked_about():
    assert "keep = " in refusal("Date,Patient,Test,Result\n2026-01-15,SECRET,K,4.1\n")


def test_a_routine_run_of_a_control_is_qc():
    assert rows(f"Type,{HEADER}Routine,{FIRST}Repeat,{LAST}", "control value") == [("", 4.1), ("", 4.3)]


def test_columns_lined_up_with_spaces():
    content = "Date              Test      Level  Result\n2026-01-15 07:30  Total CK  1      150\n"
    content += "2026-01-16 07:30  Total CK         151\n"
    assert [(name, problem[:15]) for name, problem in rows(content, "measurand problem")] == [
        ("Total CK", ""),
        ("Total CK", "It lacks a cell"),
    ]
    assert rows('"Date" "Test" "Result"\n2026-01-15 "Total CK" 150\n', "measurand value") == [("Total CK", 150)]


def test_results_above_the_headings_are_not_lost():
    assert rows(FIRST + HEADER + LAST, "row value") == [(1, 4.1), (3, 4.3)]


def test_a_small_table_of_details_above_the_results_is_named():
    content = f"Report Date,Lab,Instrument,Lot\n2026-02-01,A,Left,123\n\n{HEADER}{FIRST}{LAST}"
    assert rows(content, "value") == [(4.1,), (4.3,)]
    assert [each.name for each in export(content).passed_over] == ["export.csv, row 1"]


def test_lines_that_excel_put_in_one_cell_each():
    lines = [line.strip() for line in (HEADER, FIRST, LAST)]
    assert rows("".join(f'"{line}"\r\n' for line in lines), "row value") == [(2, 4.1), (3, 4.3)]
    assert rows(workbook({"QC": [[], *([line] for line in lines)]}), "row value") == [(3, 4.1), (4, 4.3)]


def test_a_file_with_no_qc_is_named():
    (named,) = export(HEADER + FIRST, keep={"level": "2"}).passed_over
    assert "None of its rows is QC" in str(named.reason)


@pytest.mark.parametrize(
    ("heading", "control", "patient"), [("Lot", "R1,1", "R1,"), ("Material", "Serum,1", "Serum,"), ("x", ",1", ",0")]
)
def test_a_lot_a_matrix_or_level_0_does_not_make_a_patient_a_control(heading, control, patient):
    content = (
        f"Date,Patient,{heading},Level,Test,Result\n2026-01-15,,{control},K,4.1\n2026-01-15,SECRET,{patient},PSA,9\n"
    )
    assert (export(content).not_qc, rows(content, "value")) == (1, [(4.1,)])


def test_a_patients_row_is_not_quoted_as_the_headings():
    assert "SECRET" not in refusal("SECRET,Patient,K,pending,\nA,QC,K,2026-01-15,4.1\n")


@pytest.mark.parametrize("moment", ["15-JAN-26 07.30.12.000000 PM", "2026-01-15_19-30-12"])
def test_a_databases_or_a_file_names_spelling_of_a_moment(moment):
    assert str(read(f"{HEADER}{moment},K,1,4.1,\n")["date"][0]) == "2026-01-15 19:30:12"


def test_an_export_of_headings_alone_is_named_and_stops_nothing(tmp_path):
    lab = write_lab(tmp_path, {"qc/a.csv": HEADER + FIRST + LAST, "qc/b.csv": "Date,Level,Na,K\n"})
    run = qcmu("evaluate", lab, "--period", "2026-01", "--json")
    assert run.code == 0
    assert any("qc/b.csv: It has headings and no rows" in each["message"] for each in run.json["findings"])
    assert "b.csv: it has headings and no rows" in qcmu("evaluate", lab / "qc/b.csv").err


def test_a_slipped_row_that_may_name_a_patient_is_not_copied():
    qc = read(f"Name,{HEADER},{FIRST}SECRET, SECRET,2026-01-16,K,,9.9,x\n")
    assert qc["problem"][1]
    assert "SECRET" not in qc.to_csv()


def test_a_decimal_comma_that_fills_an_unused_cell_is_invalid():
    content = f"{HEADER}2026-01-15,K,1,4.1\n2026-01-16,K,1,4,2\n2026-01-17,K,1,4.3\n"
    assert ["decimal comma" in problem for problem in read(content)["problem"]] == [False, True, False]
