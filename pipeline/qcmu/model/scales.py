"""The scale that a measurand is evaluated on."""

import math
from enum import StrEnum

LARGEST_LOGARITHM = 12  # no laboratory's result is 10^12, so a larger number is not one's logarithm


class Scale(StrEnum):
    """As measurands.csv declares it. A result is what the lab reports; means and uncertainties are on the scale."""

    LINEAR = "linear"  # zero means none of it, as for a concentration
    SIGNED = "signed"  # zero is only a place on the scale, as for base excess
    LOG10 = "log10"  # worked on the results' logarithms
    LOGGED = "logged"  # the results are logarithms already

    @property
    def has_cv(self) -> bool:
        """An uncertainty or a bias can be a percentage of the mean."""
        return self is Scale.LINEAR

    @property
    def in_logs(self) -> bool:
        """Means and uncertainties are in log10 units."""
        return self in (Scale.LOG10, Scale.LOGGED)

    @property
    def takes_logs(self) -> bool:
        """A result must be above zero, and is logged before it is used."""
        return self is Scale.LOG10

    def or_signed(self, signed: bool) -> "Scale":
        """A linear scale gives way to results that show it to be signed."""
        return Scale.SIGNED if signed and self is Scale.LINEAR else self

    def value_of(self, result: float) -> float:
        return math.log10(result) if self.takes_logs else result

    def result_of(self, value: float) -> float:
        return float(10**value) if self.takes_logs else value

    def unit_of(self, unit: str | None) -> str:
        """The unit of means and uncertainties, from that of the results."""
        return f"log10 {unit or ''}".strip() if self.takes_logs else unit or ""

    def interval_around(self, result: float, expanded: float) -> tuple[float, float]:
        if self.takes_logs:
            return result / 10**expanded, result * 10**expanded
        return result - expanded, result + expanded

    def change_percent(self, previous: float, result: float) -> float | None:
        """Of the quantity itself. None where a percentage means nothing."""
        if self is Scale.LOGGED:
            return float(100 * (10 ** (result - previous) - 1))
        return 100 * (result - previous) / previous if previous > 0 and self is not Scale.SIGNED else None
