"""Features that meet: each must stay true beside the others."""

from datetime import date

import jinja2
import pytest

from labs import day, evaluated, found, level, noise, qc
from qcmu.language.messages import say
from qcmu.language.sentences import ENGLISH
from qcmu.language.templates import environment_in
from qcmu.model.query import Enquiry, UnknownTestError
from qcmu.model.stored_results import read_results
from qcmu.render.register import register_of
from qcmu.workflows import editing
from qcmu.workflows.excluding import exclusion_rows, picked_span
from qcmu.workflows.formula_drafts import formula_edit
from qcmu.workflows.issued import ResultsInForce
from qcmu.workflows.live import LiveLab
from qcmu.workflows.query import LookUp
from support import write_lab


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


@pytest.mark.parametrize(
    "rows",
    [
        [*qc(noise(60, -5, 0.3), level=1), *qc(noise(60, 0.9, 0.3), level=2)],
        [*qc(noise(60, 3, 0.3), control="Serum"), *qc(noise(60, 4, 1), control="Urine chemistry")],
    ],
    ids=["base excess", "beside a urine control"],
)
def test_pairs_with_three_times_the_controls_sd_scatter_more(tmp_path, rows):
    both = zip(noise(30, 4, 0.9, seed=5), noise(30, 4, 0.9, seed=6), strict=True)
    pairs = [{"measurand": "X", "date": day(200), "first": first, "second": second} for first, second in both]
    (assessment,) = evaluated(tmp_path, {"qc/a.csv": rows, "duplicates/a.csv": pairs})["assessments"][:1]
    assert [outcome["verdict"] for outcome in assessment["outcomes"]] == ["not_met"]


def test_two_verifications_in_one_file_are_not_taken_for_one(tmp_path):
    rows = [
        {"measurand": "New", "level": 1, "run": n // 5, "date": day(start + n // 5), "value": value}
        for start in (10, 300)
        for n, value in enumerate(noise(25))
    ]
    results = evaluated(tmp_path, {"qc/a.csv": qc(noise(10)), "verification/a.csv": rows}, code=3)
    assert "Keep one study" in found(results, "input_set_aside")[0]["message"]
    assert results["assessments"] == []


def test_a_span_of_one_site_is_not_excluded_at_the_other(tmp_path):
    rows = [row for name in "ABC" for row in qc(noise(40), instrument=name)]
    lab = write_lab(tmp_path, {"qc/a.csv": rows, "lab.toml": '[[procedure]]\nname = "North"\ninstruments = ["C"]\n'})
    state = LiveLab(lab).state("2025-12")
    main, _ = both = state.results.measurands
    picked = picked_span(main, main.levels[0], "", date(2025, 12, 1), date(2025, 12, 10), beside=both)
    edit = editing.edit_table(lab, "exclusions", exclusion_rows(picked, {"reason": "Thawed"}), what=say("Edited."))
    assert [test.levels[0].n for test in state.trying(edit.contents).results.measurands] == [60, 40]


def test_a_renamed_formula_keeps_its_dated_goal(tmp_path):
    files = {
        "qc/a.csv": qc(noise(30)),
        "calculated.csv": [{"name": "Twice", "formula": "2 * X"}],
        "goals.csv": [{"measurand": "Twice", "goal": "10%", "goal_k": 2}],
    }
    lab = write_lab(tmp_path, files)
    state, (row,) = LiveLab(lab).state("2025-12"), editing.table_rows(lab, "calculated")
    edit = formula_edit(state, row, row.cells | {"name": "Double"}, say("Edited."), convert=False)
    assert state.trying(edit.contents).results.calculated[0].points[0].goal.verdict == "met"


def test_a_templates_sentence_taken_as_text_is_escaped_once():
    template = environment_in(ENGLISH, jinja2.BaseLoader()).from_string('{{ say("Level {level}", level=name) | text }}')
    assert template.render(name="A&B <1") == "Level A&amp;B &lt;1"
