"""The demo lab's examinations that have no numeric QC, and its duplicates. All of it is simulated."""

from collections.abc import Iterator
from datetime import date, timedelta

from samples.common import Row, as_csv, draws, normal
from samples.demo_menu import DAYS

WEAK_LINE = date(2026, 4, 13)


def files() -> dict[str, bytes]:
    counts = [
        {"measurand": "CSF leukocytes", "kind": "chamber", "cells": "", "factor": 0.3125, "unit": "/µL"},
        {"measurand": "Eosinophils on a smear", "kind": "differential", "cells": 100, "factor": "", "unit": "%"},
    ]
    return {
        "qc/rapid-tests/malaria.csv": as_csv(list(_malaria())),
        "counts.csv": as_csv(counts),
        "duplicates/pairs.csv": as_csv([*_sedimentation(), *_sodium()]),
        "verification/runs.csv": as_csv(list(_ferritin())),
    }


def _malaria() -> Iterator[Row]:
    """On Mondays."""
    for day in (day for day in DAYS if day.weekday() == 0 and day.year == 2026):
        row: Row = {"date": day, "measurand": "Malaria antigen"}
        weak = {"value": "borderline", "comment": "Faint line; the kit was replaced"} if day == WEAK_LINE else {}
        yield row | {"level": "Positive control", "value": "POS", "comment": ""} | weak
        yield row | {"level": "Negative control", "value": "NEG"}


def _sedimentation() -> Iterator[Row]:
    for week in range(24):
        chance = draws("ESR", week)
        true = 8 * 12 ** chance.random()
        first, second = (round(true * (1 + 0.07 * normal(chance))) for _ in range(2))
        yield {"measurand": "ESR", "date": date(2026, 6, 2) + timedelta(weeks=week), "first": first, "second": second}


def _sodium() -> Iterator[Row]:
    for week in range(30):
        chance = draws("Sodium pairs", week)
        true = 138 + 5 * normal(chance)
        first, second = (round(true + 0.6 * normal(chance)) for _ in range(2))
        day = date(2026, 4, 7) + timedelta(weeks=week)
        yield {"measurand": "Sodium", "date": day, "first": first, "second": second}


def _ferritin() -> Iterator[Row]:
    for level, (mean, repeatability, within_lab) in enumerate([(25, 3.0, 4.5), (300, 2.0, 3.5)], 1):
        claims = {"claimed_repeatability": f"{repeatability}%", "claimed_within_lab": f"{within_lab}%"}
        for run in range(1, 6):
            chance = draws("Ferritin", level, run)
            of_run = 1 + 0.02 * normal(chance)
            for replicate in range(5):
                value = mean * (of_run + repeatability / 110 * normal(chance))
                row = {"measurand": "Ferritin", "level": level, "run": run, "date": date(2026, 11, 15 + run)}
                yield row | {"value": f"{value:.1f}"} | (claims if (run, replicate) == (1, 0) else {})
