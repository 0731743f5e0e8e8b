"""Changing a lab folder, for the workbench and the commands: prepare an edit, try it if wanted, and save it."""

from qcmu.editing.edits import (
    ConflictError,
    Edit,
    FieldFault,
    FileHeldError,
    NeedsConversionError,
    RefusedEditError,
)
from qcmu.editing.history import Entry
from qcmu.editing.saving import save
from qcmu.editing.settings_file import edit_settings, stated_settings
from qcmu.editing.table_edits import RowEdit, edit_table
from qcmu.editing.table_files import TableRow, table_rows
from qcmu.editing.typed_cells import from_commas, with_commas
from qcmu.editing.undoing import Difference, differences, history, is_undone, undo
from qcmu.editing.whole_files import (
    WithdrawnExport,
    add_export,
    edit_file,
    erase_export,
    file_version,
    safe_name,
    withdraw_export,
    withdrawn_exports,
    write_backup,
)

__all__ = [
    "ConflictError",
    "Difference",
    "Edit",
    "Entry",
    "FieldFault",
    "FileHeldError",
    "NeedsConversionError",
    "RefusedEditError",
    "RowEdit",
    "TableRow",
    "WithdrawnExport",
    "add_export",
    "differences",
    "edit_file",
    "edit_settings",
    "edit_table",
    "erase_export",
    "file_version",
    "from_commas",
    "history",
    "is_undone",
    "safe_name",
    "save",
    "stated_settings",
    "table_rows",
    "undo",
    "with_commas",
    "withdraw_export",
    "withdrawn_exports",
    "write_backup",
]
