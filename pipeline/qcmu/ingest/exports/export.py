"""One QC export, from its bytes to its rows of the QC table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qcmu.ingest.advice import NoTableError, quoted
from qcmu.ingest.asking import choice, open_questions, question, refusal
from qcmu.ingest.cells.date_columns import decide_order
from qcmu.ingest.cells.numbers import (
    EITHER,
    column_marks,
    customary_mark,
    holds_results,
    in_doubt,
    is_number,
    typed_texts,
)
from qcmu.ingest.cells.statuses import yes_or_no
from qcmu.ingest.exports.as_seen import results_as_seen, sheets_as_seen
from qcmu.ingest.exports.checks import check_results, name_levels_by_sheet
from qcmu.ingest.exports.column_answers import stated_columns
from qcmu.ingest.exports.flagged_results import with_flagged_results
from qcmu.ingest.exports.fractions import with_cv_in_percent
from qcmu.ingest.exports.layouts.choice import blocks_of, stated_by
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.qc_rows import Conventions, read_results
from qcmu.ingest.exports.reading import describe
from qcmu.ingest.exports.result_ids import with_identity
from qcmu.ingest.exports.split_decimals import understand_with_decimals
from qcmu.ingest.exports.table import Table
from qcmu.ingest.exports.table_labels import TableLabel, labels_of
from qcmu.ingest.formats.grid import Column, Grid
from qcmu.ingest.formats.sheets import read_sheets
from qcmu.ingest.qc_table import Part, join
from qcmu.language.messages import joined, say
from qcmu.language.packed import unpacked
from qcmu.model.errors import InputError
from qcmu.model.inspection import TableReading
from qcmu.model.lab import PassedOver
from qcmu.model.questions import Question
from qcmu.model.settings import Procedure
from qcmu.model.source import Source
from qcmu.model.tables import Origin


@dataclass(frozen=True, slots=True, kw_only=True)
class Export:
    part: Part
    not_qc: int
    passed_over: tuple[PassedOver, ...]
    readings: tuple[TableReading, ...]
    questions: tuple[Question, ...] = ()  # the open ones
    procedures: tuple[Procedure, ...] = ()  # those that a column names
    labels: tuple[TableLabel, ...] = ()
    tables: tuple[Table, ...] = ()  # only on request, as they hold every cell


def read_export(name: str, content: bytes, source: Source, *, keep_tables: bool = False) -> Export:
    with open_questions() as questions:
        sheets, unseen = sheets_as_seen(
            read_sheets(name, content, source), source, lambda some: _read_export(name, some, source).part
        )
        export = _read_export(name, sheets, source)
    export = replace(export, passed_over=(*export.passed_over, *unseen), tables=export.tables if keep_tables else ())
    return replace(export, questions=tuple(asked for asked in questions if asked.id not in source.answered))


def _read_export(name: str, sheets: Sequence[Grid], source: Source) -> Export:
    tables, passed_over = tables_of(name, sheets, source)
    days = (text for table in tables for text in table.dates.days.take(~table.faults.filled).texts)
    order = source.date_order or decide_order(name, days)
    private = any(table.private for table in tables)
    parts, readings = [], []
    procedures: list[Procedure] = []
    for table in tables:
        marks: Counter[str] = Counter()
        conventions = Conventions(source=source, date_order=order, mark_of=partial(_decimal_mark, table, source, marks))
        by_column = [_read_column(table.narrowed_to(result), result, conventions) for result in table.results]
        part = by_column[0] if len(by_column) == 1 else join(by_column)
        if len(by_column) > 1:
            part = part.take(np.argsort(part.arrays["row"], kind="stable"))
        named = check_results(table, part, source, private=private)
        procedures += [Procedure(name=site, instruments=tuple(sorted(named[site]))) for site in sorted(named)]
        parts.append(part)
        readings.append(describe(table, conventions, marks.most_common(1)[0][0]))
        passed_over += _columns_left(table) + _answers_left(table, source)
    name_levels_by_sheet(tables, parts)
    part = join(parts)
    part.texts["file"] = Column.constant(name, part.length)
    _refuse_if_all_invalid(name, part)
    not_qc = sum(table.not_qc for table in tables)
    if not_qc and not part.length:
        passed_over.append(
            PassedOver(name=name, reason=say("None of its rows is QC. If some are, set keep in lab.toml."))
        )
    return Export(
        part=part,
        not_qc=not_qc,
        passed_over=tuple(passed_over),
        readings=tuple(readings),
        procedures=tuple(procedures),
        labels=tuple(label for table in tables for label in labels_of(table, source)),
        tables=tuple(tables),
    )


def _read_column(table: Table, result: ResultColumn, conventions: Conventions) -> Part:
    part = with_identity(table, read_results(table, result, conventions))
    part = with_flagged_results(table, result, part, conventions)
    part = with_cv_in_percent(table, result, part, conventions.source)
    return results_as_seen(table, result, part, conventions.source)


def _sheet_tables(
    sheet: Grid, source: Source, stated: dict[str, str], refusals: dict[Origin, InputError]
) -> list[Table]:
    """A table that holds no results, such as the export's details or a log, goes among the refusals."""
    tables = []
    blocks = [replace(block, stated=stated) for block in blocks_of(sheet, source)]
    for block in blocks:
        try:
            tables.append(understand_with_decimals(block, source))
        except InputError as error:
            details = block is not blocks[-1] and len(block.body) == 1
            if not (isinstance(error, NoTableError) or details) or (source.sheet and len(blocks) == 1):
                raise
            refusals[sheet.origin if len(blocks) == 1 else replace(sheet.origin, row=block.header_row)] = error
    return tables


