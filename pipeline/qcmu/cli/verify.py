"""qcmu verify"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli import exits


def verify(
    report: Annotated[
        Path, typer.Argument(metavar="REPORT", help="A revision's folder, a copy of one, or a whole reports folder.")
    ],
) -> None:
    """Check a report's hashes and approvals, and evaluate its stored inputs again."""
    from qcmu.workflows.verify import run_verify

    failed = []
    for verdict in run_verify(report):
        print(f"{verdict.subject}: {'FAILED' if verdict.problems else 'verified'}")
        for line in verdict.problems + verdict.facts:
            print(f"  {line}", flush=True)
        if verdict.problems:
            failed.append(f"{verdict.subject} ({verdict.problems[0].rstrip('.:')})")
    if failed:
        print(f"Verification failed: {'; '.join(failed)}.", file=sys.stderr)
        raise typer.Exit(exits.FAILED)
