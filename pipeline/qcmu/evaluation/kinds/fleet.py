"""Many instruments on one test, ranked by how far each reads from the others."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcmu.evaluation.goals import amount_in_words
from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.wording import FigureWording
from qcmu.language.messages import Message, Number, joined, listed, say, say_n, verbatim
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.rounding import decimals_of, fixed, significant
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Mark, Outcome
from qcmu.model.figures import with_unit
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.levels import Deviation, Level
from qcmu.model.results import Measurand

MOST_ROWS = 40

_DEVIATION = Equation(
    "deviation", "d", None, say("Deviation"), OWN, "difference", states="figures/deviation", detail=True
)
_LARGEST = Equation("largest", "limit", None, say("Limit"), OWN, "difference", states="figures/largest")
_SIZE = Equation("size", "D", "abs(d)", say("Deviation"), OWN, "difference")


@dataclass(frozen=True, slots=True)
class _Fleet:
    """A test's instruments with their deviations, which are shown in percent if every level has a CV."""

    measurand: Measurand
    levels: list[Level]
    ranked: dict[str, list[tuple[Level, Deviation]]]  # by instrument

    @property
    def unit(self) -> str:
        return "%" if _in_percent(self.levels) else FigureWording(self.measurand.definition).unit_of_spread

    def shown(self, level: Level, deviation: float) -> float:
        return 100 * deviation / level.mean if _in_percent(self.levels) else deviation

    def digits(self, level: Level, deviation: float) -> str:
        """A deviation to print, with its sign and the same decimals for every instrument."""
        decimals = decimals_of(significant(self.shown(level, level.u_imp), 2))
        text = fixed(self.shown(level, deviation), decimals)
        return f"+{text}" if float(text) > 0 else text

    def outside(self) -> dict[str, tuple[Level, Deviation]]:
        """The instruments that stand out, each at the level where it does so most."""
        return {
            name: max(entries, key=lambda entry: _excess(entry[1]))
            for name, entries in self.ranked.items()
            if any(found.stands_out for _, found in entries)
        }

    def reads(self, level: Level, found: Deviation) -> Message:
        size = with_unit(self.digits(level, abs(found.deviation)).lstrip("+"), self.unit)
        if found.deviation > 0:
            return say("reads {size} above the others ({level})", size=size, level=level.title)
        return say("reads {size} below the others ({level})", size=size, level=level.title)


def _in_percent(levels: list[Level]) -> bool:
    return all(level.cv_percent is not None for level in levels)


def _excess(found: Deviation) -> float:
    return abs(found.deviation) / found.largest if found.largest else -1.0


def assess(sources: Sources) -> Iterator[Found]:
    for measurand in sources.measurands.values():
        levels = [level for level in measurand.levels if level.deviations]
        any_outside = any(found.stands_out for level in levels for found in level.deviations)
        if levels and (measurand.is_fleet or measurand.definition.allowable_difference or any_outside):
            fleet = _ranked(measurand, levels)
            yield _assessment(fleet, with_exhibit=not sources.run.brief)
            yield from _findings(fleet)


def _ranked(measurand: Measurand, levels: list[Level]) -> _Fleet:
    """The fleet by size of deviation, with those that stand out first and the retired last."""
    by_name: dict[str, list[tuple[Level, Deviation]]] = {}
    for level in levels:
        for found in level.deviations:
            by_name.setdefault(found.instrument, []).append((level, found))
    fleet = _Fleet(measurand, levels, by_name)

    def rank(name: str) -> tuple[bool, bool, float, str]:
        size = max(abs(fleet.shown(level, found.deviation)) for level, found in by_name[name])
        return name in measurand.retired, not any(found.stands_out for _, found in by_name[name]), -size, name

    return _Fleet(measurand, levels, {name: by_name[name] for name in sorted(by_name, key=rank)})


