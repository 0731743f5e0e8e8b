"""Actions are followed up. The QC has known SDs, so every U here is worked out by hand."""

import math

import pytest

from labs import day, evaluated, exactly, found, qc
from qcmu.render.terminal.notice import overdue_lines

GOAL = {"measurand": "X", "goal": 1, "goal_k": 2}


def half_years(first_sd, second_sd, **cells):
    """Sixty results to the end of June, and sixty from July."""
    return [
        *qc(exactly(60, 100, first_sd), start=0, every=3, **cells),
        *qc(exactly(60, 100, second_sd), start=186, every=3, **cells),
    ]


def whole_year_U(first_sd, second_sd):
    return 2 * math.sqrt(59 * (first_sd**2 + second_sd**2) / 119)


def followed(folder, rows, *actions, goal=GOAL, code=0, **files):
    row = {"measurand": "X", "finding": "goal_not_met", "date": "2025-07-03", "action": "Looked at it"}
    columns = dict.fromkeys(("state", "owner", "due", "figure", "review_by"), "")
    table = [row | columns | action for action in actions]
    return evaluated(folder, {"qc/a.csv": rows, "measurands.csv": [goal], "actions.csv": table, **files}, code=code)


@pytest.mark.parametrize(
    ("second_sd", "cells", "is_open"),
    [
        (1.3, {}, False),  # U goes from 2 to 2.31
        (2, {}, True),  # and to 3.15
        (2, {"state": "Accepted"}, True),
        (2, {"figure": "2,6"}, False),
        (1, {"figure": 1.5}, True),
        (2, {"date": "2026-01-05"}, False),
    ],
)
def test_an_acceptance_reopens_when_U_is_a_quarter_larger(tmp_path, second_sd, cells, is_open):
    (finding,) = found(followed(tmp_path, half_years(1, second_sd), cells), "goal_not_met")
    assert (finding["open"], finding["answer"]["outcome"]) == (is_open, "worse" if is_open else None)
    if is_open and "figure" not in cells:
        assert f"U was accepted at 2.00, and is now {whole_year_U(1, 2):.2f}." in finding["message"]


def test_a_calculated_result_is_compared_with_its_own_earlier_U(tmp_path):
    files = {"calculated.csv": [{"name": "Twice", "formula": "2 * X"}]}
    results = followed(tmp_path, half_years(1, 2), {"measurand": "Twice"}, goal=GOAL | {"measurand": "Twice"}, **files)
    (finding,) = found(results, "goal_not_met")
    assert finding["open"]
    assert f"accepted at 4.00, and is now {2 * whole_year_U(1, 2):.2f}." in finding["message"]


def test_an_instrument_is_compared_with_its_own_earlier_U(tmp_path):
    rows = half_years(1, 2, instrument="A") + half_years(0.5, 0.5, instrument="B")
    (finding,) = found(followed(tmp_path, rows, {}, goal=GOAL | {"goal": 2.6}), "goal_not_met")
    assert (finding["instrument"], finding["open"]) == ("A", True)
    assert "accepted at 2.00" in finding["message"]


@pytest.mark.parametrize(("due", "overdue"), [("2025-12-30", True), ("2025-12-31", False)])
@pytest.mark.parametrize(("goal", "code"), [(1, "goal_not_met"), (9, "action_unfinished")])
def test_an_action_in_progress_stays_visible_and_is_raised_when_overdue(tmp_path, due, overdue, goal, code):
    action = {"state": "In progress", "owner": "Bo", "due": due}
    results = followed(tmp_path, half_years(1, 1), action, goal=GOAL | {"goal": goal})
    (finding,) = found(results, code)
    assert (finding["open"] and finding["severity"] == "action", finding["answer"]["owner"]) == (overdue, "Bo")
    assert list(map(str, overdue_lines(results, None))) == [f"X: overdue since {due}, with Bo."] * overdue


def test_an_action_in_progress_needs_an_owner_and_a_due_date(tmp_path):
    results = followed(tmp_path, half_years(1, 1), {"state": "in_progress", "owner": "Bo"}, code=3)
    assert "needs an owner and a due date" in found(results, "input_set_aside")[0]["message"]
    assert found(results, "goal_not_met")[0]["open"]


def test_an_action_that_has_not_worked_reopens_with_the_figures(tmp_path):
    (finding,) = found(followed(tmp_path, half_years(2, 1), {"state": "done"}), "goal_not_met")
    assert (finding["open"], finding["answer"]["outcome"]) == (True, "not_worked")
    assert finding["message"].endswith(
        f"U was 4.00 before the action, and is now {whole_year_U(2, 1):.2f}. The QC since the action alone gives 2.00."
    )


def test_an_action_is_judged_only_on_later_results(tmp_path):
    (finding,) = found(followed(tmp_path, half_years(2, 1), {"state": "done", "date": "2026-01-02"}), "goal_not_met")
    assert (finding["open"], finding["answer"]["outcome"]) == (False, "awaited")


@pytest.mark.parametrize(("goal", "outcome"), [(GOAL | {"goal": 3.5}, "worked"), ({"measurand": "X"}, "awaited")])
def test_an_action_has_worked_if_the_goal_is_met_but_not_if_it_was_removed(tmp_path, goal, outcome):
    begun = {"state": "in_progress", "owner": "Bo", "due": "2025-07-01", "date": "2025-06-01"}
    results = followed(tmp_path, half_years(2, 1), begun, {"state": "done"}, goal=goal)
    assert [finding["answer"]["outcome"] for finding in found(results, "action_done")] == [outcome]
    assert not found(results, "action_unfinished")


@pytest.mark.parametrize(("outlier_on", "outcome"), [(100, "worked"), (300, "recurred")])
def test_an_action_on_outliers_has_worked_if_none_came_since(tmp_path, outlier_on, outcome):
    rows = [*half_years(1, 1), {"date": day(outlier_on), "measurand": "X", "value": 150}]
    (finding,) = found(followed(tmp_path, rows, {"state": "done", "finding": "gross_outliers"}), "gross_outliers")
    assert (finding["answer"]["outcome"], finding["open"]) == (outcome, outcome == "recurred")
