"""Reading a workbook back, and setting it against results.json."""

import io

import openpyxl
import pytest

from qcmu.model.plain import to_plain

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


def first_row(book, sheet, measurand, **others):
    sought = {"Measurand": measurand} | others
    return next(row for row in cells(book, sheet) if all(row[key].value == text for key, text in sought.items()))


def near(value):
    return pytest.approx(value, rel=1e-9, abs=1e-13) if isinstance(value, float) else value


def assert_holds_results_json(book, results, method=None):
    """The rows of one method's measurands, or of all."""
    measurands = [test for test in to_plain(results)["measurands"] if method in (None, test["method"])]
    names = {test["name"] for test in measurands}

    def rows(sheet):
        return [row for row in cells(book, sheet) if not method or row["Measurand"].value.strip() in names]

    levels = [(test["name"], level) for test in measurands for level in test["levels"]]
    for row, (name, level) in zip(rows("Results"), levels, strict=True):
        expected = {heading: near(level[key]) for heading, key in LEVEL_KEYS.items()}
        assert {heading: row[heading].value for heading in LEVEL_KEYS} == expected, name
        assert (
            row["Goal is"].value == {"met": "met", "not_met": "not met", "no_goal": "not set"}[level["goal"]["verdict"]]
        )
        assert (row["Measurand"].value.strip(), row["The two agree"].value) == (name, "yes")
    studies = [(test["name"], study) for test in measurands for study in test["bias"]]
    for row, (name, study) in zip(rows("Bias studies"), studies, strict=True):
        expected = {heading: near(study[key]) for heading, key in STUDY_KEYS.items()}
        assert {heading: row[heading].value for heading in STUDY_KEYS} == expected, name
        assert row["Significant"].value == ("yes" if study["significant"] else "no")
