import contextlib
import csv
import datetime as dt
import io
import random
import subprocess
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest_support import export, read, refusal, rows, table, workbook
from qcmu.ingest import limits
from qcmu.model.errors import InputError
from qcmu.model.tables import Amount
from support import program

HEADER = ["Date", "Time", "Test", "Lot", "Result"]
CELLS = [HEADER, [dt.date(2026, 1, 15), dt.time(7, 30), "Harnsäure", (123, "00000"), 0.1 + 0.2]]
EXPECTED = [(dt.datetime(2026, 1, 15, 7, 30), "Harnsäure", "00123", 0.3, 1)]
READ = "date measurand control_lot value decimals"
HTML = """<html><head><style>td {}</style><title>QC</title></head><body><h1>QC results</h1><table>
<tr><th>Date<th>Time<th>Test<th>Lot<th>Result</tr>
<tr><td>2026-01-15</td><td>07:30</td><td><b>Harns&auml;ure</b>&nbsp;</td><td>00123</td><td>0,3</td></tr></table>"""
XML = (
    '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Styles><Style ss:ID="a">'
    '<NumberFormat ss:Format="00000"/></Style></Styles><Worksheet ss:Name="QC"><Table><Row>'
    + "".join(f'<Cell><Data ss:Type="String">{name}</Data></Cell>' for name in HEADER)
    + '</Row><Row><Cell><Data ss:Type="DateTime">2026-01-15T07:30:00.000</Data></Cell><Cell ss:Index="3">'
    '<Data ss:Type="String">Harnsäure</Data></Cell><Cell ss:StyleID="a"><Data ss:Type="Number">123</Data></Cell>'
    '<Cell><Data ss:Type="Number">0.30000000000000004</Data></Cell></Row></Table></Worksheet></Workbook>'
)


@pytest.fixture(scope="module")
def saved_by_libreoffice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    (folder / "qc.xlsx").write_bytes(workbook({"QC": [HEADER, [*CELLS[1][:3], "00123", 0.3]]}))
    goals = [["K", (0.021, "0.0%"), 1], ["Na", 0.021, 1], *([f"T{n}", (n / 100, "0%"), 1] for n in range(1, 500))]
    (folder / "goals.xlsx").write_bytes(
        workbook({"Notes": [["None"]], "Tests": [["measurand", "goal", "goal_k"], *goals]})
    )
    (folder / "lots.xlsx").write_bytes(
        workbook({"QC": [["Date", "Test", "Lot", "Result"], ["2026-01-15", "K", (123, "00000"), 4.1]]})
    )
    for suffix in ("xls", "ods"):
        command = [program("soffice"), f"-env:UserInstallation={folder.as_uri()}/profile", "--headless", "--convert-to"]
        subprocess.run(
            [*command, suffix, "qc.xlsx", "goals.xlsx", "lots.xlsx"], cwd=folder, check=True, capture_output=True
        )
    return {path.name: path.read_bytes() for path in folder.glob("*.*")}


@pytest.mark.parametrize("content", [workbook({"QC": CELLS}), HTML.encode("cp1252"), XML], ids=["xlsx", "html", "xml"])
def test_a_format_is_told_from_the_content(content):
    assert rows(content, READ) == EXPECTED


def test_xls_and_ods(saved_by_libreoffice):
    assert rows(saved_by_libreoffice["qc.xls"], READ) == rows(saved_by_libreoffice["qc.ods"], READ) == EXPECTED
    for name in ("goals.ods", "goals.xls"):
        assert [each.goal for each in table("measurands", saved_by_libreoffice[name]).rows] == [
            Amount(0.021, relative=True),
            Amount(0.021, relative=False),
            *(Amount(percent / 100, relative=True) for percent in range(1, 500)),
        ]
    assert rows(saved_by_libreoffice["lots.xls"], "control_lot value") == [("00123", 4.1)]


def test_a_workbooks_own_numbers_are_not_read_by_the_custom_of_its_text():
    lines = [["Date", "Test", "Result"], *(["2026-01-15", "K", cell] for cell in (1.234, "1,25", (0.052, "0.0%")))]
    assert rows(workbook({"QC": lines}), "value unit") == [(1.234, ""), (1.25, ""), (5.2, "%")]


