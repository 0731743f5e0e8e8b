"""The QC table as arrays, with the spellings of each name joined."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from qcmu.evaluation.qc.sorting import counts_of, distinct
from qcmu.evaluation.window import within
from qcmu.metrology.groups import Flags, Floats, Ints, Numbers
from qcmu.model.lab import QC_OTHER_COLUMNS, QC_TEXT_COLUMNS, Lab, LabTables
from qcmu.model.names import level_key, lot_key, name_key, unit_key
from qcmu.model.questions import OF_SITES, Question
from qcmu.model.results import Window
from qcmu.model.tables import LotEvent

if TYPE_CHECKING:  # a worker is spared importing it
    import pandas as pd

LotOf = Literal["control", "reagent", "calibrator"]
EARLIER_LOT = "earlier lot"
DAY = 86400
_EPOCH = datetime(1970, 1, 1)


def lot_label(event: LotEvent) -> str:
    return event.lot or f"from {event.start.date()}"


def second_of(moment: datetime) -> int:
    return int((moment - _EPOCH).total_seconds())


def moment_of(second: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(second))


def day_of(day: date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


@lru_cache(maxsize=1024)
def date_of(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH.toordinal())


class Text:
    """A column of text: each distinct text once, and each row's place among them."""

    def __init__(self, codes: Numbers, texts: list[str]) -> None:
        self.codes, self.texts = codes, texts

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def _codes_of(self, rows: Numbers | slice) -> Numbers:
        if isinstance(rows, slice):
            return self.codes[rows]
        return self.codes.take(rows) if len(self.texts) > 1 else np.zeros(len(rows), dtype=self.codes.dtype)

    def taken(self, rows: Numbers) -> "Text":
        codes = self._codes_of(rows)
        if len(self.texts) == 1:
            return Text(codes, self.texts)
        used = distinct(codes)
        places = np.zeros(len(self.texts), dtype=codes.dtype)
        places[used] = np.arange(len(used))
        return Text(places.take(codes), [self.texts[code] for code in used])

    def where(self, test: Callable[[str], object]) -> Flags:
        passes = np.array([bool(test(text)) for text in self.texts])
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), dtype=np.bool_)


class Labels(Text):
    """A column whose spellings of one name share a number. Number 0 is a blank."""

    def __init__(self, text: Text, key: Callable[[str], str]) -> None:
        super().__init__(text.codes, text.texts)
        self.key = key
        counts = counts_of(self.codes, len(self.texts)).tolist()
        commonest_first = sorted((-count, text) for count, text in zip(counts, self.texts, strict=False) if count)
        self.present = [text for _, text in commonest_first]
        spelling = {key(text): text for _, text in reversed(commonest_first)} | {"": ""}
        self.names = [spelling[joined] for joined in sorted(spelling)]
        self._numbers = {joined: number for number, joined in enumerate(sorted(spelling))}
        self._joined = np.array([self._numbers.get(key(text), 0) for text in self.texts], dtype=np.int32)
        self._are_numbers = bool((self._joined == np.arange(len(self.texts))).all())  # each code is its own number

    def of(self, rows: Numbers | slice) -> Numbers:
        codes = self._codes_of(rows)
        return codes.astype(np.int32) if self._are_numbers else self._joined.take(codes)

    def taken(self, rows: Numbers) -> "Labels":
        part = copy(self)
        part.codes = self._codes_of(rows)
        return part

    def number(self, text: str) -> int:
        """-1 for a name that no row has."""
        return self._numbers.get(self.key(text), -1)

    def add(self, text: str) -> None:
        if self.number(text) < 0:
            self._numbers[self.key(text)] = len(self.names)
            self.names.append(text)


