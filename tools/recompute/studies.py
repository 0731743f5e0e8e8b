"""Bias studies: a reference material's replicates, and EQA rounds."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from math import hypot, sqrt
from statistics import fmean, stdev, variance
from typing import TypeVar

from scipy.stats import t as student

from recompute.budgets import amount

Row = dict[str, str]
Item = TypeVar("Item")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def rms(values: Iterable[float]) -> float:
    return sqrt(fmean(value**2 for value in values))


class CrmStudy:
    """White 2008, appendix 2. From three runs on, u_Rep is that of the runs' means, as in CLSI EP15."""

    def __init__(self, rows: list[Row], method: str) -> None:
        values = [float(row["value"]) for row in rows]
        self._runs = [[float(row["value"]) for row in run] for run in grouped(rows, lambda row: row["date"])]
        independent = [fmean(run) for run in self._runs] if len(self._runs) >= 3 else values
        self.reference = float(rows[0]["certified_value"])
        self.corrected_on = max(row.get("corrected_on", "") for row in rows)
        self.applies_to_all = rows[0].get("applies_to") == "all"
        self.mean, self.sd = fmean(independent), stdev(values)
        self.bias = self.mean - self.reference
        self.u_ref = float(rows[0]["certified_U"]) / float(rows[0]["certified_k"])
        self.u_rep = stdev(independent) / sqrt(len(independent))
        self.u_bias = hypot(self.u_ref, self.u_rep)
        self.t, self.dof = abs(self.bias) / self.u_bias, len(independent) - 1
        if len(self._runs) >= 3:
            self.dof *= (self.u_bias / self.u_rep) ** 4
        self.p = 2 * student.sf(self.t, self.dof)
        self.significant = self.t > 2 if method == "iso20914" else self.p < 0.05
        self.bias_percent, self.u_ref_percent, self.u_rep_percent = (
            100 * value / self.reference for value in (self.bias, self.u_ref, self.u_rep)
        )

    @property
    def sd_within_run(self) -> float:
        """For runs of one size."""
        return sqrt(fmean(map(variance, self._runs)))

    @property
    def sd_within_lab(self) -> float:
        between = variance(map(fmean, self._runs)) - self.sd_within_run**2 / len(self._runs[0])
        return sqrt(self.sd_within_run**2 + max(between, 0))


class EqaStudy:
    """Nordtest TR 537: one sample a round, in percent."""

    def __init__(self, rows: list[Row]) -> None:
        biases = [100 * (float(row["result"]) / float(row["assigned"]) - 1) for row in rows]
        self.rounds = len(rows)
        self.bias_percent, self.rms_percent = fmean(biases), rms(biases)
        self.sd_percent = stdev(biases)
        self.u_rep_percent = self.sd_percent / sqrt(len(biases))
        self.u_ref_percent = fmean(
            100 * amount(row["sd"], float(row["assigned"])) / float(row["assigned"]) / sqrt(int(row["participants"]))
            for row in rows
        )


def nordtest_u_bias_percent(studies: list[CrmStudy | EqaStudy]) -> float:
    first = studies[0]
    if isinstance(first, EqaStudy):
        return hypot(first.rms_percent, first.u_ref_percent)
    if len(studies) == 1:
        return hypot(first.bias_percent, first.u_rep_percent, first.u_ref_percent)
    return hypot(rms(study.bias_percent for study in studies), fmean(study.u_ref_percent for study in studies))
