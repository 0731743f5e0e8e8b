"""goals.csv and calibrators.csv: which row holds at a level and in a month, and what is said of faulty ones."""

import pytest

from archive.test_proof import Stored
from labs import evaluated, exactly, found, levels, qc
from support import pdf_text, qcmu, write_lab

# Means 10 and 50 with SDs 0.5 and 1, from January to December.
QC = [
    *qc(exactly(72, 10, 0.5), every=5, level="1", unit="ng/L"),
    *qc(exactly(72, 50, 1), every=5, level="2", unit="ng/L"),
]
INCOMPLETE = 3


def lab(goals=(), calibrators=(), **more):
    tables = {"goals.csv": goals, "calibrators.csv": calibrators}
    named = {name: [{"measurand": "X", **row} for row in rows] for name, rows in tables.items() if rows}
    return {"qc/qc.csv": QC, "lab.toml": '[policy]\nperiod = "2025-12"\n', **named, **more}


def allowed(results):
    return [level["goal"]["U_allowed"] for level in levels(results)]


def set_aside(results):
    return " ".join(finding["message"] for finding in found(results, "input_set_aside"))


def test_octobers_certificate_leaves_august_as_it_was(tmp_path):
    first, october = {"U": "0.6", "k": 2, "from": ""}, {"U": "4", "k": 2, "from": "2025-10-01"}
    goal = [{"goal": "3", "goal_k": 2}]
    before, after = (
        qcmu("evaluate", write_lab(tmp_path / name, lab(goal, rows)), "--period", "2025-08", "--json").json
        for name, rows in (("before", [first]), ("after", [first, october]))
    )
    assert after["measurands"] == before["measurands"]
    august = levels(after)[1]
    assert (august["u_cal"], august["goal"]["verdict"]) == (0.3, "met")

    december = levels(evaluated(tmp_path / "december", lab(goal, [first, october])))[1]
    assert december["U_stated"] == pytest.approx(2 * (1**2 + 2**2) ** 0.5)
    assert december["goal"]["verdict"] == "not_met"
    trend = {point["period"]: point["U_stated"] for point in december["trend"]}
    assert trend["2025-08"] == pytest.approx(august["U_stated"])
    assert trend["2025-09"] < 3 < trend["2025-10"]


def test_rows_for_a_level_a_range_and_a_date_are_proved_by_their_working(tmp_path):
    goals = [
        {"goal": "2 ng/L or 10 %, whichever is greater", "goal_k": 2, "source": "First"},
        {"reference_interval": "3.9-6.4", "level": "L1", "from": "2025-11-01"},
        {"allowable_total_error": "20% or 3", "allowable_bias": "1 or 1%"},
    ]
    calibrators = [{"U": "4%", "k": 2, "range": "20-100", "lot": "C7"}]
    own = [{"measurand": "X", "unit": "ng/L", "calibrator_U": "0.2", "calibrator_k": 2}]
    stored = Stored(tmp_path, lab(goals, calibrators, **{"measurands.csv": own}))
    low, high = levels(stored.plain)
    assert [low["u_cal"], high["u_cal"]] == pytest.approx([0.1, 1])
    # The table's CV of 3.525957 % at 5, on Haeckel's line with √(3.9·6.4) = 4.995998.
    permissible = 2.39 * 3.525957 / (0.8 + 0.2 * 4.995998 / 5) * (0.8 + 0.2 * 4.995998 / 10) / 100 * 10
    assert allowed(stored.plain) == pytest.approx([permissible, 5], rel=1e-6)
    assert "Haeckel" in low["goal"]["source"]
    assert high["goal"]["basis"] == "the greater of 2 ng/L and 10 % as an expanded uncertainty (k = 2)"
    assert {point["period"]: point["U_allowed"] for point in low["trend"]}["2025-10"] == pytest.approx(2)
    assert [level["total_error"]["allowable"] for level in (low, high)] == pytest.approx([3, 10])
    assert stored.faults() == ""
    assert stored.faults(lambda plain: plain["measurands"][0]["definition"]["goals"][0]["goal"].update(value=0.2))