class QcTable:
    """Files and sheets keep their order. Within each, the rows of one measurand stand together."""

    def __init__(self, lab: Lab, window: Window) -> None:
        qc = lab.qc
        self.file, self.sheet = (Text(_codes(qc[name]), qc[name].cat.categories.tolist()) for name in ("file", "sheet"))
        new_file = self.file.codes[1:] != self.file.codes[:-1]
        self.files = {self.file.at(rows.start): rows for rows in _stretches(new_file) if len(qc)}
        self.sheets = _stretches(new_file | (self.sheet.codes[1:] != self.sheet.codes[:-1])) if len(qc) else []
        columns = _by_measurand(qc, self.sheets)

        def text(name: str) -> Text:
            return Text(columns[name], qc[name].cat.categories.tolist())

        self.comment, self.status = text("comment"), text("status")
        self.value_text, self.problem, self.content = text("value_text"), text("problem"), text("content")
        self.assigned = text("assigned")
        self.measurand = Labels(text("measurand"), name_key)
        self.unit = Labels(text("unit"), unit_key)
        self.level = Labels(text("level"), level_key)
        self.control = Labels(text("control"), level_key)
        self.instrument = Labels(text("instrument"), name_key)
        self.operator = Labels(text("operator"), name_key)
        self.control_lot = Labels(text("control_lot"), _joining(lab.tables.settings.policy.same_lot))
        self.lots: dict[LotOf, Labels] = {
            "control": self.control_lot,
            "reagent": Labels(text("reagent_lot"), lot_key),
            "calibrator": Labels(text("calibrator_lot"), lot_key),
        }
        for event in lab.tables.lots:
            if event.kind in self.lots:
                self.lots[event.kind].add(lot_label(event))
                self.lots[event.kind].add(EARLIER_LOT)
        self.time: Ints = columns["date"]
        moments = self.time.view("datetime64[s]")
        # An invalid row with no date cannot be shown to lie outside the window.
        self.in_window: Flags = within(moments, window.start, window.end) | np.isnat(moments)
        self.value: Floats = columns["value"]
        self.n: Numbers = columns["n"]
        self.sd: Floats = columns["sd"]
        self.row: Numbers = columns["row"]
        self.decimals: NDArray[np.int8] = columns["decimals"]
        self.rejected: Flags = columns["rejected"]
        self.result_id: Numbers = columns["result_id"]
        self.amended: Flags = columns["amended"]
        self.invalid: Flags = self.problem.where(bool)
        # A [[procedure]] block that parts a file's sites has answered the question about them.
        apart = {name_key(name) for block in lab.tables.settings.procedure for name in block.instruments}
        own = {file.name for file in lab.tables.files if file.kind not in ("qc", "actions")}
        self.own_tables = own.intersection(asked.file for asked in lab.tables.questions)  # those in question
        self.questions = [
            _under_all_names(asked, lab.tables) if asked.file in self.own_tables else asked
            for asked in lab.tables.questions
            if not (asked.id.startswith(OF_SITES) and apart.intersection(map(name_key, asked.instruments)))
        ]

    def questions_on(self, rows: Numbers) -> list[Question]:
        """The open questions, about an export or one of the lab's own tables, that touch these rows in the window."""
        if not self.questions:
            return []
        rows = rows[self.in_window[rows]]
        files = {self.file.texts[code] for code in distinct(self.file.codes[rows])}
        measurands = set(distinct(self.measurand.of(rows)))
        return [
            asked
            for asked in self.questions
            if asked.file in files or (files and asked.file in self.own_tables)
            if not asked.measurands or not measurands.isdisjoint(map(self.measurand.number, asked.measurands))
        ]

    def taken(self, rows: Numbers) -> "QcTable":
        """These rows alone, with each label under the same number. They are no longer in files."""
        part = copy(self)
        for name, column in vars(self).items():
            if isinstance(column, np.ndarray | Text):
                setattr(part, name, column.taken(rows) if isinstance(column, Text) else column.take(rows))
        part.lots = {kind: labels.taken(rows) for kind, labels in self.lots.items()}
        part.files, part.sheets = {}, []
        return part

    def in_file_order(self, rows: Numbers) -> Numbers:
        starts = [sheet.start for sheet in self.sheets]
        return rows[np.lexsort((self.row[rows], np.searchsorted(starts, rows, side="right")))]

    def date_order(self, rows: Numbers) -> Ints:
        """The order that sorts these rows by their times."""
        return np.lexsort((rows, self.time.take(rows)))

    def narrowed(self, rows: Numbers, *, level: str, instrument: str) -> Flags:
        """Which of these rows a table's level and instrument cells name. An empty cell names all."""
        named = np.ones(len(rows), dtype=np.bool_)
        if level:
            named &= (self.level.of(rows) == self.level.number(level)) | (
                self.control.of(rows) == self.control.number(level)
            )
        if instrument:
            named &= self.instrument.of(rows) == self.instrument.number(instrument)
        return named


def _under_all_names(asked: Question, tables: LabTables) -> Question:
    """The lab's own tables may call a test by another name than its exports do."""
    keys = set(map(name_key, asked.measurands))
    tests = ((definition.measurand, *definition.aliases) for definition in tables.measurands)
    others = [name for names in tests if not keys.isdisjoint(map(name_key, names)) for name in names]
    return replace(asked, measurands=(*asked.measurands, *others))


def _by_measurand(qc: "pd.DataFrame", sheets: Sequence[slice]) -> dict[str, NDArray[Any]]:
    """Exports are in date order, and fetching one test's scattered rows from millions would take most of the time."""
    columns = {name: _codes(qc[name]) for name in QC_TEXT_COLUMNS if name not in ("file", "sheet")}
    columns |= {name: qc[name].to_numpy(kind) for name, kind in QC_OTHER_COLUMNS.items()}
    columns["date"] = columns["date"].view(np.int64)
    # As bits, so that a column of NaN is constant too.
    bits = {name: column.view(f"i{column.itemsize}") for name, column in columns.items()}
    arranged = {name: np.empty_like(columns[name]) for name, column in bits.items() if _varies(column)}

    def arrange(rows: slice) -> None:
        order = np.argsort(columns["measurand"][rows], kind="stable")
        for name, column in arranged.items():
            if _varies(bits[name][rows]):
                columns[name][rows].take(order, out=column[rows], mode="clip")  # any other mode works on a copy
            else:
                column[rows] = columns[name][rows]

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(arrange, sheets))
    return columns | arranged


def _varies(column: Numbers) -> bool:
    return bool(len(column) and (column[0] != column[-1] or column.min() < column.max()))


def _stretches(new: Flags) -> list[slice]:
    """`new` says of each row but the first whether it starts one."""
    return [slice(start, end) for start, end in pairwise([0, *(np.flatnonzero(new) + 1).tolist(), len(new) + 1])]


def _codes(column: "pd.Series") -> Numbers:
    return np.asarray(column.array.codes)


def _joining(same_lot: Sequence[Sequence[str]]) -> Callable[[str], str]:
    """A key under which the labels of each same_lot list are one, also through lists that share a label."""
    joined: dict[str, set[str]] = {}
    for labels in same_lot:
        group = {other for label in labels for other in joined.get(lot_key(label), {lot_key(label)})}
        joined |= dict.fromkeys(group, group)
    return partial(_joined_key, joined)


def _joined_key(joined: dict[str, set[str]], text: str) -> str:
    return min(joined.get(lot_key(text), {lot_key(text)}))
