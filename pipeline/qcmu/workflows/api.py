"""The public Python API. Each function loads what it needs when it is called, so importing qcmu is quick."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

Target = str | os.PathLike[str]


@dataclass(frozen=True, slots=True, kw_only=True)
class Report:
    folder: Path  # the revision
    written: bool  # False: nothing had changed, and this revision was there already
    results: dict[str, Any]  # as in its results.json
    warnings: tuple[str, ...]


def evaluate(
    target: Target | Sequence[Target],
    *,
    period: str | None = None,
    outliers: Literal["report", "exclude"] | None = None,
    columns: Mapping[str, str | int] | None = None,
    constants: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
) -> dict[str, Any]:
    """Evaluate a lab folder or loose exports, and write nothing. Gives what results.json would hold.

    Raises QcmuError where the command would exit with 1 or 2. Where it would exit with 3, "complete" is False.
    """
    from qcmu.workflows.evaluate import run_evaluate
    from qcmu.workflows.loading import source_of

    source = source_of(columns, constants, date_order)
    return run_evaluate(_paths(target), period=period, outliers=outliers, source=source)


def report(
    target: Target | Sequence[Target],
    *,
    period: str | None = None,
    out: Target | None = None,
    outliers: Literal["report", "exclude"] | None = None,
    jobs: int | None = None,
    columns: Mapping[str, str | int] | None = None,
    constants: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    reissue: str | None = None,
    reason: str | None = None,
) -> Report:
    """Issue a revision, unless nothing has changed since the last. Raises as evaluate does.

    `reissue` is a reason to issue one all the same. `reason` is stated by a revision that supersedes another.
    """
    from qcmu.workflows.loading import source_of
    from qcmu.workflows.report import run_report

    issued = run_report(
        _paths(target),
        period=period,
        out=None if out is None else Path(out),
        outliers=outliers,
        source=source_of(columns, constants, date_order),
        jobs=jobs,
        reissue=reissue,
        reason=reason,
    )
    warnings = tuple(map(str, issued.warnings))
    return Report(folder=issued.folder, written=issued.written, results=issued.plain, warnings=warnings)


def _paths(target: Target | Sequence[Target]) -> list[Path]:
    return [Path(target)] if isinstance(target, str | os.PathLike) else [Path(path) for path in target]
