"""Simulated levels as the measurands of one lab folder, read and evaluated by qcmu itself."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from qcmu.evaluation.lab import evaluate_lab
from qcmu.ingest.lab import read_lab
from qcmu.model.findings import Finding
from qcmu.model.levels import Level
from qcmu.model.results import Measurand
from qcmu.workflows.loading import plan_run
from simulation.series import PERIOD, Series

MEASURANDS_A_LAB = 250


@dataclass(frozen=True, kw_only=True)
class SimulatedTest:
    """A test's QC, and its rows of the lab's other files, such as "eqa/rounds.csv", without the measurand's name."""

    qc: Series
    rows: Mapping[str, Sequence[Mapping[str, object]]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class EvaluatedTest:
    qc: Series  # with its following results
    measurand: Measurand
    findings: list[Finding]

    @property
    def level(self) -> Level:
        (level,) = self.measurand.levels
        return level

    def raised(self, code: str) -> bool:
        """Above a note."""
        return any(finding.code == code and finding.severity != "note" for finding in self.findings)


def evaluate(tests: Sequence[SimulatedTest], *, settings: str = "") -> list[EvaluatedTest]:
    """qcmu's results for each test, from its QC up to the end of the period. `settings` is the text of lab.toml."""
    labs = (tests[first : first + MEASURANDS_A_LAB] for first in range(0, len(tests), MEASURANDS_A_LAB))
    return [evaluated for lab in labs for evaluated in _evaluate_lab(lab, settings)]


def _evaluate_lab(tests: Sequence[SimulatedTest], settings: str) -> Iterator[EvaluatedTest]:
    names = [f"Test {number + 1}" for number in range(len(tests))]
    files = defaultdict(list)
    for name, test in zip(names, tests, strict=True):
        for file, rows in test.rows.items():
            files[file] += [{"measurand": name, **row} for row in rows]
    tables = {file: pd.DataFrame(rows) for file, rows in files.items()}
    tables["qc/export.csv"] = _export(names, [test.qc.past for test in tests])
    with tempfile.TemporaryDirectory() as folder:
        for file, table in tables.items():
            Path(folder, file).parent.mkdir(exist_ok=True)
            pyarrow.csv.write_csv(pa.Table.from_pandas(table), Path(folder, file))
        if settings:
            Path(folder, "lab.toml").write_text(settings, encoding="utf-8")
        results = evaluate_lab(read_lab(plan_run([Path(folder)], period=PERIOD)), for_pages=False)
    findings = defaultdict(list)
    for finding in results.findings:
        if finding.code in ("input_set_aside", "open_question"):
            raise RuntimeError(f"qcmu did not read the simulated lab whole: {finding.message}")
        findings[finding.measurand].append(finding)
    measurands = {measurand.name: measurand for measurand in results.measurands}
    for name, test in zip(names, tests, strict=True):
        yield EvaluatedTest(qc=test.qc, measurand=measurands[name], findings=findings[name])


def _export(names: list[str], batch: Sequence[Series]) -> pd.DataFrame:
    def joined(column: str) -> np.ndarray:
        return np.concatenate([getattr(series, column) for series in batch])

    def labels(prefix: str, codes: np.ndarray) -> pd.Categorical:
        return pd.Categorical.from_codes(codes, [f"{prefix}{code + 1}" for code in range(codes.max() + 1)])

    test = np.repeat(np.arange(len(batch)), [len(series.day) for series in batch])
    columns = {
        "date": (joined("day") * 24 + 7 + 2 * joined("run")).astype("datetime64[h]").astype("datetime64[s]"),
        "measurand": pd.Categorical.from_codes(test, names),
        "value": joined("value").round(2),
        "control_lot": labels("C", joined("control_lot")),
        "instrument": labels("Analyser ", joined("instrument")),
    }
    if (lots := joined("reagent_lot")).max() >= 0:
        columns["reagent_lot"] = labels("R", lots)
    return pd.DataFrame(columns)
