"""One table of an export, understood as far as it can be before the file's dates and numbers are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.date_columns import DateColumn, refuse_swapped, split_dates
from qcmu.ingest.cells.dates import is_date
from qcmu.ingest.cells.numbers import is_result
from qcmu.ingest.exports.blocks import Block, about
from qcmu.ingest.exports.dittos import with_dittos
from qcmu.ingest.exports.layouts.choice import choose_layout, missing_roles
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.other_rows import find_other_rows, tests_in_titles, without_expiries
from qcmu.ingest.exports.patients import sort_rows
from qcmu.ingest.exports.roles import Roles, assign_roles
from qcmu.ingest.exports.titles import named_by
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.headings import heading
from qcmu.ingest.vocabulary import tokens
from qcmu.language.messages import Message, say
from qcmu.language.packed import packed
from qcmu.model.errors import InputError
from qcmu.model.source import Source


@dataclass(frozen=True, kw_only=True)
class Table:
    """Its rows are the QC rows alone."""

    block: Block
    layout: str
    roles: Roles
    results: Sequence[ResultColumn]
    dates: DateColumn
    constants: dict[str, str]
    labels: dict[str, Column]  # roles that titles give
    lots: dict[int, Column]  # for a column of results, what a row of lots gives
    units: dict[int, Column]  # and what rows of units give, if the unit changes
    from_sheet: dict[str, str]  # roles that the sheet's name gives
    faults: Column  # what is wrong with a row as a whole
    sections: Column | None
    other_rows: Indices
    dittos: Sequence[str]  # the roles whose empty cells repeat the one above
    not_qc: int = 0
    private: bool = False

    def take(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        return replace(
            self,
            block=self.block.take(rows),
            dates=self.dates.take(rows),
            labels={role: column.take(rows) for role, column in self.labels.items()},
            lots={at: column.take(rows) for at, column in self.lots.items()},
            units={at: column.take(rows) for at, column in self.units.items()},
            faults=self.faults.take(rows),
            sections=self.sections.take(rows) if self.sections else None,
        )

    @property
    def used_columns(self) -> set[int]:
        all_roles = (self.roles, *(result.roles for result in self.results))
        used = {at for roles in all_roles for found in roles.values() for at in found}
        return used | {result.at for result in self.results} | set(self.block.setup.values())

    def narrowed_to(self, result: ResultColumn) -> "Table":
        """The rows that hold this column's results. The other columns of results are emptied, to spare the work."""
        rows, body = self.rows_of(result), self.block.body
        if rows.all():
            return self
        others = {other.at for other in self.results} - {result.at}
        blank = Column.constant("", int(rows.sum()))
        columns = [blank if at in others else column.take(rows) for at, column in enumerate(body.columns)]
        taken = replace(self, block=replace(self.block, body=replace(body, columns=[]))).take(rows)
        return replace(taken, block=replace(taken.block, body=replace(taken.block.body, columns=columns)))

    def rows_of(self, result: ResultColumn) -> Mask:
        columns = self.block.body.columns
        if result.rows == "all":
            return np.ones(len(self.block.body), dtype=bool)
        if result.rows == "filled":
            rows = columns[result.at].where(lambda text: text.strip("-–"))
            if result is self.results[0] and (broken := self.faults.filled | ~self.dates.dated).any():
                # A broken row must be listed even if nothing stands where results do.
                rows |= broken & ~np.logical_or.reduce([columns[other.at].filled for other in self.results])
            return rows
        counted = columns[self.roles["n"][0]].filled
        return counted if result.rows == "summaries" else ~counted


