"""The summary's first page names every cause, however many there are."""

from qcmu.language.sentences import ENGLISH
from qcmu.model.findings import KINDS, Finding
from qcmu.render.formats import Formats
from qcmu.render.pdf.agenda import agenda

FORMATS = Formats(ENGLISH)


def findings(code, severity, tests):
    return [Finding(code=code, severity=severity, measurand=f"Test {i}", message=f"Seen in {i}.") for i in range(tests)]


def test_a_few_findings_are_told_in_full():
    plan = agenda(FORMATS, findings("goal_absent", "review", 1) + findings("goal_not_met", "action", 2), 40)
    assert [each.lines for each in plan.entries] == [
        ("Test 0. Seen in 0.", "Test 1. Seen in 1."),
        ("Test 0. Seen in 0.",),
    ]
    assert plan.continued == []


def test_one_cause_in_many_tests_is_one_entry_that_counts_those_it_cannot_name():
    plan = agenda(FORMATS, findings("goal_not_met", "action", 300), 10)
    (entry,) = plan.entries
    *named, rest = entry.lines[0].replace(" and ", ", ").split(", ")
    assert len(named) + int(rest.removesuffix(" more")) == 300
    assert entry.height <= 10
    assert plan.continued == [entry.group]


def test_reviews_give_way_to_actions_and_are_still_mentioned():
    codes = list(KINDS)
    actions = [each for code in codes[:6] for each in findings(code, "action", 50)]
    reviews = [each for code in codes[6:] for each in findings(code, "review", 50)]
    plan = agenda(FORMATS, reviews + actions, 44)
    assert [each.group.code for each in plan.entries] + [each.code for each in plan.mentioned] == codes
    assert 6 <= len(plan.entries) < 12
