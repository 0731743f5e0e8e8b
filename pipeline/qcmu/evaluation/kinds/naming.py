"""Which test a row of one of the lab's tables is about."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Generic, Protocol, TypeVar

from qcmu.evaluation.kinds.interface import Sources
from qcmu.language.messages import Message, listed, say
from qcmu.model.findings import Finding
from qcmu.model.names import name_key, unit_key
from qcmu.model.results import Measurand
from qcmu.model.tables import Definition, Origin, SetAside

_ALIKE = 0.85


class _Row(Protocol):
    @property
    def origin(self) -> Origin: ...
    @property
    def measurand(self) -> str: ...
    @property
    def unit(self) -> str: ...


Row = TypeVar("Row", bound=_Row)


@dataclass(frozen=True, slots=True)
class RowsOfTest(Generic[Row]):
    definition: Definition  # under the name and unit of its record
    measurand: Measurand | None  # its QC levels, if it has any
    rows: list[Row]

    @property
    def name(self) -> str:
        return self.definition.measurand


def by_test(rows: Iterable[Row], sources: Sources) -> tuple[list[RowsOfTest[Row]], list[SetAside | Finding]]:
    """Each test's rows, and what is amiss with the others. A test that only this table names is a test too."""
    tests: dict[str, RowsOfTest[Row]] = {}
    amiss: list[SetAside | Finding] = []
    named: dict[tuple[str, str], Definition | Message] = {}
    for row in rows:
        if (row.measurand, row.unit) not in named:
            named[row.measurand, row.unit] = _definition(row.measurand, row.unit, sources)
        found = named[row.measurand, row.unit]
        if isinstance(found, Definition):
            if found.measurand not in tests:
                # The QC may show a signed scale that the lab has not declared.
                measurand = sources.measurands.get(found.measurand)
                definition = replace(found, scale=measurand.scale) if measurand else found
                tests[found.measurand] = RowsOfTest(definition, measurand, [])
            test = tests[found.measurand]
            if row.unit and not test.definition.unit:
                test = tests[test.name] = replace(test, definition=replace(test.definition, unit=row.unit))
            if not row.unit or unit_key(row.unit) == unit_key(test.definition.unit):
                test.rows.append(row)
                continue
            found = say(
                "Its unit is {unit}, but that of {test} is {own}. Convert it.",
                unit=row.unit,
                test=test.name,
                own=test.definition.unit,
            )
        amiss.append(SetAside(origin=row.origin, problem=found, measurand=row.measurand))
    kept = sorted((test for test in tests.values() if test.rows), key=lambda test: name_key(test.name))
    return kept, amiss + [finding for test in kept for finding in _misspelt(test, sources)]


def _definition(name: str, unit: str, sources: Sources) -> Definition | Message:
    catalogue = sources.catalogue
    test, identities = catalogue.test_named(name), catalogue.named(name)
    if not identities:
        own = catalogue.derived.get(name_key(name)) or (test.name if test else name)
        definitions = [replace(catalogue.definition_of(own), measurand=own)]
        if test and len(test.definitions) > 1:
            definitions = [replace(row, measurand=f"{own} ({row.unit})") for row in test.definitions]
    else:
        definitions = [identity.definition for identity in identities]
    fitting = [row for row in definitions if unit and unit_key(row.unit) == unit_key(unit)] or definitions
    fitting = [row for row in fitting if name_key(row.measurand) == name_key(name)] or fitting
    if len(fitting) > 1:
        names = listed(row.measurand for row in fitting)
        return say("{name} could be {names}. Name one of them in full.", name=name, names=names)
    return fitting[0]


def _misspelt(test: RowsOfTest[Row], sources: Sources) -> Iterator[Finding]:
    if test.definition.origin or sources.catalogue.named(test.name) or name_key(test.name) in sources.catalogue.derived:
        return
    others = {name_key(other.name): other.name for other in sources.catalogue.tests if other.name != test.name}
    for near in get_close_matches(name_key(test.name), others, n=1, cutoff=_ALIKE):
        said = say('There is also "{name}", which is evaluated apart.', name=others[near])
        yield Finding(
            code="names_alike", severity="review", measurand=test.name, message=said, origin=test.rows[0].origin
        )
