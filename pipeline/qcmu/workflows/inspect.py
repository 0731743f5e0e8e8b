"""qcmu inspect: how one file is read, and what it asks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any

from qcmu.evaluation.one_export import screen_export
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue
from qcmu.ingest import limits
from qcmu.ingest.discovery import SETTINGS_FILE, InputPath, Inputs, find_in_lab, find_inputs, lab_files
from qcmu.ingest.files import read_file
from qcmu.ingest.inspection import LabName, inspect_export, inspect_own_table
from qcmu.ingest.qc_table import qc_frame
from qcmu.ingest.settings import read_settings
from qcmu.ingest.tables.table_file import read_table
from qcmu.language.messages import say
from qcmu.model.errors import InputError, UsageError
from qcmu.model.inspection import Inspection, OwnTableInspection
from qcmu.model.lab import Lab, LabTables
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.questions import Choice
from qcmu.model.results import Window
from qcmu.model.settings import Settings
from qcmu.model.source import Source, merged
from qcmu.model.tables import Definition


def run_inspect(path: Path, *, source: Source | None = None) -> Inspection | OwnTableInspection:
    """A file in a lab folder is read with that lab's settings."""
    if path.is_dir():
        raise UsageError(say("{path} is a folder. Name one file in it.", path=str(path)))
    inputs = find_inputs([path], source=source)
    file = inputs.files[0]
    if found := find_in_lab(path, source=source):
        inputs, file = found
    elif path.stem.casefold() in TABLE_NAMES:
        file = InputPath(file.name, path.stem.casefold(), file.path)
    if file.kind != "qc":
        return inspect_own_table(file, inputs.source_for(file))
    return _in_lab(inputs, file.name, read_file(file.name, file.path)[0], inputs.source_for(file), with_series=True)


def inspect_upload(
    lab: Path, name: str, content: bytes, *, with_series: bool = True, unsaved: Sequence[Source] = ()
) -> Inspection:
    """An export as the lab would read it under this name, such as "qc/march.csv". It need not be stored yet."""
    limits.check(name, len(content), limits.FILE_BYTES, "bytes")
    blocks: tuple[Source, ...] = ()
    for path in lab.iterdir() if lab.is_dir() else ():
        if path.name.casefold() == SETTINGS_FILE:
            blocks = read_settings(path.name, read_file(path.name, path, limit=limits.SETTINGS_BYTES)[0]).source
    source = merged(block for block in (*blocks, *unsaved) if block.matches(name))
    files = lab_files(lab)[0] if lab.is_dir() else []
    inputs = Inputs(root=lab, settings=Settings(source=blocks), files=tuple(files))
    return _in_lab(inputs, name, content, source, with_series=with_series)


def _in_lab(inputs: Inputs, name: str, content: bytes, source: Source, *, with_series: bool) -> Inspection:
    """With the lab's names for its tests, and what it says that its words mean."""
    definitions = _rows(inputs, "measurands")
    lab_name = _lab_names(definitions)
    names = dict.fromkeys(name for row in definitions for name in (row.measurand, *row.aliases))
    meanings = [
        replace(row, measurand=name)
        for row in _rows(inputs, "meanings")
        for name in [name for name in names if lab_name(name) == lab_name(row.measurand)] or [row.measurand]
    ]
    screening = partial(screen_export, meanings=meanings)
    return inspect_export(name, content, source, screening, with_series=with_series, lab_name=lab_name)


def _rows(inputs: Inputs, kind: str) -> list[Any]:
    """A fault in one of the lab's tables is not the export's."""
    rows: list[Any] = []
    for file in (file for file in inputs.files if file.kind == kind):
        with suppress(InputError):
            rows += read_table(file.name, kind, read_file(file.name, file.path)[0], inputs.source_for(file)).rows
    return rows


def _lab_names(definitions: Sequence[Definition]) -> LabName:
    """By the evaluation's own catalogue, which knows when an alias is void."""
    tables = LabTables(settings=Settings(), measurands=tuple(definitions))
    no_qc = QcTable(Lab(tables=tables, qc=qc_frame([])), Window(start=date.today(), end=date.today()))
    catalogue = Catalogue(tables, no_qc)
    return cache(lambda name: test.name if (test := catalogue.test_named(name)) else name)


def answer_block(choice: Choice, files: str, typed: Mapping[str, str] | None = None) -> dict[str, Any]:
    """The [[source]] block that gives this answer for these files. `typed` has the text for each of its blanks."""
    entered = {blank: (typed or {}).get(blank, "").strip() for blank in choice.blanks}
    if not all(entered.values()):
        raise UsageError(say("It is missing. Add it."))

    def filled(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: filled(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [filled(inner) for inner in value]
        return entered.get(value, value) if isinstance(value, str) else value

    return {"files": files, **filled(choice.setting)}
