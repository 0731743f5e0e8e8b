"""How a table was read, in words and as settings."""

from collections.abc import Sequence

import numpy as np

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.column_answers import stated_columns
from qcmu.ingest.exports.qc_rows import Conventions
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Indices
from qcmu.language.messages import Message, joined, listed, say, verbatim
from qcmu.model.inspection import ColumnState, ColumnUse, RowSeen, TableReading, TableSeen, Tally
from qcmu.model.questions import Question
from qcmu.model.source import ROLES, Source

_FIRST_ROWS = 10

Uses = dict[int, tuple[str, Message]]  # for each column that is used, its role and that role in words


def describe(table: Table, conventions: Conventions, mark: str) -> TableReading:
    block = table.block
    given = {role: say("{text} (the sheet's name)", text=text) for role, text in table.from_sheet.items()}
    for role, titles in table.labels.items():
        given[role] = say("{text} (a title)", text=listed(filter(None, titles.texts[:8]), style="comma"))
    given |= {role: say("{text} (a constant)", text=text) for role, text in table.constants.items()}

    settings: dict[str, object] = {"layout": table.layout if block.faults is None else "unity"}
    if block.faults is None:
        if block.header_row is None:
            settings["header"] = False
        single = {role: block.label(found[0]) for role in ROLES if len(found := table.roles.get(role, [])) == 1}
        settings["columns"] = single | {role: "" for role, named in conventions.source.columns.items() if named == ""}
    if conventions.date_order:
        settings["date_order"] = conventions.date_order
    if len(mark) == 1 and block.body.separator:
        settings["decimal"] = mark
    return TableReading(
        sheet=block.body.origin.sheet,
        form=block.body.form,
        layout=table.layout,
        header_row=block.header_row,
        given=given,
        decimal=mark,
        date_order=conventions.date_order,
        other_rows=tuple(table.other_rows.tolist()),
        statuses=tuple(Tally(status, count) for status, count in conventions.statuses.most_common()),
        settings=settings,
    )


def uses_of(table: Table, source: Source) -> Uses:
    uses: Uses = {at: (role, verbatim(role)) for role, found in table.roles.items() for at in found}
    for result in table.results:
        of = ", ".join(filter(None, (result.says.get(role) for role in ("measurand", "level", "unit"))))
        for role, found in result.roles.items():
            uses |= dict.fromkeys(found, (role, say("{role} of {name}", role=role, name=of) if of else verbatim(role)))
        if result.at not in uses:
            uses[result.at] = ("value", say("results of {name}", name=of) if of else verbatim("value"))
        elif of and uses[result.at][0] == "value":
            uses[result.at] = ("value", say("value, in {unit}", unit=of))
    for role in table.dittos:
        uses[table.roles[role][0]] = (role, say("{role}; an empty cell repeats the one above", role=role))
    for key, names in (("keep", source.keep), ("leave_out", source.leave_out), ("split_by", source.split_by)):
        uses |= {at: (key, verbatim(key)) for at in stated_columns(table.block, names) if at not in uses}
    return uses


def top_of(
    block: Block, uses: Uses, source: Source, questions: Sequence[Question], *, shown: Indices, tested: bool
) -> TableSeen:
    """`shown` are the places of the rows that are known to be QC. A patient's name is left out even there."""
    body = block.body
    doubted = {number - 1 for asked in questions if asked.sheet == body.origin.sheet for number in asked.columns}
    stated = stated_columns(block, source.harmless)
    columns = []
    for at, (heading, column) in enumerate(zip(block.headings, body.columns, strict=True)):
        role, use = uses.get(at, ("", say("harmless") if tested else say("not used")))
        state: ColumnState = "used" if role else "harmless" if tested else "unread"
        if at in doubted:
            state, use = "in_question", joined(use if role else None, say("in question"), by="; ")
        elif at in stated and not role:
            state, use = "harmless", say("harmless, as lab.toml says")
        filled = int(np.count_nonzero(column.filled))
        if heading.text or role or filled:
            columns.append(
                ColumnUse(number=at + 1, heading=heading.text, role=role, use=use, state=state, filled=filled)
            )
    shown = shown[:_FIRST_ROWS]
    first_rows = (
        RowSeen(int(row), tuple("" if column.role == "patient" else line[column.number - 1] for column in columns))
        for row, line in zip(body.rows[shown], body.lines(shown) if len(shown) else (), strict=True)
    )
    return TableSeen(sheet=body.origin.sheet, rows=len(body), columns=tuple(columns), first_rows=tuple(first_rows))
