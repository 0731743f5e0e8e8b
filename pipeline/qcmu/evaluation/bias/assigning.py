"""Each row of the CRM, EQA and lots tables given to its measurand, or set aside."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise

from qcmu.evaluation.bias.repeated_rows import Row, counted_once
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.window import trend_start
from qcmu.language.messages import Message, listed, say, say_n
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.lab import LabTables
from qcmu.model.names import name_key, nearest, unit_key
from qcmu.model.results import Window
from qcmu.model.scales import LARGEST_LOGARITHM, Scale
from qcmu.model.tables import CrmReplicate, EqaSample, LotEvent, SetAside

NEW_STUDY_AFTER_DAYS = 31
LARGEST_LOG_SD = 2.0


@dataclass(slots=True)
class MeasurandRows:
    """One measurand's rows, up to the period's end."""

    crm: list[list[CrmReplicate]] = field(default_factory=list)  # studies, the earliest first
    eqa: list[EqaSample] = field(default_factory=list)
    events: list[LotEvent] = field(default_factory=list)


class _Unusable(Exception):
    """A row that fits no measurand."""

    def __init__(self, problem: Message) -> None:
        self.problem = problem


class Assigner:
    def __init__(self, tables: LabTables, table: QcTable, catalogue: Catalogue, window: Window) -> None:
        self._table, self._catalogue, self._window = table, catalogue, window
        self.assigned: dict[Identity, MeasurandRows] = defaultdict(MeasurandRows)
        self.set_aside: list[SetAside] = []
        self.findings: list[Finding] = []
        for event in tables.lots:
            self._assign_event(event)
        for owner, replicates in self._by_owner(tables.crm).items():
            self.assigned[owner].crm = [
                study for study in divided_into_studies(replicates) if self._sound(study, owner)
            ]
        for owner, samples in self._by_owner(tables.eqa).items():
            for sample in samples:
                self._assign_sample(sample, owner)

    def _by_owner(self, rows: Sequence[Row]) -> dict[Identity, list[Row]]:
        """In date order."""
        found: dict[Identity, list[Row]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: row.date):
            if owner := self._owner(row):
                found[owner].append(row)
        for owner, own in found.items():
            found[owner], copies = counted_once(own)
            for file, n in Counter(copy.origin.file for copy in copies).items():
                said = say_n(
                    "{file} has {n:,} row that another file or sheet has too. Each counts once.",
                    "{file} has {n:,} rows that another file or sheet has too. Each counts once.",
                    n,
                    file=file,
                )
                self.findings.append(
                    Finding(code="rows_repeated", severity="note", measurand=owner.name, cause=(file,), message=said)
                )
        return found

    def _assign_event(self, event: LotEvent) -> None:
        owners = self._catalogue.named(event.measurand)
        if owners is None:
            self.set_aside.append(self._catalogue.unknown(event.measurand, event.origin))
        elif event.start.date() <= self._window.end:
            for owner in owners:
                self.assigned[owner].events.append(event)

    def _assign_sample(self, sample: EqaSample, owner: Identity) -> None:
        amounts = [amount.value for amount in (sample.assigned_U, sample.sd) if amount and not amount.relative]
        if owner.definition.scale.in_logs and max(amounts, default=0) > LARGEST_LOG_SD:
            problem = say(
                "On the log scale, sd and assigned_U are read in log10 units. Write them so, or as percentages."
            )
            self._set_aside([sample], problem)
        else:
            self.assigned[owner].eqa.append(sample)

    def _owner(self, row: CrmReplicate | EqaSample) -> Identity | None:
        owners = self._catalogue.named(row.measurand)
        if owners is None:
            self.set_aside.append(self._catalogue.unknown(row.measurand, row.origin))
        elif owners and row.date <= self._window.end:
            try:
                return self._one_of(owners, row)
            except _Unusable as unusable:
                self._set_aside([row], unusable.problem)
        return None

    def _one_of(self, owners: Sequence[Identity], row: CrmReplicate | EqaSample) -> Identity | None:
        """None if the row is of a procedure that has no QC now."""
        test, instruments = owners[0].test, self._table.instrument
        unknown = row.instrument and instruments.number(row.instrument) < 0
        if unknown and row.date >= trend_start(self._window) and instruments.of(owners[0].rows).all():
            near = nearest(row.instrument, instruments.names[1:]) or listed(instruments.names[1:], MOST_NAMED)
            raise _Unusable(
                say(
                    "No QC is from an instrument called {instrument}. The exports have {near}.",
                    instrument=row.instrument,
                    near=near,
                )
            )
        if row.instrument:
            owners = [
                owner for owner in owners if owner.procedure == self._catalogue.procedure_of(test, row.instrument)
            ]
        elif len({owner.procedure for owner in owners}) > 1:
            raise _Unusable(
                say("{test} is split by [[procedure]] blocks, so this row must name its instrument.", test=test.name)
            )
        if not owners:
            return None
        units = listed([owner.unit or say("no unit") for owner in owners], MOST_NAMED)
        if row.unit:
            same = [owner for owner in owners if unit_key(owner.unit) == unit_key(row.unit)]
            owners = same or [owner for owner in owners if not owner.unit]
            if not owners:
                raise _Unusable(
                    say(
                        "Its unit is {unit}, but the QC of {test} is in {units}. Convert the row.",
                        unit=row.unit,
                        test=test.name,
                        units=units,
                    )
                )
        if len(owners) > 1:
            raise _Unusable(
                say("{test} is reported in {units}, so this row must give its unit.", test=test.name, units=units)
            )
        return owners[0]

    def _sound(self, study: Sequence[CrmReplicate], owner: Identity) -> bool:
        problem = _fault_of(study, owner.definition.scale)
        if problem:
            self._set_aside(study, problem)
        return not problem

    def _set_aside(self, rows: Sequence[CrmReplicate | EqaSample], problem: Message) -> None:
        for row in rows:
            value = row.value if isinstance(row, CrmReplicate) else row.result
            content = f"{row.date} | {row.measurand} | {value}"
            self.set_aside.append(
                SetAside(origin=row.origin, problem=problem, content=content, measurand=row.measurand)
            )


def divided_into_studies(replicates: Sequence[CrmReplicate]) -> list[list[CrmReplicate]]:
    """A study is one material, instrument and study name. With no name, a long gap starts a new one."""
    groups: dict[tuple[str, ...], list[CrmReplicate]] = defaultdict(list)
    for row in replicates:
        groups[tuple(map(name_key, (row.material, row.instrument, row.study)))].append(row)
    studies = []
    for _, rows in sorted(groups.items()):
        spells = [[rows[0]]]
        for earlier, later in pairwise(rows):
            if not later.study and (later.date - earlier.date).days > NEW_STUDY_AFTER_DAYS:
                spells.append([])
            spells[-1].append(later)
        studies += [part for spell in spells for part in _around_correction(spell)]
    return _without_repeated_corrections(sorted(studies, key=lambda study: study[-1].date))


def _around_correction(study: list[CrmReplicate]) -> list[list[CrmReplicate]]:
    """Replicates from after a correction measure what is left of the bias, and are a study of their own."""
    corrected_on = min((row.corrected_on for row in study if row.corrected_on), default=None)
    if corrected_on is None:
        return [study]
    before = [replace(row, corrected_on=corrected_on) for row in study if row.date <= corrected_on]
    after = study[len(before) :]
    return [before, after] if min(len(before), len(after)) > 1 else [study]


def _without_repeated_corrections(studies: list[list[CrmReplicate]]) -> list[list[CrmReplicate]]:
    """A corrected_on that was filled down onto a later study does not correct what that study found."""
    recorded: set[date | None] = set()
    found = []
    for study in studies:
        repeated = {row.corrected_on for row in study if row.corrected_on and row.corrected_on <= study[0].date}
        found.append(
            [replace(row, corrected_on=None) if row.corrected_on in repeated & recorded else row for row in study]
        )
        recorded |= {row.corrected_on for row in study if row.corrected_on and row.corrected_on > study[0].date}
    return found


_ONE_FOR_A_STUDY: dict[str, Callable[[CrmReplicate], object]] = {
    "certified_value": lambda row: row.certified_value,
    "certified_U": lambda row: row.certified_U,
    "certified_k": lambda row: row.certified_k,
    "corrected_on": lambda row: row.corrected_on,
    "applies_to": lambda row: row.applies_to or None,
    "commutable": lambda row: row.commutable,
}


def _fault_of(study: Sequence[CrmReplicate], scale: Scale) -> Message | None:
    first = study[0]
    name = say("The study of {material} from {day}", material=first.material, day=first.date)
    for column, read in _ONE_FOR_A_STUDY.items():
        if len({read(row) for row in study} - {None}) > 1:
            return say(
                "{study} has more than one {column}. "
                "Make its rows agree, or give each study its own material or study.",
                study=name,
                column=column,
            )
    if len(study) < 2:
        return say(
            "{study} has one replicate, and an SD needs two. Add the others, or join them by a name under study.",
            study=name,
        )
    if scale is Scale.LOGGED and max(first.certified_value, *(row.value for row in study)) > LARGEST_LOGARITHM:
        return say("{study} has a value too large to be a logarithm. Give logarithms, as the QC does.", study=name)
    if scale.takes_logs and min(first.certified_value, *(row.value for row in study)) <= 0:
        return say("{study} has a value of zero or less, which has no logarithm. Give concentrations.", study=name)
    if scale.takes_logs and first.certified_U.at(first.certified_value) < min(1, first.certified_value / 1000):
        return say(
            "{study} seems to give certified_U in log10 units. Give it in the result's unit, or as a percentage.",
            study=name,
        )
    return None
