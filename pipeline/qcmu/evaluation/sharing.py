"""Who works each measurand: this process, another core, or an earlier evaluation. The figures do not depend on it."""

import hashlib
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from qcmu.evaluation.bias.assigning import MeasurandRows
from qcmu.evaluation.levels.context import Run
from qcmu.evaluation.measurand import MeasurandEvaluation, evaluate_measurand
from qcmu.evaluation.qc.account import Account
from qcmu.evaluation.qc.catalogue import Identity
from qcmu.language.messages import say
from qcmu.workers import Pickler, Workers, cores

# A worker pays for its start with this many rows.
ROWS_A_WORKER = 3_000_000
ROWS_A_RECORD = 15_000  # what a test's workings, trend and charts add


@contextmanager
def helpers_for(rows: int, records: int, jobs: int | Workers | None) -> Iterator[Workers]:
    """As many of these workers, or of new ones, as the work is worth. They start while the rows are sorted."""
    with nullcontext(jobs) if isinstance(jobs, Workers) else Workers(jobs or cores(), _get_ready) as helpers:
        most = helpers.count
        helpers.count = min(most - 1, (rows + records * ROWS_A_RECORD) // ROWS_A_WORKER)
        try:
            helpers.launch(up_to=helpers.count)
            yield helpers
        finally:
            helpers.count = most


def evaluate_measurands(
    identities: Sequence[Identity],
    assigned: Mapping[Identity, MeasurandRows],
    run: Run,
    account: Account,
    helpers: Workers,
) -> list[MeasurandEvaluation]:
    outcomes: list[MeasurandEvaluation | Callable[[], MeasurandEvaluation]] = []
    for identity in identities:
        # A second task waits for each helper, so that none is idle while this process works on its own.
        if helpers.under_way < 2 * helpers.count:
            task = _task(identity, assigned[identity], run, account)
            outcomes.append(helpers.start(task, say("evaluating {name}", name=identity.name)))
        else:
            outcomes.append(evaluate_measurand(identity, assigned[identity], run, account))
    evaluated = [outcome() if callable(outcome) else outcome for outcome in outcomes]
    for identity, outcome, result in zip(identities, outcomes, evaluated, strict=True):
        if callable(outcome):
            account.leave_out_outliers(identity.rows.take(result.excluded))
    return evaluated


class Remembered:
    """The measurands evaluated lately, each under the hash of the whole task that a worker would be sent for it.

    A task holds all that its evaluation can see, so no input, present or future, can change without changing the key.
    """

    _KEPT_FOR_EACH = 3  # another period or two, and some trials

    def __init__(self) -> None:
        self._evaluated: dict[bytes, MeasurandEvaluation] = {}  # the latest used comes last
        # Making and hashing every task is slow. While the whole table stays the same, what it is made from will do.
        self._keys: dict[bytes, bytes] = {}

    def evaluate(
        self, identities: Sequence[Identity], assigned: Mapping[Identity, MeasurandRows], run: Run, account: Account
    ) -> list[MeasurandEvaluation]:
        outcomes, whole, known, self._keys = [], _hash_of(run), self._keys, {}
        for identity in identities:
            made_from = _hash_of((whole, identity, assigned[identity], account.rules_of(identity.rows)))
            if (key := known.get(made_from, b"")) in self._evaluated:
                outcome = self._evaluated.pop(key)
            else:
                key = _hash_of(task := _task(identity, assigned[identity], run, account))
                outcome = self._evaluated.pop(key) if key in self._evaluated else task()
            self._keys[made_from], self._evaluated[key] = key, outcome
            account.leave_out_outliers(identity.rows.take(outcome.excluded))
            outcomes.append(outcome)
        for key in list(self._evaluated)[: -self._KEPT_FOR_EACH * len(identities)]:
            del self._evaluated[key]
        return outcomes


def _task(identity: Identity, assigned: MeasurandRows, run: Run, account: Account) -> Callable[[], MeasurandEvaluation]:
    """The evaluation of one measurand, with its own rows and nothing of the others'."""
    table = run.table.taken(identity.rows)
    alone = replace(identity, rows=np.arange(len(identity.rows)))
    return partial(evaluate_measurand, alone, assigned, replace(run, table=table), account.taken(identity.rows, table))


def _hash_of(task: object) -> bytes:
    digest = hashlib.sha256()
    pickler = Pickler(SimpleNamespace(write=digest.update), pickle.HIGHEST_PROTOCOL)
    pickler.fast = True  # equal values give equal bytes, whether or not they are one object
    pickler.dump(task)
    return digest.digest()


def _get_ready() -> None:
    """To be sent this is to import all that an evaluation needs."""
