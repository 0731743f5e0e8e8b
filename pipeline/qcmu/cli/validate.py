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

if TYPE_CHECKING:
    from qcmu.model.validation import Validation
    from qcmu.workflows.validate import Printed


# Typer turns Ctrl+C into this exit code.
_INTERRUPTED = 130


def validate(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the PDF.")] = Path(),
) -> None:
    """Run published examples through this installation, and write a software-validation PDF."""
    from qcmu.workflows.validate import run_examples, write_report

    validation = run_examples(run_captured)
    width = max(len(each.reference.name) for each in validation.references)
    for each in validation.references:
        verdict = "FAIL" if each.failed else "pass"
        print(f"{each.reference.name:{width}}  {verdict}  {each.checks - each.failed} of {each.checks}")
    for line in _failures(validation):
        print(line, file=sys.stderr)
    if validation.failed:
        print(f"{validation.failed} of {validation.checks} checks FAILED. Do not issue reports with this installation.")
    else:
        print(f"All {validation.checks} checks passed.")
    print(f"Wrote {write_report(validation, out)}")
    if validation.failed:
        raise typer.Exit(exits.FAILED)


def run_captured(arguments: list[str]) -> Printed:
    """The command as a user would run it, but in this process: starting Python for each example would take minutes."""
    from qcmu.cli.app import main
    from qcmu.workflows.validate import Printed

    out, err, code = io.StringIO(), io.StringIO(), exits.DONE
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            main(arguments)
    except SystemExit as stop:
        code = int(stop.code or exits.DONE)
    if code == _INTERRUPTED:
        raise KeyboardInterrupt
    return Printed(code, out.getvalue(), err.getvalue())


def _failures(validation: Validation) -> Iterator[str]:
    for source in validation.references:
        for outcome in source.cases:
            where = f"{source.reference.name}, {outcome.case.title}"
            if outcome.problem:
                yield f"{where}: {outcome.problem}"
                continue
            for each in outcome.checks:
                if not each.passed:
                    expected = f"{each.expected} ({each.tolerance})"
                    yield f"{where}: {each.check.what}: expected {expected}, obtained {each.obtained}"
