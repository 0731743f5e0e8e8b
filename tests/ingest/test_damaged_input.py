"""Files that were damaged, emptied, misnamed or never an export."""

import random

import pytest

from ingest_support import export, refusal, rows, table
from qcmu.ingest.discovery import find_inputs
from qcmu.ingest.lab import read_lab
from qcmu.model.errors import InputError
from qcmu.model.tables import Amount

QC = "Date,Test,Result\r\n" + "".join(f"2026-01-{day:02},K,4.{day}\r\n" for day in range(1, 29))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize(("start", "end"), [(0, 1), (0, 0.3), (0.4, 0.45), (0.5, 1), (0.99, 1)])
def test_a_run_of_zero_bytes_is_refused_wherever_it_lies(encoding, start, end):
    content = bytearray(QC.encode(encoding))
    first, last = int(start * len(content)), int(end * len(content))
    content[first:last] = bytes(last - first)
    assert "damaged" in refusal(bytes(content))


def test_zero_bytes_that_end_records_or_pad_cells_are_no_damage():
    padded = QC.replace(",K,", ",K\0\0\0\0,")
    assert rows(QC.replace("\r\n", "\r\n\0"), "value") == rows(padded, "value") == rows(QC, "value")
    assert "zero bytes" in refusal(padded[:-100] + "\0" * 100)


@pytest.mark.parametrize(
    ("content", "standard"),
    [
        (b"\x05\x021H|\\^&|||Analyser\r\x0345\r\n\x022P|1\r\x033F\r\n" * 20, "ASTM"),
        ("H|\\^&|||Analyser\rP|1\r".encode("utf-16"), "ASTM"),
        (b"08:15:02 RX <STX>4R|1|^^^GLU|5.28|mmol/L<CR>\n" * 3, "ASTM"),
        (b"\x0bMSH|^~\\&|Analyser||LIS||20260115||OUL^R22|1|P|2.5\rOBX|1|NM|GLU||5.28\r\x1c\r", "HL7"),
    ],
)
def test_a_capture_is_named_with_what_to_export(content, standard):
    assert f"capture of {standard} messages" in refusal(content)


def split(heading, mean, sd, after=""):
    chance = random.Random(1)
    values = [round(chance.gauss(mean, sd), 2) for _ in range(56)]
    lines = (f"2026-01-{at // 2 + 1:02},K,{value:.2f}{after}\n".replace(".", ",") for at, value in enumerate(values))
    return f"Date,Test,Result{heading}\n{''.join(lines)}", [(value,) for value in values]


@pytest.mark.parametrize(
    "case",
    [(",Comment", 140, 3), (",Uwagi", 5, 0.3), (",Uwagi", 7.4, 0.02), ("", 5, 0.3), (",Unit", 5, 0.3, ",mmol/L")],
)
def test_decimals_in_the_next_cell_are_asked_about(case):
    content, values = split(*case)
    assert "split_decimals:" in [question.id for question in export(content).questions]
    assert rows(content, "value") == rows(content, "value", split_decimals=True) == values
    assert not export(content, split_decimals=True).questions


@pytest.mark.parametrize("written", ["{:g}", "{:.1f}"])
def test_decimals_that_push_the_level_aside(written):
    values = [138 + step * 7 % 40 / 10 for step in range(28)]
    lines = (f"2026-01-{day:02},Na,{written.format(value)},1\n" for day, value in enumerate(values, start=1))
    content = "Date,Test,Result,Level,Comment\n" + "".join(lines).replace(".", ",")
    assert rows(content, "value level") == [(pytest.approx(value), "1") for value in values]


def test_a_rack_beside_whole_results_is_no_decimal():
    chance = random.Random(1)
    for _ in range(20):
        lines = (f"2026-01-{day:02},Na,{chance.gauss(140, 1):.0f},{chance.randint(1, 9)}\n" for day in range(1, 29))
        questions = export("Date,Test,Result,Rack\n" + "".join(lines)).questions
        assert "split_decimals:" not in [question.id for question in questions]


@pytest.mark.parametrize(
    ("cells", "goals"),
    [
        (["0.021"], [None]),
        (["0.021", "0.125"], [None, None]),
        (["0.021", "0.25", "4"], [None, 0.0025, 0.04]),
        (["0.021%", "0.25"], [0.00021, 0.0025]),
    ],
)
def test_a_fraction_under_a_heading_of_percent(cells, goals):
    read = table("measurands", "measurand,goal (%),goal_k\n" + "".join(f"T{cell},{cell},1\n" for cell in cells))
    assert [row.goal for row in read.rows] == [goal and Amount(goal, relative=True) for goal in goals]
    assert len(read.set_aside) == goals.count(None)
    assert goals[0] or "Write 2.1% or 0.021%" in str(read.set_aside[0].problem)


def not_read(folder, files):
    for name, content in ({"qc/a.csv": QC.encode()} | files).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return {unread.name: str(unread.reason) for unread in read_lab(find_inputs([folder])).tables.passed_over}


def test_an_empty_file_is_named(tmp_path):
    files = {"lab.toml": b"", "crm/studies.csv": b"\xef\xbb\xbf\r\n", "lots.csv": b",,\n", "budgets/a.toml": b""}
    named = not_read(tmp_path, files)
    assert named.keys() == files.keys()
    assert all(reason.startswith("It is empty.") for reason in named.values())


@pytest.mark.parametrize("name", ["lab.toml", "measurands.csv"])
def test_settings_and_tables_of_zeros_are_refused(tmp_path, name):
    with pytest.raises(InputError, match=f"^{name}: it is damaged"):
        not_read(tmp_path, {name: bytes(300)})


def test_a_misnamed_folder_is_named_and_qcmus_own_are_not(tmp_path):
    names = ["crm studies/a.csv", "budget/b.toml", "measurands.csv.txt", "certificates/c.pdf", "Open workbench.bat"]
    own = ["history/1.csv", "withdrawn/a.csv", "reports/2026-01/r1/results.xlsx"]
    assert not_read(tmp_path, dict.fromkeys(names + own, b"x")).keys() == {
        "crm studies/",
        "budget/",
        "measurands.csv.txt",
    }
