import math

import pytest
from pytest import approx

from labs import crm, day, evaluated, exactly, found, level, noise, qc

QC = qc(exactly(100, 100, 2), level=1)


def judged(tmp_path, rows=QC, files=(), code=0, **definition):
    tables = {"qc/a.csv": rows, "measurands.csv": [{"measurand": "X", **definition}]}
    return evaluated(tmp_path, tables | dict(files), code=code)


@pytest.mark.parametrize(
    ("definition", "limit", "verdict"),
    [
        ({"goal": "2%", "goal_k": 1}, 2, "met"),
        ({"goal": 3.999, "goal_k": 2}, 1.9995, "not_met"),
        ({"cvi": 5}, 2.5, "met"),
        ({"cvi": 5, "goal_tier": "optimal"}, 1.25, "not_met"),
        ({"cvi": 5, "goal_tier": "minimum"}, 3.75, "met"),
        ({"cvi": 5, "goal": 1, "goal_k": 1}, 1, "not_met"),
        ({}, None, "no_goal"),
    ],
)
def test_verdicts(tmp_path, definition, limit, verdict):
    results = judged(tmp_path, **definition)
    goal = level(results)["goal"]
    assert (goal["u_limit"], goal["verdict"]) == (approx(limit), verdict)
    assert bool(found(results, "goal_not_met")) == (verdict == "not_met")
    assert bool(found(results, "goal_absent")) == (verdict == "no_goal")


@pytest.mark.parametrize(("goal", "uncertain"), [(1.02, True), (0.5, False), (3, False)])
def test_a_goal_inside_the_interval_is_uncertain(tmp_path, goal, uncertain):
    assert level(judged(tmp_path, qc(noise(360)), goal=goal, goal_k=1))["goal"]["uncertain"] == uncertain


@pytest.mark.parametrize(("goal", "uncertain"), [(1.9, True), (2.1, False)])
def test_a_u_under_half_its_goal_is_simply_met(tmp_path, goal, uncertain):
    rows = qc(noise(45), start=270, reagent_lot="R1") + qc(noise(45, 101, seed=2), reagent_lot="R2")
    u_imp = level(judged(tmp_path, rows))["u_imp"]
    judgement = level(judged(tmp_path, rows, goal=round(goal * u_imp, 3), goal_k=1))["goal"]
    assert judgement["u_limit"] < judgement["u_interval"][1]
    assert (judgement["verdict"], judgement["uncertain"]) == ("met", uncertain)


def test_an_instrument_may_miss_a_goal_that_the_level_meets(tmp_path):
    rows = qc(noise(360, sd=0.5), instrument="Good") + qc(noise(360, sd=2, seed=2), instrument="Poor")
    results = judged(tmp_path, rows, goal=1.6, goal_k=1)
    assert level(results)["goal"]["verdict"] == "met"
    assert [each["instrument"] for each in found(results, "goal_not_met")] == ["Poor"]


def test_bias_goal_total_error_and_sigma(tmp_path):
    study = {"crm/a.csv": crm(exactly(10, 103, 1))}
    result = level(judged(tmp_path, files=study, cvi=6, cvg=8, allowable_total_error="10%"))
    assert (result["goal"]["bias_limit"], result["goal"]["bias_verdict"]) == (approx(2.5), "not_met")
    assert (result["total_error"]["total_error"], result["total_error"]["sigma"]) == approx((6.3, 3.5))


def test_the_handbook_and_grey_zones(tmp_path):
    rows = QC + qc(exactly(100, 200, 4), level=2) + qc(exactly(100, 210, 5), level=3)
    results = judged(tmp_path, rows, intervals="0-50; 150-220", decision_limits="150; 420", decimals=0, cvi=5)
    (measurand,) = results["measurands"]
    assert [(line["U_reported"], line["difference_reported"]) for line in measurand["handbook"]] == [
        ("4", "6"),
        ("10", "14"),
    ]
    assert measurand["handbook"][0]["change_value"]["symmetric"] == approx(1.96 * math.sqrt(2 * 29))
    zones = [(zone["low"], zone["high"], zone["extrapolated"]) for zone in measurand["grey_zones"]]
    assert zones == [(approx(144), approx(156), False), (approx(400), approx(440), True)]
    (far,) = found(results, "no_level_near_limit")
    assert "420" in far["message"]
    assert "150" not in far["message"]


def test_a_urine_control_is_not_used_for_a_serum_limit(tmp_path):
    rows = qc(exactly(100, 100, 2), control="Serum 1") + qc(exactly(100, 400, 40), control="Urine 1")
    (zone,) = judged(tmp_path, rows, system="Plasma", decision_limits=300)["measurands"][0]["grey_zones"]
    assert (zone["U_stated"], zone["extrapolated"]) == (approx(12), True)


@pytest.mark.parametrize(
    ("rows", "code", "severity"),
    [
        (qc(noise(200), start=0), "no_recent_results", "action"),
        (qc(noise(200), instrument="A") + qc(noise(200), start=120, instrument="B"), "no_recent_results", "action"),
        (qc(noise(200), reagent_lot="R1"), "one_reagent_lot", "note"),
        (
            qc(noise(200), instrument="A") + qc(noise(200, 103, seed=2), instrument="B"),
            "instruments_disagree",
            "review",
        ),
        (
            qc(noise(200), instrument="A", control_lot="1") + qc(noise(200, 103), instrument="B", control_lot="2"),
            "instruments_not_comparable",
            "review",
        ),
        (qc(noise(180) + noise(180, 106, seed=2)), "step_in_mean", "review"),
        (qc(noise(180) + noise(180, 103, seed=2)), "step_in_mean", "note"),
        (qc(noise(180) + noise(180, 103, seed=2), reagent_lot="R1"), "step_in_mean", "review"),
        (qc(noise(300) + noise(60, sd=2.5, seed=2)), "imprecision_worse", "review"),
        (qc(noise(100)) + qc(noise(100, 300, 3)), "levels_mixed", "action"),
        (qc([*noise(50), *["<95"] * 10]), "results_not_numeric", "review"),
    ],
)
def test_findings_on_qc(tmp_path, rows, code, severity):
    assert [each["severity"] for each in found(judged(tmp_path, rows), code)] == [severity]
    assert not found(judged(tmp_path, qc(noise(360))), code)


