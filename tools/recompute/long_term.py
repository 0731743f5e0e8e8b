"""qcmu's own long_term method, as docs/method.md states it, for labelled lots that all lie in the window."""

from math import hypot, sqrt
from statistics import fmean

from scipy.stats import t as student

from recompute.studies import CrmStudy, EqaStudy, Row, grouped


class LongTerm:
    """Searle's nested analysis of variance for unequal groups, with the bias from EQA."""

    def __init__(self, rows: list[Row], studies: list[CrmStudy | EqaStudy], k: float) -> None:
        if len(studies) != 1 or not isinstance(eqa := studies[0], EqaStudy):
            raise NotImplementedError("only with EQA")
        controls = [
            [[float(row["value"]) for row in lot] for lot in grouped(control, lambda row: row["reagent_lot"])]
            for control in grouped(rows, lambda row: row["control_lot"])
        ]
        lots = [lot for control in controls for lot in control]
        df_within, df_lots = len(rows) - len(lots), len(lots) - len(controls)
        within = sum((value - fmean(lot)) ** 2 for lot in lots for value in lot) / df_within
        between, n0 = 0.0, len(rows) / df_lots
        for control in controls:
            values = [value for lot in control for value in lot]
            between += sum(len(lot) * (fmean(lot) - fmean(values)) ** 2 for lot in control) / df_lots
            n0 -= sum(len(lot) ** 2 for lot in control) / len(values) / df_lots
        self.sd_within_lots, self.sd_between_lots = sqrt(within), sqrt((between - within) / n0)

        percent = fmean(value for lot in lots for value in lot) / 100
        bias, u_bias = eqa.bias_percent * percent, hypot(eqa.u_ref_percent, eqa.u_rep_percent) * percent
        u = hypot(self.sd_within_lots, self.sd_between_lots, bias, u_bias)
        self.dof = max(4, u**4 / ((between / n0) ** 2 / df_lots + within**2 / df_within + u_bias**4 / (eqa.rounds - 1)))
        self.k = max(k, student.ppf(0.975, self.dof))
        self.U = self.k * u
