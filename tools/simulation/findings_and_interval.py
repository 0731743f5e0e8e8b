"""How often the interval of u_Imp holds the true SD, and how often the statistical findings are raised."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from simulation.lab import SimulatedTest, evaluate
from simulation.series import INDEPENDENT, LAST_DAY, STRONG, TYPICAL, Scenario, Series, simulate
from simulation.tables import Rows, percent

Fault = Callable[[Series, Scenario], Series]
STATISTICAL = ("step_in_mean", "imprecision_worse", "gross_outliers", "instruments_disagree")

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
    "The same, on their own lots for three months": (
        replace(TYPICAL, instruments=2, offset=3.7, lots_shared=False, days=92),
        None,
        "instruments_disagree",
    ),
}


OWN_LOTS = replace(STRONG, instruments=2, lots_shared=False, days=92)
ON_OWN_LOTS = {
    "Two, three months, lots of 90 days": OWN_LOTS,
    "Two, three months, lots of 180 days": replace(OWN_LOTS, lot_days=180),
    "Three, three months, lots of 180 days": replace(OWN_LOTS, lot_days=180, instruments=3),
    "Two, a year, lots of 180 days": replace(OWN_LOTS, lot_days=180, days=365),
}


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """Shares of the simulated levels."""

    held: float  # the interval of u_Imp held the true SD
    held_by_chi_square: float  # the textbook interval did
    median_lower: float  # as multiples of u_Imp
    median_upper: float
    raised: dict[str, float]  # each statistical finding, above a note
    raised_any: float


def measure(scenario: Scenario, *, runs: int, seed: int, fault: Fault | None = None) -> Outcome:
    random = scenario.generator(seed)
    batch = [simulate(scenario, random) for _ in range(runs)]
    tests = evaluate([SimulatedTest(qc=fault(series, scenario) if fault else series) for series in batch])
    levels = [test.level for test in tests]
    u_imp = np.array([level.u_imp for level in levels])
    dof = np.array([level.n - len(level.lots) for level in levels])
    lower, upper = np.array([level.u_imp_interval or (0, 0) for level in levels]).T
    chi_square = dof * (u_imp / scenario.true_sd) ** 2
    return Outcome(
        held=np.mean((lower <= scenario.true_sd) & (scenario.true_sd <= upper)),
        held_by_chi_square=np.mean((chdtri(dof, 0.975) <= chi_square) & (chi_square <= chdtri(dof, 0.025))),
        median_lower=np.median(lower / u_imp),
        median_upper=np.median(upper / u_imp),
        raised={code: np.mean([test.raised(code) for test in tests]) for code in STATISTICAL},
        raised_any=np.mean([any(map(test.raised, STATISTICAL)) for test in tests]),
    )


def stable(runs: int, seed: int) -> Rows:
    yield "Stable QC", "Interval holds", "χ² would hold", "Median interval ÷ u_Imp", "Any finding"
    for name, scenario in STABLE.items():
        found = measure(scenario, runs=runs, seed=seed)
        ends = f"{found.median_lower:.2f} to {found.median_upper:.2f}"
        yield name, percent(found.held), percent(found.held_by_chi_square), ends, percent(found.raised_any)


def faulty(runs: int, seed: int) -> Rows:
    yield "Fault in typical QC", "Finding", "Raised"
    for name, (scenario, fault, code) in FAULTY.items():
        yield name, f"`{code}`", percent(measure(scenario, runs=runs, seed=seed, fault=fault).raised[code])


def own_lots(runs: int, seed: int) -> Rows:
    yield "Equal instruments on their own lots, strong QC", "`instruments_disagree`"
    for name, scenario in ON_OWN_LOTS.items():
        yield name, percent(measure(scenario, runs=runs, seed=seed).raised["instruments_disagree"])
