"""Rows that are not results: titles, repeated headings, units, footers and statistics; and what they say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qcmu.ingest.cells.dates import is_date, month_names
from qcmu.ingest.cells.numbers import is_number, is_result
from qcmu.ingest.exports.blocks import Block, Line
from qcmu.ingest.exports.level_names import is_level
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import heading, is_unit
from qcmu.ingest.vocabulary import key, tokens, words

_LABELLED = ("measurand", "level", "control", "control_lot", "instrument", "unit", "reagent_lot", "calibrator_lot")
_BROKEN_RECORD = re.compile(r"[\d/.: -]+$|(?=.*\d[-/.]\w+[-/.]\d|.*\d{8})(?:.*[;,|].*[;,|]|\d.* [\d.,]+(?: |$))")


@dataclass(slots=True)
class OtherRows:
    rows: Mask
    labels: dict[str, Column] = field(default_factory=dict)  # from rows such as "Lot: 123", for the rows after them
    lots: dict[int, Column] = field(default_factory=dict)  # the same from a row of lots, by column
    units: dict[int, str] = field(default_factory=dict)  # from a row of units, by column
    sections: Column | None = None  # for each row, the last title inside the table


def _one_label_each(cell: str) -> list[str]:
    """ "Test: Glucose  Level: 1" is two labels, and "Lot 123" is one."""
    if (lot := re.fullmatch(r"([^\d:]{3,30}) (\w*\d[\w-]*)", cell)) and "control_lot" in heading(lot[1]).ranks:
        return [f"{lot[1]}: {lot[2]}"]
    name, colon, rest = cell.partition(":")
    between, further, _ = rest.partition(":")
    if colon and further and len(cell) < 300:
        gaps = list(re.finditer(r"(?<=\S)[,;|]?\s+(?:[-–|] )?", between))
        wide = [gap for gap in gaps if len(gap[0]) > 1]
        for gap in wide[-1:] or [gap for gap in gaps if heading(between[gap.end() :]).ranks]:
            return [f"{name}:{between[: gap.start()]}", *_one_label_each(rest[gap.end() :])]
    return [cell]


def labels_in(line: Line) -> dict[str, str]:
    """ "Analyte: Glucose" in one cell or in two, and "Level 1" alone."""
    filled = [part for cell in line if cell for part in _one_label_each(cell)]
    if len(filled) == 1 and is_level(filled[0]) and not is_number(filled[0]):
        return {"level": filled[0]}
    found = {}
    for at, cell in enumerate(filled):
        name, colon, said = cell.partition(":")
        if not said and (colon or len(filled) == 2) and at + 1 < len(filled) and ":" not in filled[at + 1]:
            said = filled[at + 1]
        role = next((role for role in _LABELLED if role in heading(name.lstrip("# ")).ranks), None)
        if role and said.strip() and ":" not in said:
            found[role] = said.strip()
    return found


def find_other_rows(block: Block, roles: Roles, results: Sequence[int], dated: Mask) -> OtherRows:
    body = block.body
    other = OtherRows(np.zeros(len(body), dtype=bool))
    said: dict[str, dict[int, str]] = {}
    for line in block.above:
        for role, text in labels_in(line).items():
            said[role] = {0: text}
    titles: dict[int, str] = {}
    lots: dict[int, dict[int, str]] = {}
    undated = np.flatnonzero(~dated)
    if len(undated) and block.faults is None:
        judge = _Judge(block, roles, results, dated)
        first_dated = int(dated.argmax()) if dated.any() else len(body)
        for index, line in zip(undated.tolist(), body.lines(undated), strict=True):
            if judge.is_headings(line):
                other.rows[index] = True
            elif len(results) > 1 and judge.is_lots(line):
                other.rows[index] = True
                for at in filter(line.__getitem__, results):
                    lots.setdefault(at, {})[index] = line[at]
            elif labels := {} if judge.is_record(line) else labels_in(line):
                other.rows[index] = True
                for role, text in labels.items():
                    said.setdefault(role, {})[index] = text
            elif judge.is_statistic(line):
                other.rows[index] = True
            elif judge.is_remark(line):
                other.rows[index] = True
                units = {at: unit for at in results if is_unit(unit := line[at].strip("()[]"))}
                if index < first_dated and units:
                    other.units |= units
                elif _could_be_title(line):
                    titles[index] = " ".join(filter(None, line))
    if "measurand" in roles and "date" in roles and block.faults is None:
        # A date alone is a footer, or a day that was entered ahead.
        rest = (
            column.filled for at, column in enumerate(body.columns) if at not in roles["date"] + roles.get("time", [])
        )
        alone = dated & ~body.columns[roles["measurand"][0]].filled
        if alone.any():
            other.rows |= alone & ~np.logical_or.reduce(list(rest)) & (body.rows != body.open_row)
    other.labels = {role: _filled_down(texts, len(body)) for role, texts in said.items()}
    other.lots = {at: _filled_down(texts, len(body)) for at, texts in lots.items()}
    other.sections = _filled_down(titles, len(body)) if titles else None
    return other


def _filled_down(texts: dict[int, str], length: int) -> Column:
    return Column.of(["", *texts.values()]).take(np.searchsorted(list(texts), np.arange(length), side="right"))


def _could_be_title(line: Line) -> bool:
    said = {word for cell in line for word in tokens(cell) if not word.isdigit()}
    return bool(said) and not said & {*month_names(), *words("plain_sheet")} and not any(map(is_date, line))


class _Judge:
    """Tells, of a row with no date, whether it was meant as a result."""

    def __init__(self, block: Block, roles: Roles, results: Sequence[int], dated: Mask) -> None:
        self.headings = {key(text) for each in block.headings for text in (each.text, *each.text.split()[-2:])}
        self.results = results
        self.date = roles["date"][0] if "date" in roles else None
        self.comments = roles.get("comment", [])
        naming = (at for role in ("measurand", "level", "control") for at in roles.get(role, ()))
        self.names = {at: set(block.body.columns[at].take(dated).texts) - {""} for at in naming}

    def is_headings(self, line: Line) -> bool:
        known = all(key(cell) in self.headings for cell in line if cell)
        return known and any(cell and not is_number(cell) for cell in line)

    def is_lots(self, line: Line) -> bool:
        return (
            "control_lot" in heading(next(filter(None, line))).ranks and sum(bool(line[at]) for at in self.results) > 1
        )

    def is_record(self, line: Line) -> bool:
        return any(line[at] in names for at, names in self.names.items()) and sum(map(bool, line)) > 2

    def is_statistic(self, line: Line) -> bool:
        in_date = tokens(line[self.date]) if self.date is not None else ()
        if in_date and self.date is not None:
            # In "14 de marzo", de is no SD.
            said = set(in_date) - (words("date_filler") if len(in_date) > 1 else set())
            return not words("statistic").isdisjoint(said) or line[self.date].endswith(":")
        return any(
            (named := {word for word in tokens(cell) if not word.isdigit()}) and named <= words("statistic")
            for at, cell in enumerate(line)
            if cell not in self.names.get(at, ()) and at not in self.comments and at not in self.results
        )

    def is_remark(self, line: Line) -> bool:
        filled = [cell for cell in line if cell]
        if any(is_result(line[at]) for at in self.results) or self.is_record(line):
            return False
        if len(filled) <= 2:
            return not _BROKEN_RECORD.match(filled[0][:300]) or not re.search(r"\d", filled[0])
        # Its cells may have slipped by a column.
        return not (any(map(is_date, filled)) and any(is_number(cell) and not is_date(cell) for cell in filled))
