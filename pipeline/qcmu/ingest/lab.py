"""Every file of a run, read into one Lab."""

import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from qcmu.ingest import limits
from qcmu.ingest.advice import NoRowsError, NoTableError
from qcmu.ingest.budgets import BudgetError, read_budget
from qcmu.ingest.discovery import TABLE_SUFFIXES, InputPath, Inputs
from qcmu.ingest.exports.export import read_export
from qcmu.ingest.exports.table_labels import TableLabel, questions_between_tables
from qcmu.ingest.files import Stamp, check_unchanged, read_file
from qcmu.ingest.qc_table import Part, qc_frame
from qcmu.ingest.tables.table_file import read_table
from qcmu.language.messages import joined, say, say_n
from qcmu.model import schemas
from qcmu.model.errors import InputError
from qcmu.model.lab import InputFile, Lab, LabTables, PassedOver
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.questions import Question
from qcmu.model.settings import Procedure, Settings
from qcmu.model.tables import Origin, SetAside
from qcmu.workers import cores

_MOST_THREADS = 4
_MOST_REFUSALS = 5
# An older lab folder may have a file of such a name that holds something else. It must not stop that lab's month.
_NOT_IN_FORMAT_1 = ("goals", "calibrators", "meanings", "counts", "duplicates", "verification")
_BLANKS = b" \t\r\n\x1a\xef\xbb\xbf\xfe\xff"  # with the bytes of byte-order marks


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadFile:
    file: InputFile
    stamp: Stamp
    part: Part | None = None
    rows: Sequence[Any] = ()
    set_aside: Sequence[SetAside] = ()
    passed_over: Sequence[PassedOver] = ()
    questions: Sequence[Question] = ()
    procedures: Sequence[Procedure] = ()
    labels: Sequence[TableLabel] = ()
    logo: bytes | None = None
    empty: NoRowsError | None = None


def read_lab(inputs: Inputs, *, hashed: bool = True) -> Lab:
    """Only what is to be stored needs the files' hashes."""
    # Hashing, pyarrow and numpy all release the interpreter's lock.
    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
        outcomes = list(pool.map(partial(_attempt, inputs, hashed), inputs.files))
    return lab_of(inputs, outcomes, checked_qc)


def lab_of(
    inputs: Inputs, outcomes: Sequence[ReadFile | InputError], join: Callable[[Inputs, list[Part]], pd.DataFrame]
) -> Lab:
    """From what each file gave. `join` makes the QC table of the exports' parts."""
    if refusals := [outcome.message for outcome in outcomes if isinstance(outcome, InputError)]:
        rest = len(refusals) - _MOST_REFUSALS
        more = say_n("{n} more file cannot be read.", "{n} more files cannot be read.", rest) if rest > 0 else None
        raise InputError(joined(*refusals[:_MOST_REFUSALS], more, by="\n\n"))
    read = [outcome for outcome in outcomes if isinstance(outcome, ReadFile)]
    if not any(outcome.part for outcome in read) and (
        empty := next((outcome.empty for outcome in read if outcome.empty), None)
    ):
        raise empty
    qc = join(inputs, [outcome.part for outcome in read if outcome.part])
    for file, outcome in zip(inputs.files, read, strict=True):
        if file.kind == "qc":
            check_unchanged(file.name, file.path, outcome.stamp)
    rows: dict[str, Any] = {
        kind: tuple(row for outcome in read if outcome.file.kind == kind for row in outcome.rows)
        for kind in (*TABLE_NAMES, "budgets")
    }
    between_tables = questions_between_tables(qc, [label for outcome in read for label in outcome.labels])
    tables = LabTables(
        settings=_with_procedures(inputs.settings, read),
        draft=inputs.root is None,
        files=tuple(outcome.file for outcome in read),
        passed_over=(*inputs.passed_over, *(entry for outcome in read for entry in outcome.passed_over)),
        questions=(*(asked for outcome in read for asked in outcome.questions), *between_tables),
        set_aside=tuple(entry for outcome in read for entry in outcome.set_aside),
    )
    return Lab(
        tables=replace(tables, **rows),
        qc=qc,
        logo=next((outcome.logo for outcome in read if outcome.logo is not None), None),
    )


def _with_procedures(settings: Settings, read: Sequence[ReadFile]) -> Settings:
    """With a [[procedure]] block for each that a column of an export names."""
    named = dict.fromkeys(procedure for outcome in read for procedure in outcome.procedures)
    return settings.model_copy(update={"procedure": (*settings.procedure, *named)}) if named else settings


