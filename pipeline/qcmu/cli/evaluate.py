"""qcmu evaluate."""

import sys

import typer

from qcmu.cli import exits
from qcmu.cli.options import AsJson, Columns, Constants, DateOrder, Outliers, Period, Targets, source_from


def evaluate(
    targets: Targets,
    period: Period = None,
    outliers: Outliers = None,
    as_json: AsJson = False,
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
) -> None:
    """Print the results that a report would hold, and write nothing."""
    from qcmu.render.results_json import plain_json_bytes
    from qcmu.render.terminal.results import incomplete_text, results_text
    from qcmu.workflows.evaluate import run_evaluate

    source = source_from(columns, constants, date_order)
    results = run_evaluate(targets, period=period, outliers=outliers, source=source, brief=not as_json)
    print(plain_json_bytes(results).decode() if as_json else results_text(results), end="")
    if not results["complete"]:
        print(incomplete_text(results), file=sys.stderr)
    raise typer.Exit(exits.exit_code(results, strict=False))
