"""Rows that are not results: titles, repeated headings, units, footers and statistics; and what they say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qcmu.ingest import limits
from qcmu.ingest.cells.dates import is_date, month_names
from qcmu.ingest.cells.numbers import is_number, is_result
from qcmu.ingest.exports.blocks import Block, Line, is_expiry
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.exports.titles import are_tests, bare_title, labels_above, labels_in, last_bare_title
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import heading, is_unit
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.model.known_tests import known_test

_BROKEN_RECORD = re.compile(r"[\d/.: -]+$|(?=.*\d[-/.]\w+[-/.]\d|.*\d{8})(?:.*[;,|].*[;,|]|\d.* [\d.,]+(?: |$))")


@dataclass(slots=True)
class OtherRows:
    rows: Mask
    labels: dict[str, Column] = field(default_factory=dict)  # from rows such as "Lot: 123", for the rows after them
    lots: dict[int, Column] = field(default_factory=dict)  # the same from a row of lots, by column
    units: dict[int, Column] = field(default_factory=dict)  # and from rows of units
    sections: Column | None = None  # for each row, the last title inside the table


def without_expiries(block: Block, roles: Roles, dated: Mask) -> Mask:
    """A title among the rows may have its lot's expiry just where results have their date."""
    at = roles["date"][0] if "date" in roles else 0
    if not at or len(block.body.columns[at - 1].distinct) > limits.MEASURANDS:
        return dated
    rows = np.flatnonzero(dated & block.body.columns[at - 1].where(is_expiry))[: limits.BLOCKS]
    if len(rows):
        dated = dated.copy()
        dated[rows] = ["control_lot" not in labels_in(line) for line in block.body.lines(rows)]
    return dated


def find_other_rows(block: Block, roles: Roles, results: Sequence[int], dated: Mask) -> OtherRows:
    body = block.body
    other = OtherRows(np.zeros(len(body), dtype=bool))
    said = {role: {0: text} for role, text in labels_above(block.above).items()}
    titles: dict[int, str] = {}
    lots: dict[int, dict[int, str]] = {}
    units: dict[int, dict[int, str]] = {}
    undated = np.flatnonzero(~dated)
    if len(undated) and block.faults is None:
        undated_rows = _UndatedRows(block, roles, results, dated)
        first_dated = int(dated.argmax()) if dated.any() else len(body)
        for index, line in zip(undated.tolist(), body.lines(undated), strict=True):
            if undated_rows.is_headings(line):
                other.rows[index] = True
            elif len(results) > 1 and undated_rows.is_lots(line):
                other.rows[index] = True
                for at in filter(line.__getitem__, results):
                    lots.setdefault(at, {})[index] = line[at]
            elif labels := {} if undated_rows.is_record(line) else labels_in(line):
                other.rows[index] = True
                for role, text in labels.items():
                    said.setdefault(role, {})[index] = text
            elif undated_rows.is_statistic(line):
                other.rows[index] = True
            elif undated_rows.is_remark(line):
                other.rows[index] = True
                named = {at: unit for at in results if is_unit(unit := line[at].strip("()[]"))}
                # Further down, one letter or a sign is more likely a remark.
                named = {
                    at: unit
                    for at, unit in named.items()
                    if index < first_dated or "/" in unit or (at in units and (unit == "%" or len(unit) > 1))
                }
                for at, unit in named.items():
                    units.setdefault(at, {})[index] = unit
                if not named and _could_be_title(line):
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
    other.units = {at: _filled_down(texts, len(body)) for at, texts in units.items()}
    other.sections = _filled_down(titles, len(body)) if titles else None
    return other


def tests_in_titles(block: Block, roles: Roles, results: Sequence[int], dated: Mask) -> dict[str, Column]:
    """The measurand, level and unit of each row, where bare titles name known or several tests. Otherwise empty.

    A title stands over a row of headings. Under one row of headings, the first row must be a title too: otherwise such
    rows are remarks.
    """
    body, undated_rows = block.body, _UndatedRows(block, roles, results, dated)
    undated = np.flatnonzero(~dated)
    lines = dict(zip(undated.tolist(), body.lines(undated) if len(undated) else (), strict=True))
    titles = {0: last_bare_title(block.above)}
    headings = [index for index, line in lines.items() if undated_rows.is_headings(line) and sum(map(bool, line)) > 1]
    for index in headings:
        start = index
        while start - 1 in lines and not undated_rows.has_results(lines[start - 1]) and start - 1 not in headings:
            start -= 1
        if title := last_bare_title([lines[at] for at in range(start, index)]):
            titles[index] = title
    if len(titles) == 1 and not dated[:1].all():
        among = {
            at: bare_title(line)
            for at, line in lines.items()
            if not undated_rows.has_results(line) and at not in headings
        }
        among = {at: title for at, title in among.items() if title and dated[at + 1 : at + 3].any()}
        titles = among if among and min(among) < dated.argmax() else titles
    names = [title.get("measurand", "") for title in titles.values()]
    # One title alone is as likely to name the laboratory.
    are_known = all(known_test([name]) for name in names)
    if not all(names) or not (are_known or are_tests([*names, *block.other_titles])):
        return {}
    return {
        role: _filled_down({index: title.get(role, "") for index, title in titles.items()}, len(body))
        for role in {role for title in titles.values() for role in title}
    }


def _filled_down(texts: dict[int, str], length: int) -> Column:
    return Column.of(["", *texts.values()]).take(np.searchsorted(list(texts), np.arange(length), side="right"))


def _could_be_title(line: Line) -> bool:
    said = {word for cell in line for word in tokens(cell) if not word.isdigit()}
    return bool(said) and not said & {*month_names(), *words("plain_sheet")} and not any(map(is_date, line))


class _UndatedRows:
    """Tells, of a row with no date, whether it was meant as a result."""

    def __init__(self, block: Block, roles: Roles, results: Sequence[int], dated: Mask) -> None:
        self.headings = {key(text) for title in block.headings for text in (title.text, *title.text.split()[-2:])}
        self.results = results
        self.date = roles["date"][0] if "date" in roles else None
        self.comments = roles.get("comment", [])
        naming = (at for role in ("measurand", "level", "control") for at in roles.get(role, ()))
        self.names = {at: set(block.body.columns[at].take(dated).texts) - {""} for at in naming}

    def is_headings(self, line: Line) -> bool:
        known = all(key(cell) in self.headings for cell in line if cell)
        return known and any(cell and not is_number(cell) for cell in line)

    def has_results(self, line: Line) -> bool:
        return any(is_result(line[at]) for at in self.results) and not labels_in(line)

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
