"""The workbook's rows for each kind of result. Their formulas come from the steps of its working."""

from qcmu.language.messages import Message, joined, say
from qcmu.model.assessments import Assessment
from qcmu.model.bias import BiasStudy
from qcmu.model.budgets import BudgetResult
from qcmu.model.calculated import CalculatedPoint, CalculatedResult
from qcmu.model.judgement import Goal
from qcmu.model.levels import Level
from qcmu.model.results import Measurand
from qcmu.render.vocabulary import BIAS_STATES, name_in_words
from qcmu.render.workbook import tables
from qcmu.render.workbook.live_cells import VERDICTS, LiveCells
from qcmu.render.workbook.sheets import YES_NO, Cells

_SOURCES = {"crm": say("CRM"), "eqa": say("EQA")}


def add_measurand(book: LiveCells, measurand: Measurand) -> None:
    for index, study in enumerate(measurand.bias):
        _add_study(book, f"/bias/{index}/", measurand, study)
    for index, level in enumerate(measurand.levels):
        _add_level(book, f"/levels/{index}/", measurand, level)


def add_calculated(book: LiveCells, result: CalculatedResult) -> None:
    for index, point in enumerate(result.points):
        cells = {"unit": result.unit, "formula": result.formula} | _verdict(point.goal)
        _add_estimate(book, f"/points/{index}/", say("Point {id}", id=point.id), point, cells)


def add_budget(book: LiveCells, budget: BudgetResult) -> None:
    _add_estimate(book, "/", say("Budget"), budget, {})


def _add_study(book: LiveCells, path: str, measurand: Measurand, study: BiasStudy) -> None:
    names: Cells = {"measurand": measurand.name, "id": study.id}
    unit = _unit(measurand)
    book.add_row(tables.STUDIES, path, study, names | {"source": _SOURCES[study.source], "unit": unit})
    for index, replicate in enumerate(study.replicates):
        book.add_row(tables.REPLICATES, f"{path}replicates/{index}/", replicate, names)
    for index, sample in enumerate(study.samples):
        terms = "%" if study.relative else unit
        book.add_row(tables.SAMPLES, f"{path}samples/{index}/", sample, names | {"terms": terms})
    book.add_working(path, say("Study {id}", id=study.id), study.working)


def _add_level(book: LiveCells, path: str, measurand: Measurand, level: Level) -> None:
    names: Cells = {"measurand": measurand.name, "level": level.title}
    described: Cells = {
        "unit": _unit(measurand),
        "method": measurand.method_title,
        "bias/state": BIAS_STATES[level.bias.state],
        "goal/uncertain": None if level.goal.verdict == "no_goal" else level.goal.uncertain,
        "U_issued": level.U_stated,
        "U_reported": float(level.U_reported),
        "section": measurand.definition.section,
    }
    book.add_row(tables.RESULTS, path, level, names | described | _verdict(level.goal))
    _add_lots(book, path, level, names)
    deviations = {found.instrument: found for found in level.deviations}
    for index, instrument in enumerate(level.instruments):
        found = deviations.get(instrument.instrument)
        compared: Cells = {key: getattr(found, key, None) for key in ("deviation", "largest", "stands_out")}
        cells = (
            names
            | {"k": instrument.k or level.k, "U_reported": float(instrument.U_reported)}
            | _verdict(instrument.goal)
        )
        book.add_row(tables.INSTRUMENTS, f"{path}instruments/{index}/", instrument, cells | compared)
    book.add_working(path, level.title, level.working)
    book.repeat(path + "u_bias", path + "bias/u_bias", level.u_bias)
    agrees = book.places[path + "agrees"]
    now, issued = (book.places[path + key].seen_from(agrees) for key in ("U_stated", "U_issued"))
    agrees.put(book.choice(f"ABS({now}-{issued})<={issued}/10^6", (YES_NO[True], say("NO")), True))


def _add_lots(book: LiveCells, path: str, level: Level, names: Cells) -> None:
    """A lot on one instrument is a series. A lot that a correction divides is not, and keeps its own figures."""
    series_paths: dict[str | None, dict[str | None, str]] = {}
    for index, series in enumerate(level.series):
        series_paths.setdefault(series.control_lot, {})[series.instrument] = f"{path}series/{index}/"
        book.add_row(tables.SERIES, f"{path}series/{index}/", series, names)
    for index, lot in enumerate(level.lots):
        lot_path = f"{path}lots/{index}/"
        book.add_row(tables.LOTS, lot_path, lot, names)
        by_instrument = {} if lot.part else series_paths.get(lot.control_lot, {})
        for key in ("n", "mean", "sd"):
            if len(by_instrument) == 1:
                book.repeat(lot_path + key, next(iter(by_instrument.values())) + key, getattr(lot, key))
            for place, part in enumerate(lot.instruments):
                if series_path := by_instrument.get(part.instrument):
                    book.places[f"{lot_path}instruments/{place}/{key}"] = book.places[series_path + key]


def _add_estimate(
    book: LiveCells, path: str, label: str | Message, estimate: CalculatedPoint | BudgetResult, cells: Cells
) -> None:
    names: Cells = {"name": book.name, "point": label}
    book.add_row(tables.CALCULATED, path, estimate, names | cells | {"U_reported": float(estimate.U_reported)})
    for index, source in enumerate(estimate.contributions):
        book.add_row(
            tables.CONTRIBUTIONS, f"{path}contributions/{index}/", source, names | {"input": name_in_words(source.name)}
        )
    for index, pair in enumerate(estimate.correlations):
        both = say("Correlation of {first} and {second}", first=pair.first, second=pair.second)
        book.add_row(tables.CONTRIBUTIONS, f"{path}correlations/{index}/", pair, names | {"input": both})
    book.add_working(path, label, estimate.working_steps)


def _verdict(goal: Goal) -> Cells:
    return {"goal/verdict": VERDICTS[goal.verdict]}


def _unit(measurand: Measurand) -> str:
    return measurand.scale.unit_of(measurand.unit)


def add_assessment(book: LiveCells, assessment: Assessment) -> None:
    described: Cells = {"name": assessment.name, "title": assessment.title, "caveat": assessment.caveat}
    for index, outcome in enumerate(assessment.outcomes):
        path = f"/outcomes/{index}/"
        book.add_row(tables.ASSESSMENTS, path, outcome, described)
        book.add_working(path, joined(assessment.title, outcome.label, by=", "), outcome.working)