def _findings(fleet: _Fleet) -> Iterator[Finding]:
    definition = fleet.measurand.definition
    for name, (level, found) in fleet.outside().items():
        if level.allowable_difference and (amount := definition.allowable_difference):
            why = say("The allowable difference is {limit}.", limit=amount_in_words(definition, amount))
        else:
            why = say("That is far outside their own scatter.")
        yield Finding(
            code="instrument_stands_out",
            severity="action",
            measurand=fleet.measurand.name,
            instrument=name,
            message=joined(_sentence(name, fleet.reads(level, found)), why),
        )


def _sentence(instrument: str, reads: Message) -> Message:
    return say("{instrument} {reads}.", instrument=instrument, reads=reads)


def _assessment(fleet: _Fleet, *, with_exhibit: bool) -> Assessment:
    measurand, outside = fleet.measurand, fleet.outside()
    named = {name: fleet.reads(*outside[name]) for name in list(outside)[:MOST_NAMED]}
    void = say("The stated uncertainty does not hold for its results.")
    advice = [
        Advice(results=say("from {instrument}", instrument=name), words=joined(_sentence(name, reads), void))
        for name, reads in named.items()
    ]
    if others := list(outside)[MOST_NAMED:]:
        advice.append(Advice(results=say("from others"), words=say("Standing out: {names}", names=listed(others))))
    return Assessment(
        name=measurand.name,
        kind="fleet",
        title=say("Instruments compared"),
        unit=measurand.unit,
        scale=measurand.scale,
        definition=measurand.definition,
        statements=tuple(_statements(fleet, named)),
        caveat=say("Instruments are compared on controls, which need not behave like patients' samples."),
        outcomes=tuple(_outcome(fleet, level) for level in fleet.levels),
        exhibits=(_exhibit(fleet),) if with_exhibit else (),
        handbook=tuple(advice),
        basis=joined(
            say(
                "An instrument's deviation is its mean distance from the median instrument (of two, from the other), "
                "on the same control lot in the same month, without gross outliers."
            ),
            say("Its limit is the allowable difference, or wider where its results are too few to tell.")
            if any(level.allowable_difference for level in fleet.levels)
            else None,
            say("With no allowable difference, its limit comes from the scatter of the others (Rosner 1983).")
            if not all(level.allowable_difference for level in fleet.levels)
            else None,
        ),
    )


def _statements(fleet: _Fleet, named: dict[str, Message]) -> Iterator[Message]:
    measurand, outside = fleet.measurand, fleet.outside()
    total = sum(name not in measurand.retired for name in fleet.ranked)
    if outside:
        count = say_n(
            "{n} of {total} instruments stands out.", "{n} of {total} instruments stand out.", len(outside), total=total
        )
        yield joined(count, *(_sentence(name, reads) for name, reads in named.items()))
    else:
        yield say("None of the {total} instruments stands out.", total=total)
    if amount := measurand.definition.allowable_difference:
        yield say("The allowable difference is {limit}.", limit=amount_in_words(measurand.definition, amount))
    if unsure := [name for name, entries in fleet.ranked.items() if name not in outside and _unsure(entries)]:
        yield say("Beyond it, with too few results to be sure: {names}.", names=listed(unsure, MOST_NAMED))
    running = {series.instrument for level in measurand.levels for series in level.series if series.instrument}
    if alone := sorted(running - fleet.ranked.keys() - measurand.retired.keys()):
        yield say("Not compared, for want of a shared control lot: {names}.", names=listed(alone, MOST_NAMED))
    if measurand.retired:
        names = listed(sorted(measurand.retired), MOST_NAMED)
        yield say("Retired, with earlier results still in U: {names}.", names=names)


def _unsure(entries: list[tuple[Level, Deviation]]) -> bool:
    return any(
        found.largest
        and level.allowable_difference
        and found.largest >= abs(found.deviation) > level.allowable_difference
        for level, found in entries
    )