def test_a_step_at_a_recorded_lot_change_is_no_finding(tmp_path):
    rows = qc(noise(180), start=0, reagent_lot="R1") + qc(noise(185, 106, seed=2), reagent_lot="R2")
    assert not found(judged(tmp_path, rows), "step_in_mean")


def test_a_complete_definition_is_no_finding(tmp_path):
    cells = dict.fromkeys(("system", "component", "kind_of_quantity", "unit", "procedure"), "text")
    assert found(judged(tmp_path, **cells), "definition_incomplete")[0]["message"] == "It lacks traceability."
    assert not found(judged(tmp_path, **cells, traceability="IDMS"), "definition_incomplete")


def test_a_listed_test_needs_data_or_a_reason(tmp_path):
    listed = [{"measurand": "X", "not_evaluated_because": ""}, {"measurand": "hCG", "not_evaluated_because": ""}]
    assert found(evaluated(tmp_path, {"qc/a.csv": QC, "measurands.csv": listed}, code=3), "no_data")
    listed[1]["not_evaluated_because"] = "Qualitative"
    results = evaluated(tmp_path, {"measurands.csv": listed})
    assert results["not_evaluated"] == [{"name": "hCG", "reason": "Qualitative", "stated_by_lab": True, "title": None}]


@pytest.mark.parametrize(
    ("cells", "is_open"),
    [
        ({}, False),
        ({"measurand": "*"}, False),
        ({"date": day(380)}, False),
        ({"level": "L1"}, False),
        ({"level": 2}, True),
        ({"instrument": "B"}, True),
        ({"date": day(150)}, True),
        ({"date": day(150), "review_by": day(364)}, False),
        ({"review_by": day(363)}, True),
    ],
)
def test_what_an_action_answers(tmp_path, cells, is_open):
    action = {"measurand": "X", "finding": "goal_not_met", "date": day(300), "action": "Accepted", "by": "QM", **cells}
    results = judged(tmp_path, files={"actions.csv": [action]}, goal=1, goal_k=1)
    assert [each["open"] for each in found(results, "goal_not_met")] == [is_open]
    assert bool(found(results, "setting_unmatched")) == (cells in ({"level": 2}, {"instrument": "B"}))


@pytest.mark.parametrize(("answered_on", "is_open"), [(299, True), (300, False)])
def test_an_action_answers_no_later_study(tmp_path, answered_on, is_open):
    action = {"measurand": "X", "finding": "bias_uncorrected", "date": day(answered_on), "action": "Accepted"}
    results = judged(tmp_path, files={"actions.csv": [action], "crm/a.csv": crm(exactly(10, 110, 1), on=300)})
    assert [each["open"] for each in found(results, "bias_uncorrected")] == [is_open]


def test_a_mistyped_finding_code_is_set_aside(tmp_path):
    action = {"measurand": "X", "finding": "goal_notmet", "date": day(300), "action": "Accepted"}
    results = judged(tmp_path, files={"actions.csv": [action]}, code=3)
    assert "Did you mean goal_not_met?" in found(results, "input_set_aside")[0]["message"]


@pytest.mark.parametrize(
    ("files", "line", "said"),
    [
        ("crm/*", 'leave_out = { value = ["110"] }', 'no use for "leave_out"'),
        ("crm/*", 'columns = { comutable = "Fit" }', 'Did you mean "commutable"?'),
        ("crm/*", 'constants = { instrumnet = "A" }', 'Did you mean "instrument"?'),
        ("crm/*", 'constants = { study = "A" }', None),
        ("*", 'flagged_results = "use"', None),
    ],
)
def test_a_setting_that_a_table_does_not_follow_is_not_silent(tmp_path, files, line, said):
    tables = {"lab.toml": f'[[source]]\nfiles = "{files}"\n{line}\n', "crm/a.csv": crm(exactly(10, 110, 1), on=300)}
    messages = [each["message"] for each in found(judged(tmp_path, files=tables), "setting_unmatched")]
    assert [said in message for message in messages] == [True] * bool(said)


def test_a_mistyped_setting_is_not_silent(tmp_path):
    settings = '[[procedure]]\nname = "Site A"\ninstruments = ["JV25O"]\n'
    results = judged(tmp_path, qc(noise(9), instrument="JV250"), {"lab.toml": settings})
    assert 'Did you mean "JV250"?' in found(results, "setting_unmatched")[0]["message"]


@pytest.mark.parametrize(
    ("first", "second", "alike"),
    [("Glucose", "Glucose.", True), ("Free T4", "Free-T4", True), ("NEUT%", "NEUT#", False), ("CD4+", "CD4-", False)],
)
def test_a_stray_mark_in_a_name_is_not_silent(tmp_path, first, second, alike):
    rows = qc(noise(9), measurand=first) + qc([100], measurand=second)
    assert bool(found(evaluated(tmp_path, {"qc/a.csv": rows}), "names_alike")) == alike
