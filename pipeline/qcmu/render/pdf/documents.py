"""The PDFs of a revision, and those that stand alone."""

import hashlib
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from qcmu.language.messages import Message, say
from qcmu.language.sentences import ENGLISH, Language
from qcmu.model.assessments import Advice, Assessment
from qcmu.model.budgets import BudgetResult
from qcmu.model.calculated import CalculatedResult
from qcmu.model.findings import Finding
from qcmu.model.judgement import GreyZone, HandbookLine
from qcmu.model.levels import Level
from qcmu.model.results import Measurand, Results, Window
from qcmu.model.revision import Document, DocumentKind, Issue, RevisionNote
from qcmu.model.settings import Laboratory
from qcmu.model.validation import Validation
from qcmu.render import languages
from qcmu.render.pdf.file_names import file_stems
from qcmu.render.pdf.logo import logo_png
from qcmu.render.pdf.pages import Header, Page, document_id, render
from qcmu.render.pdf.parallel import Start

_BUDGET = say("Uncertainty budget")


@dataclass(frozen=True, slots=True)
class _Planned:
    kind: DocumentKind
    path: str
    page: Page


@dataclass(frozen=True, slots=True)
class _HandbookTest:
    name: str
    unit: str | None
    section: str
    lines: tuple[HandbookLine, ...]
    grey_zones: tuple[GreyZone, ...]
    bias_unknown: tuple[str, ...]  # level ids
    advice: tuple[tuple[tuple[Advice, ...], Message], ...]  # of each assessment, with its caveat


def render_documents(
    results: Results,
    *,
    logo: bytes | None,
    revision: RevisionNote,
    reuse: Callable[[str], bytes | None],
    start: Start,
    progress: Callable[[int, int], None] | None,
    whole_note: Callable[[], RevisionNote] | None = None,
    meanwhile: Callable[[], None] | None = None,
) -> Generator[Document, None, None]:
    """Every record, the handbook, and last the summary, which lists the others' hashes.

    `whole_note` adds to `revision` what only the summary prints, and is called while the records are rendered.
    The summary keeps only one core busy, so `meanwhile` is called while it is.
    """
    header = lab_header(results, logo)
    planned = [*_records(results, header), _handbook(results, header)]
    report = progress or (lambda done, total: None)
    total = len(planned) + 1
    listed = []
    report(0, total)

    def begin(plan: _Planned) -> tuple[_Planned, str, bytes | Callable[[], bytes]]:
        identifier = document_id(plan.page)
        plan = _issued(plan, revision.issue_of(identifier))
        return plan, identifier, reuse(identifier) or start((plan.page, identifier))

    # The handbook takes longest, so it is started first.
    handbook = begin(planned[-1])
    begun = [*map(begin, planned[:-1]), handbook]
    note = whole_note() if whole_note else revision
    for plan, identifier, content in begun:
        document = _document(plan, identifier, content if isinstance(content, bytes) else content())
        listed.append((document.name, document.path, hashlib.sha256(document.content).hexdigest(), document.issue))
        report(len(listed), total)
        yield document
    summary = _issued(_summary(results, header, note, listed), revision.issue_of())
    identifier = document_id(summary.page)
    wait = start((summary.page, identifier))
    if meanwhile:
        meanwhile()
    document = _document(summary, identifier, wait())
    report(total, total)
    yield document


def render_first_record(results: Results, logo: bytes | None) -> bytes:
    """The record of the first test of these results, outside any revision."""
    page = next(_records(results, lab_header(results, logo))).page
    return render(page, document_id(page))


def render_budget(
    result: BudgetResult,
    findings: Sequence[Finding],
    *,
    laboratory: Laboratory | None = None,
    period: str | None = None,
    window: Window | None = None,
) -> bytes:
    """A budget that takes an uncertainty from QC says whose QC, and of which window."""
    laboratory = laboratory or Laboratory()
    header = Header(
        kind=_BUDGET,
        title=result.name,
        language=languages.language_for(laboratory),
        laboratory=laboratory,
        period=period,
        window=window,
    )
    context = {"result": result, "findings": tuple(findings), "assessments": ()}
    page = Page(template="budget.html", header=header, context=context, key="budgets")
    return render(page, document_id(page))


def render_page(template: str, *, title: Message, context: Mapping[str, object], language: Language) -> bytes:
    """A PDF that belongs to no laboratory or period."""
    page = Page(
        template=template,
        header=Header(title=title, language=language),
        context=context,
    )
    return render(page, document_id(page))


def lab_header(results: Results, logo: bytes | None) -> Header:
    return Header(
        title="",
        language=languages.language_for(results.laboratory),
        laboratory=results.laboratory,
        logo=logo_png(logo, results.laboratory.logo) if logo else None,
        draft=results.draft,
        period=results.period,
        window=results.window,
    )


