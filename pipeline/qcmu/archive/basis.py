"""What a revision is made from: has any of it changed since the last one, and what?"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qcmu.archive.hashes import DamagedError
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import Basis, HashedInput, Opened
from qcmu.archive.revisions import Revision, list_revisions
from qcmu.archive.versions import software_versions
from qcmu.model.revision import Change
from qcmu.model.settings import Settings


def basis_of(settings: Settings, inputs: Sequence[HashedInput], passed_over: Sequence[str]) -> Basis:
    return Basis(
        versions=software_versions(),
        settings=settings.model_dump(mode="json"),
        inputs=tuple(inputs),
        passed_over=tuple(passed_over),
    )


@dataclass(frozen=True, slots=True)
class Standing:
    """What a reports folder already holds for a run."""

    current: Opened | None = None  # a whole revision on the same basis: there is nothing to issue
    warnings: tuple[str, ...] = ()


def standing(reports: Path, basis: Basis, period: str | None, *, draft: bool) -> Standing:
    """Drafts supersede nothing, so any of them may be current. Otherwise only the period's latest can be."""
    revisions = list_revisions(reports, draft=draft)
    candidates = revisions[::-1] if draft else [each for each in revisions if each.period == period][-1:]
    warnings = []
    for revision in candidates:
        try:
            opened = revision.open()
        except DamagedError as error:
            warnings += [] if draft else [_damaged(revision, [str(error)])]
            continue
        if draft and opened.manifest.basis != basis:
            continue
        files = check_files(opened)
        if files.damage:
            warnings.append(_damaged(revision, files.damage))
        elif opened.manifest.basis == basis:
            strays = (f"{revision.folder} fails verification until {name} is moved out of it." for name in files.added)
            return Standing(opened, tuple(strays))
    return Standing(None, tuple(warnings))


def _damaged(revision: Revision, problems: Sequence[str]) -> str:
    more = f" ({len(problems) - 1} more: qcmu verify lists them.)" if problems[1:] else ""
    return f"{revision.folder} is damaged: {problems[0]}{more} Restore it from a backup."


def basis_changes(before: Basis, after: Basis) -> Iterator[Change]:
    old_files, new_files = ({each.file: each.sha256 for each in basis.inputs} for basis in (before, after))
    for name, old, new in _differing(old_files, new_files):
        yield Change(subject=name, text="Added." if old is None else "Removed." if new is None else "Changed.")
    for name in sorted(set(before.passed_over) ^ set(after.passed_over)):
        if name not in old_files | new_files:
            yield Change(subject=name, text="Added, and not read." if name in after.passed_over else "Removed.")
    for key, old, new in _differing(_flat(before.settings), _flat(after.settings)):
        yield Change(subject="Settings", text=_setting_change(key, old, new))
    if versions := [
        f"{name} {old or '–'} → {new or '–'}" for name, old, new in _differing(before.versions, after.versions)
    ]:
        yield Change(subject="Software", text=f"{'; '.join(versions)}.")


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for key in {**after, **before}:
        if before.get(key) != after.get(key):
            yield key, before.get(key), after.get(key)


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for table, content in settings.items():
        flat |= content if isinstance(content, dict) else {f"[[{table}]]": content}
    return flat


def _setting_change(key: str, old: Any, new: Any) -> str:
    if key.startswith("[["):
        return f"The {key} blocks changed."
    before, after = ("not set" if each is None else json.dumps(each, ensure_ascii=False) for each in (old, new))
    return f"{key}: {before} → {after}."