def tables_of(name: str, sheets: Sequence[Grid], source: Source) -> tuple[list[Table], list[PassedOver]]:
    tables: list[Table] = []
    refusals: dict[Origin, InputError] = {}
    sheets = [sheet for sheet in sheets if len(sheet)]
    stated = stated_by(sheets, source) if len(sheets) > 1 else {}
    for sheet in sheets:
        try:
            tables += _sheet_tables(sheet, source, stated, refusals)
        except InputError as error:
            if len(sheets) == 1 or source.sheet:
                raise
            if not isinstance(error, NoTableError):
                other = quoted(next(other.title for other in sheets if other is not sheet))
                hint = say("If this sheet holds no QC, name those that do, as in sheet = [{other}].", other=other)
                error.args = (joined(error.message, hint, by="\n"),)
                raise
            refusals[sheet.origin] = error
    if not tables:
        empty = NoTableError(say("{file}: it is empty. Export it again, or take it out of the lab.", file=name))
        raise max(refusals.values(), key=lambda error: "[[source]]" in str(error), default=empty)
    passed_over = [PassedOver.at(place, say("It holds no table of dates and results.")) for place in refusals]
    singles = {table.block.body.title for table in tables if table.layout != "summaries" and len(table.block.body)}
    if singles and not source.sheet:
        summaries = [table for table in tables if table.layout == "summaries" and table.block.body.title not in singles]
        reason = say("It holds summaries, and other sheets hold single results. To use both, list them under sheet.")
        passed_over += [PassedOver.at(table.block.body.origin, reason) for table in summaries]
        tables = [table for table in tables if all(table is not summary for summary in summaries)]
    return tables, passed_over


def _decimal_mark(table: Table, source: Source, marks: Counter[str], column: Column) -> str:
    mark = source.decimal or column_marks(column)
    if not mark:
        texts = typed_texts(column).to_pylist()
        doubtful = [text for text in texts if in_doubt(text)]
        mark = (
            (_mark_of_neighbours(table) if doubtful else ".") or customary_mark(texts, table.block.body.separator) or ""
        )
        if not mark:
            seen = say(
                "in numbers such as {number}, the mark could be for decimals or for thousands.", number=doubtful[0]
            )
            choices = [
                choice(say("The decimal mark is a point"), decimal="."),
                choice(say("The decimal mark is a comma"), decimal=","),
            ]
            raise refusal(question(table.block.body.origin, "decimal", seen, choices))
    marks[mark] += 1
    return mark


def _mark_of_neighbours(table: Table) -> str:
    """The mark that the table's other columns of numbers prove, if they agree."""
    roles = (at for role in ("target_mean", "target_sd", "mean", "sd", "cv") for at in table.roles.get(role, ()))
    scores = (at for at, heading in enumerate(table.block.headings) if "other" in heading.ranks)
    columns = (table.block.body.columns[at] for at in {*roles, *scores, *(result.at for result in table.results)})
    proved = {mark for column in columns for mark in column_marks(column)}
    return "" if proved == set(EITHER) else "".join(proved)


def _columns_left(table: Table) -> list[PassedOver]:
    """Where every column of numbers is a measurand or a level, one that is not must be named."""
    if not table.layout.startswith("column_per"):
        return []
    block, used = table.block, table.used_columns
    return [
        PassedOver.at(
            block.body.origin,
            column=heading.text or at + 1,
            reason=say("It was not taken for a column of results.") if heading.text else say("It has no heading."),
        )
        for at, (heading, column) in enumerate(zip(block.headings, block.body.columns, strict=True))
        if at not in used and not heading.ranks and (at or heading.text)
        if holds_results(column) or (heading.text and any(map(is_number, column.sample())))
    ]


def _answers_left(table: Table, source: Source) -> list[PassedOver]:
    """A column of yes and no under an unknown heading may be what rejects results."""
    block = table.block
    used = table.used_columns | stated_columns(block, [*source.harmless, *source.leave_out, *source.split_by]).keys()
    reason = say("It holds yes and no. If it says which results are rejected, name it as status under columns.")
    return [
        PassedOver.at(block.body.origin, reason, heading.text)
        for at, (heading, column) in enumerate(zip(block.headings, block.body.columns, strict=True))
        if at not in used and heading.text and not heading.ranks and 2 <= len(column.distinct) <= 6
        if all(yes_or_no(text) is not None for text in column.texts if text) and not holds_results(column)
    ]


def _refuse_if_all_invalid(name: str, part: Part) -> None:
    problems = part.text("problem")
    if part.length >= 3 and problems.filled.all():
        raise InputError(
            say(
                "{file}: none of its rows can be read. Row {row}: {problem} "
                "Or say how to read it in a [[source]] block of lab.toml.",
                file=name,
                row=int(part.arrays["row"][0]),
                problem=unpacked(problems.cells(slice(1))[0]),
            )
        )
