"""The account of the QC rows: each is used, or carries the first rule that left it out."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qcmu.evaluation.qc.arrays import DAY, QcTable, Text, date_of, moment_of
from qcmu.evaluation.qc.sorting import distinct, grouped
from qcmu.language.messages import Message, Number, joined, say, verbatim
from qcmu.language.packed import unpacked
from qcmu.metrology.groups import Flags, Numbers
from qcmu.metrology.rounding import fixed
from qcmu.model.lab import InputFile
from qcmu.model.results import FileAccount, LeftOut, UnusedRow

REASON_NAMES = {
    "not_qc": say("not QC"),
    "outside_window": say("outside the window"),
    "invalid": say("invalid"),
    "duplicate": say("duplicate"),
    "rejected": say("rejected"),
    "not_numeric": say("not numeric"),
    "excluded": say("excluded"),
}
REASONS = tuple(REASON_NAMES)  # in the order in which they are tried
EXAMPLES = 5


class Rule(NamedTuple):
    reason: str
    text: Message


class Account:
    """Rows from before the window are judged like the others, for the trend, but are only counted."""

    def __init__(self, table: QcTable) -> None:
        self._table = table
        self._numbers = {Rule("used", verbatim("")): 0}
        self.rules = list(self._numbers)
        self.rule_of: Numbers = np.zeros(len(table.row), dtype=np.int32)

    def leave_out(self, rows: Numbers, reason: str, rule: Message, *, overruling: bool = False) -> None:
        if not len(rows):
            return
        key = Rule(reason, rule)
        if key not in self._numbers:
            self._numbers[key] = len(self.rules)
            self.rules.append(key)
        self.rule_of[rows if overruling else rows[self.rule_of[rows] == 0]] = self._numbers[key]

    def leave_out_by_text(self, flagged: Flags, reason: str, column: Text) -> None:
        """Each text of the column is a rule of its own."""
        rows = np.flatnonzero(flagged)
        for same_text in grouped(rows, column.codes[rows]):
            self.leave_out(same_text, reason, unpacked(column.at(same_text[0])))

    def leave_out_outliers(self, rows: Numbers) -> None:
        self.leave_out(rows, "excluded", say("A gross outlier, left out under the lab's rule"))

    def taken(self, rows: Numbers, table: QcTable) -> "Account":
        """For a table of these rows alone, with only the rules that left one of them out."""
        part, rule_of = Account(table), self.rule_of.take(rows)
        left_out = np.flatnonzero(rule_of)
        for same_rule in grouped(left_out, rule_of[left_out]):
            part.leave_out(same_rule, *self.rules[rule_of[same_rule[0]]])
        return part

    def rules_of(self, rows: Numbers) -> tuple[Numbers, list[Rule]]:
        """Each row's number of its rule, and the rules that have those numbers."""
        numbers = self.rule_of.take(rows)
        return numbers, [self.rules[number] for number in distinct(numbers)]

    def has_reason(self, reason: str, rows: Numbers) -> Flags:
        return np.array([rule.reason == reason for rule in self.rules]).take(self.rule_of[rows])

    def by_file(self, files: Sequence[InputFile]) -> tuple[FileAccount, ...]:
        accounts = []
        for file in (file for file in files if file.kind == "qc"):
            rows = self._table.files.get(file.name, slice(0))
            inside = self._table.in_window[rows]
            counts = Counter(not_qc=file.not_qc, outside_window=file.outside_window + int(np.count_nonzero(~inside)))
            rules = self.rule_of[rows]
            left_out = rules.compress(inside & (rules > 0))
            by_rule = np.bincount(left_out, minlength=1)
            by_rule[0] = np.count_nonzero(inside) - len(left_out)
            for number in np.flatnonzero(by_rule):
                counts[self.rules[number].reason] += int(by_rule[number])
            not_used = {reason: counts[reason] for reason in REASONS if counts[reason]}
            accounts.append(FileAccount(file=file.name, results=counts.total(), used=counts["used"], not_used=not_used))
        return tuple(accounts)

    def unused_rows(self, reason: str = "") -> Iterator[UnusedRow]:
        table = self._table
        left_out = np.flatnonzero(self.rule_of)
        rows = left_out[table.in_window[left_out] & (self.has_reason(reason, left_out) if reason else True)]
        for row in table.in_file_order(rows).tolist():
            rule = self.rules[self.rule_of[row]]
            yield UnusedRow(
                file=table.file.at(row),
                sheet=table.sheet.at(row),
                row=int(table.row[row]),
                content=table.content.at(row) if table.invalid[row] else self._content(row),
                reason=rule.reason,
                detail=rule.text,
            )

    def left_out(self, rows: Numbers, level: str | None) -> Iterator[LeftOut]:
        """For each rule, what it left out of the window, of these unused rows in date order."""
        rows = rows[self._table.in_window[rows]]
        by_rule = {self.rules[self.rule_of[same_rule[0]]]: same_rule for same_rule in grouped(rows, self.rule_of[rows])}
        for rule, same_rule in sorted(
            by_rule.items(), key=lambda item: (REASONS.index(item[0].reason), str(item[0].text))
        ):
            yield LeftOut(
                level=level,
                reason=rule.reason,
                rule=rule.text,
                n=len(same_rule),
                first=date_of(self._table.time[same_rule[0]] // DAY),
                last=date_of(self._table.time[same_rule[-1]] // DAY),
                examples=tuple(self._example(row) for row in same_rule[:EXAMPLES].tolist()),
            )

    def _example(self, row: int) -> Message:
        table, moment = self._table, moment_of(self._table.time[row])
        when = moment if table.time[row] % DAY else moment.date()
        if np.isnan(table.value[row]):
            return joined(when, table.value_text.at(row) or say("empty"), by=": ")
        return joined(when, Number(self._result(row)), by=": ")

    def _when(self, row: int) -> str:
        return moment_of(self._table.time[row]).isoformat(" ").removesuffix(" 00:00:00").removesuffix(":00")

    def _result(self, row: int) -> str:
        value = float(self._table.value[row])
        if np.isnan(value):
            return self._table.value_text.at(row) or "empty"
        return fixed(value, int(self._table.decimals[row]))

    def _content(self, row: int) -> str:
        table = self._table
        before = (table.measurand, table.control, table.level, table.control_lot, table.instrument)
        result = f"{self._result(row)} {table.unit.at(row)}".strip()
        cells = (self._when(row), *(column.at(row) for column in before), result, table.comment.at(row))
        return " | ".join(filter(None, cells))
