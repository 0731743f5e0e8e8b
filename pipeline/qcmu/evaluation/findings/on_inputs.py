"""Findings on the lab's inputs and settings, and on the tests that have no estimate."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from qcmu.evaluation.findings.raising import about
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.language.messages import Argument, Message, joined, listed, say, say_n, verbatim
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.lab import LabTables
from qcmu.model.names import level_key, lot_key, name_key, nearest
from qcmu.model.results import NotEvaluated
from qcmu.model.schemas import TABLES
from qcmu.model.source import TABLE_KEYS, Source
from qcmu.model.tables import Action, Definition, LotEvent, Origin, SetAside

FAULTS_SHOWN = 3


def set_aside_findings(faults: Sequence[SetAside], catalogue: Catalogue) -> Iterator[Finding]:
    """One for each file and measurand. rows-not-used.csv has every row."""
    groups: dict[tuple[str, str | None], list[SetAside]] = defaultdict(list)
    for fault in faults:
        test = catalogue.test_named(fault.measurand)
        names: list[str | None] = [identity.name for identity in catalogue.named(fault.measurand) or ()] if test else []
        for name in names or [catalogue.derived.get(name_key(fault.measurand))]:
            groups[fault.origin.file, name].append(fault)
    for (file, name), faulty in groups.items():
        counts = Counter(fault.problem for fault in faulty)
        firsts = {fault.problem: fault for fault in reversed(faulty)}
        shown = list(counts)[:FAULTS_SHOWN]
        said = [about(_and_more(firsts[problem].origin, counts[problem] - 1), None, problem) for problem in shown]
        if others := len(faulty) - sum(counts[problem] for problem in shown):
            said.append(
                say_n(
                    "{n:,} other row of that file had other faults.",
                    "{n:,} other rows of that file had other faults.",
                    others,
                )
            )
        yield Finding(
            code="input_set_aside",
            severity="action",
            measurand=name,
            cause=(file,),
            message=joined(*said),
            origin=faulty[0].origin,
        )


def without_qc(definition: Definition, catalogue: Catalogue) -> tuple[NotEvaluated, Finding | None]:
    """A row of measurands.csv that has no results in the window."""
    test = catalogue.test_named(definition.measurand)
    name = f"{definition.measurand} ({definition.unit})" if test and len(test.definitions) > 1 else definition.measurand
    if definition.not_evaluated_because:
        return NotEvaluated(name=name, reason=verbatim(definition.not_evaluated_because), stated_by_lab=True), None
    unlisted = [identity.test.name for identity in catalogue.identities if not identity.test.definitions]
    near = nearest(definition.measurand, unlisted)
    reason = say("It has no QC results in the window.")
    said = about(definition.origin.message, None, reason) if definition.origin else reason
    if near:
        said = joined(said, say("The exports have {name}: is that the same test?", name=near))
    return NotEvaluated(name=name, reason=reason), Finding(
        code="no_data", severity="action", measurand=name, message=said, origin=definition.origin
    )


def names_alike(catalogue: Catalogue) -> Iterator[Finding]:
    """A stray point or space in a name would part a test's results. Signs, % and # do tell tests apart."""
    alike: dict[str, list[Identity]] = defaultdict(list)
    for identity in catalogue.identities:
        alike[re.sub(r"[\s_,:;'-]+(?=.)|[.,:;]+$", "", name_key(identity.test.name))].append(identity)
    for namesakes in alike.values():
        for identity in (identity for identity in namesakes if not identity.test.definitions):
            if others := sorted({other.test.name for other in namesakes if other.test is not identity.test}):
                said = say(
                    "The QC also has {names}, which is evaluated apart.",
                    names=listed((say('"{text}"', text=name) for name in others), MOST_NAMED),
                )
                yield Finding(code="names_alike", severity="review", measurand=identity.name, message=said)


def several_units(catalogue: Catalogue) -> Iterator[Finding]:
    units = defaultdict(list)
    for identity in catalogue.identities:
        units[identity.test, identity.procedure].append(identity)
    for (test, _), parts in units.items():
        if len(parts) > 1 and len(test.definitions) < len(parts):
            names = listed((identity.unit or say("no unit") for identity in parts), MOST_NAMED)
            said = say("Its QC is in {units}, and each is evaluated apart.", units=names)
            if test.definitions:
                said = joined(said, say("Absolute goals and limits hold only for the unit that their row names."))
            for identity in parts:
                yield Finding(code="several_units", severity="review", measurand=identity.name, message=said)


