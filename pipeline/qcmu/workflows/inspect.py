"""qcmu inspect: how one file is read."""

from pathlib import Path

from qcmu.ingest.discovery import TABLES, InputPath, find_in_lab, find_inputs
from qcmu.ingest.inspection import inspect_export, inspect_own_table
from qcmu.model.errors import UsageError
from qcmu.model.inspection import Inspection, OwnTableInspection
from qcmu.model.source import Source


def run_inspect(path: Path, *, source: Source | None = None) -> Inspection | OwnTableInspection:
    """A file in a lab folder is read with that lab's settings."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder. Name one file in it.")
    inputs = find_inputs([path], source=source)
    file = inputs.files[0]
    if found := find_in_lab(path, source=source):
        inputs, file = found
    elif path.stem.casefold() in TABLES:
        file = InputPath(file.name, path.stem.casefold(), file.path)
    inspect = inspect_export if file.kind == "qc" else inspect_own_table
    return inspect(file, inputs.source_for(file))
