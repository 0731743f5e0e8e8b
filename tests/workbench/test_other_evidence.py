"""A lab with no QC at all: from its first rows in the workbench to an issued report that names no patient."""

import io
import zipfile
from html import escape

import pytest

from support import pdf_text, qcmu, write_lab
from workbench.visitors import Visitor, text_of

PAIRS = [(12, 14), (48, 45), (101, 108), (7, 6), (230, 221), (64, 66)]
FROM_THE_LIS = "Patient,measurand,date,first,second,Comment\n" + "".join(
    f"Quixley {place},ESR,2025-12-03,{first},{second},ward of Quixley\n" for place, (first, second) in enumerate(PAIRS)
)
SLIPPED = "Quixley,ESR,Quixley,3,4,\nAnn,Quixley,ESR,2025-12-03,3,4,x\nQuixley,ESR,2025-12-03,Quixley,4,\n"


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    files = {"lab.toml": '[policy]\nperiod = "2025-12"\n', "duplicates/lis.csv": FROM_THE_LIS + SLIPPED}
    lab = write_lab(tmp_path_factory.mktemp("lab"), files)
    visitor = Visitor(lab)
    form = visitor.post("/register", {"name": "Eosinophils", "table": "counts"}).location
    assert f'action="{escape(form)}"' in visitor.get(form).text
    assert visitor.post(form, {"kind": "differential", "cells": "100"}).status_code == 303
    assert qcmu("report", lab, "--jobs", 1).code == 3
    return lab


def test_the_screens_show_each_kind_and_the_register(issued):
    visitor = Visitor(issued)
    assert "stands for 1.6 to 11.3 %" in text_of(visitor.get("/test?name=Eosinophils"))
    assert "at least ±14 %" in text_of(visitor.get("/"))
    register = text_of(visitor.get("/register"))
    assert "Eosinophils Counting statistics" in register
    assert "Only a lower bound or a first estimate for Eosinophils and ESR" in register
    answer = text_of(visitor.post("/look-up", {"test": "eosinophils", "value": "20 %"}))
    assert "12.7 to 29.2 %" in answer
    assert "lower bound" in answer


def test_the_report_verifies_and_the_command_answers(issued):
    assert qcmu("verify", issued).code == 0
    answer = qcmu("query", issued, "ESR", "100", "--json").json
    assert answer["assessments"][0]["figures"]["U"] == pytest.approx(2 * 6.983692, abs=1e-5)
    assert "percentage" in qcmu("query", issued, "Eosinophils", "120").err
    assert "repeatability only" in " ".join(pdf_text(issued / "reports/2025-12/r1/handbook.pdf"))


def test_nothing_that_qcmu_stores_names_a_patient(issued):
    stored = [path for folder in ("reports", "history") for path in (issued / folder).rglob("*") if path.is_file()]
    assert {path.suffix for path in stored} >= {".zip", ".xlsx", ".pdf", ".csv", ".json", ""}
    for path in stored:
        content = path.read_bytes()
        if zipfile.is_zipfile(path):
            archive = zipfile.ZipFile(io.BytesIO(content))
            content = b"".join(map(archive.read, archive.namelist()))
        elif path.suffix == ".pdf":
            content = " ".join(pdf_text(path)).encode()
        assert b"Quixley" not in content, path


def test_a_new_lab_starts_with_a_verification_that_is_typed_in(tmp_path):
    visitor = Visitor(tmp_path)
    grid = visitor.post("/register", {"name": "Ferritin", "table": "verification"}).location
    rows = enumerate([(1, 9), (1, 11), (2, 9), (2, 11)])
    cells = {
        f"{at}-{name}": str(cell)
        for at, row in rows
        for name, cell in zip(("id", "run", "value"), ("", *row), strict=True)
    }
    shown = visitor.post(grid, {"level": "1", **cells}).location
    assert "a provisional uncertainty of ±2.8" in text_of(visitor.get(shown))
