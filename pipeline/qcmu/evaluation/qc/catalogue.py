"""Which measurands there are, and which QC rows are whose. Units and procedures split a test into several."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qcmu.evaluation.dated_rows import LARGEST_LOG_AMOUNT, with_dated_rows
from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.scale_choice import fitted_to_results
from qcmu.evaluation.qc.sorting import distinct, grouped
from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.groups import Flags, Numbers, Stretches
from qcmu.model.errors import InputError
from qcmu.model.figures import typed_figure
from qcmu.model.lab import LabTables
from qcmu.model.names import name_key, nearest, unit_key
from qcmu.model.periods import last_day
from qcmu.model.scales import LARGEST_LOGARITHM, Scale
from qcmu.model.tables import Amount, CalibratorRow, DatedRow, Definition, Origin, SetAside

NO_UNIT = "no unit"
_AMOUNTS = ("calibrator_U", "goal", "allowable_bias", "allowable_total_error", "allowable_difference")


@dataclass(eq=False, slots=True)
class Test:
    """A test of measurands.csv, or any other that the QC holds."""

    name: str
    definitions: list[Definition] = field(default_factory=list)  # one for each unit


@dataclass(frozen=True, slots=True, eq=False)
class Identity:
    """One measurand: a test in one unit, by one procedure."""

    name: str
    test: Test
    unit: str
    procedure: str | None
    definition: Definition
    rows: Numbers  # in date order


class Catalogue:
    def __init__(self, tables: LabTables, table: QcTable) -> None:
        self._table, self._procedures = table, tables.settings.procedure
        self._tests, self.faults = _listed_tests(tables)
        for name in (*table.measurand.names[1:], *dict.fromkeys(row.measurand for row in tables.other_evidence)):
            self._tests.setdefault(name_key(name), Test(name))
        derived = [row.name for row in tables.calculated] + [budget.name for budget in tables.budgets]
        self.derived = {name_key(name): name for name in derived}
        self.tests = sorted(set(self._tests.values()), key=lambda test: name_key(test.name))
        numbers = {test: number for number, test in enumerate(self.tests)}
        by_label = [numbers.get(self._tests.get(name_key(name), Test("")), -1) for name in table.measurand.names]
        self._test_of_label: Numbers = np.array(by_label, dtype=np.int32)
        self._parts: dict[Test, list[Identity]] = {}
        self._split()
        self._list_identities()
        self._dated: dict[str, list[DatedRow]] = defaultdict(list)  # of what has no QC, such as a calculated result
        self._derived_units = {name_key(row.name): row.unit for row in tables.calculated}
        self._hand_out_dated_rows(tables)

    def _list_identities(self) -> None:
        self.identities = [identity for test in self.tests for identity in self._parts.get(test, ())]
        self._by_name = {name_key(identity.name): identity for identity in self.identities}
        for identity in self.identities:
            if apart := identity.name.removeprefix(identity.test.name):  # a renamed test keeps its sites' rows
                for alias in identity.definition.aliases:
                    self._by_name.setdefault(name_key(alias + apart), identity)

    def test_numbers(self, rows: Numbers | slice) -> Numbers:
        return self._test_of_label.take(self._table.measurand.of(rows))

    def test_named(self, name: str) -> Test | None:
        identity = self._by_name.get(name_key(name))
        return identity.test if identity else self._tests.get(name_key(name))

    def named(self, name: str) -> list[Identity] | None:
        """The measurands that a table's cell names: none if the test has no QC now, None if there is no such test."""
        if name in ("", "*"):
            return self.identities
        key = name_key(name)
        if key in self._by_name and self._by_name[key].test is not self._tests.get(key):
            return [self._by_name[key]]
        return self._parts.get(self._tests[key], []) if key in self._tests else None

    def is_derived(self, name: str) -> bool:
        """A calculated result or a budget, or its record at one site."""
        key = name_key(name)
        return key in self.derived or any(
            key == name_key(f"{derived} ({site})")
            for site in {identity.procedure for identity in self.identities if identity.procedure}
            for derived in self.derived.values()
        )

    def definition_of(self, name: str) -> Definition:
        test = self._tests.get(name_key(name))
        definition = test.definitions[0] if test and test.definitions else Definition(measurand=name)
        unit = self._derived_units.get(name_key(name)) or definition.unit
        return self._with_rows(definition, self._dated.get(name_key(test.name if test else name), ()), {unit})

    def without_qc(self) -> list[Definition]:
        """The rows of measurands.csv that no measurand, calculated result or budget answers to."""
        taken = {identity.definition.origin for identity in self.identities}
        return [
            definition
            for test in self.tests
            if name_key(test.name) not in self.derived
            for definition in test.definitions
            if definition.origin not in taken and (len(test.definitions) > 1 or test not in self._parts)
        ]

    def unknown(self, name: str, origin: Origin) -> SetAside:
        near = nearest(name, [*(test.name for test in self.tests), *self.derived.values()])
        remedy = (
            say("Did you mean {name}?", name=near) if near else say("Spell it as the exports or measurands.csv do.")
        )
        return SetAside(
            origin=origin, problem=joined(say("No measurand is called {name}.", name=name), remedy), content=name
        )

    def procedure_of(self, test: Test, instrument: str) -> str | None:
        found = {
            block.name
            for block in self._procedures
            if name_key(instrument) in map(name_key, block.instruments)
            and (not block.measurands or any(self._tests.get(name_key(name)) is test for name in block.measurands))
        }
        if len(found) > 1:
            raise InputError(
                say(
                    "lab.toml: the [[procedure]] blocks {blocks} both claim {test} on {instrument}. "
                    "Name the instrument in one, or give each block its measurands.",
                    blocks=listed(sorted(found)),
                    test=test.name,
                    instrument=instrument,
                )
            )
        return found.pop() if found else None

    def _hand_out_dated_rows(self, tables: LabTables) -> None:
        """Gives each definition its goals and certificates. One from after the period is not seen at all."""
        period, rows_of = tables.settings.policy.period, defaultdict[Identity, list[DatedRow]](list)
        for row in (*tables.goals, *tables.calibrators):
            if period and row.start and row.start > last_day(period):
                continue
            owners, test = self.named(row.measurand), self.test_named(row.measurand)
            is_derived = name_key(row.measurand) in self.derived
            if row.measurand == "*" or (owners is None and not is_derived):
                self.faults.append(self.unknown(row.measurand, row.origin))
                continue
            if not owners and is_derived and (row.level or isinstance(row, CalibratorRow)):
                problem = say("A calculated result has no QC level and no calibrator. A goal may be for a range.")
                self.faults.append(SetAside(origin=row.origin, problem=problem, measurand=row.measurand))
            elif not owners:
                self._dated[name_key(test.name if test else row.measurand)].append(row)
            for owner in owners or ():
                rows_of[owner].append(row)
        for owner, rows in rows_of.items():
            parts = self._parts[owner.test]
            units = {part.unit for part in parts} | {definition.unit for definition in owner.test.definitions}
            parts[parts.index(owner)] = replace(owner, definition=self._with_rows(owner.definition, rows, units))
        self._list_identities()
        for name in self._dated:
            self.definition_of(name)  # notes its faults

    def _with_rows(self, definition: Definition, rows: Sequence[DatedRow], units: set[str]) -> Definition:
        if not rows:
            return definition
        definition, faults = with_dated_rows(definition, rows, units)
        self.faults += [fault for fault in faults if fault not in self.faults]
        return definition

    def _split(self) -> None:
        table = self._table
        if not len(table.row):
            return
        # A test's rows lie in runs, so it is the runs that are sorted.
        stretches = Stretches.of(table.measurand.codes, table.invalid.view(np.int8))
        starts, lengths = stretches.starts, stretches.lengths
        numbers = np.where(table.invalid[starts], -1, self.test_numbers(starts))
        in_window = np.logical_or.reduceat(table.in_window, starts)
        for runs in grouped(np.arange(len(starts)), numbers):
            ends = np.cumsum(lengths[runs])
            rows = np.repeat(starts[runs] + lengths[runs] - ends, lengths[runs]) + np.arange(ends[-1])
            if (number := numbers[runs[0]]) >= 0 and in_window[runs].any():
                test = self.tests[number]
                self._parts[test] = self._identities(test, rows.take(np.argsort(table.time.take(rows), kind="stable")))

    def _identities(self, test: Test, rows: Numbers) -> list[Identity]:
        table = self._table
        recent = table.in_window.take(rows)
        numeric = recent & ~np.isnan(table.value.take(rows))
        counts = numeric if numeric.any() else recent
        units = table.unit.of(rows)
        instruments = table.instrument.of(rows) if self._procedures else np.zeros(len(rows), dtype=np.int32)
        unit_names = self._unit_names(test, distinct(units[counts]))
        by_unit: dict[str, list[int]] = defaultdict(list)
        for number, unit in unit_names.items():
            by_unit[unit].append(number)
        by_procedure: dict[str | None, list[int]] = defaultdict(list)
        for number in distinct(instruments):
            by_procedure[self.procedure_of(test, table.instrument.names[number])].append(number)

        parts = [
            (unit, procedure, chosen)
            for procedure in sorted(by_procedure, key=lambda name: name or "")
            for unit in sorted(by_unit)
            if (counts & (chosen := _among(units, by_unit[unit]) & _among(instruments, by_procedure[procedure]))).any()
        ]
        identities = []
        for unit, procedure, chosen in parts:
            several_units = sum(other == procedure for _, other, _ in parts) > 1
            apart = ", ".join(filter(None, (procedure, (unit or NO_UNIT) if several_units else None)))
            name = f"{test.name} ({apart})" if apart else test.name
            definition = self._definition(test, name, unit, only_unit=len({part[0] for part in parts}) == 1)
            if definition.scale.in_logs:
                results = table.value.take(rows[chosen & recent])
                definition = self._fit_for_logarithms(fitted_to_results(definition, results))
            identities.append(Identity(name, test, unit, procedure, definition, rows if chosen.all() else rows[chosen]))
        return identities

    def _unit_names(self, test: Test, numbers: list[int]) -> dict[int, str]:
        """The unit that each label means. A blank, or Bio-Rad's code for a unit, means the test's only one."""
        stated = {unit_key(definition.unit): definition.unit for definition in test.definitions if definition.unit}
        names = {n: stated.get(unit_key(self._table.unit.names[n]), self._table.unit.names[n]) for n in numbers if n}
        if len(stated) == len(names) == 1 and (code := next(iter(names.values()))).isdigit() and code != "1":
            names = dict.fromkeys(names, next(iter(stated.values())))
        candidates = list(stated.values() or names.values())
        return names | {0: candidates[0] if len(candidates) == 1 else ""}

    def _definition(self, test: Test, name: str, unit: str, *, only_unit: bool) -> Definition:
        rows = self._tests.get(name_key(name), test).definitions or test.definitions
        same_unit = [row for row in rows if unit_key(row.unit) == unit_key(unit) or (only_unit and not row.unit)]
        definition = next(iter(same_unit or rows), Definition(measurand=name))
        if rows and not same_unit:
            if only_unit:
                problem = say(
                    "The unit of {test} is {unit} here but {qc_unit} in its QC, so this "
                    "row's concentrations, decimals and absolute goals are not used. Make the two agree.",
                    test=test.name,
                    unit=definition.unit,
                    qc_unit=unit or say("not given"),
                )
                self._add_fault(definition, problem)
            definition = _without_concentrations(definition)
        return replace(definition, measurand=name, unit=unit)

    def _fit_for_logarithms(self, definition: Definition) -> Definition:
        for cell, amount in _absolute_amounts(definition).items():
            if (size := amount.absolute_part or 0) > LARGEST_LOG_AMOUNT:
                self._add_fault(
                    definition,
                    say(
                        "{column} is {value}, but on the log scale it is read in log10 units. "
                        "Write it so (such as 0.25), or as a percentage.",
                        column=cell,
                        value=typed_figure(size),
                    ),
                )
                definition = replace(definition, **{cell: None})  # type: ignore[arg-type]
        if definition.scale is Scale.LOGGED and max(definition.decision_limits, default=0) > LARGEST_LOGARITHM:
            self._add_fault(definition, say("The results are logarithms, so decision_limits must be too."))
            definition = replace(definition, decision_limits=())
        if definition.scale is Scale.LOGGED and (definition.cut_off or 0) > LARGEST_LOGARITHM:
            self._add_fault(definition, say("The results are logarithms, so the cut-off must be too."))
            definition = replace(definition, cut_off=None)
        if definition.scale.takes_logs and any(limit <= 0 for limit in definition.decision_limits):
            self._add_fault(definition, say("On the log scale, decision_limits must be concentrations above zero."))
            definition = replace(definition, decision_limits=())
        return definition

    def _add_fault(self, definition: Definition, problem: Message) -> None:
        if (fault := _fault_in(definition, problem)) not in self.faults:
            self.faults.append(fault)


