"""A QC level's results, and where their variance lies."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from qcmu.language.messages import say
from qcmu.metrology.daily import Days, by_day
from qcmu.metrology.groups import Flags, Floats, Numbers, Stretches, changes, numbered, parents, sums
from qcmu.metrology.strata import Blocking, Strata, stratify

# By their names in the JSON.
SOURCES_OF_VARIANCE = {
    words.id: words
    for words in (
        say("within days"),
        say("between days"),
        say("within summaries"),
        say("between summaries"),
        say("within and between days"),
        say("between quarters"),
        say("between reagent lots"),
        say("between reagent lots or quarters"),
        say("between instruments"),
        say("within and between instruments"),
    )
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Observations:
    """One level's used results, in any order. With n and sd, each row stands for n results whose mean is value."""

    value: Floats
    day: Numbers  # since 1970
    lot: Numbers  # the pooled control lot: each has its own true mean, which is no error
    instrument: Numbers
    reagent_lot: Numbers  # -1 where it was not recorded
    n: Numbers | Floats | None = None
    sd: Floats | None = None

    def where(self, chosen: Flags) -> "Observations":
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: column[chosen] for name, column in columns.items() if column is not None})

    @cached_property
    def summarised(self) -> bool:
        return self.n is not None and bool((self.n > 1).any())

    @cached_property
    def negligible(self) -> float:
        """A variance no larger than this is the noise of binary arithmetic."""
        return (1e-12 * float(np.abs(self.value).max())) ** 2

    @cached_property
    def strata(self) -> Strata:
        n, squares = self.weights
        return stratify(
            lot=self.lot,
            instrument=self.instrument,
            reagent_lot=self.reagent_lot,
            day=self.day,
            value=self.value,
            n=n,
            squares=squares,
        )

    @cached_property
    def days(self) -> Days:
        """Grouped by series (a control lot on an instrument), with each instrument's series together."""
        if "strata" in vars(self):
            days, new_series = self.strata.days, changes(self.strata.blocks.parent)
            later_blocks = days.groups.starts[~new_series]
            # Unless a series has used two reagent lots side by side, its blocks' days are these.
            if (days.day[later_blocks] > days.day[later_blocks - 1]).all():
                return replace(days, groups=Stretches(days.groups.starts[new_series], len(days.day)))
        n, squares = self.weights
        return by_day(self.instrument, self.lot, day=self.day, value=self.value, n=n, squares=squares)

    @cached_property
    def weights(self) -> tuple[Floats | None, Floats | None]:
        """Each row's count and sum of squares; None where all are single results."""
        if self.n is None or self.sd is None or not self.summarised:
            return None, None
        n = self.n.astype(np.float64)
        return n, np.where(n > 1, (n - 1) * self.sd**2, 0.0)


def variance_components(obs: Observations) -> dict[str, float]:
    """What each source adds to the pooled variance, by nested analysis of variance for unequal groups.

    The parts sum to the pooled variance, unless one came out negative and was set to zero.
    """
    if len(obs.value) == 0:
        return {}
    strata = obs.strata
    days, blocks, series = strata.days, strata.blocks, strata.series
    total = float(series.n.sum())
    total_dof = total - len(strata.lot_n)
    if total_dof < 1:
        return {}

    # Σn²/N over the groups of each larger stratum: how much of a source's variance their means take up.
    day_n2 = days.groups.sums(days.n**2)
    series_day_n2 = sums(blocks.parent, day_n2)
    days_in_blocks = float((day_n2 / blocks.n).sum())
    days_in_series = float((series_day_n2 / series.n).sum())
    days_in_lots = float((sums(series.parent, series_day_n2) / strata.lot_n).sum())
    blocks_in_series = float((blocks.n**2 / series.n[blocks.parent]).sum())

    between_days = float(days.n @ strata.day_deviation**2)
    between_blocks = float(blocks.n @ blocks.deviation**2)
    day_dof, block_dof = len(days.n) - len(blocks.n), len(blocks.n) - len(series.n)
    block_name = _block_name(strata)
    if block_name is None or day_dof == 0:
        between_days, day_dof, block_dof = between_days + between_blocks, day_dof + block_dof, 0
        days_in_blocks = days_in_series

    unit = "summaries" if obs.summarised else "days"
    parts: dict[str, float] = {}
    within = daily = 0.0
    if replicated := total > len(days.n):
        within = float(days.squares.sum()) / (total - len(days.n))
        parts[f"within {unit}"] = within * total_dof
    if day_dof:
        daily = max((between_days - day_dof * within) / (total - days_in_blocks), 0.0)
        parts[f"between {unit}" if replicated else "within and between days"] = daily * (total - days_in_lots)
    explained = within * (len(series.n) - len(strata.lot_n)) + daily * (days_in_series - days_in_lots)
    if block_name and block_dof:
        expected = block_dof * within + daily * (days_in_blocks - days_in_series)
        blockwise = max((between_blocks - expected) / (total - blocks_in_series), 0.0)
        blocks_in_lots = min(_shared_blocks_in_lots(strata), blocks_in_series)
        parts[block_name] = blockwise * (total - blocks_in_lots)
        explained += blockwise * (blocks_in_series - blocks_in_lots)
    if len(series.n) > len(strata.lot_n):
        name = "between instruments" if parts else "within and between instruments"
        parts[name] = max(float(series.n @ series.deviation**2) - explained, 0.0)
    return {name: part / total_dof if part / total_dof > obs.negligible else 0.0 for name, part in parts.items()}


def _block_name(strata: Strata) -> str | None:
    blockings = strata.blockings
    if Blocking.REAGENT_LOTS not in blockings:
        return "between quarters" if Blocking.QUARTERS in blockings else None
    return "between reagent lots or quarters" if Blocking.QUARTERS in blockings else "between reagent lots"


def _shared_blocks_in_lots(strata: Strata) -> float:
    """Σn²/N for reagent lots in control lots. One that is on every instrument does not set them apart."""
    lot = strata.series.parent[strata.blocks.parent]
    pair = numbered(lot, strata.shared)
    return float((sums(pair, strata.blocks.n) ** 2 / strata.lot_n[parents(pair, lot)]).sum())
