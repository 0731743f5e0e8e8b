"""All the checks, over the results of one revision."""

from collections.abc import Iterator

import pandas as pd

from qcmu.evaluation.rechecking import published_methods
from qcmu.evaluation.rechecking.comparison import Part
from qcmu.evaluation.rechecking.from_rows import series_faults
from qcmu.evaluation.rechecking.from_steps import stated_u_faults, step_faults
from qcmu.evaluation.rechecking.stated_figures import shares_and_intervals_faults, stated_faults
from qcmu.language.messages import Message, say
from qcmu.model.plain import Plain
from qcmu.model.series_rows import SeriesRows

# What the arithmetic raises on results that qcmu did not write: a key or a level is missing, or a number is text.
_NOT_AS_WRITTEN = (LookupError, TypeError, ValueError, ArithmeticError, AttributeError, RuntimeError)


def faults_in(stored: Plain, qc: pd.DataFrame, rows: SeriesRows | None) -> list[Message]:
    """Each place where a figure is not what the figures or rows beneath it give. Format 1 stores no `rows`."""
    results = Part("", stored, {})
    faults = _checked(results, _foundation_faults(results, qc, rows))
    for part in results.with_all_inside():
        faults += _checked(part, stated_faults(part, stored["policy"]["coverage_factor"]) if part.record else iter(()))
        faults += _checked(part, step_faults(part))
    return list(dict.fromkeys(faults))


def _foundation_faults(results: Part, qc: pd.DataFrame, rows: SeriesRows | None) -> Iterator[Message]:
    """The faults on the way from the QC rows to each level's U, its shares and its intervals."""
    has_steps = results["format"] > 1
    if rows is not None:
        yield from _checked(results, series_faults(results, qc, rows))
    elif has_steps:
        yield say("inputs.zip does not say which rows went into each series")
    for measurand in results.parts("measurands"):
        for level in measurand.parts("levels"):
            if not has_steps or measurand["method"] in published_methods.METHODS:
                yield from _checked(level, published_methods.level_faults(level))
            if has_steps:
                yield from _checked(level, stated_u_faults(level))
                yield from _checked(level, shares_and_intervals_faults(level))
    for calculated in results.parts("calculated") if has_steps else ():
        for point in calculated.parts("points"):
            yield from _checked(point, stated_u_faults(point))


def _checked(part: Part, check: Iterator[Message]) -> list[Message]:
    faults = []
    try:
        for fault in check:
            faults.append(fault)
    except _NOT_AS_WRITTEN:
        faults.append(say("{place}: a figure that the check needs is missing", place=part.place or "results.json"))
    return faults
