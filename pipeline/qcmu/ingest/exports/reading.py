"""How a table was read, in words and as settings."""

from qcmu.ingest.exports.results import Conventions
from qcmu.ingest.exports.table import Table
from qcmu.model.inspection import ColumnUse, TableReading
from qcmu.model.source import ROLES


def describe(table: Table, conventions: Conventions, mark: str) -> TableReading:
    block = table.block
    uses = {at: role for role, found in table.roles.items() if role in ROLES for at in found}
    for result in table.results:
        of = ", ".join(filter(None, (result.says.get(role) for role in ("measurand", "level", "unit"))))
        uses |= {at: f"{role} of {of}" for role, found in result.roles.items() if role in ROLES for at in found}
        uses[result.at] = (
            f"{uses[result.at]}, in {of}" if result.at in uses and of else uses.get(result.at, f"results of {of}")
        )
    uses |= {table.roles[role][0]: f"{role}; an empty cell repeats the one above" for role in table.dittos}
    given = {role: f"{text} (the sheet's name)" for role, text in table.from_sheet.items()}
    given |= {role: f"{', '.join(filter(None, each.texts[:8]))} (a title)" for role, each in table.labels.items()}
    given |= {role: f"{text} (a constant)" for role, text in table.constants.items()}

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
        columns=tuple(
            ColumnUse(at + 1, each.text, uses.get(at, ""))
            for at, each in enumerate(block.headings)
            if each.text or at in uses or block.body.columns[at].filled.any()
        ),
        given=given,
        decimal=mark,
        date_order=conventions.date_order,
        other_rows=tuple(table.other_rows.tolist()),
        statuses=dict(conventions.statuses.most_common()),
        settings=settings,
    )
