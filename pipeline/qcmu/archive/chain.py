"""Do the revisions of a reports folder still bear each other out?"""

from collections.abc import Iterator, Sequence

from qcmu.archive.approvals import read_approvals
from qcmu.archive.manifest import Opened, revision_name
from qcmu.archive.revisions import Revision, list_revisions, open_all, reports_around


def _broken_link(later: Opened, earlier: Opened) -> str | None:
    link, name = later.manifest.previous, later.manifest.name
    assert link
    if earlier.manifest_sha256 != link.manifest_sha256:
        return f"{link.revision}/manifest.json is not the manifest that {name} was issued after: one was replaced."
    if not set(link.approvals_sha256) <= {each.sha256 for each in read_approvals(earlier).intact}:
        return f"{link.revision}/approvals has lost an approval that it had when {name} was issued."
    return None


def _missing(revisions: Sequence[Revision], opened: Sequence[Opened]) -> Iterator[str]:
    seen = {each.name for each in revisions}
    witnesses = [(each.manifest.previous.revision, each.manifest.name) for each in opened if each.manifest.previous]
    witnesses += [
        (revision_name(each.period, each.number - 1, draft=False), each.name) for each in revisions if each.number > 1
    ]
    for name, witness in sorted(witnesses):
        if name not in seen:
            seen.add(name)
            yield f"{name} was removed: {witness} was issued after it."


def chain_problems(revisions: Sequence[Revision]) -> list[str]:
    """A revision whose own manifest is damaged is left to the check of its files."""
    opened = {each.manifest.name: each for each in open_all(revisions)}
    problems = list(_missing(revisions, list(opened.values())))
    for later in opened.values():
        earlier = opened.get(later.manifest.previous.revision) if later.manifest.previous else None
        if earlier and (problem := _broken_link(later, earlier)):
            problems.append(problem)
    return problems


def problems_seen_by_successor(opened: Opened) -> list[str]:
    """For one revision, wherever it lies: what the revision issued after it, if that is beside it, says against it."""
    reports = reports_around(opened)
    neighbours = open_all(list_revisions(reports)) if reports else ()
    name = opened.manifest.name
    successors = (each for each in neighbours if each.manifest.previous and each.manifest.previous.revision == name)
    return [problem for later in successors if (problem := _broken_link(later, opened))]