def checked_qc(inputs: Inputs, parts: list[Part]) -> pd.DataFrame:
    pa.default_memory_pool().release_unused()
    qc = qc_frame(parts)
    measurands = len(qc["measurand"].cat.categories) - 1
    remedy = say("Check with qcmu inspect that the right column is read as the measurand.")
    limits.check(inputs.root or say("The data"), measurands, limits.MEASURANDS, "measurands", remedy)
    schemas.QC.validate(qc, inplace=True)
    return qc


def _attempt(inputs: Inputs, hashed: bool, file: InputPath) -> ReadFile | InputError:
    try:
        content, stamp = read_file(file.name, file.path)
        try:
            return read_content(inputs, file, content, stamp, hashlib.sha256(content).hexdigest() if hashed else "")
        except InputError:
            check_unchanged(file.name, file.path, stamp)
            raise
    except InputError as error:
        return error


def read_content(inputs: Inputs, file: InputPath, content: bytes, stamp: Stamp, sha256: str) -> ReadFile:
    name, kind = file.name, file.kind
    entry = InputFile(name=name, kind=kind, sha256=sha256)
    read = ReadFile(file=entry, stamp=stamp)
    if kind != "qc" and _is_blank(content):
        read = _as_empty(read)
    if kind in ("settings", "translation"):
        # The settings were made from these before the other files were read.
        own = inputs.settings.laboratory.translations.values()
        if inputs.settings_content not in (None, content) if kind == "settings" else content not in own:
            raise InputError(say("{file}: it changed while it was read. Run again.", file=name))
        return read
    if kind == "logo":
        return replace(read, logo=content)
    if kind == "budgets":
        try:
            return replace(read, rows=[read_budget(name, content)])
        except BudgetError as error:
            return replace(read, set_aside=[SetAside(origin=Origin(name), problem=error.problem)])
    try:
        if kind == "qc":
            export = read_export(name, content, inputs.source_for(file))
            return replace(
                read,
                file=replace(entry, not_qc=export.not_qc),
                part=export.part,
                passed_over=export.passed_over,
                questions=export.questions,
                procedures=export.procedures,
                labels=export.labels,
            )
        try:
            table = read_table(name, kind, content, inputs.source_for(file))
        except NoTableError as error:
            if kind not in _NOT_IN_FORMAT_1:
                raise
            return replace(read, set_aside=[SetAside(origin=Origin(name), problem=error.message)])
        if table.empty:
            return _as_empty(read)
        return replace(
            read, rows=table.rows, set_aside=table.set_aside, passed_over=table.passed_over, questions=table.questions
        )
    except NoRowsError as error:
        reason = say("It has headings and no rows. If it should hold results, export it again.")
        return replace(
            read, file=replace(entry, kind="not_read"), passed_over=[PassedOver(name=name, reason=reason)], empty=error
        )
    except NoTableError:
        # A note among the exports is only named; whatever is called a table must be one.
        if inputs.root is None or not content.strip() or file.path.suffix.casefold() in (*TABLE_SUFFIXES, ".dat"):
            raise
        if kind == "qc" and not _is_note(content):
            raise
        return replace(
            read,
            file=replace(entry, kind="not_read"),
            passed_over=[PassedOver(name=name, reason=say("It holds no table."))],
        )


def empty_settings(inputs: Inputs) -> list[InputFile]:
    """The settings file, if it is empty. That is known before any other file is read."""
    content = inputs.settings_content
    if content is None or not _is_blank(content):
        return []
    sha256 = hashlib.sha256(content).hexdigest()
    return [InputFile(name=file.name, kind="empty", sha256=sha256) for file in inputs.files if file.kind == "settings"]


def _is_blank(content: bytes) -> bool:
    return not content.translate(None, _BLANKS)


def _as_empty(read: ReadFile) -> ReadFile:
    reason = say("It is empty. If it should hold something, restore it from a backup.")
    return replace(
        read, file=replace(read.file, kind="empty"), passed_over=[PassedOver(name=read.file.name, reason=reason)]
    )


def _is_note(content: bytes) -> bool:
    """Prose has few digits; results that could not be read have many."""
    head = content[:100_000]
    return 10 * (len(head) - len(head.translate(None, b"0123456789"))) < len(head) or len(head.splitlines()) < 3
