"""qcmu pack"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.language.messages import say

Revision = Annotated[Path, typer.Argument(metavar="REVISION", help="Its folder, such as reports/2026-03/r1.")]
Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The PDF to write.")]
Validation = Annotated[
    Path | None,
    typer.Option(
        "--validation", metavar="FILE", help="A PDF of qcmu validate. By default the lab's latest, or a new one."
    ),
]


def pack(revision: Revision, out: Out, validation: Validation = None) -> None:
    """Write one bookmarked PDF of a revision and its approvals, for an assessor."""
    from qcmu.workflows.pack import run_pack

    for caution in run_pack(revision, out, validation=validation).cautions:
        print(caution, file=sys.stderr)
    print(say("Wrote {path}", path=str(out)))