def files_not_read(tables: LabTables) -> Iterator[Finding]:
    for unread in tables.passed_over:
        said = about(unread.title, None, unread.reason)
        yield Finding(code="file_not_read", severity="note", measurand=None, cause=(str(unread.name),), message=said)


def unmatched_settings(
    tables: LabTables, table: QcTable, catalogue: Catalogue, level_ids: Sequence[str]
) -> Iterator[Finding]:
    """A misspelt name would otherwise change the result without a word."""
    instruments, levels = table.instrument.names[1:], [*table.level.names[1:], *table.control.names[1:]]
    settings, in_settings = tables.settings, Origin("lab.toml")
    for source in settings.source:
        if not any(source.matches(file.name) for file in tables.files):
            said = say('lab.toml: the [[source]] block for "{files}" matches no file.', files=source.files)
            yield Finding(
                code="setting_unmatched",
                severity="review",
                measurand=None,
                cause=("source", source.files),
                message=said,
                origin=in_settings,
            )
        for kind in (kind for kind in TABLES if source.is_about(kind)):
            if any(file.kind == kind and source.matches(file.name) for file in tables.files):
                yield from _not_followed(source, kind)
    lots = set(map(lot_key, table.control_lot.present))
    for label in (label for labels in settings.policy.same_lot for label in labels):
        # A lot that has left the window takes all of its labels with it.
        if lot_key(label) not in lots and table.control_lot.number(label) > 0:
            yield _unmatched(in_settings, "lab.toml, same_lot", "control lot", label, table.control_lot.present)
    for block in settings.procedure:
        place = say("lab.toml, procedure {name}", name=block.name)
        for name in block.instruments:
            if table.instrument.number(name) < 0:
                yield _unmatched(in_settings, place, "instrument", name, instruments)
        for name in block.measurands:
            if catalogue.named(name) is None:
                yield _unmatched(in_settings, place, "measurand", name, [test.name for test in catalogue.tests])
    known_levels = {"", *map(level_key, (*levels, *level_ids))}
    naming: list[LotEvent | Action] = [*tables.lots, *tables.actions]
    for row in naming:
        if table.instrument.number(row.instrument) < 0:
            yield _unmatched(row.origin, row.origin.message, "instrument", row.instrument, instruments)
        if level_key(row.level) not in known_levels:
            yield _unmatched(row.origin, row.origin.message, "level", row.level, levels)


def _not_followed(source: Source, kind: str) -> Iterator[Finding]:
    """What a block says of one of the lab's own tables, and its reader has no use for."""
    columns = [*TABLES[kind].columns, "notes"]
    keys = [key for key in source.model_dump(exclude_defaults=True) if key not in TABLE_KEYS]
    for name in (*keys, *(name for name in source.columns | source.constants if name not in columns)):
        near = None if name in keys else nearest(name, columns)
        said = say('the {table} table has no use for "{name}", so it is read without.', table=kind, name=name)
        yield Finding(
            code="setting_unmatched",
            severity="review",
            measurand=None,
            cause=("source", source.files, name),
            message=joined(about(source.files, None, said), say('Did you mean "{name}"?', name=near) if near else None),
            origin=Origin("lab.toml"),
        )


def _unmatched(origin: Origin, place: Argument, kind: str, name: str, known: Sequence[str]) -> Finding:
    absent = {
        "control lot": say('the QC has no control lot called "{name}".', name=name),
        "instrument": say('the QC has no instrument called "{name}".', name=name),
        "measurand": say('the QC has no measurand called "{name}".', name=name),
        "level": say('the QC has no level called "{name}".', name=name),
    }
    near = nearest(name, known)
    said = joined(about(place, None, absent[kind]), say('Did you mean "{name}"?', name=near) if near else None)
    return Finding(
        code="setting_unmatched",
        severity="review",
        measurand=None,
        cause=(origin.file, kind, name),
        message=said,
        origin=origin,
    )


def _and_more(first: Origin, rows: int) -> Message:
    if not rows:
        return first.message
    return say_n("{place} (and {n:,} more row)", "{place} (and {n:,} more rows)", rows, place=first.message)
