import io
import math
import subprocess
import zipfile
from dataclasses import replace

import openpyxl
import pytest

from outputs.labs import FORMULA_LIKE, METHODS
from qcmu.model.plain import to_plain
from qcmu.render.workbook.book import workbook_bytes
from support import program

HEADING_ROW = 3
LEVEL_KEYS = {
    "n": "n",
    "Mean": "mean",
    "u_Imp": "u_imp",
    "CV, %": "cv_percent",
    "u_Bias in u_Proc": "u_bias",
    "u_cal": "u_cal",
    "u_Proc": "u_proc",
    "U": "U",
    "U_uncorrected": "U_uncorrected",
    "U_stated": "U_stated",
    "U_stated, %": "U_percent",
}
STUDY_KEYS = {
    "Mean": "mean",
    "SD": "sd",
    "u_Ref": "u_ref",
    "u_Rep": "u_rep",
    "Bias": "bias",
    "u_Bias": "u_bias",
    "t": "t",
    "Degrees of freedom": "dof",
    "p": "p",
}


def opened(content, *, values):
    return openpyxl.load_workbook(io.BytesIO(content), data_only=values)


def cells(book, sheet):
    heading, *rows = book[sheet].iter_rows(min_row=HEADING_ROW)
    return [{name.value: cell for name, cell in zip(heading, row, strict=True)} for row in rows]


def first_row(book, sheet, measurand):
    return next(row for row in cells(book, sheet) if row["Measurand"].value == measurand)


def near(value):
    return pytest.approx(value, rel=1e-9, abs=1e-13) if isinstance(value, float) else value


@pytest.fixture(scope="module")
def content(varied):
    return workbook_bytes(varied)


@pytest.fixture(scope="module")
def recalculated(content, tmp_path_factory):
    """By LibreOffice, from copies that openpyxl has saved without their stored values."""
    folder = tmp_path_factory.mktemp("workbook")
    book = opened(content, values=False)
    book.save(folder / "issued.xlsx")
    for method in METHODS:
        first_row(book, "Series", f"plain by {method}")["SD"].value = 0.5
        first_row(book, "Replicates", f"uncorrected by {method}")["Result"].value += 1
        first_row(book, "EQA samples", f"eqa by {method}")["Result"].value += 1
    book.save(folder / "edited.xlsx")
    assert first_row(opened((folder / "issued.xlsx").read_bytes(), values=True), "Results", "=1+1")["U"].value is None
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", "xlsx", "--outdir", "out"]
    subprocess.run([*command, "issued.xlsx", "edited.xlsx"], cwd=folder, check=True, capture_output=True, timeout=300)
    return {path.stem: opened(path.read_bytes(), values=True) for path in (folder / "out").iterdir()}


def assert_holds_results_json(book, results):
    measurands = to_plain(results)["measurands"]
    levels = [(each["name"], level) for each in measurands for level in each["levels"]]
    for row, (name, level) in zip(cells(book, "Results"), levels, strict=True):
        expected = {heading: near(level[key]) for heading, key in LEVEL_KEYS.items()}
        assert {heading: row[heading].value for heading in LEVEL_KEYS} == expected, name
        assert (
            row["Goal is"].value == {"met": "met", "not_met": "not met", "no_goal": "not set"}[level["goal"]["verdict"]]
        )
        assert (row["Measurand"].value.strip(), row["The two agree"].value) == (name, "yes")
    studies = [(each["name"], study) for each in measurands for study in each["bias"]]
    for row, (name, study) in zip(cells(book, "Bias studies"), studies, strict=True):
        expected = {heading: near(study[key]) for heading, key in STUDY_KEYS.items()}
        assert {heading: row[heading].value for heading in STUDY_KEYS} == expected, name
        assert row["Significant"].value == ("yes" if study["significant"] else "no")


