"""The actions table answers findings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.language.messages import joined, say
from qcmu.model.findings import KINDS, Answer, Finding
from qcmu.model.names import level_key, name_key, nearest
from qcmu.model.periods import add_months
from qcmu.model.results import Measurand
from qcmu.model.tables import Action, SetAside

REVIEW_AFTER_MONTHS = 6


def faulty_actions(actions: Sequence[Action], catalogue: Catalogue) -> Iterator[SetAside]:
    for action in actions:
        if catalogue.named(action.measurand) is None and name_key(action.measurand) not in catalogue.derived:
            yield catalogue.unknown(action.measurand, action.origin)
        elif _code(action) not in KINDS:
            near = nearest(_code(action), KINDS)
            remedy = (
                say("Did you mean {name}?", name=near)
                if near
                else say("Copy the code that the record prints beside the finding.")
            )
            problem = joined(say("No finding has the code {code}.", code=action.finding), remedy)
            yield SetAside(origin=action.origin, problem=problem, content=action.action, measurand=action.measurand)


def answered(
    findings: Sequence[Finding],
    actions: Sequence[Action],
    catalogue: Catalogue,
    measurands: Mapping[str, Measurand],
    until: date,
) -> Iterator[Finding]:
    """An action dated after the period counts, since the review of a month comes later."""
    by_code: dict[str, list[tuple[Action, set[str]]]] = {}
    for action in actions:
        test = catalogue.test_named(action.measurand)
        names = [action.measurand, *(identity.name for identity in catalogue.named(action.measurand) or ())]
        if test and not catalogue.named(action.measurand):
            names.append(test.name)
        by_code.setdefault(_code(action), []).append((action, set(map(name_key, names))))
    for finding in findings:
        answers = [
            _answer(action, until)
            for action, names in by_code.get(finding.code, ())
            if ("*" in names or name_key(finding.measurand or "") in names)
            and _covers(action, finding, measurands.get(finding.measurand or ""))
        ]
        answer = max(answers, key=lambda answer: (not answer.expired, answer.date, answer.action), default=None)
        yield replace(finding, answer=answer, open=answer.expired) if answer else finding


def _code(action: Action) -> str:
    return name_key(action.finding).replace(" ", "_").replace("-", "_")


def _covers(action: Action, finding: Finding, measurand: Measurand | None) -> bool:
    """Only the level and instrument that it names, and nothing that came after it."""
    level = next((level for level in measurand.levels if level.id == finding.level_id), None) if measurand else None
    level_names = (finding.level_id, *((level.level, level.label, level.control) if level else ()))
    instruments = {finding.instrument}
    if finding.instrument is None and measurand:
        # A finding on results that are all from one instrument is a finding on that instrument.
        instruments = {
            series.instrument for covered in ([level] if level else measurand.levels) for series in covered.series
        }
    return (
        (not action.level or level_key(action.level) in {level_key(name) for name in level_names if name})
        and (
            not action.instrument
            or {name_key(instrument or "") for instrument in instruments} == {name_key(action.instrument)}
        )
        and (finding.arose is None or finding.arose <= action.date)
    )


def _answer(action: Action, until: date) -> Answer:
    review_by = action.review_by or add_months(action.date, REVIEW_AFTER_MONTHS)
    return Answer(
        date=action.date, action=action.action, by=action.by or None, review_by=review_by, expired=review_by < until
    )
