"""Every file of a run, read into one Lab."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from qcmu.ingest import limits
from qcmu.ingest.advice import NoRowsError, NoTableError
from qcmu.ingest.budgets import read_budget
from qcmu.ingest.discovery import TABLE_SUFFIXES, TABLES, InputPath, Inputs
from qcmu.ingest.exports.export import read_export
from qcmu.ingest.files import Stamp, check_unchanged, read_file
from qcmu.ingest.qc_table import Part, qc_frame
from qcmu.ingest.tables.table import read_table
from qcmu.model import schemas
from qcmu.model.errors import InputError
from qcmu.model.lab import InputFile, Lab, LabTables, PassedOver
from qcmu.model.questions import Question
from qcmu.model.tables import Origin, SetAside
from qcmu.workers import cores

_MOST_THREADS = 4
_MOST_REFUSALS = 5


@dataclass(frozen=True, slots=True, kw_only=True)
class _Read:
    file: InputFile
    stamp: Stamp
    part: Part | None = None
    rows: Sequence[Any] = ()
    set_aside: Sequence[SetAside] = ()
    passed_over: Sequence[PassedOver] = ()
    questions: Sequence[Question] = ()
    logo: bytes | None = None
    empty: NoRowsError | None = None


def read_lab(inputs: Inputs) -> Lab:
    # Hashing, pyarrow and numpy all release the interpreter's lock.
    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
        outcomes = list(pool.map(partial(_attempt, inputs), inputs.files))
    if refusals := [str(each) for each in outcomes if isinstance(each, InputError)]:
        more = [f"{len(refusals) - _MOST_REFUSALS} more files cannot be read."] * (len(refusals) > _MOST_REFUSALS)
        raise InputError("\n\n".join([*refusals[:_MOST_REFUSALS], *more]))
    read = [each for each in outcomes if isinstance(each, _Read)]
    if not any(each.part for each in read) and (empty := next((each.empty for each in read if each.empty), None)):
        raise empty
    pa.default_memory_pool().release_unused()
    qc = qc_frame([each.part for each in read if each.part])
    measurands = len(qc["measurand"].cat.categories) - 1
    remedy = "Check with qcmu inspect that the right column is read as the measurand."
    limits.check(inputs.root or "The data", measurands, limits.MEASURANDS, "measurands", remedy)
    schemas.QC.validate(qc, inplace=True)
    for file, each in zip(inputs.files, read, strict=True):
        if file.kind == "qc":
            check_unchanged(file.name, file.path, each.stamp)
    rows: dict[str, Any] = {
        kind: tuple(row for each in read if each.file.kind == kind for row in each.rows)
        for kind in (*TABLES, "budgets")
    }
    tables = LabTables(
        settings=inputs.settings,
        draft=inputs.root is None,
        files=tuple(each.file for each in read),
        passed_over=(*inputs.passed_over, *(entry for each in read for entry in each.passed_over)),
        questions=tuple(asked for outcome in read for asked in outcome.questions),
        set_aside=tuple(entry for each in read for entry in each.set_aside),
    )
    return Lab(
        tables=replace(tables, **rows), qc=qc, logo=next((each.logo for each in read if each.logo is not None), None)
    )


def _attempt(inputs: Inputs, file: InputPath) -> _Read | InputError:
    try:
        content, stamp = read_file(file.name, file.path)
        try:
            return _read(inputs, file, content, stamp)
        except InputError:
            check_unchanged(file.name, file.path, stamp)
            raise
    except InputError as error:
        return error


def _read(inputs: Inputs, file: InputPath, content: bytes, stamp: Stamp) -> _Read:
    name, kind = file.name, file.kind
    entry = InputFile(name=name, kind=kind, sha256=hashlib.sha256(content).hexdigest())
    read = _Read(file=entry, stamp=stamp)
    if kind == "settings":
        if inputs.settings_content not in (None, content):
            raise InputError(f"{name}: it changed while it was read. Run again.")
        return read
    if kind == "logo":
        return replace(read, logo=content)
    if kind == "budgets":
        try:
            return replace(read, rows=[read_budget(name, content)])
        except InputError as error:
            problem = str(error).removeprefix(name).lstrip(":, ")
            return replace(read, set_aside=[SetAside(origin=Origin(name), problem=problem[:1].upper() + problem[1:])])
    try:
        if kind == "qc":
            export = read_export(name, content, inputs.source_for(file))
            return replace(
                read,
                file=replace(entry, not_qc=export.not_qc),
                part=export.part,
                passed_over=export.passed_over,
                questions=export.questions,
            )
        table = read_table(name, kind, content, inputs.source_for(file))
        return replace(read, rows=table.rows, set_aside=table.set_aside, passed_over=table.passed_over)
    except NoRowsError as error:
        reason = "It has headings and no rows. If it should hold results, export it again."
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
            read, file=replace(entry, kind="not_read"), passed_over=[PassedOver(name=name, reason="It holds no table.")]
        )


def _is_note(content: bytes) -> bool:
    """Prose has few digits; results that could not be read have many."""
    head = content[:100_000]
    return 10 * (len(head) - len(head.translate(None, b"0123456789"))) < len(head) or len(head.splitlines()) < 3
