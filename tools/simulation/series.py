"""One QC level's results, with a known true SD. Every effect is in SDs of a single result's own error."""

import math
import zlib
from dataclasses import dataclass, fields, replace

import numpy as np

from qcmu.metrology.components import Observations
from qcmu.metrology.groups import Flags, Floats, Ints

PERIOD = "2025-12"
LAST_DAY = int(np.datetime64("2025-12-31").astype(np.int64))
MEAN = 100.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    days: int = 365  # up to the end of the period
    following_days: int = 0  # after it: qcmu is not shown these
    per_day: int = 2
    instruments: int = 1
    lot_sd: float = 0.0  # between reagent lots
    lot_days: int = 90
    lots_recorded: bool = True
    lots_shared: bool = True  # all instruments change to the same lot on the same day; else each has its own
    calibration_sd: float = 0.0  # each instrument has its own calibrations, and none is recorded
    calibration_days: int = 14
    control_days: int = 10**6  # each control lot has its own true value
    control_with_reagent: bool = False  # instead, the control lot changes with the first instrument's reagent lot
    bias: float = 0.0  # of every result
    offset: float = 0.0  # of each instrument from the one before
    skew: float = 0.0  # the SD of the logarithms of log-normal errors
    step: float = 0.01  # results are rounded to this

    @property
    def true_sd(self) -> float:
        offsets = self.offset**2 * (self.instruments**2 - 1) / 12
        return math.sqrt(1 + self.lot_sd**2 + self.calibration_sd**2 + offsets + self.step**2 / 12)

    def generator(self, seed: int) -> np.random.Generator:
        """Each scenario has its own random numbers, which a new field with a default does not change."""
        stated = [
            (field.name, value) for field in fields(self) if (value := getattr(self, field.name)) != field.default
        ]
        return np.random.default_rng([seed, zlib.crc32(repr(stated).encode())])


INDEPENDENT = Scenario()
TYPICAL = Scenario(lot_sd=0.6, calibration_sd=0.4)
STRONG = Scenario(lot_sd=1.5, calibration_sd=0.6)


@dataclass(frozen=True, kw_only=True)
class Series:
    """In date order."""

    day: Ints
    run: Ints  # of the day
    instrument: Ints
    control_lot: Ints
    reagent_lot: Ints  # -1 if not recorded
    true_value: Floats  # of the control lot
    level: Floats  # where the bias, the reagent lot, the calibration and the instrument put its results
    error: Floats
    step: float

    @property
    def value(self) -> Floats:
        return np.round((self.level + self.error) / self.step) * self.step

    @property
    def past(self) -> "Series":
        """The results up to the end of the period."""
        return self.where(self.day <= LAST_DAY)

    @property
    def following(self) -> "Series":
        return self.where(self.day > LAST_DAY)

    def where(self, chosen: Flags) -> "Series":
        columns = {name: column[chosen] for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return replace(self, **columns)

    def shift_on(self, days: Ints) -> Floats:
        """How far from the truth any sample, such as a CRM or EQA's, reads on the first instrument on these days."""
        return (self.level - self.true_value)[np.searchsorted(self.day, days)]

    def observations(self) -> Observations:
        return Observations(
            value=self.value,
            day=self.day,
            lot=self.control_lot,
            instrument=self.instrument,
            reagent_lot=self.reagent_lot,
        )


def simulate(scenario: Scenario, random: np.random.Generator) -> Series:
    """Lots and calibrations start at a random phase, and the true mean lies anywhere between two reported values."""
    shape = scenario.days + scenario.following_days, scenario.per_day, scenario.instruments
    day, run, instrument = np.indices(shape).reshape(3, -1)

    def spells(length: int, *, shared: bool) -> Ints:
        """Numbers for what lasts this many days, on all instruments at once or on each alone."""
        if shared:
            return (day + random.integers(length)) // length
        phase = random.integers(length, size=scenario.instruments)
        return (day + phase[instrument]) // length * scenario.instruments + instrument

    lot = spells(scenario.lot_days, shared=scenario.lots_shared)
    calibration = spells(scenario.calibration_days, shared=False)
    control = spells(scenario.control_days, shared=True)
    if scenario.control_with_reagent:
        control = np.unique(lot[instrument == 0], return_inverse=True)[1].repeat(scenario.instruments)
    true_value = MEAN + scenario.step * random.random() + 4.0 * control
    level = (
        true_value
        + scenario.bias
        + scenario.offset * instrument
        + scenario.lot_sd * random.standard_normal(lot.max() + 1)[lot]
        + scenario.calibration_sd * random.standard_normal(calibration.max() + 1)[calibration]
    )
    error = random.standard_normal(len(day))
    if scenario.skew:
        spread = math.exp(scenario.skew**2)
        error = (np.exp(scenario.skew * error) - math.sqrt(spread)) / math.sqrt(spread * (spread - 1))
    return Series(
        day=day + LAST_DAY - scenario.days + 1,
        run=run,
        instrument=instrument,
        control_lot=control,
        reagent_lot=lot if scenario.lots_recorded else np.full_like(lot, -1),
        true_value=true_value,
        level=level,
        error=error,
        step=scenario.step,
    )
