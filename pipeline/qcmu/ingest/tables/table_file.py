"""One file of the lab's own tables, from its bytes to the types of model/tables.py."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from qcmu.ingest.asking import open_questions
from qcmu.ingest.cells.dates import FIRST_YEAR, LAST_YEAR, split_moment
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.headings import is_unit
from qcmu.ingest.tables.anonymous import keep_anonymous
from qcmu.ingest.tables.crm_studies import crm_replicates
from qcmu.ingest.tables.row_units import settle_units
from qcmu.ingest.tables.typed_rows import WHOLE_ROW, Row, read_rows
from qcmu.ingest.tables.values import check_rows, read_values
from qcmu.language.messages import joined
from qcmu.model.evidence_tables import CountedTest, DuplicatePair, StatedMeaning, VerificationResult
from qcmu.model.lab import PassedOver
from qcmu.model.questions import Question
from qcmu.model.scales import Scale
from qcmu.model.source import Source
from qcmu.model.tables import (
    Action,
    CalculatedRow,
    CalibratorRow,
    Definition,
    EqaSample,
    Exclusion,
    GoalRow,
    LotEvent,
    SetAside,
)

_PAIRS = (("calibrator_U", "calibrator_k"), ("goal", "goal_k"), ("cut_off", "positive_if"))


@dataclass(frozen=True, slots=True)
class OwnTable:
    rows: Sequence[Any]
    set_aside: Sequence[SetAside]
    passed_over: Sequence[PassedOver]
    as_typed: Sequence[Row]  # every row, with its cells and faults, for whoever edits the table
    questions: Sequence[Question] = ()  # the open ones
    empty: bool = False  # the file has not even headings


def read_table(name: str, kind: str, content: bytes, source: Source) -> OwnTable:
    """An edit is checked, tried and then read back, so the tables read lately are kept. No caller may alter one."""
    return _read_table(name, kind, content, source.model_dump_json(exclude_defaults=True))


@lru_cache(maxsize=32)
def _read_table(name: str, kind: str, content: bytes, settings: str) -> OwnTable:
    source = Source.model_validate_json(settings)
    sheets = read_sheets(name, content, source)
    with open_questions() as questions:
        rows, passed_over = read_rows(name, kind, sheets, source)
        read_values(name, kind, rows, source)
        settle_units(kind, rows, source)
    sound, set_aside = crm_replicates(rows) if kind == "crm" else _sound_rows(kind, rows)
    return OwnTable(sound, set_aside, passed_over, rows, questions, empty=not any(map(len, sheets)))


def _sound_rows(kind: str, rows: Sequence[Row]) -> tuple[list[Any], list[SetAside]]:
    check_rows(kind, rows)
    if anonymous := kind == "duplicates":
        keep_anonymous(rows)
    sound, set_aside = [], []
    for row in rows:
        # A measurand can do without an optional cell; any other row might mean something else without one.
        usable = kind == "measurands" and not row.faults.keys() & {"measurand", WHOLE_ROW}
        problems = list(row.faults.values())
        if WHOLE_ROW in row.faults:
            problems = [row.faults[WHOLE_ROW]]
        measurand = (row.values if anonymous else row.typed).get("measurand") or row.typed.get("name", "")
        for problem in problems if usable else [joined(*problems)] * bool(problems):
            set_aside.append(SetAside(origin=row.origin, problem=problem, content=row.content, measurand=measurand))
        if usable or not problems:
            sound.append(_BUILDERS[kind](row))
    return sound, set_aside


def _definition(row: Row) -> Definition:
    values = dict(row.values)
    for pair in _PAIRS:
        if any(name in row.faults for name in pair):
            values = {name: value for name, value in values.items() if name not in pair}
    if "scale" in values:
        values |= {"scale": Scale(values["scale"]), "scale_declared": True}
    return Definition(origin=row.origin, **values)


def _eqa_sample(row: Row) -> EqaSample:
    text = "" if "result" in row.values else row.typed.get("result", "")
    row.values.setdefault("result", None)
    return EqaSample(origin=row.origin, result_text=text, **row.values)


def _lot_event(row: Row) -> LotEvent:
    values = dict(row.values)
    if values.get("measurand") == "*":
        del values["measurand"]
    return LotEvent(origin=row.origin, start=values.pop("from"), **values)


def _dated(row: Row) -> dict[str, Any]:
    """The fields of a goal or a certificate. An absolute amount under a heading such as "U (mg/L)" has that unit."""
    values = dict(row.values)
    ranges = {name: values[name][0] for name in ("range", "reference_interval") if name in values}
    if headed := [unit for name, unit in row.units.items() if name in values and unit[0] != "%" and is_unit(unit)]:
        values.setdefault("unit", headed[0])
    return {"origin": row.origin, "start": values.pop("from", None)} | values | ranges


def _exclusion(row: Row) -> Exclusion:
    values = dict(row.values)
    start, end = values.pop("from", None), values.pop("to", None)
    if start and not end:
        end = start if split_moment(row.typed["from"])[1] else start + dt.timedelta(days=1, seconds=-1)
    elif not start and "row" not in values:
        start, end = dt.datetime(FIRST_YEAR, 1, 1), end or dt.datetime(LAST_YEAR, 12, 31, 23, 59, 59)
    if "file" in values:
        values["file"] = values["file"].replace("\\", "/")
    return Exclusion(origin=row.origin, start=start, end=end, **values)


_BUILDERS: dict[str, Callable[[Row], object]] = {
    "measurands": _definition,
    "goals": lambda row: GoalRow(**_dated(row)),
    "calibrators": lambda row: CalibratorRow(**_dated(row)),
    "eqa": _eqa_sample,
    "lots": _lot_event,
    "exclusions": _exclusion,
    "actions": lambda row: Action(origin=row.origin, **row.values),
    "meanings": lambda row: StatedMeaning(origin=row.origin, **row.values),
    "counts": lambda row: CountedTest(origin=row.origin, **row.values),
    "duplicates": lambda row: DuplicatePair(origin=row.origin, **row.values),
    "verification": lambda row: VerificationResult(origin=row.origin, **row.values),
    "calculated": lambda row: CalculatedRow(origin=row.origin, **row.values),
}