def test_a_merged_date_holds_for_each_of_its_rows():
    lines = [["Date", "Test", "Result"], [dt.date(2026, 1, 15), "K", 4.1], ["", "Na", 140]]
    assert set(rows(workbook({"QC": lines}, merge=["A2:A3"]), "date")) == {(dt.datetime(2026, 1, 15),)}


def test_a_sheet_that_cannot_be_read_stops_the_run_and_one_with_no_results_is_named():
    notes, strange = [["Read me"], ["Ask the quality manager"]], [["Date", "Test", "Zahl"], ["2026-01-15", "K", 4]]
    assert [each.name for each in export(workbook({"Notes": notes, "QC": CELLS})).passed_over] == [
        "export.csv, sheet Notes"
    ]
    assert 'sheet = ["QC"]' in refusal(workbook({"Other": strange, "QC": CELLS}))
    assert len(read(workbook({"Other": strange, "QC": CELLS}), sheet="QC")) == 1


@pytest.mark.parametrize(
    ("encoding", "name", "unit"),
    [
        *((each, "Harnsäure", "µmol/L") for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((each, "Créatinine", "µmol/L") for each in ("cp1252", "cp850", "mac_roman")),
        ("cp1252", "K", "µg/L"),
        ("cp1252", "Reação à proteína", "10³/µL"),
        ("cp1250", "Żelazo całkowite", "µmol/L"),
        ("cp1250", "Hořčík", "mmol/L"),
        ("cp1251", "Глюкоза", "ммоль/л"),
        ("cp1253", "Γλυκόζη", "mg/dL"),
        ("cp1254", "Açlık kan şekeri", "mg/dL"),
        ("cp932", "クレアチニン", "mg/dL"),
        ("cp932", "総蛋白", "g/dL"),
        ("gb18030", "葡萄糖", "μmol/L"),
        ("cp949", "포도당", "mg/dL"),
        ("cp950", "總膽固醇", "mg/dL"),
    ],
)
def test_encodings(encoding, name, unit):
    content = f"Date,Test,Unit,Result\r\n2026-01-15,{name},{unit},4.1\r\n".encode(encoding)
    assert rows(content, "measurand unit") == [(name, unit)]


def test_a_stated_encoding_holds():
    assert rows("Date,Test,Result\n2026-01-15,Šķidrums,4\n".encode("cp1257"), "measurand", encoding="cp1257") == [
        ("Šķidrums",)
    ]


def test_lines_in_two_encodings_name_one_measurand():
    line = "2026-01-15,Harnsäure,4.1\n"
    assert set(read(b"Date,Test,Result\n" + line.encode() + line.encode("cp1252"))["measurand"]) == {"Harnsäure"}


WORDS = st.text("abcXYZ äéµ,;|\"'0-", min_size=1, max_size=12).map(lambda text: f"T{text}x")
RESULTS = st.tuples(
    st.datetimes(dt.datetime(2000, 1, 1), dt.datetime(2040, 1, 1)).map(lambda each: each.replace(microsecond=0)),
    WORDS,
    st.from_regex(r"\A0[0-9]{1,5}\Z"),
    st.decimals(-100_000, 100_000, places=2),
    WORDS | st.just(""),
)


@settings(max_examples=150)
@given(
    results=st.lists(RESULTS, max_size=8),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    moment=st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H%M%S"]),
    order=st.permutations(range(5)),
    titles=st.sampled_from([[], [["QC export"], []], [["Printed", "2026-02-01"]]]),
    footer=st.sampled_from([[], [[], ["End of report"]]]),
    copies=st.sampled_from([1, 1, 1, 600]),
)
def test_random_tables_in_random_dialects_are_read_back_exactly(
    results, separator, quoting, line_end, encoding, marks, moment, order, titles, footer, copies
):
    first = dt.datetime(2026, 1, 25, 7, 30)
    results = [(first + dt.timedelta(minutes=at), "K", "007", 4.25, "") for at in range(copies)] + results
    thousands = str.maketrans(dict(zip(",.", marks, strict=True)))
    lines = [("Date", "Test", "Lot", "Result", "Comment")]
    lines += [
        (when.strftime(moment), name, lot, f"{value:,.2f}".translate(thousands), note)
        for when, name, lot, value, note in results
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=line_end)
    writer.writerows([*titles, *([line[at] for at in order] for line in lines), *footer])
    assert rows(text.getvalue().encode(encoding), "row date measurand control_lot value comment") == [
        (row, when, name, lot, float(value), note)
        for row, (when, name, lot, value, note) in enumerate(results, start=len(titles) + 2)
    ]


def mutations(content, count, seed):
    chance = random.Random(seed)
    for _ in range(count):
        changed = bytearray(content)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(changed))
            other = chance.randrange(len(changed))
            new = chance.choice(
                [b"", chance.randbytes(1), changed[other : other + 20], *(bytes([each]) for each in b'",;\n09<')]
            )
            changed[at : at + chance.choice([0, 1, 1, 8])] = new
        yield bytes(changed[: chance.randrange(len(changed))] if chance.random() < 0.2 else changed)


