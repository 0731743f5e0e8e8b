"""The published limits that qcmu offers. Their tables and sources are in data_samples/published-goals/."""

import csv
from dataclasses import dataclass
from functools import cache

from qcmu.model.known_tests import KnownTest, known_test
from qcmu.model.resources import SAMPLES

FOR_UNCERTAINTY, FOR_TOTAL_ERROR = "braga-panteghini-2021", "clia-2024"


@dataclass(frozen=True, slots=True, kw_only=True)
class PublishedLimit:
    """Numbers are text, as they were printed. With both, the greater counts."""

    analyte: str
    percent: str
    absolute: str
    unit: str  # of the absolute limit
    only_in: str  # the one unit in which the percentage holds, if it does not in all
    source: str


@cache
def published_limits(table: str) -> dict[KnownTest | None, PublishedLimit]:
    with (SAMPLES / "published-goals" / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return {known_test([row["analyte"]]): PublishedLimit(**row) for row in csv.DictReader(file)}
