"""What is simulated."""

from dataclasses import replace

import numpy as np

from simulation.product import Fault
from simulation.series import LAST_DAY, Scenario, Series
from simulation.t_test import Study

INDEPENDENT = Scenario()
TYPICAL = Scenario(lot_sd=0.6, calibration_sd=0.4)
STRONG = Scenario(lot_sd=1.5, calibration_sd=0.6)

STABLE = {
    "Independent": INDEPENDENT,
    "Typical": TYPICAL,
    "Strong": STRONG,
    "Calibration 1.0, lots 0.3": Scenario(lot_sd=0.3, calibration_sd=1.0),
    "Typical, three months": replace(TYPICAL, days=92),
    "Strong, three months": replace(STRONG, days=92),
    "Typical, once a day": replace(TYPICAL, per_day=1),
    "Typical, two instruments": replace(TYPICAL, instruments=2, offset=0.5),
    "Strong, two instruments, once a day": replace(STRONG, instruments=2, per_day=1),
    "Typical, a new control lot": replace(TYPICAL, control_days=365),
    "Typical, whole numbers": replace(TYPICAL, step=1),
    "Typical, rounded to even numbers": replace(TYPICAL, step=2),
    "Typical, log-normal σ 0.8": replace(TYPICAL, skew=0.8),
    "Typical, log-normal σ 0.5, three months": replace(TYPICAL, skew=0.5, days=92),
    "Typical, lots not recorded": replace(TYPICAL, lots_recorded=False),
    "Strong, lots not recorded": replace(STRONG, lots_recorded=False),
}


def step(size: float, days: int) -> Fault:
    """The mean moves by this many true SDs for the last days."""
    return lambda series, scenario: replace(
        series, level=series.level + size * scenario.true_sd * (series.day > LAST_DAY - days)
    )


def scatter(factor: float, days: int) -> Fault:
    return lambda series, _: replace(series, error=series.error * np.where(series.day > LAST_DAY - days, factor, 1))


def blunder(size: float) -> Fault:
    def fault(series: Series, scenario: Scenario) -> Series:
        middle = np.arange(len(series.day)) == len(series.day) // 2
        return replace(series, error=series.error + size * scenario.true_sd * middle)

    return fault


# The scenario, its fault, and the finding that should follow.
FAULTY: dict[str, tuple[Scenario, Fault | None, str]] = {
    "The mean steps by 2 SD for the last month": (TYPICAL, step(2, 31), "step_in_mean"),
    "The mean steps by 3 SD for the last month": (TYPICAL, step(3, 31), "step_in_mean"),
    "The mean steps by 4 SD for the last month": (TYPICAL, step(4, 31), "step_in_mean"),
    "The mean steps by 4 SD at mid-year": (TYPICAL, step(4, 184), "step_in_mean"),
    "Repeatability SD × 1.5 for three months": (TYPICAL, scatter(1.5, 92), "imprecision_worse"),
    "Repeatability SD × 2 for the last month": (TYPICAL, scatter(2, 31), "imprecision_worse"),
    "One result is 25 SD off": (TYPICAL, blunder(25), "gross_outliers"),
    "Two instruments are 3 SD apart": (replace(TYPICAL, instruments=2, offset=3.7), None, "instruments_disagree"),
}

STUDIES = {
    "10 replicates on one day": Study(days=1, replicates=10),
    "3 replicates on each of 3 days running": Study(days=3, replicates=3),
    "5 replicates on each of 5 days running": Study(days=5, replicates=5),
    "5 replicates on each of 5 days, a week apart": Study(days=5, replicates=5, days_apart=7),
}
