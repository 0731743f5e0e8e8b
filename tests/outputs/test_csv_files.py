import csv
import io
import random
import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from outputs.labs import FORMULA_LIKE, day, results_of
from qcmu.model.results import UnusedRow
from qcmu.render.csv_files import rows_not_used_csv, suggested_exclusions_csv
from support import qcmu, write_lab


def rows(content, delimiter=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


def lab_with_blunders(folder, *, name="K", instrument="One", time="07:30:15", more=()):
    """Each day has two results, so an exclusion must tell the blunder from its neighbour."""
    rng = random.Random(1)
    values = [f"{rng.gauss(4.0, 0.05):.3f}" for _ in range(120)]
    values[20], values[71] = "9.125", "0.00004"
    qc = [
        {"date": f"{day(index // 2)} {time}".strip(), "measurand": name, "level": "L1", "instrument": instrument}
        | {"value": value, "operator": f"OP{index % 2}", "unit": "mmol/L"}
        for index, value in enumerate(values)
    ]
    return write_lab(folder, {"qc/qc.csv": qc, **dict(more)})


def test_rows_not_used_gives_file_row_content_and_reason(tmp_path):
    export = "date,measurand,value,status\n" + "\n".join(
        [
            *(f"2024-06-0{number},Glucose,5.{number},accepted" for number in (1, 2, 3)),
            "2024-06-04,Glucose,ND,accepted",
            "2024-06-05,Glucose,7.7,rejected",
            "yesterday,Glucose,5.1,accepted",
            "2019-06-05,Glucose,5.1,accepted",
        ]
    )
    header, *listed = rows(rows_not_used_csv(results_of(write_lab(tmp_path, {"qc/µ.csv": export}))))
    assert header[:4] == ["file", "row", "content", "reason"]
    assert [(file, row, reason) for file, row, _, reason, *_ in listed] == [
        ("qc/µ.csv", "5", "not_numeric"),
        ("qc/µ.csv", "6", "rejected"),
        ("qc/µ.csv", "7", "invalid"),
    ]
    assert all(text in line[2] for text, line in zip(("ND", "7.7", "yesterday"), listed, strict=True))


def test_a_clean_lab_has_an_empty_list_and_no_suggestions(tmp_path):
    results = results_of(write_lab(tmp_path, {"qc/qc.csv": "date,measurand,value\n2024-06-01,K,4.1\n2024-06-02,K,4.2"}))
    assert len(rows(rows_not_used_csv(results))) == 1
    assert suggested_exclusions_csv(results) is None


@given(text=st.text(alphabet="=+-@;,\"' \t\r\n1.A(", max_size=8))
def test_no_cell_starts_a_formula_whichever_separator_excel_uses(varied, text):
    row = UnusedRow(file=text, sheet=text, row=2, content=text, reason="invalid", detail=text)
    content = rows_not_used_csv(replace(varied, rows_not_used=(row,)))
    for delimiter in ",;":
        for cell in (cell for line in rows(content, delimiter) for cell in line):
            assert not re.match(r"[=+@]|-.*[A(]", cell), content


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"time": ""},
        {"name": 'Kalium, "µ"; 钾'},
        {"name": "K;=1+1", "instrument": "'=2"},
        *({"name": text, "instrument": text} for text in FORMULA_LIKE[:4]),
        {"more": {"measurands.csv": "measurand,aliases\nPotassium,K"}},
        {"more": {"lab.toml": '[[procedure]]\nname = "Site A"\ninstruments = ["One"]'}},
    ],
    ids=str,
)
def test_suggested_exclusions_leave_out_just_the_outliers_when_pasted(tmp_path, options):
    lab = lab_with_blunders(tmp_path, **options)
    suggested = suggested_exclusions_csv(results_of(lab))
    header, *lines = rows(suggested)
    assert [line[header.index("value")] for line in lines] == ["9.125", "0.00004"]
    assert not any(cell.startswith(tuple("=+-@")) for line in lines for cell in line)
    after = results_of(write_lab(lab, {"exclusions.csv": suggested}))
    assert after.complete
    assert after.inputs[0].not_used == {"excluded": 2}
    assert after.measurands[0].levels[0].u_imp < 0.06
    assert suggested_exclusions_csv(after) is None


def test_suggested_lines_fit_under_the_headings_that_init_writes(tmp_path):
    assert qcmu("init", tmp_path).code == 0
    lab = lab_with_blunders(tmp_path)
    _, lines = suggested_exclusions_csv(results_of(lab)).split(b"\n", 1)
    write_lab(lab, {"exclusions.csv": (lab / "exclusions.csv").read_bytes() + lines})
    assert results_of(lab).inputs[0].not_used == {"excluded": 2}