def _issued(planned: _Planned, issue: Issue | None) -> _Planned:
    return replace(planned, page=replace(planned.page, header=replace(planned.page.header, issue=issue)))


def _document(planned: _Planned, identifier: str, content: bytes) -> Document:
    name, issue = str(planned.page.header.title), planned.page.header.issue
    return Document(
        kind=planned.kind, name=name, path=planned.path, document_id=identifier, content=content, issue=issue
    )


def _records(results: Results, header: Header) -> Iterator[_Planned]:
    findings: dict[str | None, list[Finding]] = {}
    for finding in results.findings:
        findings.setdefault(finding.measurand, []).append(finding)
    names = [test.name for group in (results.measurands, results.calculated, results.budgets) for test in group]
    assessments, assessed_only = results.assessments_by_test(), results.assessed_only()
    stems = iter(file_stems([*names, *assessed_only]))

    def record(kind: DocumentKind, template: str, key: str, heading: Message, name: str, result: object) -> _Planned:
        context = {"result": result, "findings": tuple(findings.get(name, ())), "policy": results.policy}
        context["assessments"] = assessments.get(name, ())
        page = Page(template=template, header=replace(header, kind=heading, title=name), context=context, key=key)
        return _Planned(kind, f"records/{next(stems)}.pdf", page)

    heading = say("Measurement uncertainty record")
    for measurand in results.measurands:
        yield record("measurand", "record.html", "measurands", heading, measurand.name, measurand)
    heading = say("Measurement uncertainty of a calculated result")
    for calculated in results.calculated:
        yield record("calculated", "calculated.html", "calculated", heading, calculated.name, calculated)
    for budget in results.budgets:
        yield record("budget", "budget.html", "budgets", _BUDGET, budget.name, budget)
    for name in assessed_only:
        yield record("measurand", "assessment.html", "assessments", say("Measurement uncertainty record"), name, None)


def _handbook(results: Results, header: Header) -> _Planned:
    """It is given only what it prints, so that an edited goal leaves it as it was."""
    assessments = results.assessments_by_test()
    tests = [
        _HandbookTest(
            *(test.name, test.unit, test.definition.section, test.handbook, test.grey_zones, _bias_unknown(test)),
            _advice(assessments.pop(test.name, ())),
        )
        for group in (results.measurands, results.calculated)
        for test in group
    ]
    tests += [
        _HandbookTest(name, found[0].unit, found[0].definition.section, (), (), (), advice)
        for name, found in assessments.items()
        if (advice := _advice(found))
    ]
    context = {
        "tests": tests,
        "k": results.policy.coverage_factor,
        "not_evaluated": [test for test in results.not_evaluated if test.stated_by_lab],
    }
    header = replace(header, kind=say("Handbook for clinicians"), title=say("How precise are our results?"))
    return _Planned("handbook", "handbook.pdf", Page(template="handbook.html", header=header, context=context))


def _advice(assessments: Sequence[Assessment]) -> tuple[tuple[tuple[Advice, ...], Message], ...]:
    return tuple((assessment.handbook, assessment.caveat) for assessment in assessments if assessment.handbook)


def _bias_unknown(test: Measurand | CalculatedResult) -> tuple[str, ...]:
    levels = test.levels if isinstance(test, Measurand) else ()
    return tuple(level.id for level in levels if level.bias.state == "not_evaluated")


def _outline(level: Level) -> Level:
    long_term = level.long_term and replace(level.long_term, working=())
    return replace(level, points=None, working=(), trend=(), lots=(), events=(), components=(), long_term=long_term)


def _summary(
    results: Results, header: Header, revision: RevisionNote, listed: list[tuple[str, str, str, Issue | None]]
) -> _Planned:
    header = replace(header, kind=say("Monthly review"), title=say("Measurement uncertainty summary"))
    # What only records print, such as workings and trends, would be hashed again and carried to a worker in vain.
    measurands = (
        replace(
            test,
            levels=tuple(map(_outline, test.levels)),
            bias=tuple(replace(study, working=()) for study in test.bias),
        )
        for test in results.measurands
    )
    results = replace(results, measurands=tuple(measurands), rows_not_used=(), suggested_exclusions=())
    revision = replace(revision, issued_at=None, standing_issues={})  # the time of day must not change its id
    context = {"results": results, "revision": revision, "listed": listed}
    return _Planned("summary", "summary.pdf", Page(template="summary.html", header=header, context=context))


def validation_pdf(validation: Validation, language: Language = ENGLISH) -> bytes:
    return render_page(
        "validation.html",
        title=say("Software validation of qcmu"),
        context={"validation": validation},
        language=language,
    )
