"""One table of an export, understood as far as it can be before the file's dates and numbers are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qcmu.ingest.advice import quoted, settle
from qcmu.ingest.cells.date_columns import DateColumn, refuse_swapped, split_dates
from qcmu.ingest.cells.dates import is_date, month_names
from qcmu.ingest.cells.numbers import is_result
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.dittos import with_dittos
from qcmu.ingest.exports.layouts.choice import choose_layout, missing_roles
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.level_names import split_level
from qcmu.ingest.exports.other_rows import find_other_rows
from qcmu.ingest.exports.patients import sort_rows
from qcmu.ingest.exports.roles import Roles, assign_roles
from qcmu.ingest.formats.grid import Column, Indices, Mask
from qcmu.ingest.headings import split_unit
from qcmu.ingest.vocabulary import key, tokens, words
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
            faults=self.faults.take(rows),
            sections=self.sections.take(rows) if self.sections else None,
        )

    @property
    def used_columns(self) -> set[int]:
        roles = (self.roles, *(each.roles for each in self.results))
        return {at for each in roles for found in each.values() for at in found} | {each.at for each in self.results}

    def narrowed_to(self, result: ResultColumn) -> "Table":
        """The rows that hold this column's results. The other columns of results are emptied, to spare the work."""
        rows, body = self.rows_of(result), self.block.body
        if rows.all():
            return self
        others = {each.at for each in self.results} - {result.at}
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
                rows |= broken & ~np.logical_or.reduce([columns[each.at].filled for each in self.results])
            return rows
        counted = columns[self.roles["n"][0]].filled
        return counted if result.rows == "summaries" else ~counted


def understand(block: Block, source: Source) -> Table:
    body = block.body
    roles = assign_roles(block, source)
    dates = _dates(block, roles, source)
    dated = dates.dated
    layout, results = choose_layout(block if dated.all() or not dated.any() else block.take(dated), roles, source)
    if "date" not in roles and results:
        dated = np.logical_or.reduce([body.columns[each.at].where(is_result) for each in results])
    other = find_other_rows(block, roles, [each.at for each in results], dated)
    labels = {role: column for role, column in other.labels.items() if role not in roles}
    from_sheet = _from_sheet_name(body.title)
    known = {*roles, *source.constants, *labels}
    has_measurand = bool(results) and all(each.says.get("measurand") for each in results)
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
    results = [
        replace(each, says={**each.says, "unit": each.says.get("unit") or other.units.get(each.at, "")})
        for each in results
    ]
    block, dittos = with_dittos(block, roles, [each.at for each in results], dated=dated, other=other.rows)
    table = Table(
        block=block,
        layout=layout,
        roles=roles,
        results=results,
        dates=_dates(block, roles, source) if "date" in dittos else dates,
        constants=source.constants,
        labels=labels,
        lots=other.lots,
        from_sheet={
            role: text
            for role, text in from_sheet.items()
            if role not in known
            and not all(each.says.get(role) for each in results)
            and not (role == "level" and "control" in known)
        },
        faults=block.faults or _row_faults(block, results),
        sections=other.sections,
        other_rows=body.rows[other.rows],
        dittos=dittos,
    )
    return _qc_only(table.take(~other.rows), source)


def _dates(block: Block, roles: Roles, source: Source) -> DateColumn:
    if "date" in roles:
        return split_dates(block.body.columns[roles["date"][0]])
    stated = source.constants.get("date", "")
    if stated and not is_date(stated):
        raise InputError(f"{block.body.origin}: the constant date {quoted(stated)} is not a date. Write YYYY-MM-DD.")
    return split_dates(Column.constant(stated, len(block.body)))


