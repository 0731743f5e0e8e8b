"""The files that hold a lab's own tables: how each is read, and answers about one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from qcmu.editing.edits import Edit, content_of
from qcmu.editing.table_files import TableFile, first_file_name, table_file, typed_file_name
from qcmu.ingest.discovery import lab_files
from qcmu.ingest.file_patterns import file_patterns
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.tables.as_seen import top_of_table
from qcmu.language.messages import Message, say
from qcmu.model.column_labels import label_of, with_labels
from qcmu.model.errors import InputError, UsageError
from qcmu.model.inspection import FilePattern, Inspection, TableSeen
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.schemas import TABLES
from qcmu.model.source import Source, merged
from qcmu.model.tables import Origin
from qcmu.workflows.export_answers import Block
from qcmu.workflows.exports import remember
from qcmu.workflows.live import LabState


@dataclass(frozen=True, slots=True)
class TableFileSeen:
    table: str
    seen: Inspection
    source: Source  # all that the settings say of it
    lacking: list[str]  # the required columns that no sheet has
    faults: list[Message]


def table_files(lab: Path) -> dict[str, str]:
    """The table of each file, by its name."""
    return {file.name: file.kind for file in lab_files(lab)[0] if file.kind in TABLE_NAMES} if lab.is_dir() else {}


def look_at_table_file(lab: Path, name: str) -> TableFileSeen:
    file = _stored(lab, name, table_files(lab)[name])
    sheets, refusal, faults = _sheets(file), None, []
    try:
        faults = [
            say("{place}: {problem}", place=fault.origin.message, problem=with_labels(file.kind, fault.problem))
            for fault in file.table.set_aside
        ]
    except InputError as error:
        refusal = error.message
    seen = Inspection(
        file=name,
        refusal=refusal,
        questions=(),
        holds_patients=None,
        refused_as_patients=False,
        patterns=_patterns(file),
        tables=tuple(sheets),
        reading=None,
    )
    required = [name for name, column in TABLES[file.kind].columns.items() if column.required]
    lacking = [[name for name in required if name not in (*_places(sheet), *file.source.constants)] for sheet in sheets]
    return TableFileSeen(file.kind, seen, file.source, min(lacking, key=len, default=[]), faults)


def remember_for_table(state: LabState, file: TableFileSeen, answers: Sequence[Block]) -> Edit:
    """Refused if a sheet with other headings would be read otherwise."""
    answers = [part for answer in answers for part in _scoped(answer, alone=file.seen.patterns[-1].files)]
    for name in (name for name, table in table_files(state.root).items() if table == file.table):
        other = _stored(state.root, name, file.table)
        for columns in (answer["columns"] for answer in answers if "columns" in answer and _holds(answer, name)):
            _refuse_moved_roles(other, columns, file.seen.tables)
            other = replace(other, source=merged([other.source, Source(columns=columns)]))
    return remember(state, file.seen.file, answers)


def _scoped(answer: Block, *, alone: str) -> list[Block]:
    """The next file may be of another test, or have another column in that place, so these hold for one file only."""
    by_number = int in map(type, answer.get("columns", {}).values())
    own = {key: said for key, said in answer.items() if key == "constants" or (key == "columns" and by_number)}
    rest = {key: said for key, said in answer.items() if key not in own}
    return [block for block in (rest, {"files": alone, **own}) if len(block) > 1]


def _holds(answer: Block, name: str) -> bool:
    return Source(files=answer["files"]).matches(name)


def _refuse_moved_roles(file: TableFile, columns: dict[str, str | int], shown: Sequence[TableSeen]) -> None:
    """A role has one answer for all sheets, so a new one may undo what another sheet was told."""
    told = replace(file, source=merged([file.source, Source(columns=columns)]))
    after = {sheet.sheet: sheet for sheet in _sheets(told)}
    layouts = {_headings(sheet) for sheet in shown if _places(sheet)}
    for sheet in _sheets(file):
        old, new = _places(sheet), _places(after.get(sheet.sheet, sheet))
        for role, named in columns.items():
            is_meant = layouts == {_headings(sheet)} or (named != "" and named in _headings(sheet))
            if role in old and old[role] != new.get(role) and not is_meant:
                raise UsageError(
                    say(
                        "Then {place} would take “{role}” from another column. Let the answer hold for this file "
                        "only, and keep sheets with other headings in files of their own.",
                        place=Origin(file.name, sheet=sheet.sheet).message,
                        role=label_of(file.kind, role)[0],
                    )
                )


def _stored(lab: Path, name: str, table: str) -> TableFile:
    return table_file(lab, name, table, content_of(lab, name) or b"")


def _sheets(file: TableFile) -> list[TableSeen]:
    with suppress(InputError):
        grids = filter(len, read_sheets(file.name, file.content, file.source))
        return [sheet for grid in grids if (sheet := top_of_table(grid, file.kind, file.source))]
    return []


def _places(sheet: TableSeen) -> dict[str, int]:
    return {column.role: column.number for column in sheet.columns if column.role}


def _headings(sheet: TableSeen) -> tuple[str, ...]:
    return tuple(column.heading for column in sheet.columns)


def _patterns(file: TableFile) -> tuple[FilePattern, ...]:
    """They hold when a workbook becomes a CSV file, and take in no file that the workbench itself writes."""
    alike, *_, alone = file_patterns(file.name)
    if (suffix := Path(file.name).suffix) and suffix.casefold() != ".csv":
        escaped = replace(alone, files=alone.files.replace("[", "[[]"))
        alike, alone = (
            replace(each, files=each.files.removesuffix(suffix) + ".*") if each.files.endswith(suffix) else each
            for each in (alike, escaped)
        )
    wider, own = Source(files=alike.files), (first_file_name(file.kind), typed_file_name(file.kind))
    return (alone,) if any(map(wider.matches, own)) or not wider.is_about(file.kind) else (alike, alone)
