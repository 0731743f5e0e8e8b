"""Unused columns that say one thing throughout a file or sheet, and another thing in the next: a site, or a lot."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qcmu.ingest.asking import choice
from qcmu.ingest.cells.dates import is_date
from qcmu.ingest.exports.column_answers import stated_columns
from qcmu.ingest.exports.column_evidence import MOST_ROWS, SERIES, Evidence
from qcmu.ingest.exports.patients import DAYS_OF_A_CONTROL
from qcmu.ingest.exports.table import Table
from qcmu.ingest.exports.titles import month_in
from qcmu.ingest.exports.unused_columns import split_words, splitting_choices
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import key
from qcmu.language.messages import say
from qcmu.model.questions import BETWEEN_TABLES, Question
from qcmu.model.source import Source

_TEXTS = ("file", "sheet", "problem", *SERIES, "reagent_lot", "calibrator_lot")


@dataclass(frozen=True, slots=True, kw_only=True)
class TableLabel:
    file: str
    sheet: str
    column: int  # from 1
    heading: str
    text: str


def labels_of(table: Table, source: Source) -> Iterator[TableLabel]:
    """Not a date or a period. Where rows may be patients', only what comes back day after day."""
    block, origin = table.block, table.block.body.origin
    if table.layout == "summaries" or (table.private and len(table.dates.days.distinct) < DAYS_OF_A_CONTROL):
        return
    used = table.used_columns - {at for role in ("sample", "sample_type") for at in table.roles.get(role, ())}
    used |= stated_columns(block, [*source.harmless, *source.split_by, *source.keep]).keys()
    for at, (title, column) in enumerate(zip(block.headings, block.body.columns, strict=True)):
        if at in used or not title.text or title.ranks.keys() - {"other", "sample", "sample_type"}:
            continue
        text = column.as_text().texts[0] if len(column.distinct) == 1 else ""
        if text and (text.isdigit() or not (is_date(text) or month_in([(text,)]))):
            yield TableLabel(file=origin.file, sheet=origin.sheet or "", column=at + 1, heading=title.text, text=text)


def questions_between_tables(qc: pd.DataFrame, labels: Sequence[TableLabel]) -> Iterator[Question]:
    """The same question for each table that has the column, where its texts split a series."""
    by_heading: dict[str, list[TableLabel]] = defaultdict(list)
    for label in labels:
        by_heading[key(label.heading)].append(label)
    for alike in by_heading.values():
        if len({label.text for label in alike}) > 1:
            yield from _questions(qc, alike)


def _questions(qc: pd.DataFrame, labels: Sequence[TableLabel]) -> Iterator[Question]:
    part = _sample_of(qc)
    files, sheets = part.texts["file"], part.texts["sheet"]
    width = len(sheets.texts)
    places, tables = pd.factorize(files.codes.astype(np.int64) * width + sheets.codes)
    texts = {(label.file, label.sheet): label.text for label in labels}
    names = ((files.texts[table // width], sheets.texts[table % width]) for table in tables)
    column = Column.of([texts.get(name, "") for name in names]).take(places)
    part.arrays["rejected"] = part.arrays["rejected"] | ~column.filled
    evidence = Evidence(part)
    if not len(evidence.rows) or (split := evidence.split(column.codes[evidence.rows])) is None:
        return
    touched = evidence.rows[split.series[evidence.series]]
    holding = set(files.take(touched).texts)
    for label in (label for label in labels if label.file in holding):
        harmless = choice(say("It is harmless: use all the results together"), harmless=[label.heading])
        yield Question(
            id=f"{BETWEEN_TABLES}{label.heading}",
            file=label.file,
            sheet=label.sheet,
            seen=split_words(part, label.heading, column, split),
            choices=(*splitting_choices(label.heading), harmless),
            columns=(label.column,),
            meanwhile=say("Meanwhile they are used together, which gives the larger uncertainty."),
            measurands=tuple(sorted(part.texts["measurand"].take(touched).texts)),
        )


def _sample_of(qc: pd.DataFrame) -> Part:
    if len(qc) > MOST_ROWS:
        qc = qc.iloc[np.sort(np.random.default_rng(0).choice(len(qc), MOST_ROWS, replace=False))]
    texts = {name: Column.of(qc[name].cat.categories).take(qc[name].cat.codes.to_numpy()) for name in _TEXTS}
    return Part(len(qc), texts, {name: qc[name].to_numpy() for name in ("value", "date", "decimals", "rejected")})