def _among(labels: Numbers, wanted: list[int]) -> Flags:
    is_wanted = np.zeros(max(int(labels.max()), *wanted) + 1, dtype=np.bool_)
    is_wanted[wanted] = True
    return is_wanted.take(labels)


def _absolute_amounts(definition: Definition) -> dict[str, Amount]:
    return {
        cell: amount for cell in _AMOUNTS if (amount := getattr(definition, cell)) and amount.absolute_part is not None
    }


def _without_concentrations(definition: Definition) -> Definition:
    """What still holds of a definition in another unit."""
    kept = replace(definition, decimals=None, measuring_interval="", intervals=(), decision_limits=(), cut_off=None)
    return replace(kept, **dict.fromkeys(_absolute_amounts(definition)))  # type: ignore[arg-type]


def _listed_tests(tables: LabTables) -> tuple[dict[str, Test], list[SetAside]]:
    """Each test under the key of its name and of each alias. A name outranks an alias, and a shared alias is void."""
    tests: dict[str, Test] = {}
    faults = []
    for definition in tables.measurands:
        test = tests.setdefault(name_key(definition.measurand), Test(definition.measurand))
        units = [unit_key(row.unit) for row in (*test.definitions, definition)]
        if len(units) > 1 and ("" in units or len(set(units)) < len(units)):
            first = test.definitions[0].origin or Origin("measurands.csv")
            problem = say("{test} is already defined ({place}). Keep one row.", test=test.name, place=first.message)
            faults.append(_fault_in(definition, problem))
        else:
            test.definitions.append(definition)

    claims: dict[str, list[tuple[Test, Definition, str]]] = {}
    for test in tests.values():
        for definition in test.definitions:
            for alias in definition.aliases:
                claims.setdefault(name_key(alias), []).append((test, definition, alias))
    for key, claimed in claims.items():
        owners = {test for test, _, _ in claimed} | ({tests[key]} if key in tests else set())
        if len(owners) == 1:
            tests[key] = claimed[0][0]
            continue
        names = listed(sorted(owner.name for owner in owners))
        faults += [
            _fault_in(
                definition,
                say(
                    "The alias {alias} would stand for {tests}, so it is not used. Give it to one test.",
                    alias=alias,
                    tests=names,
                ),
            )
            for test, definition, alias in claimed
            if test is not tests.get(key)
        ]
    return tests, faults


def _fault_in(definition: Definition, problem: Message) -> SetAside:
    return SetAside(
        origin=definition.origin or Origin("measurands.csv"), problem=problem, measurand=definition.measurand
    )
