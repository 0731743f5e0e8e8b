"""qcmu validate"""

from __future__ import annotations

import contextlib
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.cli import exits
from qcmu.language.messages import Message, say

if TYPE_CHECKING:
    from qcmu.model.validation import Validation
    from qcmu.workflows.validate import CommandOutput


# Typer turns Ctrl+C into this exit code.
_INTERRUPTED = 130


def validate(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the PDF.")] = Path(),
    lab: Annotated[
        Path | None,
        typer.Option("--lab", metavar="DIR", exists=True, file_okay=False, help="Write it in this lab's language."),
    ] = None,
) -> None:
    """Run published examples through this installation, and write a software-validation PDF."""
    from qcmu.workflows.validate import run_examples, write_report

    validation = run_examples(run_captured)
    width = max(len(source.reference.name) for source in validation.references)
    for source in validation.references:
        passed = say("{part} of {whole}", part=source.checks - source.failed, whole=source.checks)
        print(source.reference.name.ljust(width), say("FAIL") if source.failed else say("pass"), passed, sep="  ")
    for line in _failures(validation):
        print(line, file=sys.stderr)
    if validation.failed:
        print(
            say(
                "{failed} of {checks} checks FAILED. Do not issue reports with this installation.",
                failed=validation.failed,
                checks=validation.checks,
            )
        )
    else:
        print(say("All {checks} checks passed.", checks=validation.checks))
    print(say("Wrote {path}", path=str(write_report(validation, out, lab))))
    if validation.failed:
        raise typer.Exit(exits.FAILED)


def run_captured(arguments: list[str]) -> CommandOutput:
    """The command as a user would run it, but in this process: starting Python for each example would take minutes."""
    from qcmu.cli.app import main
    from qcmu.workflows.validate import CommandOutput

    out, err, code = io.StringIO(), io.StringIO(), exits.DONE
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            main(arguments)
    except SystemExit as stop:
        code = int(stop.code or exits.DONE)
    if code == _INTERRUPTED:
        raise KeyboardInterrupt
    return CommandOutput(code, out.getvalue(), err.getvalue())


def _failures(validation: Validation) -> Iterator[Message]:
    for source in validation.references:
        for outcome in source.cases:
            where = f"{source.reference.name}, {outcome.case.title}"
            if outcome.problem:
                yield say("{name}: {text}", name=where, text=outcome.problem)
                continue
            for checked in outcome.checks:
                if not checked.passed:
                    yield say(
                        "{place}: {what}: expected {expected} ({tolerance}), obtained {obtained}",
                        place=where,
                        what=checked.check.what,
                        expected=checked.expected,
                        tolerance=checked.tolerance,
                        obtained=checked.obtained,
                    )