def with_mutated_part(content, seed):
    """A changed byte in a ZIP fails its checksum, so the damage must be done inside."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy, "w") as new:
        part = random.Random(seed).choice(
            [
                name
                for name in old.namelist()
                if any(each in name for each in ("sheet1", "styles", "Strings", "content"))
            ]
        )
        for name in old.namelist():
            new.writestr(name, next(mutations(old.read(name), 1, seed)) if name == part else old.read(name))
    return copy.getvalue()


def outcomes(contents):
    seen = set()
    for content in contents:
        try:
            read(content)
            seen.add("result")
        except InputError as error:
            assert str(error).startswith("export.csv")
            seen.add("refusal")
    return seen


DAMAGED = {
    "long": b"QC\nDate,Time,Type,Test,Level,Result,Status\n"
    + b'25/01/2026,07:30:12,QC,"K",1,4.1,OK\n25/01/2026,08:00:01,Patient,K,,5,\n' * 3,
    "wide": "Lot: 7\nDatum;Kontrolle;K [mmol/l];CK\n25.01.2026;Normal;4,1;1.008,5\nMittelwert;;4;9\n".encode("utf-16"),
    "levels": b"Date,K,,Na,\n,L1,L2,L1,L2\n2026-01-15,4,6,120,150\n2026-01-16,4,6,120,150\n",
    "summaries": b"Month,Test,N,Mean,SD\n2026-01,K,60,4.1,0.05\n2026-02,K,60,4.1,0.05\n",
    "unity": b"Point|20260115|1|2|999999|45870|166|063|0421|0006|93|6|OP1|||5.82|\r\n" * 2,
    "html": HTML.encode(),
    "xml": XML.encode(),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_text_gives_a_result_or_a_refusal(name):
    assert outcomes(mutations(DAMAGED[name], 60, name)) == {"result", "refusal"}


def test_damaged_workbooks_give_a_result_or_a_refusal(saved_by_libreoffice):
    for content in (workbook({"QC": CELLS}), saved_by_libreoffice["qc.ods"]):
        damaged = [*mutations(content, 10, 1), *(with_mutated_part(content, seed) for seed in range(40))]
        assert outcomes(damaged) == {"result", "refusal"}
    assert outcomes(mutations(saved_by_libreoffice["qc.xls"], 12, 1)) == {"result", "refusal"}


def test_a_damaged_table_gives_rows_or_a_refusal():
    content = b"measurand,material,certified_value,certified_U,certified_k,date,value\n"
    content += b"K,M,4,2%,2,2026-01-15,4.1\n,,,,,2026-01-15,4\n"
    counts = set()
    for damaged in mutations(content, 60, 1):
        with contextlib.suppress(InputError):
            counts.add(len(table("crm", damaged).rows))
    assert counts == {0, 1, 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (b"%PDF-1.7", "it is a PDF"),
        (random.Random(1).randbytes(3000), "neither text nor a workbook"),
        (workbook({"QC": CELLS})[:900], "damaged or cut short"),
        (HTML[:-20], "cut short"),
        ("Date,Test,Result\n2026-01-15,K,4," + "x" * 40_000, "row 2: a cell has 40,000 characters"),
        ("Date" + ",x" * 3000, "3,001 columns, and the limit is 2,000"),
        (workbook({"QC": [*CELLS, *[[]] * 100_000, [""] * 999 + ["stray"]]}), "cells, and the limit is"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_limits_on_rows_and_on_the_unpacked_size(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 10)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    assert "21 rows, and the limit is 10" in refusal("Date,Test,Result\n" + "2026-01-15,K,4\n" * 20)
    assert "bytes when unpacked" in refusal(workbook({"QC": CELLS}))
