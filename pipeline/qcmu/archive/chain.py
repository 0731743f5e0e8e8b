"""The chain of manifests: what a new revision remembers of the earlier ones, and whether they still bear it out."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qcmu.archive.approvals import approval_hashes, read_approvals
from qcmu.archive.hashes import DamagedError, read_stored, sha256_of
from qcmu.archive.json_files import parse_stored
from qcmu.archive.manifest import (
    MANIFEST,
    MANIFEST_CHECKSUM,
    MANIFEST_FORMAT,
    Link,
    Manifest,
    OpenRevision,
    open_revision,
    revision_name,
)
from qcmu.archive.revisions import Revision, is_revision, list_revisions, open_all, reports_around
from qcmu.language.messages import Message, say

_UNKNOWN_SHA256 = "0" * 64


@dataclass(frozen=True, slots=True)
class PlaceInChain:
    sequence: int | None = None
    previous: Link | None = None
    remembers: tuple[Link, ...] = ()


def next_place(reports: Path) -> PlaceInChain:
    """A new revision remembers the one before it, and each revision and approval that no earlier one remembers."""
    revisions = list_revisions(reports)
    intact = sorted(open_all(revisions), key=lambda opened: (opened.manifest.sequence or 0, opened.manifest.issued_at))
    earlier_links = [link for opened in intact for link in opened.manifest.links]
    known_revisions = {link.revision for link in earlier_links}
    known_approvals = {sha256 for link in earlier_links for sha256 in link.approvals_sha256}

    links = [_link_to(opened) for opened in intact]
    damaged = [_link_to_damaged(revision) for revision, _ in damaged_manifests(revisions)]
    # A damaged revision that nothing remembers is taken to be the last issued: its own word on that is lost.
    unplaced = [link for link in damaged if link.revision not in known_revisions]
    previous = next(reversed(links + unplaced), None)
    remembers = [
        link
        for link in links + damaged
        if link is not previous
        and not (link.revision in known_revisions and known_approvals.issuperset(link.approvals_sha256))
    ]
    last = (intact[-1].manifest.sequence or 0) if intact else 0
    return PlaceInChain(last + len(unplaced) + 1, previous, tuple(remembers))


def damaged_manifests(revisions: Sequence[Revision]) -> Iterator[tuple[Revision, Message]]:
    """The revisions whose manifest cannot be trusted, each with the reason."""
    for revision in revisions:
        try:
            open_revision(revision.folder)
        except DamagedError as error:
            if is_revision(revision.folder):
                yield revision, error.message


def remembered_revisions(revisions: Sequence[Revision]) -> set[str]:
    return {link.revision for opened in open_all(revisions) for link in opened.manifest.links}


def _link_to(opened: OpenRevision) -> Link:
    return Link(
        revision=opened.manifest.name,
        manifest_sha256=opened.manifest_sha256,
        approvals_sha256=approval_hashes(opened.folder),
    )


def _link_to_damaged(revision: Revision) -> Link:
    """Either the manifest or its checksum was damaged, so a copy from a backup has the hash that one of them gives."""
    stated = found = _UNKNOWN_SHA256
    with suppress(DamagedError):
        if line := re.fullmatch(rb"([0-9a-f]{64})  manifest\.json\n", read_stored(revision.folder, MANIFEST_CHECKSUM)):
            stated = line[1].decode()
    with suppress(DamagedError):
        content = read_stored(revision.folder, MANIFEST)
        found = sha256_of(content)
        if stated == _UNKNOWN_SHA256:  # the checksum is lost, so a manifest that still opens speaks for itself
            parse_stored(Manifest, MANIFEST, content, newest_format=MANIFEST_FORMAT)
            stated = found
    return Link(
        revision=revision.name,
        manifest_sha256=stated,
        approvals_sha256=approval_hashes(revision.folder),
        damaged_sha256=found,
    )


def chain_problems(revisions: Sequence[Revision]) -> list[Message]:
    """Each revision or approval that a later revision remembers, and that was removed or replaced.

    A revision whose own manifest is damaged is left to the check of its files.
    """
    intact = {opened.manifest.name: opened for opened in open_all(revisions)}
    problems = list(_removed(revisions, list(intact.values())))
    for later in intact.values():
        for link in later.manifest.links:
            if link.revision in intact:
                problems += _broken(link, intact[link.revision], later.manifest.name)
    return problems


def problems_seen_by_later_revisions(opened: OpenRevision) -> list[Message]:
    """For one revision, wherever it lies: what the revisions beside it say against it."""
    reports = reports_around(opened)
    return [
        problem
        for later in (open_all(list_revisions(reports)) if reports else ())
        for link in later.manifest.links
        if link.revision == opened.manifest.name
        for problem in _broken(link, opened, later.manifest.name)
    ]


def _broken(link: Link, earlier: OpenRevision, later: str) -> Iterator[Message]:
    if link.manifest_sha256 != _UNKNOWN_SHA256 and earlier.manifest_sha256 not in (
        link.manifest_sha256,
        link.damaged_sha256,
    ):
        yield say(
            "{revision}/manifest.json is not the manifest that {later} was issued after: one was replaced.",
            revision=link.revision,
            later=later,
        )
    elif not set(link.approvals_sha256) <= {recorded.sha256 for recorded in read_approvals(earlier).intact}:
        yield say(
            "{revision}/approvals has lost an approval that it had when {later} was issued.",
            revision=link.revision,
            later=later,
        )


def _removed(revisions: Sequence[Revision], intact: Sequence[OpenRevision]) -> Iterator[Message]:
    seen = {revision.name for revision in revisions}
    witnesses = [(link.revision, opened.manifest.name) for opened in intact for link in opened.manifest.links]
    witnesses += [
        (revision_name(revision.period, revision.number - 1, draft=False), revision.name)
        for revision in revisions
        if revision.number > 1
    ]
    for name, witness in sorted(witnesses):
        if name not in seen:
            seen.add(name)
            yield say("{revision} was removed: {later} was issued after it.", revision=name, later=witness)
