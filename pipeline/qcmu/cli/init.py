"""qcmu init."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from qcmu.cli import exits
from qcmu.cli.options import Columns, Constants, DateOrder, source_from
from qcmu.language.messages import say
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
        raise UsageError(
            say(
                "Name one folder, and put --from before the exports: qcmu init {folder} --from EXPORT",
                folder=str(folder),
            )
        )
    source = source_from(columns, constants, date_order)
    started = run_init(folder, exports=[*(exports or ()), *(more_exports or ())], demo=demo, source=source)
    wrote, kept = say("Wrote in {folder}:", folder=str(folder)), say("Kept as they were:")
    for title, names in ((wrote, started.written), (kept, started.kept)):
        if names:
            print(title, *names, sep="\n  ")
    named = f'"{folder}"' if re.search(r"[^\w./\\:-]", str(folder)) else str(folder)
    if started.refusal:
        afterwards = say("Then fill in measurands.csv by running: qcmu init {folder}", folder=named)
        print("", started.refusal, "", afterwards, sep="\n", file=sys.stderr)
        raise typer.Exit(exits.FAILED)
    print()
    if not started.has_exports:
        print(say("Copy your QC exports into {folder}. Then run:", folder=str(folder / "qc")))
    elif demo:
        print(say("Its data are simulated. Next, run:"))
    else:
        print(say("Fill in what you know in measurands.csv, now or later. Next, run:"))
    print(f"  qcmu report {named}" + (f" --period {started.period}" if started.period else ""))
