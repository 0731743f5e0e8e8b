"""What an entry of the history changed, and taking that back by a new entry."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qcmu.editing.edits import ConflictError, Edit, Rewrite, content_of, version_of
from qcmu.editing.history import Entry, FileChange, kept_content
from qcmu.editing.saving import apply, history_in_hand
from qcmu.editing.table_files import shown_cells, table_file
from qcmu.editing.text_files import TextFile, reverted
from qcmu.ingest.discovery import table_of
from qcmu.language.messages import say
from qcmu.model.errors import QcmuError, UsageError


@dataclass(frozen=True, slots=True)
class Difference:
    """One cell or setting, before and after. "" is empty."""

    file: str
    subject: str  # the row's test or name, or the section of a settings file
    field: str
    before: str
    after: str


def history(lab: Path) -> list[Entry]:
    """The history's entries, the latest first. What was changed outside the workbench is recorded first."""
    with history_in_hand(lab) as entries:
        return entries[::-1]


def differences(lab: Path, entry: Entry) -> list[Difference]:
    """The cells of tables, settings and budgets that an entry changed. A version that cannot be read shows none."""
    found: list[Difference] = []
    for file in entry.files if entry.kind != "start" else ():
        if not (table_of(file.name) or file.name.casefold().endswith(".toml")):
            continue
        try:
            before, after = (_rows(lab, file.name, version) for version in (file.before, file.after))
        except (QcmuError, ValueError):
            continue
        found += _row_differences(file.name, before, after)
    return found


def undo(lab: Path, number: int, *, by: str, why: str = "") -> Entry | None:
    with history_in_hand(lab) as entries:
        entry = next((entry for entry in entries if entry.number == number), None)
        if entry is None or entry.kind in ("start", "erase"):
            raise UsageError(say("The history has no entry {number} that can be undone.", number=number))
        if is_undone(entry, entries):
            raise UsageError(say("Entry {number} is undone already.", number=number))
        what = say("Undid entry {number}: {what}", number=number, what=entry.what)
        edit = Edit(what, tuple(_taken_back(lab, file) for file in entry.files))
        return apply(lab, entries, edit, by=by, why=why, undoes=number)


def is_undone(entry: Entry, entries: list[Entry]) -> bool:
    return any(later.undoes == entry.number and not is_undone(later, entries) for later in entries)


def _taken_back(lab: Path, file: FileChange) -> Rewrite:
    now = content_of(lab, file.name)
    before = kept_content(lab, file.name, file.before) if file.before else None
    if file.before and before is None:
        raise UsageError(say("The earlier {file} is not kept, so this cannot be undone.", file=file.name))
    if version_of(now) == (file.after or ""):
        return Rewrite(file.name, now, before)
    after = kept_content(lab, file.name, file.after) if file.after else None
    merged = _merged(lab, file.name, before, after, now) if after and now else None
    if merged is None:
        raise ConflictError(say("This part of {file} was changed again. Undo the later change first.", file=file.name))
    return Rewrite(file.name, now, merged)


def _merged(lab: Path, name: str, before: bytes | None, after: bytes, now: bytes) -> bytes | None:
    """The file as it is now, without one earlier change. It must read at least as well as it does now."""
    kind = table_of(name)
    if not (table_file(lab, name, kind, now).is_csv if kind else name.casefold().endswith(".toml")):
        return None
    then, present = TextFile.read(name, after).lines, TextFile.read(name, now)
    # A table that the change began keeps its headings for the rows that came later.
    earlier = TextFile.read(name, before).lines if before else then[: bool(kind)]
    if (lines := reverted(earlier, then, present.lines)) is None:
        return None
    merged = present.holding("".join(lines), for_excel=bool(kind))
    try:
        if not kind:
            tomllib.loads("".join(lines))
            return merged
        faults = [len(table_file(lab, name, kind, content).table.set_aside) for content in (merged, now)]
    except (QcmuError, ValueError):
        return None
    return merged if faults[0] <= faults[1] else None


_Row = tuple[str, tuple[tuple[str, str], ...]]


def _rows(lab: Path, name: str, version: str | None) -> list[_Row]:
    """Each row's subject and cells. A section or block of a TOML file counts as a row."""
    if version is None:
        return []
    if (content := kept_content(lab, name, version)) is None:
        raise ValueError("not kept")
    if kind := table_of(name):
        rows = (shown_cells(kind, row) for row in table_file(lab, name, kind, content).table.as_typed)
        return [(cells.get("measurand") or cells.get("name", ""), tuple(cells.items())) for cells in rows]
    return list(_sections("", tomllib.loads(TextFile.read(name, content).text)))


def _sections(name: str, table: Mapping[str, Any]) -> Iterator[_Row]:
    inner = {
        key: value if isinstance(value, list) else [value]
        for key, value in table.items()
        if not name and all(isinstance(block, dict) for block in (value if isinstance(value, list) else [value]))
    }
    yield name, tuple((key, _as_text(value)) for key, value in table.items() if key not in inner)
    for key, blocks in inner.items():
        for block in blocks:
            yield from _sections(key, block)


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key} = {_as_text(inner)}" for key, inner in value.items())
    return ", ".join(map(_as_text, value)) if isinstance(value, list) else str(value)


def _row_differences(file: str, before: list[_Row], after: list[_Row]) -> Iterator[Difference]:
    for change, first, last, start, end in SequenceMatcher(None, before, after, autojunk=False).get_opcodes():
        if change == "equal":
            continue
        for subject in dict.fromkeys(subject for subject, _ in (*before[first:last], *after[start:end])):
            rows = (
                [dict(cells) for name, cells in side if name == subject]
                for side in (before[first:last], after[start:end])
            )
            for old, new in zip_longest(*rows, fillvalue={}):
                for field in (field for field in old | new if old.get(field) != new.get(field)):
                    yield Difference(file, subject, field, old.get(field, ""), new.get(field, ""))
