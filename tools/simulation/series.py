"""One QC level's results, with a known true SD. Every effect is in SDs of a single result's own error."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from qcmu.metrology.components import Observations
from qcmu.metrology.daily import Floats, Ints

PERIOD = "2025-12"
LAST_DAY = int(np.datetime64("2025-12-31").astype(np.int64))
MEAN = 100.0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    days: int = 365
    per_day: int = 2
    instruments: int = 1
    lot_sd: float = 0.0  # between reagent lots, which all instruments change on the same day
    lot_days: int = 90
    lots_recorded: bool = True
    calibration_sd: float = 0.0  # each instrument has its own calibrations, and none is recorded
    calibration_days: int = 14
    control_days: int = 10**6  # each control lot has its own true mean
    offset: float = 0.0  # of each instrument from the one before
    skew: float = 0.0  # the SD of the logarithms of log-normal errors
    step: float = 0.01  # results are rounded to this

    @property
    def true_sd(self) -> float:
        offsets = self.offset**2 * (self.instruments**2 - 1) / 12
        return math.sqrt(1 + self.lot_sd**2 + self.calibration_sd**2 + offsets + self.step**2 / 12)

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng([seed, zlib.crc32(repr(self).encode())])


@dataclass(frozen=True, kw_only=True)
class Series:
    """In date order."""

    day: Ints
    run: Ints  # of the day
    instrument: Ints
    control_lot: Ints
    reagent_lot: Ints  # -1 if not recorded
    level: Floats  # where the lot, the calibration and the instrument put the results
    error: Floats
    step: float

    @property
    def value(self) -> Floats:
        return np.round((self.level + self.error) / self.step) * self.step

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
    day, run, instrument = np.indices((scenario.days, scenario.per_day, scenario.instruments)).reshape(3, -1)
    lot = (day + random.integers(scenario.lot_days)) // scenario.lot_days
    phase = random.integers(scenario.calibration_days, size=scenario.instruments)
    calibration = (day + phase[instrument]) // scenario.calibration_days * scenario.instruments + instrument
    control = (day + random.integers(scenario.control_days)) // scenario.control_days
    level = (
        MEAN
        + scenario.step * random.random()
        + 4.0 * control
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
        level=level,
        error=error,
        step=scenario.step,
    )
