"""Bottom-up budgets as evaluated."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class BudgetResult:
    name: str
    unit: str | None
    value: float
    value_reported: str
    u_c: float
    k: float
    U: float
    U_reported: str
