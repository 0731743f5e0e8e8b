"""Windows' shells leave `~`, `%NAME%` and `*` in a file's name for the program to expand."""

import glob
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

_PATHS = ("FILE", "DIR", "OUT", "EXPORT...")  # as --help names an option's value


def with_paths_expanded(arguments: Sequence[str], commands: Any) -> list[str]:
    """Typer would expand every argument, and turn a conclusion of "~3% bias" into a home folder."""
    command = commands.commands.get(arguments[0]) if arguments else None
    takes_text = {
        flag
        for parameter in (command.params if command else ())
        if not getattr(parameter, "is_flag", True) and parameter.metavar not in _PATHS
        for flag in parameter.opts
    }
    expanded = list(arguments[:1])
    for before, argument in pairwise(arguments):
        expanded += [argument] if before in takes_text or argument.startswith("--") else _paths(argument)
    return expanded


def _paths(argument: str) -> list[str]:
    path = Path(os.path.expanduser(os.path.expandvars(argument)))  # noqa: PTH111 (Path's raises on an unknown user)
    matches = [] if path.exists() else sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207 (may be absolute)
    # A file that is yet to be written has a folder that exists; a measurand's name has neither.
    return matches or [str(path) if path.is_absolute() and path.parent.parent.is_dir() else argument]
