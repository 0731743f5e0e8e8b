"""qcmu report: from a laboratory's files to an issued revision. Every part of the program is called from here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qcmu.archive.basis import basis_of, standing
from qcmu.archive.issuing import next_revision, reusable_documents, staged
from qcmu.archive.lock import locked
from qcmu.archive.manifest import INPUTS, RESULTS, Basis
from qcmu.archive.revisions import list_revisions, reports_folder
from qcmu.archive.watch import Watch
from qcmu.ingest.discovery import TABLES, Inputs, find_inputs
from qcmu.model.plain import to_plain
from qcmu.model.source import Source
from qcmu.workflows.issued import revision_note, write_index
from qcmu.workflows.loading import plan_run

Progress = Callable[[int, int], None]  # the PDFs that are done, and of how many


@dataclass(frozen=True, slots=True)
class Issued:
    folder: Path  # the revision
    written: bool  # False: nothing had changed, and this revision was there already
    results: dict[str, Any]  # as in its results.json
    warnings: tuple[str, ...] = ()  # about the reports folder, such as a damaged revision


def run_report(
    targets: Sequence[Path],
    *,
    period: str | None = None,
    out: Path | None = None,
    outliers: str | None = None,
    source: Source | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Issued:
    inputs = plan_run(targets, period=period, outliers=outliers, source=source)
    reports = reports_folder(inputs.root, out, read=("qc", "budgets", *TABLES))
    draft = inputs.root is None
    with locked(reports):
        watch = Watch(inputs.files, lambda: find_inputs(targets, source=source).files)
        basis = basis_of(inputs.settings, watch.hashes, [each.name for each in inputs.passed_over])
        found = standing(reports, basis, inputs.settings.policy.period, draft=draft)
        if found.current:
            folder, results = found.current.folder, found.current.results()
        else:
            folder, results = _issue(inputs, watch, basis, reports, jobs, progress)
        warnings = found.warnings + (() if draft else write_index(reports, in_hand={folder: results}))
    return Issued(folder, not found.current, results, warnings)


def _issue(
    inputs: Inputs, watch: Watch, basis: Basis, reports: Path, jobs: int | None, progress: Progress | None
) -> tuple[Path, dict[str, Any]]:
    # These load pandas and the rest, which takes longer than the whole of a run with nothing to issue.
    from qcmu.archive.inputs_zip import pack_inputs
    from qcmu.evaluation.lab import evaluate_lab
    from qcmu.evaluation.window import evidence
    from qcmu.ingest.lab import read_lab
    from qcmu.render.csv_files import rows_not_used_csv, suggested_exclusions_csv
    from qcmu.render.pdf.documents import render_documents
    from qcmu.render.results_json import plain_json_bytes
    from qcmu.render.workbook.book import workbook_bytes

    with watch.reading():
        lab = read_lab(inputs)
        results = evaluate_lab(lab, jobs=jobs)
    plain = to_plain(results)

    revision = next_revision(reports, results.period, draft=results.draft)
    note = revision_note(revision, basis, plain)
    reuse = reusable_documents(list_revisions(reports, draft=results.draft))
    with staged(revision) as new:

        def add_tables() -> None:
            new.add(RESULTS, plain_json_bytes(plain))
            new.add(INPUTS, pack_inputs(evidence(lab)))
            new.add("results.xlsx", workbook_bytes(results))
            new.add("rows-not-used.csv", rows_not_used_csv(results))
            if suggested := suggested_exclusions_csv(results):
                new.add("suggested-exclusions.csv", suggested)

        new.add_documents(
            render_documents(
                results, logo=lab.logo, revision=note, reuse=reuse, jobs=jobs, progress=progress, meanwhile=add_tables
            )
        )
        watch.confirm(lab.tables.files)
        new.issue(basis, note)
    return revision.folder, plain
