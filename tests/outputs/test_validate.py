import re
import shutil

import pytest

from qcmu.cli.validate import run_captured
from qcmu.evaluation import scale
from qcmu.methods import iso20914
from qcmu.metrology import bias, goals, propagation
from qcmu.model.validation import Check
from qcmu.workflows import validate
from qcmu.workflows.validate_checks import compare
from support import pdf_text, qcmu

EXAMPLES = validate.EXAMPLES


@pytest.fixture
def only(tmp_path, monkeypatch):
    """Validate against one file of examples, which is quick."""

    def keep(name):
        folder = tmp_path / "examples"
        folder.mkdir()
        monkeypatch.setattr(validate, "EXAMPLES", folder)
        return shutil.copyfile(EXAMPLES / name, folder / name)

    return keep


def test_every_example_passes_and_the_pdf_says_what_was_run(tmp_path):
    run = qcmu("validate", "--out", tmp_path / "new")
    assert (run.code, run.err) == (0, "")
    checks = sum(path.read_text(encoding="utf-8").count("{ what = ") for path in EXAMPLES.glob("*.toml"))
    assert f"All {checks} checks passed" in run.out
    (pdf,) = (tmp_path / "new").iterdir()
    first, *rest = pdf_text(pdf)
    for text in (f"all {checks} checks", "Clin Biochem Rev 2008", "Signature", "second hand"):
        assert text in first
    assert all(re.search(rf"{name} \d+\.\d+", first) for name in ("qcmu", "python", "pandas", "scipy"))
    text = " ".join(rest)
    assert "recomputed 3.232154 3.232153" in text
    assert len(re.findall(r"\bPass\b", text)) == checks
    assert "FAIL" not in first + text


def test_a_wrong_formula_fails_the_validation_and_its_pdf(only, tmp_path, monkeypatch):
    only("01-white-2008.toml")
    monkeypatch.setattr(bias, "U_BIAS", bias.U_BIAS.but(formula="u_Ref + u_Rep"))
    run = qcmu("validate", "--out", tmp_path)
    assert run.code == 1
    # 0.0365 + 0.0472582
    assert re.search(r"u_Bias: expected 0.0597125 .* obtained 0.083758", run.err)
    (pdf,) = tmp_path.glob("*-FAILED.pdf")
    first, second, *_ = pdf_text(pdf)
    assert "Do not issue reports" in first
    assert re.search(r"0.0597125 0.083758\d+ ±0.00000005 FAIL", second)
    assert re.search(r"0.1494434 0.149443\d+ ±0.00000005 Pass", second)


@pytest.mark.parametrize(
    ("examples", "module", "name", "wrong"),
    [
        ("05-iso-ts-20914.toml", iso20914, "SD_OF_LOTS", iso20914.SD_OF_LOTS.but(formula="Σ(s) / m")),
        ("09-gum.toml", propagation, "covariance_terms", lambda *, terms, correlations: dict.fromkeys(correlations, 0)),
        ("14-rounding.toml", scale, "reported_uncertainty", lambda value, *, decimals, shared: f"{value:.{decimals}f}"),
        ("15-other-formulas.toml", goals, "TOTAL_ERROR", goals.TOTAL_ERROR.but(formula="abs(bias) + 1.96 * u_Imp")),
    ],
)
def test_other_wrong_formulas_give_wrong_values(only, monkeypatch, examples, module, name, wrong):
    only(examples)
    monkeypatch.setattr(module, name, wrong)
    validation = validate.run_examples(run_captured)
    assert 0 < validation.failed < validation.checks
    assert not any(case.problem for case in validation.references[0].cases)


def test_a_crash_fails_its_case_and_the_others_still_run(only):
    only("06-nordtest-tr-537.toml")
    calls = []

    def crashing_once(arguments):
        calls.append(arguments)
        return run_captured(arguments) if len(calls) > 1 else 1 / 0

    first, *others = validate.run_examples(crashing_once).references[0].cases
    assert "ZeroDivisionError" in str(first.problem)
    assert not any(each.passed for each in first.checks)
    assert [each.passed for each in others] == [True] * 3


def test_an_earlier_report_is_never_overwritten(only, tmp_path, monkeypatch):
    only("10-eurachem.toml")
    monkeypatch.chdir(tmp_path)
    assert [qcmu("validate").code for _ in range(2)] == [0, 0]
    assert len(list(tmp_path.glob("*.pdf"))) == 2


def test_a_folder_that_cannot_be_written_is_named(only, tmp_path):
    example = only("10-eurachem.toml")
    run = qcmu("validate", "--out", example / "below")
    assert run.code == 1
    assert "--out" in run.err


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("name = 1")])
def test_missing_or_damaged_examples_are_no_pass(only, tmp_path, damage):
    damage(only("10-eurachem.toml"))
    run = qcmu("validate", "--out", tmp_path)
    assert run.code == 1
    assert "nothing was validated" in run.err
    assert not list(tmp_path.glob("*.pdf"))


@pytest.mark.parametrize(
    ("expects", "passing", "failing"),
    [
        ({"number": "0.250"}, [0.2495, 0.2505], [0.24949, 0.25051, -0.25, "0.250", None, float("nan")]),
        ({"number": "1.0"}, [1], [True]),
        ({"number": "3.24", "tolerance": "0.02", "note": "rounded"}, [3.22], [3.219]),
        ({"between": ("0.01", "0.02")}, [0.0103], [0.01, 0.02, None]),
        ({"equals": "0.3"}, ["0.3"], ["0.30", 0.3]),
        ({"equals": True}, [True], [1, False, None]),
        ({"equals": 9}, [9, 9.0], [9.1, "9"]),
        ({"absent": True}, [None], [0, False, ""]),
        ({"contains": "date_order"}, ["Add date_order."], ["", None]),
    ],
)
def test_a_check_passes_its_value_and_nothing_else(expects, passing, failing):
    check = Check(what="x", at="levels.id=a.u.0", basis="printed", **expects)
    answers = [{"levels": [{"id": "b"}, {"id": "a", "u": [value]}]} for value in (*passing, *failing)]
    assert [compare(check, each).passed for each in answers] == [True] * len(passing) + [False] * len(failing)
    for no_answer in (None, {}, {"levels": []}, {"levels": [{"id": "a", "u": []}]}):
        assert not compare(check, no_answer).passed
