"""What a revision is made from: has any of it changed since the last one, and what?"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qcmu.archive.chain import damaged_manifests, remembered_revisions
from qcmu.archive.hashes import DamagedError
from qcmu.archive.integrity import check_files
from qcmu.archive.manifest import Basis, HashedInput, OpenRevision
from qcmu.archive.revisions import Revision, list_revisions
from qcmu.archive.versions import software_versions
from qcmu.language.messages import Argument, Message, Number, joined, say, say_n, verbatim
from qcmu.model.revision import Change
from qcmu.model.setting_labels import SECTION_LABELS, SETTING_CHOICES, setting_label
from qcmu.model.settings import Policy, Settings


def basis_of(settings: Settings, inputs: Sequence[HashedInput], passed_over: Sequence[str]) -> Basis:
    return Basis(
        versions=software_versions(),
        settings=settings.model_dump(mode="json"),
        inputs=tuple(inputs),
        passed_over=tuple(passed_over),
    )


@dataclass(frozen=True, slots=True)
class AlreadyIssued:
    """What a reports folder holds for a run."""

    revision: OpenRevision | None = None  # a whole one, made from the same files and settings
    warnings: tuple[Message, ...] = ()


def already_issued(reports: Path, basis: Basis, period: str | None, *, draft: bool) -> AlreadyIssued:
    """Drafts supersede nothing, so any of them may serve. Otherwise only the period's latest revision can."""
    revisions = list_revisions(reports, draft=draft)
    candidates = revisions[::-1] if draft else [revision for revision in revisions if revision.period == period][-1:]
    warnings = [] if draft else list(_damaged_elsewhere(revisions, candidates))
    for revision in candidates:
        try:
            opened = revision.open()
        except DamagedError as error:
            warnings += [] if draft else [_damaged(revision, [error.message])]
            continue
        same_inputs = not any(input_changes(opened.manifest.basis, basis))
        if draft and not same_inputs:
            continue
        files = check_files(opened)
        if files.damage:
            warnings.append(_damaged(revision, files.damage))
        elif same_inputs:
            warnings += [
                say(
                    "{folder} fails verification until {file} is moved out of it.", folder=str(opened.folder), file=name
                )
                for name in files.added
            ]
            return AlreadyIssued(opened, tuple(warnings))
    return AlreadyIssued(None, tuple(warnings))


def _damaged_elsewhere(revisions: Sequence[Revision], candidates: Sequence[Revision]) -> Iterator[Message]:
    """A damaged manifest is told of at every run, until its revision is both superseded and remembered."""
    if damaged := [found for found in damaged_manifests(revisions) if found[0] not in candidates]:
        latest, remembered = {revision.period: revision for revision in revisions}, remembered_revisions(revisions)
        for revision, problem in damaged:
            if latest[revision.period] == revision or revision.name not in remembered:
                yield _damaged(revision, [problem])


def _damaged(revision: Revision, problems: Sequence[Message]) -> Message:
    more = say_n("Verification finds {n} more fault.", "Verification finds {n} more faults.", len(problems) - 1)
    return say(
        "{folder} is damaged: {problem} Restore it from a backup.",
        folder=str(revision.folder),
        problem=joined(problems[0], more if problems[1:] else None),
    )


def input_changes(before: Basis, after: Basis) -> Iterator[Change]:
    """In the laboratory's files and settings. A setting that only one of two versions knows has not changed."""
    old_files, new_files = ({file.file: file.sha256 for file in basis.inputs} for basis in (before, after))
    for name, old, new in _differing(old_files, new_files):
        text = say("Added.") if old is None else say("Removed.") if new is None else say("Changed.")
        yield Change(subject=verbatim(name), text=text)
    for name in sorted(set(before.passed_over) ^ set(after.passed_over)):
        if name not in old_files | new_files:
            text = say("Added, and not read.") if name in after.passed_over else say("Removed.")
            yield Change(subject=verbatim(name), text=text)
    for key, old, new in _differing(_flat(_with_defaults(before.settings)), _flat(_with_defaults(after.settings))):
        yield Change(subject=say("Settings"), text=_setting_change(key, old, new))


def software_changes(before: Basis, after: Basis) -> Iterator[Change]:
    versions = _differing(before.versions, after.versions)
    if told := [f"{name} {old or '–'} → {new or '–'}" for name, old, new in versions]:
        yield Change(subject=say("Software"), text=verbatim(f"{'; '.join(told)}."))


def _differing(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for key in {**after, **before}:
        if before.get(key) != after.get(key):
            yield key, before.get(key), after.get(key)


def _with_defaults(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    try:
        return Settings.model_validate(settings, extra="ignore").model_dump(mode="json")
    except ValueError:
        return settings


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for table, content in settings.items():
        flat |= content if isinstance(content, dict) else {table: content}
    return flat


def _setting_change(key: str, old: Any, new: Any) -> Message:
    if key in SECTION_LABELS:
        return say("{label}: {text}", label=SECTION_LABELS[key], text=say("Changed."))
    label = setting_label(key)[0]
    return say("{what}: {before} → {after}.", what=label, before=_shown(key, old), after=_shown(key, new))


def _shown(key: str, value: Any) -> Argument:
    """As the workbench's settings show it."""
    from qcmu.methods import METHOD_NAMES, method_named  # it loads numpy, which a run with nothing to issue is spared

    if value is None:
        return say("not set")
    if isinstance(value, bool):
        return say("Yes") if value else say("No")
    if key == "method" and value in METHOD_NAMES:
        return method_named(value).title
    if key in Policy.model_fields and isinstance(value, str) and value in SETTING_CHOICES:
        return SETTING_CHOICES[value]
    return Number(str(value)) if isinstance(value, int | float) else json.dumps(value, ensure_ascii=False)
