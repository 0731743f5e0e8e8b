"""Who made the changes between two revisions, from the lab's history. It only reads, for the lab may be read-only."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from qcmu.archive.manifest import Basis, Manifest
from qcmu.editing.history import Entry, entries
from qcmu.editing.undoing import Difference, differences
from qcmu.ingest.discovery import table_of
from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.model.column_labels import label_of
from qcmu.model.revision import LabChange
from qcmu.model.setting_labels import SECTION_LABELS, setting_label

_CELLS_SHOWN = 4
_FILES_SHOWN = 8


def lab_changes(lab: Path, since: Manifest, now: Basis) -> tuple[LabChange, ...]:
    """The edits since a revision, the earliest first; and last the files of whose change the history knows nothing."""
    try:
        history = entries(lab)
    except OSError:
        history = []
    before, after = ({file.file: file.sha256 for file in basis.inputs} for basis in (since, now))
    # An outside change is noticed late, so an entry's time cannot place it after a revision. The hashes can.
    recent = [entry for entry in history if entry.kind not in ("start", "erase") and entry.at >= since.issued_at]
    made: dict[int, Entry] = {}
    unexplained = []
    for name in sorted(before | after):
        steps = list(_steps_back(recent, name, after.get(name), before.get(name)))
        made |= {entry.number: entry for entry in steps if entry and entry.kind != "outside"}
        if any(entry is None or entry.kind == "outside" for entry in steps):
            unexplained.append(name)
    changes = [_told(lab, made[number]) for number in sorted(made)]
    if unexplained:
        what = say("Changed outside the workbench: {files}.", files=listed(unexplained, _FILES_SHOWN))
        changes.append(LabChange(day=None, by=None, what=what))
    return tuple(changes)


def _steps_back(history: Sequence[Entry], name: str, version: str | None, first: str | None) -> Iterator[Entry | None]:
    """The entries that led from a file's `first` version to this one, the latest first. None stands for a gap."""
    touching = [(entry, file) for entry in history for file in entry.files if file.name == name]
    for entry, file in reversed(touching):
        if version == first:
            return
        if file.after != version:
            yield None
        if file.after == first:
            return
        yield entry
        version = file.before
    if version != first:
        yield None


def _told(lab: Path, entry: Entry) -> LabChange:
    try:
        cells = differences(lab, entry)
    except OSError:
        cells = []
    left_out = len(cells) - _CELLS_SHOWN
    more = say_n("and {n} more", "and {n} more", left_out) if left_out > 0 else None
    detail = joined(*map(_cell, cells[:_CELLS_SHOWN]), more) if cells else None
    return LabChange(day=entry.at.date(), by=entry.by, what=entry.what, detail=detail, why=entry.why)


def _cell(cell: Difference) -> Message:
    label, _ = label_of(table, cell.field) if (table := table_of(cell.file)) else setting_label(cell.field)
    what = joined(cell.subject if table else SECTION_LABELS.get(cell.subject, cell.subject), label, by=", ")
    return say("{what}: {before} → {after}.", what=what, before=cell.before or "–", after=cell.after or "–")
