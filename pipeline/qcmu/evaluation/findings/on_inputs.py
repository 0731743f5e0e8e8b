"""Findings on the lab's inputs and settings, and on the tests that have no estimate."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.table import QcTable
from qcmu.evaluation.words import counted, listed
from qcmu.model.findings import Finding
from qcmu.model.lab import LabTables
from qcmu.model.names import level_key, lot_key, name_key, nearest
from qcmu.model.results import NotEvaluated
from qcmu.model.tables import Action, Definition, LotEvent, SetAside

FAULTS_SHOWN = 3


def set_aside_findings(faults: Sequence[SetAside], catalogue: Catalogue) -> Iterator[Finding]:
    """One for each file and measurand. rows-not-used.csv has every row."""
    groups: dict[tuple[str, str | None], list[SetAside]] = defaultdict(list)
    for fault in faults:
        test = catalogue.test_named(fault.measurand)
        names: list[str | None] = [each.name for each in catalogue.named(fault.measurand) or ()] if test else []
        for name in names or [catalogue.derived.get(name_key(fault.measurand))]:
            groups[fault.origin.file, name].append(fault)
    for (_, name), its in groups.items():
        counts = Counter(fault.problem for fault in its)
        firsts = {fault.problem: fault for fault in reversed(its)}
        shown = list(counts)[:FAULTS_SHOWN]
        said = [f"{firsts[each].origin}{_and_more(counts[each] - 1)}: {each}" for each in shown]
        if others := len(its) - sum(counts[each] for each in shown):
            said.append(f"{counted(others, 'other row')} of that file had other faults.")
        yield Finding(code="input_set_aside", severity="action", measurand=name, message=" ".join(said))


def without_qc(definition: Definition, catalogue: Catalogue) -> tuple[NotEvaluated, Finding | None]:
    """A row of measurands.csv that has no results in the window."""
    test = catalogue.test_named(definition.measurand)
    name = f"{definition.measurand} ({definition.unit})" if test and len(test.definitions) > 1 else definition.measurand
    if definition.not_evaluated_because:
        return NotEvaluated(name=name, reason=definition.not_evaluated_because, stated_by_lab=True), None
    unlisted = [each.test.name for each in catalogue.identities if not each.test.definitions]
    near = nearest(definition.measurand, unlisted)
    reason = "It has no QC results in the window."
    said = f"{definition.origin}: {reason}" + (f" The exports have {near}: is that the same test?" if near else "")
    return NotEvaluated(name=name, reason=reason), Finding(
        code="no_data", severity="action", measurand=name, message=said
    )


def names_alike(catalogue: Catalogue) -> Iterator[Finding]:
    """A stray point or space in a name would part a test's results. Signs, % and # do tell tests apart."""
    alike: dict[str, list[Identity]] = defaultdict(list)
    for each in catalogue.identities:
        alike[re.sub(r"[\s_,:;'-]+(?=.)|[.,:;]+$", "", name_key(each.test.name))].append(each)
    for its in alike.values():
        for each in (each for each in its if not each.test.definitions):
            if others := sorted({f'"{other.test.name}"' for other in its if other.test is not each.test}):
                said = f"The QC also has {listed(others)}, which is evaluated apart."
                yield Finding(code="names_alike", severity="review", measurand=each.name, message=said)


def several_units(catalogue: Catalogue) -> Iterator[Finding]:
    units = defaultdict(list)
    for each in catalogue.identities:
        units[each.test, each.procedure].append(each)
    for (test, _), its in units.items():
        if len(its) > 1 and len(test.definitions) < len(its):
            said = f"Its QC is in {listed([each.unit or 'no unit' for each in its])}, and each is evaluated apart."
            if test.definitions:
                said += " Absolute goals and limits hold only for the unit that their row names."
            for each in its:
                yield Finding(code="several_units", severity="review", measurand=each.name, message=said)


def files_not_read(tables: LabTables) -> Iterator[Finding]:
    for each in tables.passed_over:
        yield Finding(code="file_not_read", severity="note", measurand=None, message=f"{each.name}: {each.reason}")


def unmatched_settings(
    tables: LabTables, table: QcTable, catalogue: Catalogue, level_ids: Sequence[str]
) -> Iterator[Finding]:
    """A misspelt name would otherwise change the result without a word."""
    instruments, levels = table.instrument.names[1:], [*table.level.names[1:], *table.control.names[1:]]
    lots = set(map(lot_key, table.control_lot.present))
    unmatched = [
        ("lab.toml, same_lot", "control lot", label, table.control_lot.present)
        for labels in tables.settings.policy.same_lot
        for label in labels
        # A lot that has left the window takes all of its labels with it.
        if lot_key(label) not in lots and table.control_lot.number(label) > 0
    ]
    for block in tables.settings.procedure:
        where = f"lab.toml, procedure {block.name}"
        unmatched += [
            (where, "instrument", n, instruments) for n in block.instruments if table.instrument.number(n) < 0
        ]
        tests = [each.name for each in catalogue.tests]
        unmatched += [(where, "measurand", n, tests) for n in block.measurands if catalogue.named(n) is None]
    known_levels = {"", *map(level_key, (*levels, *level_ids))}
    naming: list[LotEvent | Action] = [*tables.lots, *tables.actions]
    for row in naming:
        if table.instrument.number(row.instrument) < 0:
            unmatched.append((str(row.origin), "instrument", row.instrument, instruments))
        if level_key(row.level) not in known_levels:
            unmatched.append((str(row.origin), "level", row.level, levels))
    files = [each.name for each in tables.files]
    for source in tables.settings.source:
        if not any(map(source.matches, files)):
            said = f'lab.toml: the [[source]] block for "{source.files}" matches no file.'
            yield Finding(code="setting_unmatched", severity="review", measurand=None, message=said)
    for where, kind, name, known in unmatched:
        near = nearest(name, known)
        said = f'{where}: the QC has no {kind} called "{name}".' + (f' Did you mean "{near}"?' if near else "")
        yield Finding(code="setting_unmatched", severity="review", measurand=None, message=said)


def _and_more(rows: int) -> str:
    return f" (and {counted(rows, 'more row')})" if rows else ""
