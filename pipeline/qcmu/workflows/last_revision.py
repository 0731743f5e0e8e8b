"""A new report is held against the last one, so that a lost or emptied file cannot change a figure unnoticed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from qcmu.archive.hashes import DamagedError
from qcmu.archive.revisions import Revision, list_revisions, open_all
from qcmu.evaluation.losses import gone_since
from qcmu.language.messages import Message, joined, say
from qcmu.model.errors import InputError
from qcmu.model.lab import InputFile
from qcmu.model.results import Results


def refuse_emptied_files(reports: Path, files: Sequence[InputFile]) -> None:
    """A power cut or a failed synchronisation leaves a file of no length."""
    empty = {file.name: file.sha256 for file in files if file.kind == "empty"}
    revisions = open_all(list_revisions(reports)) if empty else ()
    last = max(revisions, key=lambda revision: revision.manifest.sequence or 0, default=None)
    if last is None:
        return
    emptied = {read.file for read in last.manifest.inputs if empty.get(read.file, read.sha256) != read.sha256}
    with suppress(DamagedError):
        emptied -= {unread.name for unread in last.results().passed_over}
    refusals = [
        say(
            "{file}: it is empty, and {revision} was made from what it held. Restore it from a backup. "
            "If it is meant to be gone, delete it.",
            file=name,
            revision=last.manifest.name,
        )
        for name in sorted(emptied)
    ]
    if refusals:
        raise InputError(joined(*refusals, by="\n"))


def what_is_gone(reports: Path, results: Results, stored: Callable[[Revision], Results]) -> Message | None:
    """Since the last revision of this period, or else of an earlier one. `stored` reads a revision's results."""
    earlier = [] if results.draft else [issued for issued in list_revisions(reports) if issued.period <= results.period]
    for last in reversed(earlier):
        with suppress(DamagedError):
            if not (gone := gone_since(stored(last), results)):
                return None
            lacks = say("This report lacks something that {revision} had.", revision=last.name)
            return joined(lacks, *gone, say("If that is not meant, look for a lost, renamed or damaged file."))
    return None