def understand(block: Block, source: Source) -> Table:
    body = block.body
    if block.has_days_across:
        constants = {role: text for role, text in source.constants.items() if role != "date"}
        source = source.model_copy(update={"constants": constants})
    roles = _with_result_id(block, assign_roles(block, source), source)
    dates = _dates(block, roles, source)
    dated = without_expiries(block, roles, dates.dated)
    layout, results = choose_layout(block if dated.all() or not dated.any() else block.take(dated), roles, source)
    if "date" not in roles and results:
        dated = np.logical_or.reduce([body.columns[result.at].where(is_result) for result in results])
    other = find_other_rows(block, roles, [result.at for result in results], dated)
    labels = {role: column for role, column in other.labels.items() if role not in roles}
    from_sheet = named_by(body.title)
    has_measurand = bool(results) and all(result.says.get("measurand") for result in results)
    if results and not has_measurand and "measurand" not in {*roles, *source.constants, *labels}:
        titled = tests_in_titles(block, roles, [result.at for result in results], dated)
        has_levels = {"level", "control"} & {*roles, *labels, *titled} or all(
            result.says.get("level") for result in results
        )
        # On a sheet that is named after a test, titles with no level beside them may be its controls.
        if has_levels or "measurand" not in from_sheet:
            labels = {role: column for role, column in titled.items() if role not in roles} | labels
    stated = {role: text for role, text in block.stated.items() if role not in {*roles, *from_sheet}}
    labels = {role: Column.constant(text, len(body)) for role, text in stated.items()} | labels
    known = {*roles, *source.constants, *labels}
    missing = [
        *(["date"] if "date" not in known else []),
        *(["measurand"] if not has_measurand and "measurand" not in {*known, *from_sheet} else []),
        *(["value"] if not results else []),
    ]
    if "date" in missing and layout == "column_per_measurand":
        missing += ["measurand", "value"] * (block.header_row is None or len(results) < 2)
    if missing:
        raise missing_roles(block, roles, missing)
    if "date" in roles and not source.date_order:
        refuse_swapped(body.origin, body.columns[roles["date"][0]])
    units = {}
    for place, result in enumerate(results):
        if beneath := other.units.get(result.at):
            first = result.says.get("unit") or beneath.cells(np.flatnonzero(beneath.filled)[:1])[0]
            is_one = beneath.filled[~other.rows].all() and len(set(beneath.texts) - {""}) == 1
            if is_one or result.says.get("unit"):
                results[place] = replace(result, says={**result.says, "unit": first})
            if not is_one:
                units[result.at] = beneath
    block, dittos = with_dittos(block, roles, [result.at for result in results], dated=dated, other=other.rows)
    table = Table(
        block=block,
        layout=layout,
        roles=roles,
        results=results,
        dates=_dates(block, roles, source) if "date" in dittos else dates,
        constants=source.constants,
        labels=labels,
        lots=other.lots,
        units=units,
        from_sheet={
            role: text
            for role, text in from_sheet.items()
            if role not in known
            and not all(result.says.get(role) for result in results)
            and not (role == "level" and "control" in known)
        },
        faults=block.faults or _row_faults(block, results),
        sections=other.sections,
        other_rows=np.union1d(body.rows[other.rows], np.array(block.other_rows, dtype=np.int32)),
        dittos=dittos,
    )
    return _qc_only(table.take(~other.rows), source)


def _with_result_id(block: Block, roles: Roles, source: Source) -> Roles:
    """A column that may name a patient or a patient's sample is never the result's id."""
    if "result_id" not in source.columns:
        taken = {at for found in roles.values() for at in found}
        ids = [at for at, title in enumerate(block.headings) if "result_id" in title.ranks and at not in taken]
        return roles | {"result_id": ids[:1]} if ids else roles
    for title in (block.headings[at] for at in roles.get("result_id", ())):
        if any(heading(text).ranks.keys() & {"patient", "sample"} for text in (title.text, *tokens(title.text))):
            problem = say(
                "{column} may identify a patient, so it cannot be the result_id. Name another column, or none.",
                column=quoted(title.text),
            )
            raise InputError(about(block.body, problem))
    return roles


