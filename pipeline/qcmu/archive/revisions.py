"""Finding the revisions in a reports folder."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from qcmu.archive.hashes import DamagedError, unreadable
from qcmu.archive.manifest import (
    DRAFTS,
    INPUTS,
    MANIFEST,
    MANIFEST_CHECKSUM,
    RESULTS,
    SUMMARY,
    OpenRevision,
    open_revision,
    revision_name,
)
from qcmu.language.messages import joined, say
from qcmu.model.errors import QcmuError, UsageError
from qcmu.model.lab_folder import REPORTS

PERIOD_FOLDER = re.compile(r"[0-9]{4}-[0-9]{2}")
_REVISION_FOLDER = re.compile(r"r[1-9][0-9]{0,8}")


@dataclass(frozen=True, slots=True, order=True)
class Revision:
    """A revision's place in a reports folder. Nothing is yet known of what lies there."""

    period: str
    number: int
    draft: bool
    reports: Path

    @property
    def name(self) -> str:
        return revision_name(self.period, self.number, draft=self.draft)

    @property
    def folder(self) -> Path:
        return self.reports / self.name

    def open(self) -> OpenRevision:
        opened = open_revision(self.folder)
        if opened.manifest.name != self.name:
            raise DamagedError(
                say(
                    "manifest.json is that of {revision}: the folder was renamed or replaced.",
                    revision=opened.manifest.name,
                )
            )
        return opened


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise QcmuError(joined(unreadable(str(folder), error), say("Get the right to read it."))) from None


def list_revisions(reports: Path, *, draft: bool = False) -> list[Revision]:
    """The issued revisions of a reports folder, or its drafts, by period and then by number."""
    top = reports / DRAFTS if draft else reports
    return sorted(
        Revision(period, int(name[1:]), draft, reports)
        for period in filter(PERIOD_FOLDER.fullmatch, names_in(top))
        for name in filter(_REVISION_FOLDER.fullmatch, names_in(top / period))
    )


def is_revision(folder: Path) -> bool:
    """Whether a folder is a revision, under any name and even with some of its files lost.

    One stray summary.pdf does not make it one.
    """
    return len({MANIFEST, MANIFEST_CHECKSUM, RESULTS, INPUTS, SUMMARY} & set(names_in(folder))) > 1


def keep_out_of_revisions(path: Path, flag: str) -> None:
    """Refuse a path inside an issued revision, which would then fail its verification for good."""
    place = path.resolve()
    for folder in (place, *place.parents):
        # Unlike listing them, this needs no right to read the folders above.
        if all(os.path.isfile(folder / name) for name in (MANIFEST, MANIFEST_CHECKSUM)):  # noqa: PTH113
            raise UsageError(
                say(
                    "{path} is inside the issued revision {folder}, which must not change. "
                    "Name another place with {flag}.",
                    path=str(path),
                    folder=str(folder),
                    flag=flag,
                )
            )


def reports_folder(lab: Path | None, out: Path | None, *, read: Collection[str]) -> Path:
    """Where a run writes. Loose files have no lab folder; `read` names the folders of a lab that hold inputs."""
    if lab and out:
        for name in (*names_in(lab), *read):
            if name.casefold() in read and out.resolve().is_relative_to((lab / name).resolve()):
                raise UsageError(
                    say(
                        "--out {out} is inside {name}/, where a report would be read as an input. Name another folder.",
                        out=str(out),
                        name=name,
                    )
                )
    reports = out or (lab or Path()) / REPORTS
    keep_out_of_revisions(reports, "--out")
    return reports


def reports_under(folder: Path) -> Path:
    """The reports folder that a user means by a lab folder, or by the reports folder itself."""
    return folder / REPORTS if REPORTS in names_in(folder) else folder


def reports_around(opened: OpenRevision) -> Path | None:
    """The reports folder in which a revision lies; None for a copy elsewhere."""
    folder, steps = opened.folder.resolve(), tuple(opened.manifest.name.split("/"))
    return folder.parents[len(steps) - 1] if folder.parts[-len(steps) :] == steps else None


def open_all(revisions: Sequence[Revision]) -> Iterator[OpenRevision]:
    """Open the revisions whose manifest can be trusted, and pass over the others."""
    for revision in revisions:
        with suppress(DamagedError):
            yield revision.open()


def revisions_below(folder: Path, depth: int = 3) -> Iterator[Path]:
    """Revisions under any names, such as copies made for an assessor."""
    for child in (folder / name for name in names_in(folder) if not name.startswith(".")):
        if is_revision(child):
            yield child
        elif depth > 1:
            yield from revisions_below(child, depth - 1)
