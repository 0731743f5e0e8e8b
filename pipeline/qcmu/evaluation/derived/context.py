"""What calculated results and budgets may know of the month's evaluation, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from qcmu.model.findings import Finding
from qcmu.model.results import Measurand, NotEvaluated
from qcmu.model.settings import Policy
from qcmu.model.tables import Definition, SetAside

Result = TypeVar("Result")
Pairs = tuple[NDArray[np.float64], NDArray[np.float64]]


@dataclass(frozen=True, slots=True, kw_only=True)
class DerivedContext:
    policy: Policy
    names: tuple[str, ...]  # of every test that the lab has, evaluated or not
    # The evaluated measurands of a name or alias: several if procedures or units split the test.
    # Empty if the test has no estimate this month, None if the lab has no such test.
    measurands: Callable[[str], tuple[Measurand, ...] | None]
    definition: Callable[[str], Definition]  # blank if measurands.csv has no such row
    # Results of two measurands from the same control, instrument and run, in SDs from their series' means.
    paired_qc: Callable[[Measurand, Measurand], Pairs]


@dataclass(frozen=True, slots=True, kw_only=True)
class DerivedResults(Generic[Result]):
    """Calculated results or budgets, with those that could not be worked and what was found on the way."""

    results: tuple[Result, ...] = ()
    not_evaluated: tuple[NotEvaluated, ...] = ()
    findings: tuple[Finding, ...] = ()
    set_aside: tuple[SetAside, ...] = ()  # faulty formulas; each becomes a finding and makes the run incomplete

    def __add__(self, other: "DerivedResults[Result]") -> "DerivedResults[Result]":
        return DerivedResults(
            results=self.results + other.results,
            not_evaluated=self.not_evaluated + other.not_evaluated,
            findings=self.findings + other.findings,
            set_aside=self.set_aside + other.set_aside,
        )
