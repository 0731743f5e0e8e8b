"""qcmu budget"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli.options import AsJson
from qcmu.language.messages import joined, say
from qcmu.model.findings import KINDS


def budget(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The budget's TOML file.")],
    as_json: AsJson = False,
    pdf: Annotated[Path | None, typer.Option("--pdf", metavar="OUT", help="Also write its record to this PDF.")] = None,
    lab: Annotated[
        Path | None,
        typer.Option("--lab", metavar="DIR", help="The lab whose QC it uses. By default, the one that it lies in."),
    ] = None,
    period: Annotated[
        str | None, typer.Option("--period", metavar="YYYY-MM", help="The month that ends the window of that QC.")
    ] = None,
) -> None:
    """Work out one bottom-up uncertainty budget."""
    from qcmu.render.results_json import json_bytes
    from qcmu.render.terminal.budget import budget_text
    from qcmu.workflows.budget import run_budget, write_pdf

    budgeted = run_budget(file, lab=lab, period=period)
    if pdf:
        write_pdf(budgeted, pdf)
    print(json_bytes(budgeted.plain()).decode() if as_json else budget_text(budgeted.result), end="")
    for finding in budgeted.findings:
        if finding.open and finding.severity != "note":
            print(say("Warning: {text}", text=joined(finding.message, KINDS[finding.code].remedy)), file=sys.stderr)
    if pdf and not as_json:
        print(say("Wrote {path}", path=str(pdf)))
