"""Simulated levels as the measurands of one lab folder, read and evaluated by qcmu itself."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy.special import chdtri

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.levels import Level
from qcmu.workflows.loading import plan_run
from simulation.series import PERIOD, Scenario, Series, simulate

Fault = Callable[[Series, Scenario], Series]
STATISTICAL = ("step_in_mean", "imprecision_worse", "gross_outliers", "instruments_disagree")
MEASURANDS_A_LAB = 250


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
    evaluated: list[tuple[Level, set[str]]] = []
    for done in range(0, runs, MEASURANDS_A_LAB):
        batch = [simulate(scenario, random) for _ in range(min(MEASURANDS_A_LAB, runs - done))]
        evaluated += _evaluate([fault(each, scenario) for each in batch] if fault else batch)

    u_imp = np.array([level.u_imp for level, _ in evaluated])
    dof = np.array([level.n - len(level.lots) for level, _ in evaluated])
    lower, upper = np.array([level.u_imp_interval or (0, 0) for level, _ in evaluated]).T
    chi_square = dof * (u_imp / scenario.true_sd) ** 2
    return Outcome(
        held=np.mean((lower <= scenario.true_sd) & (scenario.true_sd <= upper)),
        held_by_chi_square=np.mean((chdtri(dof, 0.975) <= chi_square) & (chi_square <= chdtri(dof, 0.025))),
        median_lower=np.median(lower / u_imp),
        median_upper=np.median(upper / u_imp),
        raised={code: np.mean([code in codes for _, codes in evaluated]) for code in STATISTICAL},
        raised_any=np.mean([bool(codes) for _, codes in evaluated]),
    )


def _evaluate(batch: Sequence[Series]) -> list[tuple[Level, set[str]]]:
    with tempfile.TemporaryDirectory() as folder:
        export = Path(folder, "qc", "export.csv")
        export.parent.mkdir()
        pyarrow.csv.write_csv(pa.Table.from_pandas(_export(batch)), export)
        results = evaluate_lab(read_lab(plan_run([Path(folder)], period=PERIOD)), for_pages=False)
    codes: dict[str | None, set[str]] = {each.name: set() for each in results.measurands}
    for finding in results.findings:
        if finding.code in STATISTICAL and finding.severity != "note":
            codes[finding.measurand].add(finding.code)
    if len(codes) != len(batch) or any(len(each.levels) != 1 for each in results.measurands):
        raise RuntimeError("qcmu did not evaluate each simulated series as one level")
    return [(each.levels[0], codes[each.name]) for each in results.measurands]


def _export(batch: Sequence[Series]) -> pd.DataFrame:
    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(each, field) for each in batch])

    def labels(prefix: str, codes: np.ndarray) -> pd.Categorical:
        return pd.Categorical.from_codes(codes, [f"{prefix}{each + 1}" for each in range(codes.max() + 1)])

    columns = {
        "date": (joined("day") * 24 + 7 + 2 * joined("run")).astype("datetime64[h]").astype("datetime64[s]"),
        "measurand": labels("Test ", np.repeat(np.arange(len(batch)), [len(each.day) for each in batch])),
        "value": joined("value").round(2),
        "control_lot": labels("C", joined("control_lot")),
        "instrument": labels("Analyser ", joined("instrument")),
    }
    if (lots := joined("reagent_lot")).max() >= 0:
        columns["reagent_lot"] = labels("R", lots)
    return pd.DataFrame(columns)