@pytest.mark.parametrize(
    ("goals", "limits", "said"),
    [
        ([{"goal": "2"}, {"goal": "3"}], [None, None], "overlaps goals.csv, row 3"),
        ([{"goal": "2", "range": "0-20"}, {"goal": "3", "range": "15-60"}], [2, 3], "overlaps goals.csv, row 3"),
        ([{"goal": "2", "level": "1"}, {"goal": "3", "range": "0-60"}], [None, 3], "overlaps goals.csv, row 3"),
        ([{"goal": "2", "level": "7"}], [None, None], "level is 7"),
        ([{"goal": "2 µg/L or 10%"}], [None, None], "Its unit is µg/L"),
        ([{"goal": "2 or 3"}], [None, None], "one absolute limit and one percentage"),
        ([{"goal": "2 or 10%, whichever is smaller"}], [None, None], "one absolute limit and one percentage"),
        ([{"reference_interval": "0-14"}], [None, None], "lower limit above zero"),
        ([{"goal": "2", "measurand": "*"}], [None, None], "No measurand is called *"),
        ([{"goal": "2", "measurand": "Y"}], [None, None], "No measurand is called Y"),
    ],
)
def test_a_faulty_or_contradictory_goal_is_named_and_gives_no_verdict(tmp_path, goals, limits, said):
    results = evaluated(tmp_path, lab([{"goal_k": 2, **row} for row in goals]), code=INCOMPLETE)
    assert allowed(results) == limits
    assert said in set_aside(results)


def test_of_two_certificates_that_contradict_the_larger_counts_and_both_are_named(tmp_path):
    own = [{"measurand": "X", "calibrator_U": "0.2", "calibrator_k": 2}]
    results = evaluated(tmp_path, lab((), [{"U": "1%", "k": 2}], **{"measurands.csv": own}), code=INCOMPLETE)
    assert [level["u_cal"] for level in levels(results)] == pytest.approx([0.1, 0.25])
    assert "calibrators.csv, row 2" in set_aside(results)
    assert "overlaps measurands.csv, row 2" in set_aside(results)


def test_the_record_gives_each_level_its_own_goal_and_source(tmp_path):
    goals = [{"goal": "2 or 10%", "goal_k": 2, "source": "Minutes"}, {"reference_interval": "5-15", "level": "1"}]
    folder = write_lab(tmp_path, lab(goals, [{"U": "4%", "k": 2, "certificate": "CoA17", "from": "2025-10-01"}]))
    assert qcmu("report", folder).code == 0
    (record,) = (path for path in folder.rglob("*.pdf") if path.stem.casefold() == "x")
    text = " ".join(pdf_text(record))
    assert all(words in text for words in ("Wosniok", "Minutes", "max(2, 10 % × 50) / 2 = 2.500", "CoA17", "last day"))


def test_a_level_that_no_row_covers_is_named(tmp_path):
    results = evaluated(tmp_path, lab([{"goal": "3", "goal_k": 2, "level": "1"}], [{"U": "1%", "k": 2, "level": "2"}]))
    assert "No goal applies to Level 2." in found(results, "goal_absent")[0]["message"]
    assert "No certificate applies to Level 1." in found(results, "calibrator_uncertainty_absent")[0]["message"]


def test_an_absolute_limit_stays_in_its_unit_and_a_calculated_result_has_a_goal(tmp_path):
    goals = [{"goal": "2 or 10%", "goal_k": 2, "unit": "ng/L"}, {"measurand": "Twice", "goal": "7", "goal_k": 2}]
    more = {
        "qc/other.csv": qc(exactly(40, 1, 0.1), level="1", unit="µg/L") + qc(exactly(40, 5, 0.1), measurand="Y"),
        "calculated.csv": [{"name": "Twice", "formula": "2 * Y"}],
    }
    results = evaluated(tmp_path, lab(goals, **more))
    assert levels(results, "X (ng/L)")[0]["goal"]["U_allowed"] == 2
    assert levels(results, "X (µg/L)")[0]["goal"]["verdict"] == "no_goal"
    assert results["calculated"][0]["points"][0]["goal"]["U_allowed"] == 7


def test_a_goal_for_a_level_that_only_one_site_runs_is_no_fault(tmp_path):
    runs = (("A", 1, 5), ("A", 2, 15), ("W", 1, 5))
    rows = [
        {
            "date": f"2025-12-{day:02}",
            "measurand": "Glucose",
            "instrument": on,
            "level": level,
            "value": mean + day / 10,
        }
        for on, level, mean in runs
        for day in (1, 2, 3)
    ]
    files = {
        "lab.toml": '[[procedure]]\nname = "Ward"\ninstruments = ["W"]\n',
        "goals.csv": "measurand,goal,goal_k,level\nGlucose,0.3,2,2\n",
    }
    results = qcmu("evaluate", write_lab(tmp_path, files | {"qc/a.csv": rows}), "--period", "2025-12", "--json").json
    verdicts = [[level["goal"]["verdict"] for level in test["levels"]] for test in results["measurands"]]
    assert (results["complete"], verdicts) == (True, [["no_goal", "met"], ["no_goal"]])
