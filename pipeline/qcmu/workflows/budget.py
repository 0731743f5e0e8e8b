"""One bottom-up budget, by itself or with the QC of its lab."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from qcmu.archive.disk import replace_file
from qcmu.archive.revisions import keep_out_of_revisions
from qcmu.evaluation.derived.budgets import budget_names, evaluate_budget
from qcmu.ingest.budgets import MAX_BYTES, read_budget
from qcmu.language.messages import say
from qcmu.metrology.formula import FormulaError
from qcmu.model.budget_files import BudgetFile
from qcmu.model.budgets import BudgetResult
from qcmu.model.errors import InputError, UsageError
from qcmu.model.findings import Finding
from qcmu.model.periods import parse_period
from qcmu.model.plain import to_plain
from qcmu.model.results import RESULTS_FORMAT, Window
from qcmu.model.settings import Laboratory, Settings


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetEvaluation:
    """One budget, worked out."""

    result: BudgetResult
    findings: tuple[Finding, ...]
    laboratory: Laboratory
    # Only where an input takes its uncertainty from QC.
    period: str | None = None
    window: Window | None = None

    def plain(self) -> dict[str, Any]:
        beside = {"period": self.period, "window": self.window, "findings": self.findings}
        return {"format": RESULTS_FORMAT, **to_plain(self.result), **to_plain(beside)}


def run_budget(path: Path, *, lab: Path | None = None, period: str | None = None) -> BudgetEvaluation:
    period = None if period is None else parse_period(period)
    file = replace(read_budget(str(path), _content(path)), file=path.name)
    if lab is not None and not lab.is_dir():
        raise UsageError(
            say("--lab {path}: that is not a folder. Give the lab folder, which holds qc/.", path=str(lab))
        )
    lab = lab or _lab_around(path)
    if lab and file.needs_qc:
        return _with_qc(path, file, lab, period)
    settings = _settings(lab) if lab else Settings()
    try:
        derived = evaluate_budget(file, settings.policy, None)
    except FormulaError as error:
        raise InputError(say("{name}: {text}", name=str(path), text=error.message)) from None
    return BudgetEvaluation(result=derived.results[0], findings=derived.findings, laboratory=settings.laboratory)


def write_pdf(budgeted: BudgetEvaluation, out: Path) -> None:
    from qcmu.render.pdf.documents import render_budget

    if out.suffix.casefold() != ".pdf" or out.is_dir():
        raise UsageError(say("--pdf {path}: give the name of a file that ends in .pdf.", path=str(out)))
    keep_out_of_revisions(out, "--pdf")
    content = render_budget(
        budgeted.result,
        budgeted.findings,
        laboratory=budgeted.laboratory,
        period=budgeted.period,
        window=budgeted.window,
    )
    replace_file(out, content)


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(say("{path} is a folder. Give one budget's TOML file.", path=str(path)))
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            say(
                "{path} could not be read: {cause}. Check its name and who may read it.",
                path=str(path),
                cause=str(error.strerror),
            )
        ) from None


def _lab_around(path: Path) -> Path | None:
    """The lab in whose budgets folder the file lies."""
    folders = (parent.parent for parent in path.resolve().parents if parent.name.casefold() == "budgets")
    return next((folder for folder in folders if any(folder.glob("[qQ][cC]/"))), None)


def _settings(lab: Path) -> Settings:
    from qcmu.workflows.loading import plan_run

    return plan_run([lab]).settings


def _with_qc(path: Path, file: BudgetFile, folder: Path, period: str | None) -> BudgetEvaluation:
    # Only these budgets pay for loading pandas.
    from qcmu.evaluation.lab import evaluate_lab
    from qcmu.ingest.lab import read_lab
    from qcmu.workflows.loading import plan_run

    lab = read_lab(plan_run([folder], period=period))
    results = evaluate_lab(replace(lab, tables=replace(lab.tables, budgets=(file,))), for_pages=False)
    if not results.budgets:
        reasons = [gap.reason for gap in results.not_evaluated if gap.name in budget_names(file)]
        raise InputError(say("{name}: {text}", name=str(path), text=reasons[-1]))
    result = results.budgets[0]
    return BudgetEvaluation(
        result=result,
        findings=tuple(finding for finding in results.findings if finding.measurand == result.name),
        laboratory=results.laboratory,
        period=results.period,
        window=results.window,
    )
