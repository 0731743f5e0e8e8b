"""Cells counted in a chamber or classified on a smear: what chance alone does to the count."""

from collections.abc import Iterator

from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.naming import RowsOfTest, by_test
from qcmu.language.messages import Message, Number, say, say_n
from qcmu.metrology.counting import POISSON_HIGH, POISSON_LOW, U_COUNT, binomial_interval, poisson_interval
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.rounding import fixed
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Outcome
from qcmu.model.evidence_tables import CountedTest
from qcmu.model.figures import figure, typed_figure, with_unit
from qcmu.model.query import EnquiryError
from qcmu.model.tables import SetAside

# What the record states, and what its table has besides: cells in a chamber, and percentages of a differential.
STATED_CELLS, TABLED_CELLS = (10, 100, 400), (0, 1, 2, 5, 10, 20, 50, 100, 200, 400, 1000)
STATED_PERCENTS, TABLED_PERCENTS = (0, 5, 20, 50), (0, 1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
_MOST_CELLS = 10**9

_FACTOR = Equation("factor", "factor", "f", say("The result for one cell"), OWN, "uncertainty", "concentration")
_CELLS = Equation("cells", "n", "n", say("Cells classified"), OWN, "uncertainty", "count", "figures/cells", detail=True)
_CAVEAT = say(
    "This is counting statistics only, and so a lower bound. Pipetting, the spread of the cells and the observer "
    "add to it."
)


def assess(sources: Sources) -> Iterator[Found]:
    tests, amiss = by_test(sources.tables.counts, sources)
    yield from amiss
    for test in tests:
        first, *others = test.rows
        problem = say("{test} is already defined ({place}). Keep one row.", test=test.name, place=first.origin.message)
        yield from (SetAside(origin=row.origin, problem=problem, measurand=test.name) for row in others)
        yield _differential(test, first.cells) if first.kind == "differential" and first.cells else _chamber(test)


def _chamber(test: RowsOfTest[CountedTest]) -> Assessment:
    factor = test.rows[0].factor
    unit = test.definition.unit or None if factor else None
    outcomes = [_counted(count, factor, unit) for count in STATED_CELLS]
    tabled = [(count, _counted(count, None, None), _counted(count, factor, unit)) for count in TABLED_CELLS]
    columns = 5 if factor else 3
    headings = (say("Cells counted"), say("95 % interval"), say("CV %"), say("Result"), say("95 % interval"))
    rows = (
        (count, cells.stated, figure(100 / count**0.5, digits=2) if count else "–", result.at or "", result.stated)
        for count, cells, result in tabled
    )
    table = Exhibit(
        title=say("Interval by count"),
        headings=headings[:columns],
        rows=rows_of(row[:columns] for row in rows),
        number_columns=tuple(range(columns)),
    )
    basis = say(
        "Cells are taken to settle at random, so that their count has a Poisson distribution. The intervals are "
        "exact (Garwood 1936)."
    )
    return _assessment(test, unit, outcomes, table, basis)


def _counted(count: int, factor: float | None, unit: str | None) -> Outcome:
    sheet = Worksheet()
    sheet.step(U_COUNT, x=count)
    low, high = poisson_interval(count=count, sheet=sheet)
    if factor:
        per_cell = sheet.step(_FACTOR.but(states="figures/factor", detail=True), f=factor)
        low, high = (
            sheet.step(_as_result(equation), x=end, f=per_cell)
            for equation, end in ((POISSON_LOW, low), (POISSON_HIGH, high))
        )
    return outcome_of(
        sheet,
        id=str(count),
        label=say_n("{n} cell counted", "{n} cells counted", count),
        n=None,
        at=figure(count * factor, unit) if factor else None,
        stated=say("{low} to {high}", low=figure(low), high=figure(high, unit)),
    )


def _as_result(end: Equation) -> Equation:
    id = f"result_{end.symbol}"
    label = say("The same, as a result")
    return Equation(id, id, "x * f", label, OWN, "uncertainty", "concentration", f"figures/{id}")


def _differential(test: RowsOfTest[CountedTest], cells: int) -> Assessment:
    def at(percents: tuple[int, ...]) -> list[Outcome]:
        return [_classified(count, cells) for count in dict.fromkeys(round(cells * share / 100) for share in percents)]

    table = Exhibit(
        title=say("Interval by count"),
        headings=(say("Cells counted"), say("Result"), say("95 % interval")),
        rows=rows_of((outcome.label, outcome.at or "", outcome.stated) for outcome in at(TABLED_PERCENTS)),
        number_columns=(0, 1, 2),
    )
    basis = say(
        "The cells that are classified are taken to be a random sample, so that the number of one kind has a binomial "
        "distribution. The intervals are exact (Clopper and Pearson 1934)."
    )
    return _assessment(test, "%", at(STATED_PERCENTS), table, basis)


def _classified(count: int, cells: int) -> Outcome:
    sheet = Worksheet()
    sheet.step(_CELLS, n=cells)
    share, low, high = binomial_interval(count=count, of=cells, sheet=sheet)
    return outcome_of(
        sheet,
        id=str(count),
        label=say("{count} of {n} cells", count=count, n=cells),
        n=None,
        at=typed_figure(round(share, 1), "%"),
        stated=say("{low} to {high}", low=Number(fixed(low, 1)), high=with_unit(fixed(high, 1), "%")),
    )


def _sentence(outcome: Outcome) -> Message:
    if outcome.at is None:
        return say("With {cells}, the true count is {range} (95 %).", cells=outcome.label, range=outcome.stated)
    return say(
        "A result of {value} ({cells}) stands for {range} (95 %).",
        value=outcome.at,
        cells=outcome.label,
        range=outcome.stated,
    )


def _assessment(
    test: RowsOfTest[CountedTest], unit: str | None, outcomes: list[Outcome], table: Exhibit, basis: Message
) -> Assessment:
    advice = (
        Advice(results=outcome.at or outcome.label, words=say("stands for {range}", range=outcome.stated))
        for outcome in outcomes
    )
    return Assessment(
        name=test.name,
        kind="counts",
        title=say("Counting statistics"),
        unit=unit,
        definition=test.definition,
        statements=tuple(map(_sentence, outcomes)),
        caveat=_CAVEAT,
        outcomes=tuple(outcomes),
        exhibits=(table,),
        handbook=() if test.measurand else tuple(advice),
        basis=basis,
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    """A reported result is rounded, so it is taken back to the nearest whole count."""
    if (value := asked.value) is None or not assessment.handbook:
        return None
    figures = assessment.outcomes[0].figures
    if cells := round(figures.get("cells", 0)):
        if not 0 <= value <= 100:
            raise EnquiryError(say("Give a percentage from 0 to 100."), "value")
        outcome = _classified(round(value * cells / 100), cells)
    else:
        factor = figures.get("factor")
        if not 0 <= value / (factor or 1) <= _MOST_CELLS or not (factor or float(value).is_integer()):
            problem = say("It cannot be negative.") if factor else say("Give the number of cells that were counted.")
            raise EnquiryError(problem, "value")
        outcome = _counted(round(value / (factor or 1)), factor, assessment.unit)
    return Reply(sentences=(_sentence(outcome),), figures=outcome.figures)


KIND = KindOfEvidence(assess=assess, look_up=look_up)
