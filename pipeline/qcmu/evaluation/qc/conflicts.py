"""One result with two values, as a question that stays open until the lab says which is right."""

from collections.abc import Iterator, Sequence

import numpy as np

from qcmu.evaluation.qc.arrays import DAY, QcTable, date_of, moment_of
from qcmu.evaluation.qc.matching import Pairs, keys_of
from qcmu.evaluation.qc.sorting import grouped
from qcmu.language.messages import Argument, Message, Number, joined, say, say_n
from qcmu.metrology.rounding import fixed
from qcmu.model.questions import CONFLICT, Choice, Question
from qcmu.model.source import Source, merged
from qcmu.model.tables import Origin

EXAMPLES = 2


def conflict_questions(table: QcTable, conflicts: Pairs, sources: Sequence[Source]) -> Iterator[Question]:
    """One for each measurand of each file whose value counts."""
    kept, others = (rows[table.in_window[conflicts[0]]] for rows in conflicts)
    kept, places = np.unique(kept, return_index=True)
    others = others[places]
    for group in grouped(np.arange(len(kept)), keys_of([table.file.codes[kept], table.measurand.of(kept)])):
        first = int(kept[group[0]])
        file = table.file.at(first)
        if CONFLICT in merged(source for source in sources if source.matches(file)).answered:
            continue
        seen = say_n(
            "{n} result has another value elsewhere, and no export says that it was amended.",
            "{n} results have another value elsewhere, and no export says that they were amended.",
            len(group),
        )
        examples = (_both_values(table, int(kept[place]), int(others[place])) for place in group[:EXAMPLES])
        yield Question(
            id=CONFLICT,
            file=file,
            sheet=table.sheet.at(first),
            row=int(table.row[first]),
            seen=joined(seen, *examples),
            choices=(Choice(words=say("The later value is right."), setting={"answered": [CONFLICT]}),),
            meanwhile=say("Meanwhile the later value counts."),
            measurands=(table.measurand.at(first),),
        )


def _both_values(table: QcTable, kept: int, other: int) -> Message:
    time = int(table.time[kept])
    return say(
        "That of {when} is {value} in row {row}, but {other} in {place}.",
        when=moment_of(time) if time % DAY else date_of(time // DAY),
        value=_value(table, kept),
        row=int(table.row[kept]),
        other=_value(table, other),
        place=Origin(table.file.at(other), int(table.row[other]), table.sheet.at(other)).message,
    )


def _value(table: QcTable, row: int) -> Argument:
    if np.isnan(table.value[row]):
        return f'"{table.value_text.at(row)}"'
    value = Number(fixed(float(table.value[row]), int(table.decimals[row])))
    return say("{mean} (n = {count})", mean=value, count=int(table.n[row])) if table.n[row] else value
