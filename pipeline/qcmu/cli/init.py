"""qcmu init."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli import exits
from qcmu.cli.options import Columns, Constants, DateOrder, source_from
from qcmu.model.errors import UsageError


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The lab folder to start.")],
    more_exports: Annotated[list[Path] | None, typer.Argument(metavar="[EXPORT]", hidden=True)] = None,
    exports: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="EXPORT...", help="Exports, or folders of them, to copy into its qc/."),
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Fill it with a simulated laboratory's year.")] = False,
    columns: Columns = None,
    constants: Constants = None,
    date_order: DateOrder = None,
) -> None:
    """Start a lab folder. No file that exists is replaced."""
    from qcmu.workflows.init import run_init

    if more_exports and not exports:
        raise UsageError(f"Name one folder, and put --from before the exports: qcmu init {folder} --from EXPORT")
    source = source_from(columns, constants, date_order)
    started = run_init(folder, exports=[*(exports or ()), *(more_exports or ())], demo=demo, source=source)
    for title, names in ((f"Wrote in {folder}:", started.written), ("Kept as they were:", started.kept)):
        if names:
            print(title, *names, sep="\n  ")
    named = f'"{folder}"' if re.search(r"[^\w./\\:-]", str(folder)) else str(folder)
    if started.refusal:
        print(f"\n{started.refusal}\n\nThen fill in measurands.csv by running: qcmu init {named}", file=sys.stderr)
        raise typer.Exit(exits.FAILED)
    if not started.has_exports:
        print(f"\nCopy your QC exports into {folder / 'qc'}. Then run:")
    elif demo:
        print("\nIts data are simulated. Next, run:")
    else:
        print("\nFill in what you know in measurands.csv, now or later. Next, run:")
    print(f"  qcmu report {named}" + (f" --period {started.period}" if started.period else ""))
