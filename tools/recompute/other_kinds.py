"""Agreement, counts, duplicates and a new method. Exact intervals are found by search in the distributions' tails."""

from collections.abc import Callable, Iterator
from math import sqrt
from statistics import fmean, variance
from types import SimpleNamespace

from scipy.optimize import brentq
from scipy.stats import binom, chi2, poisson

from recompute.studies import Row, grouped

Table = Callable[[str], list[Row]]


def assessments(table: Table) -> Iterator[SimpleNamespace]:
    words = [row for row in table("qc/qc.csv") if row.get("value") in ("positive", "negative")]
    tests = [[_agreement(rows) for rows in grouped(words, lambda row: row["level"])]]
    tests += [_counts(row) for row in table("counts.csv")]
    study = table("verification/runs.csv")
    tests.append([_verification(rows, study) for rows in grouped(study, lambda row: row["level"])])
    tests.append([_duplicates(pairs)] if (pairs := table("duplicates/pairs.csv")) else [])
    return (SimpleNamespace(outcomes=outcomes) for outcomes in tests if outcomes)


def _outcome(id: object, **figures: float) -> SimpleNamespace:
    return SimpleNamespace(id=str(id), figures=SimpleNamespace(**figures))


def _share(id: object, count: int, n: int) -> SimpleNamespace:
    low = brentq(lambda p: binom.sf(count - 1, n, p) - 0.025, 0, 1) if count else 0
    high = brentq(lambda p: binom.cdf(count, n, p) - 0.025, 0, 1) if count < n else 1
    return _outcome(id, low=100 * low, high=100 * high)


def _agreement(rows: list[Row]) -> SimpleNamespace:
    return _share(rows[0]["level"], sum(row["value"] == row["level"].lower() for row in rows), len(rows))


def _counts(row: Row) -> list[SimpleNamespace]:
    if row["kind"] == "differential":
        return [_share(count, count, int(row["cells"])) for count in (0, 5, 20, 40)]
    return [_cells(count) for count in (10, 100, 400)]


def _cells(count: int) -> SimpleNamespace:
    low = brentq(lambda mean: poisson.sf(count - 1, mean) - 0.025, 1e-9, count)
    return _outcome(count, low=low, high=brentq(lambda mean: poisson.cdf(count, mean) - 0.025, count, 3 * count))


def _duplicates(rows: list[Row]) -> SimpleNamespace:
    """The variance of a pair is half its squared difference."""
    pairs = [(float(row["first"]), float(row["second"])) for row in rows]
    relative = fmean(variance(pair) / fmean(pair) ** 2 for pair in pairs)
    return _outcome("range 1", sd=sqrt(fmean(map(variance, pairs))), cv_percent=100 * sqrt(relative))


def _verification(rows: list[Row], study: list[Row]) -> SimpleNamespace:
    """For runs of one length, with both claims given as SDs."""
    runs = [[float(row["value"]) for row in run] for run in grouped(rows, lambda row: row["run"])]
    k, n, levels = len(runs), len(runs[0]), len({row["level"] for row in study})
    within, between = fmean(map(variance, runs)), n * variance(map(fmean, runs))
    within_lab = sqrt(within + max(between - within, 0) / n)
    claimed_r, claimed_wl = (float(rows[0][f"claimed_{name}"]) for name in ("repeatability", "within_lab"))
    parts = {k - 1: (claimed_r**2 + n * (claimed_wl**2 - claimed_r**2)) / n, k * (n - 1): claimed_r**2 * (n - 1) / n}
    dof = round(sum(parts.values()) ** 2 / sum(part**2 / df for df, part in parts.items()))

    def limit(claim: float, df: int) -> float:
        return claim * sqrt(chi2.ppf(1 - 0.05 / levels, df) / df)

    return _outcome(
        rows[0]["level"],
        ms_within=within,
        ms_between=between,
        repeatability=sqrt(within),
        within_lab=within_lab,
        U=2 * within_lab,
        repeatability_limit=limit(claimed_r, k * (n - 1)),
        within_lab_limit=limit(claimed_wl, dof),
    )
