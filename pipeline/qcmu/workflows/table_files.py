"""The files that hold a lab's own tables, and how each is read."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qcmu.editing.edits import content_of
from qcmu.editing.table_files import first_file_name, table_file, typed_file_name
from qcmu.ingest.discovery import lab_files
from qcmu.ingest.file_patterns import file_patterns
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.tables.as_seen import top_of_table
from qcmu.ingest.tables.column_names import lacking_columns
from qcmu.model.errors import InputError
from qcmu.model.inspection import FilePattern, Inspection, TableSeen
from qcmu.model.lab_folder import TABLE_NAMES
from qcmu.model.source import Source


@dataclass(frozen=True, slots=True)
class TableFileSeen:
    table: str
    seen: Inspection
    source: Source  # all that the settings say of it
    lacking: list[str]  # the required columns that it is refused for


def table_files(lab: Path) -> dict[str, str]:
    """The table of each file, by its name."""
    return {file.name: file.kind for file in lab_files(lab)[0] if file.kind in TABLE_NAMES} if lab.is_dir() else {}


def look_at_table_file(lab: Path, name: str) -> TableFileSeen:
    file = table_file(lab, name, table_files(lab)[name], content_of(lab, name) or b"")
    sheets: list[TableSeen] = []
    with suppress(InputError):
        sheets = [
            top_of_table(grid, file.kind, file.source)
            for grid in read_sheets(name, file.content, file.source)
            if len(grid)
        ]
    try:
        refusal, questions = None, file.table.questions
    except InputError as error:
        refusal, questions = error.message, getattr(error, "questions", ())
    seen = Inspection(
        file=name,
        refusal=refusal,
        questions=tuple(questions),
        holds_patients=None,
        refused_as_patients=False,
        patterns=_patterns(name, file.kind),
        tables=tuple(sheets),
        reading=None,
    )
    lacking = [lacking_columns([column.role for column in sheet.columns], file.kind, file.source) for sheet in sheets]
    return TableFileSeen(file.kind, seen, file.source, min(lacking, key=len) if refusal and lacking else [])


def _patterns(name: str, table: str) -> tuple[FilePattern, ...]:
    """None that would take in a file that the workbench writes, which has the table's own headings."""
    alike, *_, alone = file_patterns(name)
    wider = Source(files=alike.files)
    too_wide = any(map(wider.matches, (first_file_name(table), typed_file_name(table)))) or not wider.is_about(table)
    return (alone,) if too_wide else (alike, alone)
