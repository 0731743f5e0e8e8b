"""qcmu history, undo, withdraw and backup: the workbench's care of a lab folder, by command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qcmu.language.messages import say
from qcmu.model.errors import UsageError
from qcmu.model.lab_folder import HISTORY

if TYPE_CHECKING:
    from qcmu.editing.history import Entry

Lab = Annotated[Path, typer.Argument(metavar="LAB", exists=True, file_okay=False, help="The lab folder.")]
By = Annotated[str, typer.Option("--by", metavar="NAME", help="Who does it.")]
Why = Annotated[str, typer.Option("--why", metavar="TEXT", help="The reason, for the history.")]


def history(
    lab: Lab, last: Annotated[int, typer.Option(min=1, metavar="N", help="How many entries to show.")] = 20
) -> None:
    """Show who changed what in a lab folder, when and why."""
    from qcmu.workflows import editing

    for entry in reversed(editing.history(_lab_folder(lab))[:last]):
        _print_entry(entry)
        for cell in editing.differences(lab, entry):
            print(f"      {cell.subject} {cell.field}: {cell.before or '–'} → {cell.after or '–'}")


def undo(
    lab: Lab,
    number: Annotated[int, typer.Argument(metavar="ENTRY", help="Its number in qcmu history.")],
    by: By,
    why: Why = "",
) -> None:
    """Take back one entry of the history, by a new entry."""
    from qcmu.workflows import editing

    _print_entry(editing.undo(_lab_folder(lab), number, by=by, why=why))


def withdraw(
    lab: Lab,
    export: Annotated[str, typer.Argument(metavar="EXPORT", help="Its name in the lab, such as qc/may.csv.")],
    by: By,
    why: Why = "",
    erase: Annotated[bool, typer.Option("--erase", help="Keep only its name and hash. This cannot be undone.")] = False,
) -> None:
    """Move an export out of qc/, so that it no longer counts."""
    from qcmu.workflows import editing

    lab, name = _lab_folder(lab), export.replace("\\", "/")
    kept = [found.sha256 for found in editing.withdrawn_exports(lab) if found.name == name and not found.erased]
    if not (erase and kept) or editing.file_version(lab, name):
        kept = [editing.file_version(lab, name)]
        _print_entry(editing.save(lab, editing.withdraw_export(lab, name), by=by, why=why))
    if erase:
        _print_entry(editing.erase_export(lab, kept[0], by=by, why=why))


def backup(
    lab: Lab, out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A new ZIP file, outside the lab.")]
) -> None:
    """Write the whole lab folder, with its reports and history, into one ZIP file."""
    from qcmu.workflows import editing

    if out.exists() or _lab_folder(lab).resolve() in out.resolve().parents:
        raise UsageError(say("{file} exists, or lies in the lab folder. Name a new file outside it.", file=str(out)))
    with out.open("xb") as file:
        editing.write_backup(lab, file)
    print(out)


def _lab_folder(folder: Path) -> Path:
    if not any(entry.name.casefold() in ("qc", HISTORY) for entry in folder.iterdir()):
        raise UsageError(say("{folder} has no qc folder, so it is not a lab folder.", folder=str(folder)))
    return folder


def _print_entry(entry: "Entry | None") -> None:
    if entry is None:
        print(say("Nothing changed."))
    else:
        print(
            *filter(None, (f"{entry.number:>4}", f"{entry.at:%Y-%m-%d %H:%M}", entry.by, entry.what, entry.why)),
            sep="  ",
        )