def test_the_lab_takes_every_way_from_sd_to_u(varied):
    levels = [(each.method, level) for each in varied.measurands for level in each.levels]
    assert varied.complete
    assert {level.pooling for _, level in levels} == {"single", "weighted", "unweighted"}
    assert {level.goal.verdict for _, level in levels} == {"met", "not_met", "no_goal"}
    assert any(level.floor_applied for _, level in levels)
    states = ("not_evaluated", "not_significant", "corrected", "uncorrected")
    assert {(method, level.bias.state) for method, level in levels} == {
        *((method, state) for method in ("white", "iso20914") for state in states),
        *(("nordtest", state) for state in ("not_evaluated", "in_uncertainty")),
    }


def test_the_stored_values_are_those_of_results_json(content, varied):
    assert_holds_results_json(opened(content, values=True), varied)


def test_libreoffice_recalculates_the_numbers_of_results_json(recalculated, varied):
    assert_holds_results_json(recalculated["issued"], varied)


def test_every_formula_gives_its_stored_value(content, recalculated):
    stored = opened(content, values=True)
    formulas = [
        cell for sheet in opened(content, values=False) for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert len(formulas) > 1000
    places = [(cell.parent.title, cell.coordinate) for cell in formulas]
    values = [(sheet, at, recalculated["issued"][sheet][at].value, stored[sheet][at].value) for sheet, at in places]
    assert [(sheet, at, found, kept) for sheet, at, found, kept in values if found != near(kept)] == []


@pytest.mark.parametrize("method", METHODS)
def test_u_follows_an_edited_sd_replicate_or_eqa_result(recalculated, varied, method):
    book = recalculated["edited"]
    assert first_row(book, "Results", f"plain by {method}")["U_stated"].value == pytest.approx(2 * 0.5)
    for case in ("plain", "uncorrected", "eqa"):
        assert first_row(book, "Results", f"{case} by {method}")["The two agree"].value == "NO"
    assert first_row(book, "Results", f"lots by {method}")["The two agree"].value == "yes"


def test_calculated_results_and_budgets_are_listed(recalculated, varied):
    rows = {row["Name"].value: row for row in cells(recalculated["issued"], "Calculated")}
    assert rows["Sum"]["U"].value == pytest.approx(2 * math.sqrt(9 + 16 - 2 * 0.5 * 3 * 4))
    assert rows["Quotient"]["U"].value == near(varied.calculated[0].points[-1].U)


def test_every_finding_and_every_gap_is_listed(content, varied):
    book = opened(content, values=True)
    assert [row["What was seen"].value for row in cells(book, "Findings")] == [each.message for each in varied.findings]
    assert [(row["Test"].value, row["Reason"].value) for row in cells(book, "Not evaluated")] == [
        ("Sweat chloride", "=Referred")
    ]
    assert "Simulated data" in book["Results"]["A1"].value


def test_users_text_never_becomes_a_formula_or_a_link(content, recalculated):
    formulas = [
        cell.value for sheet in opened(content, values=False) for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert not [each for each in formulas if any(text in each for text in (*FORMULA_LIKE, "Referred", "Laboratory"))]
    for heading in ("Measurand", "Control lot", "Instrument"):
        assert {str(row[heading].value).strip() for row in cells(recalculated["issued"], "Series")} >= set(FORMULA_LIKE)
    assert not [name for name in zipfile.ZipFile(io.BytesIO(content)).namelist() if "worksheets/_rels" in name]


@pytest.mark.parametrize("name", ["a\x00b\x1b", "lone \ud800", "\uffff", "x" * 40_000], ids=range(4))
def test_text_that_xml_cannot_hold_leaves_the_workbook_whole(varied, name):
    results = replace(varied, measurands=(replace(varied.measurands[0], name=name),), findings=())
    row = cells(opened(workbook_bytes(results), values=True), "Results")[0]
    assert row["Measurand"].value
    assert row["U"].value == near(varied.measurands[0].levels[0].U)


def test_the_same_results_give_the_same_bytes(content, varied):
    assert workbook_bytes(varied) == content
    assert opened(content, values=True).properties.modified.date() == varied.window.end
