"""The QC table as arrays, with the spellings of each name joined."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qcmu.evaluation.window import within
from qcmu.metrology.daily import Flags, Floats, Ints
from qcmu.model.lab import Lab
from qcmu.model.names import level_key, lot_key, name_key, unit_key
from qcmu.model.results import Window

Numbers = NDArray[np.integer[Any]]
DAY = 86400
_EPOCH = datetime(1970, 1, 1)


def second_of(moment: datetime) -> int:
    return int((moment - _EPOCH).total_seconds())


def moment_of(second: int) -> datetime:
    return _EPOCH + timedelta(seconds=int(second))


def day_of(day: date) -> int:
    return day.toordinal() - _EPOCH.toordinal()


def date_of(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH.toordinal())


class Text:
    """A column of text: each distinct text once, and each row's place among them."""

    def __init__(self, column: pd.Series) -> None:
        self.codes: Numbers = np.asarray(column.array.codes)
        self.texts: list[str] = column.cat.categories.tolist()

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def where(self, test: Callable[[str], object]) -> Flags:
        passes = np.array([bool(test(text)) for text in self.texts])
        return passes[self.codes] if passes.any() else np.zeros(len(self.codes), dtype=np.bool_)


class Labels(Text):
    """A column whose spellings of one name share a number. Number 0 is a blank."""

    def __init__(self, column: pd.Series, key: Callable[[str], str]) -> None:
        super().__init__(column)
        self.key = key
        counts = np.bincount(self.codes).tolist() if len(self.texts) > 1 else [len(self.codes)]
        commonest_first = sorted((-count, text) for count, text in zip(counts, self.texts, strict=False) if count)
        self.present = [text for _, text in commonest_first]
        spelling = {key(text): text for _, text in reversed(commonest_first)} | {"": ""}
        self.names = [spelling[each] for each in sorted(spelling)]
        self._numbers = {each: number for number, each in enumerate(sorted(spelling))}
        self._joined = np.array([self._numbers.get(key(text), 0) for text in self.texts], dtype=np.int32)

    def of(self, rows: Numbers | slice) -> Numbers:
        return self._joined.take(self.codes[rows])

    def number(self, text: str) -> int:
        """-1 for a name that no row has."""
        return self._numbers.get(self.key(text), -1)

    def add(self, text: str) -> int:
        if self.number(text) < 0:
            self._numbers[self.key(text)] = len(self.names)
            self.names.append(text)
        return self.number(text)


class QcTable:
    def __init__(self, lab: Lab, window: Window) -> None:
        qc, same_lot = lab.qc, lab.tables.settings.policy.same_lot
        self.file, self.sheet, self.comment, self.status = (Text(qc[c]) for c in ("file", "sheet", "comment", "status"))
        self.value_text, self.problem, self.content = (Text(qc[c]) for c in ("value_text", "problem", "content"))
        self.measurand = Labels(qc["measurand"], name_key)
        self.unit = Labels(qc["unit"], unit_key)
        self.level = Labels(qc["level"], level_key)
        self.control = Labels(qc["control"], level_key)
        self.instrument = Labels(qc["instrument"], name_key)
        self.operator = Labels(qc["operator"], name_key)
        self.control_lot = Labels(qc["control_lot"], _joining(same_lot))
        self.reagent_lot = Labels(qc["reagent_lot"], lot_key)
        self.calibrator_lot = Labels(qc["calibrator_lot"], lot_key)
        moments = qc["date"].to_numpy().astype("datetime64[s]", copy=False)
        self.time: Ints = moments.view(np.int64)
        # An invalid row with no date cannot be shown to lie outside the window.
        self.in_window: Flags = within(moments, window.start, window.end) | np.isnat(moments)
        self.value: Floats = qc["value"].to_numpy()
        self.sd: Floats = qc["sd"].to_numpy()
        self.n: Numbers = qc["n"].to_numpy()
        self.row: Numbers = qc["row"].to_numpy()
        self.decimals: NDArray[np.int8] = qc["decimals"].to_numpy()
        self.rejected: Flags = qc["rejected"].to_numpy()
        self.repeated: Flags = qc["repeated"].to_numpy()
        self.invalid: Flags = self.problem.where(bool)
        bounds = [0, *(np.flatnonzero(self.file.codes[1:] != self.file.codes[:-1]) + 1).tolist(), len(qc)]
        self.files = {self.file.at(start): slice(start, bounds[each + 1]) for each, start in enumerate(bounds[:-1])}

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


def _joining(same_lot: Sequence[Sequence[str]]) -> Callable[[str], str]:
    """A key under which the labels of each same_lot list are one, also through lists that share a label."""
    joined: dict[str, set[str]] = {}
    for labels in same_lot:
        group = {other for label in labels for other in joined.get(lot_key(label), {lot_key(label)})}
        joined |= dict.fromkeys(group, group)
    return lambda text: min(joined.get(lot_key(text), {lot_key(text)}))
