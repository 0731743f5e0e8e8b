"""What a summary says has changed, and where verify finds two sets of results to differ."""

from dataclasses import replace

from archive.shelf import R2, read_json
from make_fixture import FIXTURE
from qcmu.archive.differences import differences
from qcmu.evaluation.changes import changes_in_period, changes_since_earlier
from qcmu.language.messages import verbatim
from qcmu.model.budget_files import OmittedSource
from qcmu.model.findings import Finding
from qcmu.model.stored_results import read_results
from qcmu.model.tables import Origin

STORED = read_results(read_json(FIXTURE.parent / "format-1" / R2 / "results.json"))
MEASURAND = STORED.measurands[0]


def level(U=0.2, verdict="met", label="Level 1", **more):
    stored = MEASURAND.levels[0]
    figures = {"n": 100, "mean": 5.0, "U": 0.1, "U_stated": U, "provisional": False} | more
    goal = replace(stored.goal, verdict=verdict)
    return replace(stored, id=label[-1], label=label, title=verbatim(label), goal=goal, **figures)


def finding(name, code="goal_not_met", severity="action", open=True):
    return Finding(measurand=name, code=code, severity=severity, open=open, message=verbatim("Seen."))


def results(findings=(), calculated=(), budgets=(), **measurands):
    tests = [replace(MEASURAND, name=name, levels=levels) for name, levels in measurands.items()]
    return replace(STORED, measurands=tests, calculated=calculated, budgets=budgets, findings=findings)


def told(compare, before, after):
    return [(str(change.subject), str(change.text)) for change in compare(before, after)]


def differing(stored, again, *, same_version):
    return [str(difference) for difference in differences(stored, again, same_version=same_version)]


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
        ("Zinc", "Level 1: goal now not met. New finding: The goal is not met."),
        ("Albumin", "Level 1: no longer provisional."),
    ]


def test_a_finding_that_was_answered_is_told_from_one_that_ended():
    before = results([finding("K"), finding("Na"), finding(None, "a_retired_code")], K=[level()], Na=[level()])
    after = results([finding("K", open=False)], K=[level()], Na=[level()])
    assert told(changes_since_earlier, before, after) == [
        ("K", "Answered: The goal is not met."),
        ("Na", "No longer found: The goal is not met."),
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
        gap = replace(STORED.calculated[0], name="Gap", points=[replace(STORED.calculated[0].points[0], U=U)])
        return results(calculated=[gap], budgets=[replace(STORED.budgets[0], name="Stock", U=U)])

    expected = [("Gap", "Point 1: U 3.00 → 4.00."), ("Stock", "Result: U 3.00 → 4.00.")]
    assert told(changes_since_earlier, with_u(3.0), with_u(4.0)) == expected


def test_a_change_that_moves_no_figure_is_told_but_not_a_moved_row_or_other_words():
    def budget(reason, row, words="Significant."):
        stock = replace(STORED.budgets[0], name="Stock", left_out=[OmittedSource(name="Evaporation", reason=reason)])
        definition = replace(MEASURAND.definition, origin=Origin("measurands.csv", row))
        study = replace(MEASURAND.bias[0], decision=verbatim(words))
        return replace(results(budgets=[stock]), measurands=[replace(MEASURAND, definition=definition, bias=[study])])

    assert changes_in_period(budget("Capped", 2), budget("Capped", 3, "It is significant.")) == []
    expected = [("Stock", "Details of its record changed, and not its uncertainty.")]
    assert told(changes_in_period, budget("Capped", 2), budget("Sealed", 2)) == expected


def test_the_last_digits_of_arithmetic_are_no_difference_but_the_eighth_is():
    stored = {"mean": 7.0, "bias": 1e-15, "n": 10}
    assert differing(stored, {"mean": 7.000000000001, "bias": -2e-15, "n": 10}, same_version=True) == []
    assert differing(stored, stored | {"mean": 7.0000001}, same_version=True) == ["mean: stored 7.0, now 7.0000001"]
    assert differing({"U": 1e-15}, {"U": 2e-15}, same_version=True)
    assert differing({"open": True}, {"open": 1}, same_version=True)


def test_an_entry_more_or_less_is_named_and_the_others_still_match():
    k, na = {"name": "K", "U": 0.1}, {"name": "Na", "U": 2.0}
    assert differing({"m": [k, na]}, {"m": [na]}, same_version=False) == ["m[K]: stored, now absent"]
    assert differing({"m": [k]}, {"m": [k, k]}, same_version=False) == ["m[K #2]: not stored, now present"]
    assert differing({"m": [k, na]}, {"m": [na, k]}, same_version=True) == ["m: the order differs"]