def _outcome(fleet: _Fleet, level: Level) -> Outcome:
    """A level's outcome, worked for the instrument that comes nearest to its limit or goes farthest beyond it."""
    judged = sorted((found for found in level.deviations if found.largest is not None), key=_excess, reverse=True)
    sheet, worst = Worksheet(), judged[0]
    deviation = sheet.note(_DEVIATION, worst.deviation)
    limit = sheet.note(_LARGEST, worst.largest or 0.0)
    size = sheet.step(_SIZE, d=deviation)
    sheet.compare(size, "<=", limit, decides="verdicts/instruments")
    sheet.comment(size, say("{instrument}, the largest against its limit.", instrument=worst.instrument))
    outside = [found.instrument for found in judged if found.stands_out]
    low, high = (fleet.digits(level, end(found.deviation for found in judged)) for end in (min, max))
    return outcome_of(
        sheet,
        id=level.id,
        label=level.title,
        n=sum(found.n for found in judged),
        at=say_n("{n} instrument", "{n} instruments", len(judged)),
        stated=say("{low} to {high}", low=Number(low), high=with_unit(high, fleet.unit)),
        judged=say("Standing out: {names}", names=listed(outside, 3)) if outside else say("None stands out"),
    )


def _exhibit(fleet: _Fleet) -> Exhibit:
    ranked = list(fleet.ranked.items())
    limits = {fleet.shown(level, _usual_limit(level)) for level in fleet.levels}
    return Exhibit(
        title=say("Instruments by their deviation from the others"),
        note=joined(
            say(
                "Deviation ({unit}) by rank, with a dot for each level. Rings stand out; dashed lines are the limits.",
                unit=fleet.unit or "–",
            ),
            say("The table has the first {n}; the workbook has all.", n=MOST_ROWS) if len(ranked) > MOST_ROWS else None,
        ),
        headings=(
            say("Rank"),
            say("Instrument"),
            verbatim("n"),
            *(joined(level.title, fleet.unit or None, by=", ") for level in fleet.levels),
            say("Verdict"),
        ),
        rows=rows_of(_row(fleet, rank, name) for rank, (name, _) in enumerate(ranked[:MOST_ROWS], 1)),
        number_columns=(0, *range(2, len(fleet.levels) + 3)),
        points=tuple(
            Mark(x=rank, y=fleet.shown(level, found.deviation), strong=found.stands_out)
            for rank, (_, entries) in enumerate(ranked, 1)
            for level, found in entries
        ),
        lines=(Mark(y=0, strong=True), *(Mark(y=sign * limit) for limit in sorted(limits) for sign in (-1, 1))),
    )


def _usual_limit(level: Level) -> float:
    return level.allowable_difference or min(found.largest for found in level.deviations if found.largest is not None)


def _row(fleet: _Fleet, rank: int, name: str) -> tuple[int | str | Message, ...]:
    entries = fleet.ranked[name]
    cells = {level.id: with_unit(fleet.digits(level, found.deviation), None) for level, found in entries}
    misses_goal = any(
        alone.instrument == name and alone.goal.verdict == "not_met"
        for level in fleet.measurand.levels
        for alone in level.instruments
    )
    if name in fleet.measurand.retired:
        verdict = say("Retired on {day}", day=fleet.measurand.retired[name])
    elif any(found.stands_out for _, found in entries):
        verdict = say("Stands out")
    else:
        agrees = say("Too few results") if _unsure(entries) else say("Within its limit")
        verdict = joined(agrees, say("misses the goal for U") if misses_goal else None, by="; ")
    total = sum(found.n for _, found in entries)
    return rank, name, total, *(cells.get(level.id, "–") for level in fleet.levels), verdict


def look_up(assessment: Assessment, _asked: Asked) -> Reply | None:
    """Only a warning of the instruments that stand out."""
    sentences = tuple(line.words for line in assessment.handbook)
    return Reply(sentences=sentences, figures={}) if sentences else None


KIND = KindOfEvidence(assess=assess, look_up=look_up)
