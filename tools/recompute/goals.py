"""Limits and certificates from goals.csv and calibrators.csv, for rows that hold at every level."""

from math import exp, log, sqrt

from recompute.budgets import amount
from recompute.studies import Row


def latest(rows: list[Row], day: str) -> Row:
    begun = [row for row in rows if row.get("from", "") <= day]
    return max(begun, key=lambda row: row.get("from", ""), default={})


def permissible_cv(interval: str, at: float) -> float:
    """Haeckel's line of the permissible SD against concentration, as a percentage."""
    low, high = map(float, interval.split("-"))
    empirical = 100 * sqrt(exp(((log(high) - log(low)) / 3.92) ** 2) - 1)
    median = exp((log(high) + log(low)) / 2)
    sd_at_median = sqrt(empirical - 0.25) / 100 * median
    intercept = 0.2 * sd_at_median
    return 100 * (intercept + (sd_at_median - intercept) / median * at) / at


def u_limit(row: Row, at: float) -> float:
    if row.get("reference_interval"):
        return 2.39 * permissible_cv(row["reference_interval"], at) / 100 * at / 2
    return max(amount(part.split()[0], at) for part in row["goal"].split(" or ")) / float(row["goal_k"])
