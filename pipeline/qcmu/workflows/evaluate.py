"""qcmu evaluate: the results of a report, with nothing written."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.plain import to_plain
from qcmu.model.source import Source
from qcmu.model.stored_results import plain_results
from qcmu.workflows.loading import plan_run

_DETAILS = frozenset(
    ("working", "working_steps", "trend", "lots", "series", "instruments", "deviations", "events", "left_out", "bias")
)


def run_evaluate(
    targets: Sequence[Path], *, period: str | None, outliers: str | None, source: Source | None, brief: bool = False
) -> dict[str, Any]:
    """In the form of results.json. If `brief`, without the evidence and working, which a terminal does not show."""
    lab = read_lab(plan_run(targets, period=period, outliers=outliers, source=source), hashed=False)
    results = evaluate_lab(lab, for_pages=False, brief=brief)
    return to_plain(results, without=_DETAILS) if brief else plain_results(results)
