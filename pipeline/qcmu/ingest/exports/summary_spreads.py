"""Whether the spread of a summary is an SD in the unit of its mean, or a percentage of that mean."""

import numpy as np
from numpy.typing import NDArray

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import leave_open, question
from qcmu.ingest.cells.numbers import Numbers
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.exports.table import Table
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import is_sd_in_percent, is_unit_of_spread
from qcmu.ingest.percent_units import (
    ABSOLUTE,
    AS_POINTS,
    AS_SHARE,
    RELATIVE,
    are_one_unit,
    points_or_cv,
    readings_differ,
    sign_key,
)
from qcmu.language.messages import say
from qcmu.model.known_tests import known_test
from qcmu.model.names import is_percent
from qcmu.model.source import Source

_COARSE = 3.5  # an SD of up to three of its last digit may be off by a seventh or more
_LEAST_USUAL_CV = 0.001


class Spreads:
    """A column of SDs or CVs, beside the means and their units."""

    def __init__(self, table: Table, roles: Roles, spread: Numbers, means: Numbers, texts: dict[str, Column]) -> None:
        self.block, self.roles, self.spread, self.means = table.block, roles, spread, means
        self.at = roles["sd" if "sd" in roles else "cv"][0]
        self.heading, self.measurands = self.block.headings[self.at], texts["measurand"]
        self.units = (texts.get("unit") or Column.constant("", len(self.block.body))).map(sign_key)
        self.own_signs = self._signs(self.at, spread)
        headed = sign_key(self.heading.unit) if is_unit_of_spread(self.heading.unit) else ""
        self.signs = self.own_signs.map(lambda sign: sign or headed)

    def _signs(self, at: int, numbers: Numbers) -> Column:
        """The unit that is typed after each number."""
        cells = self.block.body.columns[at]
        return Column.of(sign_key(numbers.units.get(place, "")) for place in range(len(cells.distinct))).take(
            cells.codes
        )

    def in_another_unit(self) -> Mask:
        headed_alike = sign_key(self.heading.unit) == sign_key(self.block.headings[self.roles["summary"][0]].unit)
        signs = self.own_signs if headed_alike else self.signs
        signs = signs.map(lambda sign: "%" if sign == ABSOLUTE else "" if sign.startswith("%") else sign)
        pairs = zip(signs.cells(slice(None)), self.units.cells(slice(None)), strict=True)
        return np.array([all(pair) and not are_one_unit(*pair) for pair in pairs], dtype=bool)

    def relative(self, source: Source, cv: Numbers | None) -> Mask:
        """The rows whose spread is a percentage of their mean. `cv` is a column of CVs beside one of SDs."""
        if "sd" not in self.roles and ("cv" in source.columns or not is_sd_in_percent(self.heading)):
            return np.ones(len(self.block.body), dtype=bool)
        relative = self.signs.where(RELATIVE.__eq__)
        marked = self.signs.where("%".__eq__) & (self.spread.values > 0)
        if "sd" in source.columns:
            marked &= self.own_signs.filled
        # With no unit to go by, a test such as haematocrit may well be in %.
        of_percent = self.units.where(is_percent) | (
            ~self.units.filled & self.measurands.where(lambda name: known_test([name], "%"))
        )
        relative |= marked & ~of_percent
        if not (doubtful := marked & of_percent).any():
            return relative
        if source.sd_in_percent:
            return relative | (doubtful & (source.sd_in_percent == "relative"))
        if cv is not None:
            as_points = 100 * self.spread.values / np.where(self.means.values, np.abs(self.means.values), np.nan)
            relative |= doubtful & (np.abs(self.spread.values - cv.values) < np.abs(as_points - cv.values))
            doubtful &= ~(cv.values > 0)
        # Beside a mean of 41.1%, or under Mean (%), an SD that is marked in the same way is in the same unit.
        mean = self.roles["summary"][0]
        doubtful &= ~np.where(
            self.own_signs.filled, self._signs(mean, self.means).filled, self.block.headings[mean].unit == "%"
        )
        if (marked & self.units.filled & ~of_percent).any():
            return relative | doubtful  # for tests in other units, this column holds CVs
        self._ask(doubtful & np.array([readings_differ(value) for value in self.means.values.tolist()]))
        return relative | (doubtful & (np.abs(self.means.values) > 100))

    def refined(self, sd: NDArray[np.float64], relative: Mask, cv: Numbers | None) -> NDArray[np.float64]:
        """Where an SD is rounded to 0.0 or 0.1, the CV beside it may give it to more digits."""
        if cv is None:
            return sd
        step, means = 10.0 ** -self.spread.decimals.astype(float), np.abs(self.means.values)
        from_cv = cv.values * means / 100
        is_finer = (cv.values > _COARSE * 10.0 ** -cv.decimals.astype(float)) & (means > _COARSE * step)
        agrees = np.abs(from_cv - sd) <= step / 2
        # A CV that lost its % format would agree with any SD of 0, and is still nearer the truth.
        return np.where(~relative & (sd < _COARSE * step) & is_finer & agrees, from_cv, sd)

    def lost_percent_format(self) -> Mask:
        """A spreadsheet shows a mean of 0.41 as 41%, and beside it an SD of 0.012 as it is."""
        is_tiny = (self.spread.values > 0) & (self.spread.values < _LEAST_USUAL_CV * np.abs(self.means.values))
        return is_tiny & ~self.own_signs.filled & self._signs(self.roles["summary"][0], self.means).where("%".__eq__)

    def _ask(self, rows: Mask) -> None:
        if not rows.any():
            return
        first = int(rows.argmax())
        seen = points_or_cv(
            self.block.body.columns[self.at].cells(slice(first, first + 1))[0], quoted(self.heading.text)
        )
        name = f"sd_in_percent:{self.block.label(self.at)}"
        leave_open(
            question(self.block.body.at(first), name, seen, (AS_POINTS, AS_SHARE), columns=[self.at]),
            say("Meanwhile the reading that gives the larger uncertainty is used."),
            measurands=self.measurands.take(rows).texts,
        )
