"""Millions of results, shared among the cores a measurand at a time. The figures do not depend on who works them."""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from qcmu.evaluation.bias.assigning import Assigned
from qcmu.evaluation.levels.context import Run
from qcmu.evaluation.measurand import Evaluated, evaluate_measurand
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.workers import Workers, cores

# Starting a worker takes about as long as evaluating this many rows.
ROWS_A_WORKER = 3_000_000


def helpers_for(rows: int, jobs: int | None) -> Workers:
    """Started at once, so that they are ready by the time that the rows are sorted."""
    count = min((jobs or cores()) - 1, rows // ROWS_A_WORKER)
    helpers = Workers(count, _prepare)
    for _ in range(count):
        helpers.launch()
    return helpers


def evaluate_measurands(
    identities: Sequence[Identity], assigned: Mapping[Identity, Assigned], run: Run, account: Account, helpers: Workers
) -> list[Evaluated]:
    outcomes: list[Evaluated | Callable[[], Evaluated]] = []
    for identity in identities:
        # A second task waits for each helper, so that none is idle while this process works on its own.
        if helpers.under_way < 2 * helpers.count:
            table = run.table.taken(identity.rows)
            alone = replace(identity, rows=np.arange(len(identity.rows)))
            arguments = (alone, assigned[identity], replace(run, table=table), account.taken(identity.rows, table))
            outcomes.append(helpers.start(partial(evaluate_measurand, *arguments), f"evaluating {identity.name}"))
        else:
            outcomes.append(evaluate_measurand(identity, assigned[identity], run, account))
    evaluated = [outcome() if callable(outcome) else outcome for outcome in outcomes]
    for identity, outcome, result in zip(identities, outcomes, evaluated, strict=True):
        if callable(outcome):
            account.leave_out_outliers(identity.rows.take(result.excluded))
    return evaluated


def _prepare() -> None:
    gc.set_threshold(100_000)
