"""The lab's tests by name: those of measurands.csv, with their aliases, and any other that the QC holds."""

from dataclasses import dataclass, field

from qcmu.model.lab import LabTables
from qcmu.model.names import name_key, unit_key
from qcmu.model.tables import Definition, Origin, SetAside


@dataclass(eq=False, slots=True)
class Test:
    name: str
    definitions: list[Definition] = field(default_factory=list)  # one for each unit


def listed_tests(tables: LabTables) -> tuple[dict[str, Test], list[SetAside]]:
    """Each test under the key of its name and of each alias. A name outranks an alias, and a shared alias is void."""
    tests: dict[str, Test] = {}
    faults = []
    for definition in tables.measurands:
        test = tests.setdefault(name_key(definition.measurand), Test(definition.measurand))
        units = [unit_key(each.unit) for each in (*test.definitions, definition)]
        if len(units) > 1 and ("" in units or len(set(units)) < len(units)):
            first = test.definitions[0].origin
            faults.append(fault_in(definition, f"{test.name} is already defined ({first}). Keep one row."))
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
        names = " and ".join(sorted(each.name for each in owners))
        faults += [
            fault_in(definition, f"The alias {alias} would stand for {names}, so it is not used. Give it to one test.")
            for test, definition, alias in claimed
            if test is not tests.get(key)
        ]
    return tests, faults


def fault_in(definition: Definition, problem: str) -> SetAside:
    return SetAside(
        origin=definition.origin or Origin("measurands.csv"), problem=problem, measurand=definition.measurand
    )
