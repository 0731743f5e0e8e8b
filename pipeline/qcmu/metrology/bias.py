"""Bias, its uncertainty and its test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtr

from qcmu.metrology.imprecision import Summary, mean_of, merged, pooled_sd, root_mean_square, summarise

MIN_RUNS = 3
ROBUST_MEAN_FACTOR = 1.25
# Stands for infinity in t and in degrees of freedom, which JSON and spreadsheets cannot hold.
VERY_LARGE = 1e6


@dataclass(frozen=True, slots=True, kw_only=True)
class BiasTest:
    mean: float
    by_runs: Summary | None  # of the run means, where u_rep comes from them
    u_rep: float
    bias: float
    u_bias: float
    t: float
    dof: float
    p: float


def bias_uncertainty(*, u_reference: float, u_replicates: float) -> float:
    """Standard uncertainty of a bias estimate (White 2008, Appendix 2)."""
    return math.hypot(u_reference, u_replicates)


def two_tailed_p(*, t: float, dof: float) -> float:
    return float(2 * stdtr(dof, -abs(t)))


def assess_bias(*, runs: Sequence[Sequence[float]], reference: float, u_reference: float) -> BiasTest:
    """White's t-test. Replicates from three or more runs are not independent, so there the run means are tested."""
    by_runs = summarise([mean_of(run) for run in runs]) if len(runs) >= MIN_RUNS else None
    tested = by_runs or summarise([value for run in runs for value in run])
    u_rep = tested.sd / math.sqrt(tested.n)
    u_bias = bias_uncertainty(u_reference=u_reference, u_replicates=u_rep)
    dof = float(tested.n - 1)
    if by_runs:
        # Welch-Satterthwaite, with u_Ref taken as exact.
        dof = min(dof * min(u_bias / u_rep, VERY_LARGE) ** 4, VERY_LARGE) if u_rep else VERY_LARGE
    bias = tested.mean - reference
    t = min(abs(bias) / u_bias, VERY_LARGE) if u_bias else VERY_LARGE * bool(bias)
    p = two_tailed_p(t=t, dof=dof)
    return BiasTest(mean=tested.mean, by_runs=by_runs, u_rep=u_rep, bias=bias, u_bias=u_bias, t=t, dof=dof, p=p)


def within_run_and_lab_sd(*, runs: Sequence[Sequence[float]]) -> tuple[float, float] | None:
    """By one-way analysis of variance, after CLSI EP15. It needs two runs, and replicates within one."""
    parts = [summarise(run) for run in runs]
    whole = merged(parts)
    if len(parts) < 2 or whole.n == len(parts):
        return None
    within = pooled_sd(lots=parts)
    between_square = math.fsum(part.n * (part.mean - whole.mean) ** 2 for part in parts) / (len(parts) - 1)
    per_run = (whole.n - sum(part.n**2 for part in parts) / whole.n) / (len(parts) - 1)
    return within, math.sqrt(within**2 + max(between_square - within**2, 0.0) / per_run)


def consensus_uncertainty(*, sd: float, participants: int, robust: bool) -> float:
    """Standard uncertainty of a value assigned from the participants' results."""
    return (ROBUST_MEAN_FACTOR if robust else 1.0) * sd / math.sqrt(participants)


def nordtest_bias_uncertainty(*, biases: Sequence[float], u_reference: float, u_replicates: float = 0.0) -> float:
    """u(bias), after Nordtest TR 537. Only a single reference material brings its u_replicates."""
    return math.hypot(root_mean_square(biases), u_replicates, u_reference)
