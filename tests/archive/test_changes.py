"""What a summary says has changed, and where verify finds two sets of results to differ."""

from qcmu.archive.differences import differences
from qcmu.evaluation.changes import changes_in_period, changes_since_earlier


def level(U=0.2, verdict="met", label="Level 1", **more):
    figures = {"n": 100, "mean": 5.0, "U": 0.1, "U_stated": U, "provisional": False}
    return {"id": label[-1], "label": label, "goal": {"verdict": verdict}, **figures, **more}


def finding(name, code="goal_not_met", severity="action", open=True):
    return {"measurand": name, "code": code, "severity": severity, "open": open}


def results(findings=(), calculated=(), budgets=(), **measurands):
    tests = [{"name": name, "unit": "mmol/L", "levels": levels} for name, levels in measurands.items()]
    return {"measurands": tests, "calculated": calculated, "budgets": budgets, "findings": findings}


def told(compare, before, after):
    return [(each.subject, each.text) for each in compare(before, after)]


def test_equal_results_have_no_changes():
    same = results([finding("Na")], Na=[level()])
    assert changes_in_period(same, same) == changes_since_earlier(same, same) == []


def test_a_small_move_is_told_within_a_period_with_enough_digits_but_not_between_months():
    before, after = results(Na=[level(0.2)]), results(Na=[level(0.2002, n=99)])
    assert told(changes_in_period, before, after) == [("Na", "Level 1: n 100 → 99, U 0.2000 → 0.2002.")]
    assert changes_since_earlier(before, after) == []


def test_between_months_u_is_told_when_it_moves_by_over_five_percent_either_way():
    before = results(A=[level()], B=[level()], C=[level()])
    after = results(A=[level(0.209)], B=[level(0.211)], C=[level(0.189)])
    expected = [("B", "Level 1: U 0.200 → 0.211."), ("C", "Level 1: U 0.200 → 0.189.")]
    assert told(changes_since_earlier, before, after) == expected


def test_new_actions_come_first():
    before = results(Albumin=[level(provisional=True)], Zinc=[level()])
    after = results([finding("Zinc")] * 2, Albumin=[level()], Zinc=[level(verdict="not_met")])
    assert told(changes_since_earlier, before, after) == [
        ("Zinc", "Level 1: goal now not met. New finding: the goal is not met."),
        ("Albumin", "Level 1: no longer provisional."),
    ]


def test_a_finding_that_was_answered_is_told_from_one_that_ended():
    before = results([finding("K"), finding("Na"), finding(None, "a_retired_code")], K=[level()], Na=[level()])
    after = results([finding("K", open=False)], K=[level()], Na=[level()])
    assert told(changes_since_earlier, before, after) == [
        ("K", "Answered: the goal is not met."),
        ("Na", "No longer found: the goal is not met."),
        ("The laboratory", "No longer found: a_retired_code."),
    ]


def test_a_test_that_is_gone_is_not_said_to_be_rid_of_its_findings():
    before = results([finding("K")], K=[level()], Na=[level()])
    after = results(Cl=[level()], Na=[level(label="Level 2")])
    assert told(changes_since_earlier, before, after) == [
        ("Cl", "Newly evaluated."),
        ("K", "No longer evaluated."),
        ("Na", "Level 1: no longer evaluated. Level 2: new."),
    ]


def test_calculated_results_and_budgets_are_compared_too():
    def with_u(U):
        gap = {"name": "Gap", "points": [{"id": "1", "value": 12.0, "U": U}]}
        return results(calculated=[gap], budgets=[{"name": "Stock", "value": 6.4, "U": U}])

    expected = [("Gap", "Point 1: U 3.00 → 4.00."), ("Stock", "Result: U 3.00 → 4.00.")]
    assert told(changes_since_earlier, with_u(3.0), with_u(4.0)) == expected


def test_a_change_that_moves_no_figure_is_told_but_not_a_moved_row_or_a_key_of_a_later_version():
    def budget(reason, row, **later):
        left_out = [{"name": "Evaporation", "reason": reason, **later}]
        return results(budgets=[{"name": "Stock", "U": 0.4, "origin": {"row": row}, "left_out": left_out}])

    assert changes_in_period(budget("Capped", 2), budget("Capped", 3, size=0)) == []
    expected = [("Stock", "Details of its record changed, and not its uncertainty.")]
    assert told(changes_in_period, budget("Capped", 2), budget("Sealed", 2)) == expected


def test_the_last_digits_of_arithmetic_are_no_difference_but_the_eighth_is():
    stored = {"mean": 7.0, "bias": 1e-15, "n": 10}
    assert differences(stored, {"mean": 7.000000000001, "bias": -2e-15, "n": 10}, new_keys_count=True) == []
    assert differences(stored, stored | {"mean": 7.0000001}, new_keys_count=True) == ["mean: stored 7.0, now 7.0000001"]
    assert differences({"U": 1e-15}, {"U": 2e-15}, new_keys_count=True)
    assert differences({"open": True}, {"open": 1}, new_keys_count=True)


def test_an_entry_more_or_less_is_named_and_the_others_still_match():
    k, na = {"name": "K", "U": 0.1}, {"name": "Na", "U": 2.0}
    assert differences({"m": [k, na]}, {"m": [na]}, new_keys_count=False) == ["m[K]: stored, now absent"]
    assert differences({"m": [k]}, {"m": [k, k]}, new_keys_count=False) == ["m[K #2]: not stored, now present"]
    assert differences({"m": [k, na]}, {"m": [na, k]}, new_keys_count=False) == ["m: the order differs"]
