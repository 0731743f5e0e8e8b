"""The qcmu command."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from qcmu._version import __version__
from qcmu.cli import exits
from qcmu.cli.user import user
from qcmu.cli.windows import with_paths_expanded
from qcmu.language.messages import say
from qcmu.model.errors import QcmuError, UsageError
from qcmu.workers import collect_seldom

# Each command is the function of its name, in this module of cli/.
COMMANDS = {
    **{name: name for name in ("report", "evaluate", "inspect", "init", "query", "budget", "verify", "approve")},
    **{name: name for name in ("validate", "pack", "serve", "offers", "translations")},
    **dict.fromkeys(("history", "undo", "withdraw", "backup"), "edits"),
}

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"qcmu {__version__}")
        raise typer.Exit


@app.callback()
def _qcmu(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Measurement-uncertainty records from a clinical laboratory's QC exports."""


for _name, _module in COMMANDS.items():
    # A negative result, such as a base excess of -3, is not an option.
    _settings = {"ignore_unknown_options": _name == "query"}
    app.command(_name, context_settings=_settings)(getattr(import_module(f"qcmu.cli.{_module}"), _name))
app.add_typer(user, name="user")


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # Under cron or in a Windows pipe, the locale's encoding may lack ± and µ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    collect_seldom()
    # The arrays are short, and OpenBLAS's idle threads would spin between them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera would spend half a second on importing this test library wherever it is installed.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    if arguments is None and sys.platform == "win32":
        arguments = with_paths_expanded(sys.argv[1:], typer.main.get_command(app))
    try:
        try:
            app(arguments, prog_name="qcmu")
        finally:
            if arguments is None:
                gc.freeze()  # or Python would search all those objects once more as it exits
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        # Files are handled where they are used, which leaves the output, as when it is sent to a full disk.
        if not isinstance(error, BrokenPipeError):
            place, cause = str(error.filename or "") or say("The output"), str(error.strerror or error)
            print(say("{place}: {cause}. Check the disk.", place=place, cause=cause), file=sys.stderr)
        sys.stdout = None  # or Python would try again as it exits
        sys.exit(exits.FAILED)
    except QcmuError as error:
        print(error, file=sys.stderr)
        sys.exit(exits.WRONG_USAGE if isinstance(error, UsageError) else exits.FAILED)
