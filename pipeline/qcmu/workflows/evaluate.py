"""qcmu evaluate: the results of a report, with nothing written."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.source import Source
from qcmu.model.stored_results import plain_results
from qcmu.workflows.loading import plan_run


def run_evaluate(
    targets: Sequence[Path], *, period: str | None, outliers: str | None, source: Source | None
) -> dict[str, Any]:
    """In the form of results.json."""
    lab = read_lab(plan_run(targets, period=period, outliers=outliers, source=source))
    return plain_results(evaluate_lab(lab, for_pages=False))
