"""A budget file as it was read."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetFile:
    file: str
    name: str
