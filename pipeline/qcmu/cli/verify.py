"""qcmu verify"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli import exits
from qcmu.language.messages import joined, say


def verify(
    report: Annotated[
        Path, typer.Argument(metavar="REPORT", help="A revision's folder, a copy of one, or a whole reports folder.")
    ],
) -> None:
    """Check a report's hashes, approvals and working, and evaluate its stored inputs again."""
    from qcmu.workflows.verify import run_verify

    failed = []
    for found in run_verify(report):
        print(say("{name}: {text}", name=found.subject, text=found.outcome))
        for line in found.lines:
            print(" ", line, flush=True)
        if found.problems:
            failed.append(say("{name}: {text}", name=found.subject, text=found.problems[0]))
    if failed:
        print(joined(say("Verification failed."), *failed), file=sys.stderr)
        raise typer.Exit(exits.FAILED)