def _from_sheet_name(title: str) -> dict[str, str]:
    name, unit = split_unit(title)
    measurand, level = split_level(name)
    if name.isdigit():
        return {}
    measurand = re.sub(r"(?i)^(?:daily )?i?qc[ _-]+|[ _-]+(?:daily )?i?qc$", "", measurand)
    said = [word for word in tokens(re.sub(r"\d+", " ", measurand)) if word not in month_names()]
    if key("".join(said)) in words("plain_sheet") or all(word in words("plain_sheet") for word in said):
        measurand = ""
    # "TSH Jan 2026" and "TSH Feb 2026" are one measurand; "CA 125" keeps its number.
    while (last := re.fullmatch(r"(.+?)[ _-]+([^ _-]+)", measurand)) and (
        key(last[2]) in month_names() or re.fullmatch(r"20\d\d", last[2])
    ):
        measurand = last[1]
    return {role: text for role, text in (("measurand", measurand), ("level", level), ("unit", unit)) if text}


def _row_faults(block: Block, results: Sequence[ResultColumn]) -> Column:
    body = block.body
    faults = Column.constant("", len(body))
    if body.widths is None or not len(body):
        return faults

    def mark(rows: Mask, fault: str) -> Column:
        return faults.replaced(rows, Column.constant(fault, len(body)))

    if (long := body.widths > block.width).any():
        beyond = np.logical_or.reduce([column.filled for column in body.columns[block.width : int(body.widths.max())]])
        if body.separator == ",":
            # With an unquoted decimal comma, 4,81 fills two cells and pushes only an empty one over the edge.
            for at in (each.at for each in results if each.at + 1 < len(body.columns)):
                whole, after = (
                    body.columns[each].where(lambda text: text.lstrip("-").isdigit()) for each in (at, at + 1)
                )
                usual = (
                    after[~long].any() if (~long).any() else bool(whole.mean() == 1 and not _names_text(block, at + 1))
                )
                beyond |= whole & after & (not usual)
        faults = mark(
            long & beyond,
            f"It has more cells than the {block.width} of the table: two records ran together, or a cell has an "
            f"unquoted separator in it.",
        )
    if body.separator == "," and (fuller := ~long & (body.widths > body.widths.min())).any():
        # Where rows leave their last cells off, 4,81 can fill an unused one instead.
        for at in (each.at for each in results if each.at + 1 < block.width and _names_text(block, each.at + 1)):
            whole, after = (body.columns[each].where(str.isdigit) for each in (at, at + 1))
            if 2 * body.columns[at].where(lambda text: "." in text).sum() > len(body) and not (after & ~whole).any():
                faults = mark(fuller & whole & after, "Its result seems to have an unquoted decimal comma.")
    if body.separator == " ":
        faults = mark(body.widths < block.width, "It lacks a cell, and between spaces nothing shows which.")
    if body.rows[-1] == body.open_row and len(body) > 1 and body.widths[-1] < body.widths[:-1].min():
        faults = mark(body.rows == body.open_row, "The file ends in the middle of this row.")
    return faults


def _names_text(block: Block, at: int) -> bool:
    return not block.headings[at].text or bool({"comment", "unit", "status"} & block.headings[at].ranks.keys())


def _qc_only(table: Table, source: Source) -> Table:
    sorting = sort_rows(table.block, table.roles, source, malformed=table.faults.filled, days=table.dates.days)
    faults = table.faults
    if sorting.doubtful.any():
        fault = "It names a control, but its kind of sample does not say QC. If it is QC, list its kind under keep."
        faults = faults.replaced(sorting.doubtful & ~faults.filled, Column.constant(fault, len(sorting.doubtful)))
    count = sum(int((table.rows_of(each) & sorting.not_qc).sum()) for each in table.results if sorting.not_qc.any())
    table = replace(table, faults=faults, not_qc=count, private=sorting.private).take(~sorting.not_qc)
    if "measurand" in table.from_sheet and table.sections and len(table.sections.distinct) > 1:
        raise InputError(
            f"{table.block.body.origin}: it has titles among its rows, so it may hold several measurands. "
            'Give each its own sheet, or write each title as "Analyte: NAME". If it holds one measurand: '
            + settle(table.block.body.origin.file, sheet=table.block.body.title, constants={"measurand": "NAME"})
        )
    return table
