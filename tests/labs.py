"""Small labs for the tests of the evaluation: rows to write, and ways to look into the results."""

import math
import random
import statistics
from datetime import date, timedelta

from support import qcmu, write_lab

PERIOD = "2025-12"


def day(number):
    """Days into 2025, from 0."""
    return (date(2025, 1, 1) + timedelta(days=number)).isoformat()


def qc(values, *, start=None, every=1, measurand="X", **cells):
    """One result every so many days; by default the last is on the period's last day."""
    values = list(values)
    start = 364 - every * (len(values) - 1) if start is None else start
    return [
        {"date": day(start + every * place), "measurand": measurand, "value": value, **cells}
        for place, value in enumerate(values)
    ]


def noise(n, mean=100.0, sd=1.0, *, seed=1, decimals=2):
    rng = random.Random(seed)
    return [round(rng.gauss(mean, sd), decimals) for _ in range(n)]


def exactly(n, mean, sd):
    """An even number of values with this very mean and SD."""
    half = sd * math.sqrt((n - 1) / n)
    return [round(mean + half * (-1) ** place, 10) for place in range(n)]


def crm(values, *, certified=100, U=1, on=300, measurand="X", material="RM", **cells):
    certificate = {"material": material, "certified_value": certified, "certified_U": U, "certified_k": 2}
    return [{"measurand": measurand, **certificate, "date": day(on), "value": value, **cells} for value in values]


def eqa(pairs, *, measurand="X", **cells):
    """Each (assigned, result) is a round, a month after the one before."""
    return [
        {"measurand": measurand, "date": day(20 + 30 * place), "assigned": assigned, "result": result, **cells}
        for place, (assigned, result) in enumerate(pairs)
    ]


def evaluated(folder, files, *arguments, code=0):
    run = qcmu("evaluate", write_lab(folder, files), "--period", PERIOD, "--json", *arguments)
    assert run.code == code, run.err
    return run.json


def levels(results, name=None):
    (measurand,) = [each for each in results["measurands"] if name in (None, each["name"])]
    return measurand["levels"]


def level(results, name=None):
    (only,) = levels(results, name)
    return only


def found(results, code):
    return [each for each in results["findings"] if each["code"] == code]


def pooled(*lots):
    return math.sqrt(sum((len(lot) - 1) * statistics.variance(lot) for lot in lots) / sum(len(lot) - 1 for lot in lots))
