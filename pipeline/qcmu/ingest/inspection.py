"""What one file gives, summed up for a person."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from qcmu.ingest.advice import source_block
from qcmu.ingest.asking import QuestionError
from qcmu.ingest.discovery import InputPath
from qcmu.ingest.exports.export import Export, read_export, tables_of
from qcmu.ingest.exports.layouts.choice import blocks_of
from qcmu.ingest.exports.reading import top_of, uses_of
from qcmu.ingest.exports.table import Table
from qcmu.ingest.file_patterns import file_patterns
from qcmu.ingest.files import read_file
from qcmu.ingest.formats.grid import Mask
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.qc_table import qc_frame
from qcmu.ingest.tables.table_file import read_table
from qcmu.language.messages import say, verbatim
from qcmu.language.packed import unpacked
from qcmu.model.errors import InputError
from qcmu.model.inspection import Inspection, OwnTableInspection, Reading, SeriesSeen, TableSeen, Tally
from qcmu.model.names import name_key
from qcmu.model.questions import Choice, Question, SeriesFigures
from qcmu.model.source import Source, merged
from qcmu.model.tables import Origin

_MOST_BYTES_REREAD = 200_000_000  # over all the choices of one file

# Of a QC table, the rows that another stands for, those without a result, and the questions about two values.
ScreenExport = Callable[[pd.DataFrame, Source], tuple[Mask, Mask, tuple[Question, ...]]]
LabName = Callable[[str], str]  # what the lab calls the test that an export names so


def inspect_own_table(file: InputPath, source: Source) -> OwnTableInspection:
    table = read_table(file.name, file.kind, read_file(file.name, file.path)[0], source)
    return OwnTableInspection(
        file=file.name,
        kind=file.kind,
        rows=len(table.rows),
        faults=tuple(
            say("{place}: {problem}", place=fault.origin.message, problem=fault.problem) for fault in table.set_aside
        ),
        passed_over=tuple(table.passed_over),
    )


def inspect_export(
    name: str,
    content: bytes,
    source: Source,
    screen_export: ScreenExport,
    *,
    with_series: bool = True,
    lab_name: LabName = str,
) -> Inspection:
    """Never raises InputError: a refusal is part of the answer. `with_series` works out what each choice gives."""
    try:
        export = read_export(name, content, source, keep_tables=True)
    except InputError as error:
        seen = _refused(name, content, source, error)
    else:
        seen = _read(name, export, source, screen_export, lab_name)
    choices = sum(len(asked.choices) for asked in seen.questions)
    if not with_series or len(content) * choices > _MOST_BYTES_REREAD:
        return seen
    questions = (_with_series(asked, content, source, screen_export, lab_name) for asked in seen.questions)
    return replace(seen, questions=tuple(questions))


def _under_lab_names(usable: pd.DataFrame, lab_name: LabName) -> pd.DataFrame:
    """Only after the screening, for equal results under two aliases are not copies of each other."""
    names = pd.Categorical([lab_name(name) for name in usable["measurand"].cat.categories])
    return usable.assign(measurand=names.take(usable["measurand"].cat.codes.to_numpy()))


def _with_series(
    asked: Question, content: bytes, source: Source, screen_export: ScreenExport, lab_name: LabName
) -> Question:
    def tried(offered: Choice) -> Choice:
        if asked.private or offered.blanks or not offered.setting:
            return offered
        try:
            export = read_export(asked.file, content, merged([source, Source(**offered.setting)]))
        except InputError:
            return offered
        qc = qc_frame([export.part])
        repeated, no_result, _ = screen_export(qc, source)
        usable = _usable(qc, repeated, no_result)[0].dropna(subset="value")
        return replace(offered, series=_series(_under_lab_names(usable, lab_name)))

    names = dict.fromkeys((*asked.measurands, *map(lab_name, asked.measurands)))
    return replace(asked, choices=tuple(map(tried, asked.choices)), measurands=tuple(names))


def _series(usable: pd.DataFrame) -> tuple[SeriesFigures, ...]:
    """A summary counts as the results that it stands for."""
    by = [usable[role] for role in ("measurand", "unit", "control", "level", "control_lot", "instrument")]
    n = usable["n"].clip(lower=1).astype("int64")
    mean = (n * usable["value"]).groupby(by, observed=True).transform("sum") / n.groupby(by, observed=True).transform(
        "sum"
    )
    squares = n * (usable["value"] - mean) ** 2 + (n - 1) * usable["sd"].fillna(0) ** 2
    days = usable["date"]
    sums = pd.DataFrame({"n": n, "mean": mean, "squares": squares, "first": days, "last": days}).groupby(
        by, observed=True
    )
    return tuple(
        SeriesFigures(
            measurand=measurand,
            unit=unit,
            level=f"{control} {level}".strip(),
            control_lot=lot,
            instrument=instrument,
            n=int(count),
            mean=float(average),
            sd=float(np.sqrt(total / (count - 1))) if count > 1 else None,
            first=first.date(),
            last=last.date(),
        )
        for measurand, unit, control, level, lot, instrument, count, average, total, first, last in sums.agg(
            {"n": "sum", "mean": "first", "squares": "sum", "first": "min", "last": "max"}
        )
        .reset_index()
        .itertuples(index=False)
    )


def _usable(qc: pd.DataFrame, repeated: Mask, no_result: Mask) -> tuple[pd.DataFrame, dict[str, int]]:
    """The rows that count, and how many do not for each reason."""
    reasons = {
        "invalid": qc["problem"] != "",
        "duplicate": pd.Series(repeated, index=qc.index),
        "rejected": qc["rejected"],
        "not_numeric": pd.Series(no_result, index=qc.index),
    }
    not_used = {}
    for reason, rows in reasons.items():
        fits = rows[qc.index]
        not_used[reason], qc = int(fits.sum()), qc[~fits]
    return qc, not_used


def _read(name: str, export: Export, source: Source, screen_export: ScreenExport, lab_name: LabName) -> Inspection:
    qc = qc_frame([export.part])
    repeated, no_result, conflicts = screen_export(qc, source)
    usable, not_used = _usable(qc, repeated, no_result)
    sound, invalid = qc[qc["problem"] == ""], qc[qc["problem"] != ""]
    aliases = [name for name in qc["measurand"].cat.categories if name_key(lab_name(name)) != name_key(name)]
    usable = _under_lab_names(usable, lab_name)
    series = usable.groupby(["measurand", "unit", "control", "level"], observed=True)["value"].agg(["size", "median"])
    reading = Reading(
        tables=export.readings,
        passed_over=export.passed_over,
        results=len(qc) + export.not_qc,
        not_used={reason: count for reason, count in {"not_qc": export.not_qc, **not_used}.items() if count},
        first=sound["date"].min().date() if len(sound) else None,
        last=sound["date"].max().date() if len(sound) else None,
        series=tuple(
            SeriesSeen(
                measurand=measurand,
                unit=unit,
                level=f"{control} {level}".strip(),
                results=size,
                median=None if np.isnan(median) else median,
                aliases=tuple(alias for alias in aliases if lab_name(alias) == measurand),
            )
            for measurand, unit, control, level, size, median in series.reset_index().itertuples(index=False)
        ),
        comments=_tallies(sound["comment"]),
        not_numbers=_tallies(sound["value_text"]),
        invalid=tuple(
            say("{place}: {problem}", place=Origin(name, row, sheet).message, problem=unpacked(problem))
            for row, sheet, problem in invalid[["row", "sheet", "problem"]].drop_duplicates().itertuples(index=False)
        ),
        source_block=source_block(name, _settings(export, source)),
    )
    tables = []
    for table in export.tables:
        body = table.block.body
        shown = np.flatnonzero(np.isin(body.rows, sound["row"][sound["sheet"] == body.origin.sheet]))
        tables.append(top_of(table.block, uses_of(table, source), source, export.questions, shown=shown, tested=True))
    return Inspection(
        file=name,
        refusal=None,
        questions=(*export.questions, *conflicts),
        holds_patients=bool(export.not_qc),
        refused_as_patients=bool(export.not_qc) and not len(qc),
        patterns=file_patterns(name),
        tables=tuple(tables),
        reading=reading,
    )


def _refused(name: str, content: bytes, source: Source, error: InputError) -> Inspection:
    questions = error.questions if isinstance(error, QuestionError) else ()
    private = any(asked.private for asked in questions)
    seen: list[TableSeen] = []
    holds_patients = None
    nothing = np.zeros(0, dtype=np.int32)
    with suppress(InputError):
        sheets = read_sheets(name, content, source)
        with suppress(InputError):
            tables = tables_of(name, sheets, source)[0]
            for table in tables:
                # Rows that fit their table and name their control are QC, whatever else is in question.
                shown = nothing if private else np.flatnonzero(_name_their_control(table) & ~table.faults.filled)
                seen.append(top_of(table.block, uses_of(table, source), source, questions, shown=shown, tested=False))
            if any(table.not_qc for table in tables) or all(_name_their_control(table).all() for table in tables):
                holds_patients = any(table.not_qc for table in tables)
        if not seen:
            for block in (block for sheet in sheets if len(sheet) for block in blocks_of(sheet, source)):
                seen.append(top_of(block, {}, source, questions, shown=nothing, tested=False))
    return Inspection(
        file=name,
        refusal=error.message,
        questions=questions,
        holds_patients=True if private else holds_patients,
        refused_as_patients=private,
        patterns=file_patterns(name),
        tables=tuple(seen),
        reading=None,
    )


def _name_their_control(table: Table) -> Mask:
    body, roles = table.block.body, ("level", "control")
    of_all = any(result.says.get("level") for result in table.results) or not {
        *table.labels,
        *table.from_sheet,
    }.isdisjoint(roles)
    named = [body.columns[at].filled for role in roles for at in table.roles.get(role, ())]
    return np.asarray(np.logical_or.reduce([np.full(len(body), of_all), *named]))


def _tallies(texts: "pd.Series[str]") -> tuple[Tally, ...]:
    return tuple(Tally(verbatim(str(text)), int(n)) for text, n in texts.value_counts().items() if text and n)


def _settings(export: Export, source: Source) -> dict[str, object]:
    """What was stated, and what holds for every table of the file."""
    readings = export.readings
    stated = source.model_dump(exclude_defaults=True, exclude={"files"})
    shared = {
        name: said
        for name, said in readings[0].settings.items()
        if all(reading.settings.get(name) == said for reading in readings)
    }
    if export.passed_over and readings[0].sheet:
        # These settings would not fit a sheet that was passed over.
        shared = {"sheet": list(dict.fromkeys(reading.sheet for reading in readings))} | shared
    return shared | {name: said for name, said in stated.items() if name not in shared}
