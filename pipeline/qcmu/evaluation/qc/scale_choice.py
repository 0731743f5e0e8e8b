"""Which scale a measurand's QC is worked on, and when the lab must be asked to declare it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from qcmu.language.messages import Message, joined, say
from qcmu.metrology.groups import Floats
from qcmu.model.figures import typed_figure
from qcmu.model.scales import LARGEST_LOGARITHM, Scale
from qcmu.model.tables import Definition

_SAYS_LOG = re.compile(r"log|\blg(?![a-z])", re.IGNORECASE)
_COPIES = r"(?:c[oó]pi|kopi|(?<![a-z])(?:[ck]op|cps?|c)\.?(?= ?/))"
_SAYS_COPIES = re.compile(_COPIES, re.IGNORECASE)
_COPIES_A_ML = re.compile(rf"{_COPIES}.*ml", re.IGNORECASE)
_BASE_EXCESS = re.compile(
    r"base\W*(?:excess|deficit)|basen(?:abweichung|überschuss|exzess)|exc\w+ de bases?|\b[acs]?be(?:ecf|b)?\b",
    re.IGNORECASE,
)
NEARLY_ALL = 0.95  # of the results: a few may be slips
NOISE = 2  # SDs: a level whose mean is nearer to zero than this may be a blank
NEGLIGIBLE = 0.02  # of the highest level's mean: a blank may read so far below zero
DECADE = 10


def fitted_to_results(definition: Definition, results: Floats) -> Definition:
    """Results that are plainly logarithms are not logged again, and their unit says what they are."""
    unit = definition.unit
    suspect = definition.scale.takes_logs and (_SAYS_LOG.search(unit) or _COPIES_A_ML.search(unit))
    if suspect and _nearly_all(results, -LARGEST_LOGARITHM, LARGEST_LOGARITHM):
        definition = replace(definition, scale=Scale.LOGGED, scale_declared=False)
    if definition.scale is Scale.LOGGED and not _SAYS_LOG.search(unit):
        return replace(definition, unit=Scale.LOG10.unit_of(unit))
    return definition


def scale_of(definition: Definition, levels: Sequence[Floats]) -> Scale:
    """From each level's sound results. Negative ones make a linear test signed, unless they are a blank's noise."""
    if definition.scale is not Scale.LINEAR or not any((results < 0).any() for results in levels):
        return definition.scale
    summaries = [(float(results.mean()), float(results.std())) for results in levels if len(results)]
    highest = max(mean for mean, _ in summaries)
    below_zero = any(-mean > max(NOISE * sd, NEGLIGIBLE * highest) for mean, sd in summaries)
    only_about_zero = not definition.scale_declared and all(mean <= NOISE * sd for mean, sd in summaries)
    by_name = _BASE_EXCESS.search(f"{definition.measurand}; {definition.component}")
    return Scale.SIGNED if below_zero or only_about_zero or by_name else Scale.LINEAR


def scale_question(definition: Definition, levels: Sequence[tuple[Message, Floats]]) -> Message | None:
    """What puts the scale in doubt, from each level's title and sound results on that scale."""
    scale, unit = definition.scale, definition.unit
    if scale.in_logs:
        return _about_logarithms(definition, np.concatenate([np.empty(0), *(results for _, results in levels)]))
    if definition.scale_declared:
        return None
    if _SAYS_LOG.search(unit) or _SAYS_COPIES.search(unit):
        seen: Message | None = say("Its unit is {unit}, and no scale is declared.", unit=unit)
    else:
        seen = next(_spanning_a_decade(levels), None)
    return seen and joined(seen, say("Meanwhile its results are worked as they stand."))


def _about_logarithms(definition: Definition, values: Floats) -> Message | None:
    if not definition.scale_declared and definition.scale is Scale.LOGGED:
        return say("Its scale is log10, but its results are logarithms already, so they were not logged again.")
    if definition.scale.takes_logs and _nearly_all(values, 0, np.log10(LARGEST_LOGARITHM)):
        return say(
            "Its scale is log10, but its results lie between 1 and {most}. If they are logarithms already, U is far "
            "too small. If not, the linear scale will do.",
            most=LARGEST_LOGARITHM,
        )
    if len(values) and not _nearly_all(values, -np.inf, LARGEST_LOGARITHM):
        return say("Its scale is logged, but its results are too large to be logarithms.")
    return None


def _spanning_a_decade(levels: Sequence[tuple[Message, Floats]]) -> Iterator[Message]:
    for title, results in levels:
        if len(results) and 0 < DECADE * (low := float(results.min())) <= (high := float(results.max())):
            yield say(
                "{level}: its results run from {low} to {high}, and no scale is declared.",
                level=title,
                low=typed_figure(low),
                high=typed_figure(high),
            )


def _nearly_all(values: Floats, low: float, high: float) -> bool:
    known = values[~np.isnan(values)]
    return bool(len(known) and np.mean((low <= known) & (known <= high)) >= NEARLY_ALL)
