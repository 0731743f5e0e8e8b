"""A case's lab folder: its measurands, calculated results, findings and refusals."""

import csv
import re
import tomllib
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import exp, log, sqrt
from types import SimpleNamespace

from scipy.optimize import brentq

from recompute.budgets import Budget, Input
from recompute.goals import latest
from recompute.levels import Level
from recompute.other_kinds import assessments
from recompute.signals_and_fleets import at_cut_off, fleet, sites
from recompute.studies import CrmStudy, EqaStudy, Row, grouped

CERTIFICATE = ("certified_value", "certified_U", "certified_k")


class Lab:
    def __init__(self, files: dict[str, str]) -> None:
        self._files = files
        self.policy = tomllib.loads(files.get("lab.toml", "")).get("policy", {})
        self._procedures = tomllib.loads(files.get("lab.toml", "")).get("procedure", [])

    def table(self, name: str, measurand: str | None = None) -> list[Row]:
        rows = csv.DictReader(self._files.get(name, "").splitlines())
        return [row for row in rows if measurand is None or row["measurand"] == measurand]

    @cached_property
    def measurands(self) -> list["Measurand"]:
        numeric = filter(_is_numeric, self.table("qc/qc.csv"))
        return [Measurand(rows, self) for rows in grouped(numeric, lambda row: row["measurand"])]

    @property
    def inputs(self) -> list[SimpleNamespace]:
        not_numeric = sum(not _is_numeric(row) for row in self.table("qc/qc.csv"))
        return [SimpleNamespace(not_used=SimpleNamespace(not_numeric=not_numeric))]

    @property
    def calculated(self) -> list[SimpleNamespace]:
        return [SimpleNamespace(points=list(self._points(row))) for row in self.table("calculated.csv")]

    @property
    def assessments(self) -> list[SimpleNamespace]:
        definition = next(iter(self.table("measurands.csv")), {})
        if "cut_off" in definition:
            return [at_cut_off(definition, self.measurands[0].levels, self.measurands[0].u_at)]
        if "allowable_difference" in definition:
            return [fleet(definition, self.table("qc/qc.csv"))]
        if self._procedures:
            return [sites(self._procedures[0]["instruments"], self.table("qc/qc.csv"))]
        return [*assessments(self.table), *(measurand.precision_profile for measurand in self.measurands)]

    def _points(self, row: Row) -> Iterator[Budget]:
        named = {measurand.name: measurand for measurand in self.measurands}
        pairs = re.findall(r"(\w+),(\w+)=([-\d.]+)", row.get("correlations", ""))
        for point in row["at"].split("|"):
            values = {name: float(value) for name, value in re.findall(r"(\w+)=([-\d.]+)", point)}
            inputs = {name: Input([value], named[name].u_at(value)) for name, value in values.items()}
            yield Budget(row["formula"], inputs, [(first, second, float(r)) for first, second, r in pairs])

    @property
    def findings(self) -> Iterator[SimpleNamespace]:
        """For a lab that allows no bias and has answered nothing."""
        for level in (level for measurand in self.measurands for level in measurand.levels):
            if level.bias.state == "uncorrected":
                yield SimpleNamespace(code="bias_uncorrected", severity="action", open=True)
            if level.u_imp > level.sd:
                yield SimpleNamespace(code="resolution_floor", severity="note", open=True)
            if level.outliers:
                inflating = level.u_imp > 1.2 * level.outliers.u_imp_without
                yield SimpleNamespace(code="gross_outliers", severity="action" if inflating else "note", open=True)

    @property
    def message(self) -> list[str]:
        """The cells and settings that a refusal must name."""
        empty = [cell for cell in CERTIFICATE if any(not row[cell] for row in self.table("crm/crm.csv"))]
        dates = [re.fullmatch(r"(\d\d)/(\d\d)/\d{4}", row["date"]) for row in self.table("qc/qc.csv")]
        either_way = all(date and max(map(int, date.groups())) <= 12 for date in dates)
        return empty + ["date_order"] * either_way


class Measurand:
    def __init__(self, rows: list[Row], lab: Lab) -> None:
        last = max(row["date"] for row in rows)
        self.goal_row, self.certificate = (
            latest(lab.table(name, rows[0]["measurand"]), last) for name in ("goals.csv", "calibrators.csv")
        )
        self.name = rows[0]["measurand"]
        self.method, self.k = lab.policy.get("method", "white"), lab.policy.get("coverage_factor", 2)
        self.within_reagent_lots = lab.policy.get("reagent_lots") == "within"
        self.definition = next(iter(lab.table("measurands.csv", self.name)), {})
        certified = [row for row in lab.table("crm/crm.csv", self.name) if all(row[cell] for cell in CERTIFICATE)]
        self.bias: list[CrmStudy | EqaStudy] = [
            CrmStudy(study, self.method) for study in grouped(certified, lambda row: row["material"])
        ]
        if rounds := lab.table("eqa/eqa.csv", self.name):
            self.bias.append(EqaStudy(rounds))
        levels = (Level(level, self) for level in grouped(rows, lambda row: row.get("level")))
        self.levels = sorted(levels, key=lambda level: level.mean)

    def u_at(self, value: float) -> float:
        """u² is a line in c² between levels; u holds below them, and the CV above. If signed, u is a line in c."""
        known = [(level.mean, level.U_stated / self.k) for level in self.levels]
        signed = known[0][0] < 0
        power = 1 if signed else 2
        for (low, u_low), (high, u_high) in pairwise(known):
            if low <= value <= high:
                share = (value**power - low**power) / (high**power - low**power)
                return (u_low**power + share * (u_high**power - u_low**power)) ** (1 / power)
        if value <= known[0][0]:
            return known[0][1]
        return known[-1][1] * (1 if signed else value / known[-1][0])

    @property
    def precision_profile(self) -> SimpleNamespace:
        """For a test without bias whose levels bracket both CVs: found by search, where qcmu has a formula."""

        def concentration(cv: int) -> float:
            return brentq(lambda at: 100 * self.u_at(at) / at - cv, self.levels[0].mean, self.levels[-1].mean)

        figures = {f"cv_{cv}": SimpleNamespace(concentration=concentration(cv)) for cv in (20, 10)}
        return SimpleNamespace(outcomes=[SimpleNamespace(id=id, figures=found) for id, found in figures.items()])

    @property
    def handbook(self) -> list[SimpleNamespace]:
        return [SimpleNamespace(change_value=self._change_value(level)) for level in self.levels]

    def _change_value(self, level: Level) -> SimpleNamespace:
        variance = (level.u_imp / level.mean) ** 2 + (float(self.definition["cvi"]) / 100) ** 2
        spread = 1.96 * sqrt(2 * log(1 + variance))
        return SimpleNamespace(
            symmetric=100 * 1.96 * sqrt(2 * variance), rise=100 * (exp(spread) - 1), fall=100 * (exp(-spread) - 1)
        )


def _is_numeric(row: Row) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+", row.get("value") or row["mean"]))
