"""One QC level, from its rows to U, as docs/method.md states it."""

from decimal import ROUND_HALF_UP, Decimal
from functools import cached_property
from math import hypot, log10, sqrt
from statistics import fmean, median, stdev, variance
from types import SimpleNamespace
from typing import Any, NamedTuple

from scipy.stats import chi2

from recompute.budgets import amount
from recompute.goals import permissible_cv, u_limit
from recompute.long_term import LongTerm
from recompute.studies import CrmStudy, Row, grouped, nordtest_u_bias_percent, rms


class Summary(NamedTuple):
    n: int
    mean: float
    sd: float


class Level:
    def __init__(self, rows: list[Row], measurand: Any) -> None:
        self._rows, self._measurand, self._definition = rows, measurand, measurand.definition
        self._log, self._k = self._definition.get("scale") == "log10", measurand.k
        corrected_on = max((study.corrected_on for study in measurand.bias if isinstance(study, CrmStudy)), default="")
        within = measurand.within_reagent_lots
        self._lots = grouped(
            rows, lambda row: (row.get("control_lot"), row["date"] >= corrected_on, within and row["reagent_lot"])
        )
        self.n = sum(int(row.get("n", 1)) for row in rows)
        if measurand.method == "iso20914":
            self.mean = fmean(lot.mean for lot in self.lots)
            self.sd = rms(hypot(lot.sd_between, lot.sd_within) for lot in self.lots)
        else:
            lots = [self._summary(lot) for lot in self._lots]
            self.mean = sum(lot.n * lot.mean for lot in lots) / self.n
            self.sd = sqrt(sum((lot.n - 1) * lot.sd**2 for lot in lots) / sum(lot.n - 1 for lot in lots))
        self.u_imp = self.sd if "n" in rows[0] or self._log else max(self.sd, self.step / sqrt(12))
        self.u_cal = self._stated("calibrator_U") / float(self._definition.get("calibrator_k", 1))
        if certificate := measurand.certificate:
            self.u_cal = amount(certificate["U"], self.mean) / float(certificate["k"])
        self.smallest_difference = self._k * sqrt(2) * self.u_imp

    def _summary(self, rows: list[Row]) -> Summary:
        if "n" in rows[0]:
            if len(rows) > 1:
                raise NotImplementedError("several summaries of one lot")
            return Summary(int(rows[0]["n"]), float(rows[0]["mean"]), float(rows[0]["sd"]))
        values = [log10(float(row["value"])) if self._log else float(row["value"]) for row in rows]
        return Summary(len(values), fmean(values), stdev(values))

    def _stated(self, column: str) -> float:
        return amount(self._definition.get(column, 0), self.mean)

    @property
    def lots(self) -> list[SimpleNamespace]:
        """As ISO/TS 20914 has them: each analyser counts alike."""
        found = []
        for lot in self._lots:
            series = [self._summary(rows) for rows in grouped(lot, lambda row: row.get("instrument"))]
            means = [analyser.mean for analyser in series]
            between, within = stdev(means) if len(means) > 1 else 0, rms(analyser.sd for analyser in series)
            found.append(SimpleNamespace(mean=fmean(means), sd_between=between, sd_within=within))
        return found

    @property
    def step(self) -> float:
        typed = {Decimal(row["value"]) for row in self._rows}
        return 10.0 ** min(int((value.normalize() if len(typed) > 1 else value).as_tuple().exponent) for value in typed)

    @property
    def cv_percent(self) -> float | None:
        signed = any(float(row.get("value") or row["mean"]) < 0 for row in self._rows)
        return None if signed else 100 * self.u_imp / self.mean

    @property
    def outliers(self) -> SimpleNamespace | None:
        """Over five robust SDs from the median, among twenty results or more."""
        values = [float(row["value"]) for row in self._rows if "value" in row]
        if len(values) < 20:
            return None
        middle = median(values)
        robust_sd = 1.4826 * (median(abs(value - middle) for value in values) + self.step / 2)
        kept = [value for value in values if abs(value - middle) <= 5 * robust_sd]
        return SimpleNamespace(u_imp_without=stdev(kept)) if len(kept) < len(values) else None

    @property
    def u_imp_interval(self) -> tuple[float, float]:
        """Graybill and Wang 1980, for reagent lots of one size that were each measured on one day."""
        groups = grouped(self._rows, lambda row: row["reagent_lot"])
        if len(set(map(len, groups))) > 1 or any(len({row["date"] for row in group}) > 1 for group in groups):
            raise NotImplementedError("only a balanced design")
        lots = [[float(row["value"]) for row in group] for group in groups]
        count, size = len(lots), len(lots[0])
        squares = (size * variance(map(fmean, lots)), fmean(map(variance, lots)))
        dof = (count - 1, count * (size - 1))
        whole = (squares[0] / size, squares[1] * (1 - 1 / size))
        seen = [square * df / sum(dof) for square, df in zip(squares, dof, strict=True)]
        below = hypot(*(term * (1 - df / chi2.ppf(0.975, df)) for term, df in zip(seen, dof, strict=True)))
        above = hypot(*(term * (df / chi2.ppf(0.025, df) - 1) for term, df in zip(whole, dof, strict=True)))
        return sqrt(sum(seen) - below), sqrt(sum(whole) + above)

    @cached_property
    def bias(self) -> SimpleNamespace:
        measurand = self._measurand
        if measurand.bias and measurand.method == "nordtest":
            return SimpleNamespace(state="included", u_total=nordtest_u_bias_percent(measurand.bias))
        if measurand.bias and measurand.method == "cofrac":
            (rounds,) = measurand.bias
            return SimpleNamespace(state="included", u_total=hypot(rounds.bias_percent / sqrt(3), rounds.sd_percent))
        for study in measurand.bias:
            nearest = min(measurand.levels, key=lambda level: abs(level.mean - study.reference))
            if study.applies_to_all or nearest is self:
                scale = self.mean / study.reference if study.applies_to_all else 1
                state = "corrected" if study.corrected_on else "uncorrected" if study.significant else "not_significant"
                u_bias = scale * study.u_bias
                return SimpleNamespace(state=state, bias=scale * study.bias, u_bias=u_bias, ratio=u_bias / self.u_imp)
        return SimpleNamespace(state="not_evaluated", bias=None, u_bias=None)

    @property
    def u_bias(self) -> float | None:
        return self.bias.u_bias

    @property
    def u_proc(self) -> float:
        bias = self.bias
        if bias.state == "included":
            return hypot(self.u_imp, bias.u_total / 100 * self.mean)
        if self._measurand.method == "iso20914":
            enters = bias.state == "corrected"
        else:
            enters = bias.state in ("corrected", "uncorrected") and bias.ratio > 0.1
        return hypot(self.u_imp, self.u_cal, bias.u_bias if enters else 0)

    @property
    def U(self) -> float:
        return self._k * self.u_proc

    @property
    def U_uncorrected(self) -> float:
        return self._k * hypot(self.u_imp, self.u_cal, self.bias.u_bias, self.bias.bias)

    @property
    def long_term(self) -> LongTerm:
        return LongTerm(self._rows, self._measurand.bias, self._k)

    @property
    def U_stated(self) -> float:
        if self._measurand.method == "long_term":
            return self.long_term.U
        return self.U_uncorrected if self.bias.state == "uncorrected" else self.U

    @property
    def U_percent(self) -> float:
        return 100 * self.U_stated / self.mean

    @property
    def U_reported(self) -> str:
        """Half up, with more decimals while rounding would lose over a tenth."""
        exact, decimals = Decimal(f"{self.U_stated:.12g}"), int(self._definition["decimals"])
        while (rounded := exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)) < exact * Decimal("0.9"):
            decimals += 1
        return f"{rounded:f}"

    @property
    def interval(self) -> list[float]:
        limits = [self.mean - self.U_stated, self.mean + self.U_stated]
        return [10**limit for limit in limits] if self._log else limits

    @property
    def goal(self) -> SimpleNamespace:
        cvi, cvg = (float(self._definition.get(column, 0)) / 100 * self.mean for column in ("cvi", "cvg"))
        limit = self._stated("goal") / float(self._definition.get("goal_k", 1)) or 0.5 * cvi
        if row := self._measurand.goal_row:
            limit = u_limit(row, self.mean)
        judged = self.U_stated / self._k
        verdict = "met" if judged <= limit else "not_met"
        return SimpleNamespace(
            u_limit=limit,
            U_allowed=self._k * limit,
            bias_limit=0.25 * hypot(cvi, cvg),
            u_judged=judged,
            verdict=verdict,
        )

    @property
    def working(self) -> list[SimpleNamespace]:
        cv = permissible_cv(self._measurand.goal_row["reference_interval"], self.mean)
        return [SimpleNamespace(id="permissible_cv", value=cv), SimpleNamespace(id="permissible_U", value=2.39 * cv)]

    @property
    def total_error(self) -> SimpleNamespace:
        bias = abs(self.bias.bias)
        sigma = (self._stated("allowable_total_error") - bias) / self.u_imp
        return SimpleNamespace(total_error=bias + 1.65 * self.u_imp, sigma=sigma)
