"""Write a seeded, simulated lab for the year 2025: make_lab.py FOLDER MEASURANDS [ANALYSERS].

Three levels of each measurand are run twice a day on each analyser, and exported by analyser and month.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

LEVELS = 3
MOMENTS = pd.date_range("2025-01-01 08:00", periods=730, freq="12h")
DAYS = np.arange(len(MOMENTS)) // 2
NEW_CONTROL_LOT = 240
# Each effect's CV, and the days for which one draw of it lasts.
REPEATABILITY, REAGENT_LOT, CALIBRATION = 0.015, (0.008, 90), (0.006, 14)


def write_analyser(folder: Path, number: int, targets: pd.Series, rng: np.random.Generator) -> None:
    grid = pd.MultiIndex.from_product(
        [MOMENTS, targets.index, range(1, LEVELS + 1)], names=["date", "measurand", "level"]
    )
    qc, controls = grid.to_frame(index=False), len(targets) * LEVELS
    error = rng.normal(0, REPEATABILITY, (len(MOMENTS), controls))
    for cv, days in (REAGENT_LOT, CALIBRATION):
        error += rng.normal(0, cv, (DAYS[-1] // days + 1, controls))[DAYS // days]
    day = np.repeat(DAYS, controls)
    true = qc["measurand"].map(targets) * qc["level"] * np.where(day < NEW_CONTROL_LOT, 1, 1.03)
    qc = qc.assign(
        value=(true * (1 + error.ravel())).round(2),
        unit="mmol/L",
        control_lot="C" + qc["level"].astype(str) + np.where(day < NEW_CONTROL_LOT, "A", "B"),
        instrument=f"Analyser {number}",
        reagent_lot="R" + pd.Series(day // REAGENT_LOT[1]).astype(str),
        operator=rng.choice([f"OP{operator}" for operator in range(1, 9)], len(qc)),
        status=rng.choice(["accepted", "rejected"], len(qc), p=[0.997, 0.003]),
    )
    for month, export in qc.groupby(qc["date"].dt.month):
        export.to_csv(folder / f"analyser-{number}-2025-{month:02}.csv", index=False)


def write_lab(lab: Path, measurands: int, analysers: int = 2) -> None:
    rng = np.random.default_rng(2025)
    targets = pd.Series(rng.uniform(10, 100, measurands).round(1), [f"Test {n:04}" for n in range(1, measurands + 1)])
    for folder in ("qc", "crm"):
        (lab / folder).mkdir(parents=True)
    for number in range(1, analysers + 1):
        write_analyser(lab / "qc", number, targets, rng)
    certified = targets.repeat(10).rename_axis("measurand").reset_index(name="certified_value")
    certified.assign(
        material="Simulated CRM",
        certified_U=(certified["certified_value"] / 100).round(3),
        certified_k=2,
        date="2025-06-02",
        value=(certified["certified_value"] * rng.normal(1, REPEATABILITY, len(certified))).round(2),
    ).to_csv(lab / "crm/studies.csv", index=False)
    definitions = pd.DataFrame({"measurand": targets.index}).assign(unit="mmol/L", decimals=1, goal="3%", goal_k=1)
    definitions.to_csv(lab / "measurands.csv", index=False)


if __name__ == "__main__":
    write_lab(Path(sys.argv[1]), *map(int, sys.argv[2:]))
