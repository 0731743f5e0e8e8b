"""Features that meet: each must stay true beside the others."""

import pytest

from labs import day, evaluated, found, level, noise, qc
from qcmu.model.query import Enquiry, UnknownTestError
from qcmu.model.stored_results import read_results
from qcmu.render.register import register_of
from qcmu.workflows.issued import ResultsInForce
from qcmu.workflows.query import LookUp


def wide_sheet(numbers, words, **cells):
    return [
        {"date": day(300 + n), **cells, **dict.fromkeys(numbers, value), **dict.fromkeys(words, "positive")}
        for n, value in enumerate(noise(30))
    ]


@pytest.mark.parametrize(
    "rows",
    [
        wide_sheet(["Glucose", "Urea"], ["Nitrite", "Glucose class", "Interpretation"], level="Positive"),
        wide_sheet(["Glucose"], ["Nitrite result", "Befund"], level="Positive"),
        wide_sheet(["Glucose L1", "Glucose L2"], ["Nitrite L1", "Nitrite L2", "Glucose class L1"]),
    ],
)
def test_a_column_of_words_beside_numbers_is_a_test_unless_it_interprets_them(tmp_path, rows):
    results = evaluated(tmp_path, {"qc/a.csv": rows})
    worded = [test["name"] for test in (*results["assessments"], *results["not_evaluated"])]
    assert (worded, results["measurands"][0]["name"]) == (["Nitrite"], "Glucose")


def test_a_decision_limit_that_the_formula_cannot_reach_is_named(tmp_path):
    files = {
        "qc/a.csv": qc(noise(30)),
        "calculated.csv": [{"name": "Square", "formula": "X^2"}],
        "measurands.csv": [{"measurand": "Square", "decision_limits": "-5; 9000"}],
    }
    results = evaluated(tmp_path, files)
    (finding,) = found(results, "no_level_near_limit")
    assert [zone["limit"] for zone in results["calculated"][0]["grey_zones"]] == [9000]
    assert "no grey zone at −5:" in finding["message"].replace("-", "−")


def test_within_reagent_lots_the_interval_does_not_deny_their_changes(tmp_path):
    rows = [row | {"reagent_lot": f"R{n // 60}"} for n, row in enumerate(qc(noise(180), every=2))]
    results = evaluated(tmp_path, {"qc/a.csv": rows, "lab.toml": '[policy]\nreagent_lots = "within"\n'})
    assert "within each reagent lot" in level(results)["interval_basis"]


def test_the_register_keeps_the_labs_reason_beside_other_evidence(tmp_path):
    files = {
        "counts.csv": [{"measurand": "CSF cells", "kind": "chamber"}],
        "measurands.csv": [{"measurand": "CSF cells", "not_evaluated_because": "No stable control"}],
    }
    (examination,) = register_of(read_results(evaluated(tmp_path, files)))
    assert str(examination.evidence[-1]) == "No QC: No stable control"


def test_a_test_that_its_sections_later_approval_gave_up_is_not_answered_from_before(tmp_path):
    def results(name, because):
        definitions = [
            {"measurand": "X", "section": "Renal", "not_evaluated_because": ""},
            {"measurand": "Y", "section": "Renal", "not_evaluated_because": because},
            {"measurand": "Z", "section": "Liver", "not_evaluated_because": because},
        ]
        rows = [row for test in "XYZ" for row in qc(noise(10), measurand=test)]
        return read_results(evaluated(tmp_path / name, {"qc/a.csv": rows, "measurands.csv": definitions}))

    renal = ResultsInForce("r2", True, results("r2", "The method changed"), None, frozenset("X"))
    look_up = LookUp(ResultsInForce("r1", True, results("r1", ""), "r2", None, (renal,)))
    assert [look_up.answer(Enquiry(test=test, value="100")).revision for test in "XZ"] == ["r2", "r1"]
    with pytest.raises(UnknownTestError, match="not evaluated in r2: The method changed"):
        look_up.answer(Enquiry(test="Y", value="100"))
