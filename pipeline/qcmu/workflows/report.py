"""qcmu report: from a laboratory's files to an issued revision. Every part of the program is called from here."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from qcmu.archive.basis import already_issued, basis_of
from qcmu.archive.differences import results_differences
from qcmu.archive.issuing import next_revision, reusable_documents, staged
from qcmu.archive.lock import locked
from qcmu.archive.manifest import INPUTS, RESULTS, TRANSLATIONS, Basis, OpenRevision
from qcmu.archive.revisions import Revision, list_revisions, reports_folder
from qcmu.archive.watch import Watch
from qcmu.ingest.discovery import Inputs, find_inputs
from qcmu.language.messages import Message, say, verbatim
from qcmu.model.errors import UsageError
from qcmu.model.lab import Lab
from qcmu.model.lab_folder import INPUT_FOLDERS
from qcmu.model.results import Results
from qcmu.model.revision import Change, RevisionNote
from qcmu.model.source import Source
from qcmu.model.stored_results import plain_results
from qcmu.workers import Workers
from qcmu.workflows.issued import bare_note, last_approved, revision_note, typed_text, write_index
from qcmu.workflows.last_revision import refuse_emptied_files
from qcmu.workflows.loading import plan_run
from qcmu.workflows.report_workers import report_workers

Progress = Callable[[int, int], None]  # the PDFs that are done, and of how many


@dataclass(frozen=True, slots=True, kw_only=True)
class Issued:
    """The revision that stands for a run."""

    folder: Path
    written: bool  # False: nothing had changed, and this revision was there already
    results: Results
    plain: dict[str, Any]  # the same, as in its results.json
    warnings: tuple[Message, ...] = ()  # such as a damaged revision, or a study that is gone since the last


def run_report(
    targets: Sequence[Path],
    *,
    period: str | None = None,
    out: Path | None = None,
    outliers: str | None = None,
    source: Source | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    reissue: str | None = None,
    reason: str | None = None,
    ask_reason: Callable[[str], str] | None = None,
) -> Issued:
    """`reissue` is a reason to issue a revision even if nothing has changed; `reason` is stated only if one is due.

    With neither, `ask_reason` is given the name of an approved revision that is about to be superseded.
    """
    reasons = [] if reissue is None else [_asked_for(reissue)]
    stated_reason = _one_line("--reason", reason or "") or _one_line("--reissue", reissue or "")
    inputs = plan_run(targets, period=period, outliers=outliers, source=source)
    reports = reports_folder(inputs.root, out, read=INPUT_FOLDERS)
    draft = inputs.root is None
    with locked(reports), ExitStack() as stack:
        watch = Watch(inputs.files, lambda: find_inputs(targets, source=source).files)
        basis = basis_of(inputs.settings, watch.hashes, [file.name for file in inputs.passed_over])
        found = already_issued(reports, basis, inputs.settings.policy.period, draft=draft)
        existing = None if reasons else found.revision
        if existing and existing.manifest.versions == basis.versions:
            issued = _unchanged(existing)
        else:
            workers = stack.enter_context(report_workers(inputs.settings.laboratory, watch.size, jobs))
            lab, results = _evaluate(inputs, reports, watch, workers)
            # New software alone is no reason to supersede a revision, which may have been signed.
            if existing and not (reasons := _other_results(existing, results)):
                issued = _unchanged(existing)
            else:
                revision = next_revision(reports, results.period, draft=draft)
                if ask_reason and not (stated_reason or draft) and (approved := last_approved(reports, results.period)):
                    stated_reason = _one_line("--reason", ask_reason(approved.name))
                bare = bare_note(revision)
                note = cache(
                    partial(revision_note, bare, revision, basis, results, inputs.root, reasons, stated_reason)
                )
                issued = _issue(lab, results, watch, basis, revision, bare, note, workers, jobs, progress)
        index_warnings = () if draft else write_index(reports, in_hand={issued.folder: issued.results})
    return replace(issued, warnings=found.warnings + issued.warnings + index_warnings)


def _one_line(flag: str, typed: str) -> str:
    return " ".join(typed_text(flag, typed).split())


def _asked_for(reason: str) -> Change:
    if text := _one_line("--reissue", reason):
        return Change(subject=say("Issued again"), text=verbatim(text))
    raise UsageError(say("The reason for issuing again is blank (--reissue). The new revision must state it."))


def _unchanged(revision: OpenRevision) -> Issued:
    plain = revision.plain_results()
    return Issued(folder=revision.folder, written=False, results=revision.results(plain), plain=plain)


def _other_results(revision: OpenRevision, results: Results) -> list[Change]:
    if results_differences(revision.plain_results(), results, same_version=False):
        text = say("The software now gives another figure, verdict or finding from the same inputs.")
        return [Change(subject=say("Issued again"), text=text)]
    return []


def _evaluate(inputs: Inputs, reports: Path, watch: Watch, workers: Workers) -> tuple[Lab, Results]:
    # These load pandas and the rest, which takes longer than the whole of a run with nothing to issue.
    from qcmu.evaluation.lab import evaluate_lab
    from qcmu.ingest.lab import empty_settings, read_lab

    with watch.reading():
        # An emptied file can make the next step fail, which would then give another cause.
        refuse_emptied_files(reports, empty_settings(inputs))
        lab = read_lab(inputs)
        refuse_emptied_files(reports, lab.tables.files)
        return lab, evaluate_lab(lab, jobs=workers)


def _issue(
    lab: Lab,
    results: Results,
    watch: Watch,
    basis: Basis,
    revision: Revision,
    bare: RevisionNote,
    note: Callable[[], RevisionNote],
    workers: Workers,
    jobs: int | None,
    progress: Progress | None,
) -> Issued:
    from qcmu.archive.inputs_zip import pack_inputs
    from qcmu.evaluation.window import evidence
    from qcmu.render.csv_files import rows_not_used_csv, suggested_exclusions_csv
    from qcmu.render.pdf.documents import render_documents
    from qcmu.render.pdf.parallel import starting
    from qcmu.render.results_json import plain_json_bytes
    from qcmu.render.workbook.book import workbook_bytes

    # The pages need no rows, and are sent to other processes.
    series_rows, results = results.series_rows, replace(results, series_rows=None)
    plain: dict[str, Any] = {}
    start = starting(results, workers, always=jobs is not None)
    reuse = reusable_documents(list_revisions(revision.reports, draft=results.draft), bare)
    with staged(revision) as new:

        def add_tables() -> None:
            plain.update(plain_results(results))
            new.add(RESULTS, plain_json_bytes(plain))
            new.add(INPUTS, pack_inputs(evidence(lab), series_rows))
            new.add("results.xlsx", workbook_bytes(results))
            new.add("rows-not-used.csv", rows_not_used_csv(results))
            if own := results.laboratory.translations.get(results.laboratory.language or "en"):
                new.add(TRANSLATIONS, own)
            if suggested := suggested_exclusions_csv(results):
                new.add("suggested-exclusions.csv", suggested)

        new.add_documents(
            render_documents(
                results,
                logo=lab.logo,
                revision=bare,
                whole_note=note,
                reuse=reuse,
                start=start,
                progress=progress,
                meanwhile=add_tables,
            )
        )
        watch.confirm(lab.tables.files)
        new.issue(basis, note())
    warnings = (gone,) if (gone := note().gone) else ()
    return Issued(folder=revision.folder, written=True, results=results, plain=plain, warnings=warnings)
