"""Precision from replicates in several runs, and its verification against a claim (CLSI EP15-A3, at second hand)."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import chdtri

from qcmu.language.messages import Message, Number, say, verbatim
from qcmu.metrology.equations import Equation, Unit
from qcmu.metrology.working import Worksheet

ALPHA = 0.05  # for all of a study's levels together
CLAIMS = {"repeatability": say("Repeatability"), "within_lab": say("Within-laboratory SD")}
_EP15 = "CLSI EP15-A3"


def _equation(id: str, symbol: str, formula: str | None, label: Message, unit: Unit = "spread") -> Equation:
    return Equation(id, symbol, formula, label, _EP15, "imprecision", unit, f"figures/{id}")


RUN_MEAN = Equation("run_mean", "x", "Σ(y) / m", say("Mean of a run"), _EP15, "imprecision", "mean", detail=True)
RUN_SQUARES = RUN_MEAN.but(
    id="run_squares", symbol="S", formula="Σ((y - x)^2)", label=say("Squared deviations within a run"), unit="number"
)
MEAN = _equation("mean", "mean", "Σ(n * x) / N", say("Mean"), "mean")
MS_WITHIN = _equation("ms_within", "MS_within", "Σ(S) / (N - m)", say("Mean square within runs"), "number")
MS_BETWEEN = _equation(
    "ms_between", "MS_between", "Σ(n * (x - mean)^2) / (m - 1)", say("Mean square between runs"), "number"
)
PER_RUN = _equation("n_0", "n_0", "(N - Σ(n^2) / N) / (m - 1)", say("Results in a run"), "number")
REPEATABILITY = _equation("repeatability", "s_r", "sqrt(MS_within)", say("Repeatability"))
BETWEEN_RUNS = _equation(
    "between_runs", "s_between", "sqrt(max(MS_between - MS_within, 0) / n_0)", say("SD between runs")
)
WITHIN_LAB = _equation("within_lab", "s_WL", "sqrt(s_r^2 + s_between^2)", say("Within-laboratory SD"))

CLAIM = _equation("claim", "claim", "claim", say("The maker's claim, as an SD"))
DOF = _equation("dof", "df", "N - runs", say("Degrees of freedom"), "count")
# Satterthwaite's, for the mean squares that the ratio of the two claims implies. EP15's table has it rounded.
WITHIN_LAB_DOF = _equation(
    "dof",
    "df",
    "(n_0 * ratio^2)^2 / ((1 + n_0 * (ratio^2 - 1))^2 / (runs - 1) + (n_0 - 1)^2 / (N - runs))",
    say("Degrees of freedom"),
    "number",
)
RATIO = _equation("ratio", "ratio", "max(WL / r, 1)", say("Ratio to repeatability"), "number")
CHI_SQUARED = _equation("chi_squared", "chi2", None, verbatim("χ²"), "number")
LIMIT = _equation("limit", "UVL", "claim * sqrt(chi2 / df)", say("Upper verification limit"))
JUDGED = _equation("judged", "s", "s", say("Against the verification limit")).but(states=None)


class Precision(NamedTuple):
    n: int
    runs: int
    per_run: float
    mean: float
    repeatability: float
    within_lab: float


def precision_of(sheet: Worksheet, runs: Sequence[Sequence[float]]) -> Precision:
    """One-way analysis of variance. It needs two runs, and more results than runs."""
    counts = [len(run) for run in runs]
    means = [sheet.step(RUN_MEAN, place, y=list(run)) for place, run in enumerate(runs)]
    squares = [sheet.step(RUN_SQUARES, place, y=list(run), x=means[place]) for place, run in enumerate(runs)]
    total = sum(counts)
    mean = sheet.step(MEAN, n=counts, x=means, N=total)
    within = sheet.step(MS_WITHIN, S=squares, N=total)
    between = sheet.step(MS_BETWEEN, n=counts, x=means, mean=mean)
    per_run = sheet.step(PER_RUN.but(detail=statistics.pvariance(counts) == 0), n=counts, N=total)
    repeatability = sheet.step(REPEATABILITY, MS_within=within)
    of_runs = sheet.step(BETWEEN_RUNS, MS_between=between, MS_within=within, n_0=per_run)
    within_lab = sheet.step(WITHIN_LAB, s_r=repeatability, s_between=of_runs)
    return Precision(total, len(runs), per_run, mean, repeatability, within_lab)


def for_claim(equation: Equation, name: str) -> Equation:
    """The steps are worked for each claim, under its name."""
    label = say("{label}: {text}", label=CLAIMS[name], text=equation.label)
    states = equation.states and f"figures/{name}_{equation.id}"
    return equation.but(id=f"{equation.id}_{name}", label=label, states=states)


def within_lab_dof(sheet: Worksheet, found: Precision, *, within_lab: float, repeatability: float) -> int:
    """From the two claims; or from the study's own two SDs, where only the one is claimed."""
    if repeatability:
        ratio = sheet.step(for_claim(RATIO, "within_lab"), WL=within_lab, r=repeatability)
        inputs = {"n_0": found.per_run, "ratio": ratio, "runs": found.runs, "N": found.n}
        return round(sheet.work(for_claim(WITHIN_LAB_DOF, "within_lab"), inputs))
    return found.runs - 1


def verification_limit(sheet: Worksheet, name: str, *, claim: float, dof: int, levels: int) -> float:
    """The largest SD that chance explains if the claim is true."""
    alpha = ALPHA / levels
    label = say("χ² at α = {alpha}/{levels}", alpha=Number(str(ALPHA)), levels=levels)
    chi_squared = sheet.note(
        for_claim(CHI_SQUARED.but(label=label), name), float(chdtri(dof, alpha)), alpha=alpha, df=dof
    )
    return sheet.step(for_claim(LIMIT, name), claim=claim, chi2=chi_squared, df=dof)
