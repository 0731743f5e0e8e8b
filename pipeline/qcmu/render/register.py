"""Every examination with its evidence or its reason, and what the results say to each point of ISO 15189 7.3.4."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qcmu.language.messages import Argument, Message, joined, listed, say, say_n
from qcmu.model.names import name_key
from qcmu.model.results import Results
from qcmu.render.lettering import shortened

# Each state's words, and whether something is lacking.
_STATES = {
    "present": (say("Present"), False),
    "missing": (say("Missing"), True),
    "partly": (say("Partly missing"), True),
    "unanswered": (say("Answers missing"), True),
    "unsigned": (say("See the first page"), False),
    "none": (say("None listed"), False),
}


class Examination(NamedTuple):
    name: str
    section: str
    evidence: tuple[Message, ...]  # its kinds; none if it is not evaluated
    reason: Message | None = None  # why it has none
    explained: bool = True  # it has evidence, or the lab's own reason


class Point(NamedTuple):
    letter: str  # of the clause; "" where it goes on from the point before
    asked: Message
    where: Message
    state: Message
    lacking: bool
    seen: Message


def register_of(results: Results) -> list[Examination]:
    found: list[tuple[str, str, Message]] = []
    for measurand in results.measurands:
        studied = any(level.bias.state != "not_evaluated" for level in measurand.levels)
        kind = say("QC and a bias study") if studied else say("QC alone")
        found.append((measurand.name, measurand.definition.section, kind))
    found += [(test.name, test.definition.section, say("Calculated from QC")) for test in results.calculated]
    found += [(budget.name, "", say("Budget")) for budget in results.budgets]
    found += [(test.name, test.definition.section, test.title) for test in results.assessments]
    found += [
        (name, "", say("No QC: {reason}", reason=because))
        for name, assessments in results.assessed_only().items()
        if (because := assessments[0].definition.not_evaluated_because)
    ]
    examinations: dict[str, Examination] = {}
    for name, section, kind in found:
        known = examinations.get(name, Examination(name, section, ()))
        examinations[name] = known._replace(evidence=(*known.evidence, kind))
    gaps = (Examination(str(gap.name), "", (), gap.reason, gap.stated_by_lab) for gap in results.not_evaluated)
    return sorted([*examinations.values(), *gaps], key=lambda examination: name_key(examination.name))


def clause_points(results: Results, earlier: str | None = None) -> list[Point]:
    """What the results say to each point of ISO 15189 7.3.4. `earlier` names the report before this one."""
    return [*_evaluated(results), *_reviewed(results, earlier), *_for_users(results), *_particular(results)]


def _point(letter: str, asked: Message, where: Message, state: str, *seen: Argument | None) -> Point:
    return Point(letter, asked, where, *_STATES[state], joined(*seen))


def _named(tests: Sequence[str]) -> Message:
    return listed((shortened(name, 24) for name in dict.fromkeys(tests)), 4)


def _for_each(asked: Message, where: Message, lacking: list[str], of: int, *present: Message | None) -> Point:
    """Present where no test lacks it, missing where all do."""
    if lacking:
        state = "missing" if len(lacking) >= of else "partly"
        return _point("", asked, where, state, say("Lacking for {tests}.", tests=_named(lacking)), *present[1:])
    return _point("", asked, where, "present" if of else "none", *(present if of else present[1:]))


def _evaluated(results: Results) -> Iterator[Point]:
    measurands, assessed = results.measurands, results.assessed_only()
    unexplained = [str(gap.name) for gap in results.not_evaluated if not gap.stated_by_lab]
    records = len(measurands) + len(results.calculated) + len(results.budgets) + len(assessed)
    measured = [name for name, found in assessed.items() if any(test.clause != "g" for test in found)]
    yield _point(
        "a",
        say("The uncertainty of measured values is evaluated and kept up"),
        say("“Results”; each record's first page and working"),
        "partly" if unexplained else "present",
        say_n("{n} record.", "{n} records.", records),
        say("No estimate for {tests}.", tests=_named(unexplained)) if unexplained else None,
        say("Only a lower bound or a first estimate for {tests}.", tests=_named(measured)) if measured else None,
    )
    undefined = [finding.measurand or "" for finding in results.findings if finding.code == "definition_incomplete"]
    undefined += [name for name, found in assessed.items() if not found[0].definition.component]
    yield _for_each(
        say("It is clear what is measured"),
        say("Each record, “Measurand”"),
        undefined,
        len(measurands) + len(assessed),
        say("Every measurand is defined."),
    )
    without_qc = say("Not for {tests}, for want of QC.", tests=_named(measured)) if measured else None
    yield _for_each(
        say("Bias is considered"),
        say("Each record, “Working” and “Bias studies”"),
        [test.name for test in measurands if all(level.bias.state == "not_evaluated" for level in test.levels)],
        len(measurands),
        say("Every measurand has a study at one level or more."),
        without_qc,
    )
    verdicts = [level.goal.verdict for test in measurands for level in test.levels]
    verdicts += [point.goal.verdict for test in results.calculated for point in test.points]
    judged = {test.name for test in results.assessments if any("goal" in found.verdicts for found in test.outcomes)}
    unjudged = [name for name in measured if name not in judged]
    yield _for_each(
        say("It is compared with performance specifications"),
        say("“Results”; each record's goal and verdict"),
        [
            test.name
            for test in measurands
            if test.name not in judged and all(level.goal.verdict == "no_goal" for level in test.levels)
        ],
        len(measurands),
        say("Goals: {met} met, {not_met} not met.", met=verdicts.count("met"), not_met=verdicts.count("not_met")),
        say("Not for {tests}, for want of QC.", tests=_named(unjudged)) if unjudged else None,
    )


def _reviewed(results: Results, earlier: str | None) -> Iterator[Point]:
    actions = sum(finding.open and finding.severity == "action" for finding in results.findings)
    yield _point(
        "",
        say("What falls short is acted on"),
        say("“What to do this month”; answers stand under “Findings” and in the records"),
        "unanswered" if actions else "present",
        say_n("{n} action finding is open.", "{n} action findings are open.", actions)
        if actions
        else say("No action finding is open."),
    )
    before = say("There is no report of an earlier month.")
    if results.draft:
        before = say("A draft cannot be approved.")
    elif earlier:
        before = say("The report before this is {revision}.", revision=earlier)
    where = say("“Review” on the first page, or approvals/ beside this summary; each record's trend")
    yield _point("b", say("It is reviewed regularly"), where, "unsigned", before)
    explained = sum(gap.stated_by_lab for gap in results.not_evaluated)
    unexplained = len(results.not_evaluated) - explained
    yield _point(
        "c",
        say("Where it cannot be evaluated or is not relevant, the reason is recorded"),
        say("“Register of examinations”"),
        ("partly" if explained else "missing") if unexplained else "present" if explained else "none",
        say_n("{n} test has a reason.", "{n} tests have a reason.", explained) if explained else None,
        say_n("{n} test has no reason.", "{n} tests have no reason.", unexplained) if unexplained else None,
        say("Only tests in the exports or in the laboratory's list are known here."),
    )


def _for_users(results: Results) -> Iterator[Point]:
    told = {test.name for test in results.assessments if test.handbook}
    told |= {test.name for tests in (results.measurands, results.calculated) for test in tests}
    yield _point(
        "d",
        say("Users can have it on request"),
        say("The handbook; the look-up of one result"),
        "present",
        say_n("The handbook has {n} test.", "The handbook has {n} tests.", len(told)),
    )
    tests, given = len(results.measurands), sum(bool(test.definition.cvi) for test in results.measurands)
    yield _point(
        "e",
        say("Answers to users allow for other sources, such as biological variation"),
        say("The handbook, “Real change”"),
        "none" if not tests else "missing" if not given else "present" if given == tests else "partly",
        say_n(
            "Biological variation is given for {given} of {n} measurand.",
            "Biological variation is given for {given} of {n} measurands.",
            tests,
            given=given,
        ),
    )


def _particular(results: Results) -> Iterator[Point]:
    """The points that only some tests come under. An assessment names the one that it answers."""
    at_cut_off, qualitative, verified = (
        [test.name for test in results.assessments if test.clause == letter] for letter in "fgh"
    )
    limits = sum(bool(test.grey_zones) for tests in (results.measurands, results.calculated) for test in tests)
    yield _point(
        "f",
        say("Qualitative results read from a measured value are evaluated near their threshold"),
        say("The handbook, “Grey zone”"),
        "present" if limits or at_cut_off else "none",
        say("At the cut-off: {tests}.", tests=_named(at_cut_off)) if at_cut_off else None,
        say_n("{n} test has decision limits.", "{n} tests have decision limits.", limits),
        say("The laboratory must show that its controls represent positive and negative samples."),
    )
    yield _point(
        "g",
        say("Measuring steps and QC values behind qualitative results are considered"),
        say("“Other kinds of evidence”; their records"),
        "present" if qualitative or at_cut_off else "none",
        say("QC values: {tests}.", tests=_named(at_cut_off)) if at_cut_off else None,
        say("Agreement of the controls only: {tests}.", tests=_named(qualitative)) if qualitative else None,
        say("The laboratory must judge which steps carry a high risk."),
    )
    yield _point(
        "h",
        say("It is taken into account when a method is verified or validated"),
        say("“Other kinds of evidence”; their records"),
        "present" if verified else "none",
        say("Precision studies: {tests}.", tests=_named(verified)) if verified else None,
        say("Other verifications are in the laboratory's own reports."),
    )