def _dates(block: Block, roles: Roles, source: Source) -> DateColumn:
    if "date" in roles:
        return split_dates(block.body.columns[roles["date"][0]])
    stated = source.constants.get("date", "")
    if stated and not is_date(stated):
        problem = say("the constant date {text} is not a date. Write YYYY-MM-DD.", text=quoted(stated))
        raise InputError(about(block.body, problem))
    return split_dates(Column.constant(stated, len(block.body)))


def _row_faults(block: Block, results: Sequence[ResultColumn]) -> Column:
    body = block.body
    faults = Column.constant("", len(body))
    if body.widths is None or not len(body):
        return faults

    def mark(rows: Mask, fault: Message) -> Column:
        return faults.replaced(rows, Column.constant(packed(fault), len(body)))

    if (long := body.widths > block.width).any():
        beyond = np.logical_or.reduce([column.filled for column in body.columns[block.width : int(body.widths.max())]])
        if body.separator == ",":
            # With an unquoted decimal comma, 4,81 fills two cells and pushes only an empty one over the edge.
            for at in (result.at for result in results if result.at + 1 < len(body.columns)):
                whole, after = (
                    body.columns[place].where(lambda text: text.lstrip("-").isdigit()) for place in (at, at + 1)
                )
                usual = (
                    after[~long].any() if (~long).any() else bool(whole.mean() == 1 and not names_text(block, at + 1))
                )
                beyond |= whole & after & (not usual)
        faults = mark(
            long & beyond,
            say(
                "It has more cells than the {width} of the table: two records ran together, or a cell has an "
                "unquoted separator in it.",
                width=block.width,
            ),
        )
    if body.separator == "," and (fuller := ~long & (body.widths > body.widths.min())).any():
        # Where rows leave their last cells off, 4,81 can fill an unused one instead.
        for at in (result.at for result in results if result.at + 1 < block.width and names_text(block, result.at + 1)):
            whole, after = (body.columns[place].where(str.isdigit) for place in (at, at + 1))
            if 2 * body.columns[at].where(lambda text: "." in text).sum() > len(body) and not (after & ~whole).any():
                faults = mark(fuller & whole & after, say("Its result seems to have an unquoted decimal comma."))
    if body.separator == " ":
        faults = mark(body.widths < block.width, say("It lacks a cell, and between spaces nothing shows which."))
    if body.rows[-1] == body.open_row and len(body) > 1 and body.widths[-1] < body.widths[:-1].min():
        faults = mark(body.rows == body.open_row, say("The file ends in the middle of this row."))
    return faults


def names_text(block: Block, at: int) -> bool:
    return not block.headings[at].text or bool({"comment", "unit", "status"} & block.headings[at].ranks.keys())


def _qc_only(table: Table, source: Source) -> Table:
    sorting = sort_rows(table.block, table.roles, source, malformed=table.faults.filled, days=table.dates.days)
    faults = table.faults
    if sorting.doubtful.any():
        fault = say(
            "It names a control, but its kind of sample does not say QC. If it is QC, list its kind under keep."
        )
        faults = faults.replaced(
            sorting.doubtful & ~faults.filled, Column.constant(packed(fault), len(sorting.doubtful))
        )
    count = sum(int((table.rows_of(result) & sorting.not_qc).sum()) for result in table.results if sorting.not_qc.any())
    table = replace(table, faults=faults, not_qc=count, private=sorting.private).take(~sorting.not_qc)
    if "measurand" in table.from_sheet and table.sections and len(table.sections.distinct) > 1:
        seen = say("It has titles among its rows, so it may hold several measurands.")
        one_test = {"sheet": table.block.body.title, "constants": {"measurand": "NAME"}}
        choices = [
            choice(say('Give each table its own sheet, or write each title as "Analyte: NAME".')),
            choice(say("It holds one measurand."), blanks=["NAME"], **one_test),
        ]
        raise refusal(question(table.block.body.origin, "titles", seen, choices))
    return table
