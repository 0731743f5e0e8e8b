"""From results that a person picked to the rows of exclusions.csv that name them."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcmu.language.messages import say
from qcmu.model.levels import Level, Points
from qcmu.model.results import Measurand, Results, SuggestedExclusion
from qcmu.workflows.editing import FieldFault, RefusedEditError, RowEdit

RELEASED_WARNING = say(
    "Patients' results were released from these runs, so their scatter is part of the uncertainty. "
    "Leaving them out understates U."
)


class PickedResults(NamedTuple):
    """One result, or with no value all of a span of days, in the plain spelling of the exclusions table."""

    measurand: str
    start: str
    end: str
    level: str
    instrument: str
    value: str


def points_shown(points: Points, instrument: str, first: date | None, last: date | None) -> NDArray[np.bool_]:
    """Which of a chart's points are of this instrument, or of any, and lie between these days."""
    days = points.time.astype("datetime64[D]")
    shown = (days >= np.datetime64(first or date.min)) & (days <= np.datetime64(last or date.max))
    if instrument:
        shown &= np.array([name == instrument for name in points.instruments])[points.instrument]
    return shown


def picked_point(measurand: Measurand, level: Level, place: int) -> PickedResults:
    points = level.points
    assert points
    value = measurand.scale.result_of(float(points.value[place]))
    moment, instrument = str(points.time[place]), points.instruments[points.instrument[place]]
    return PickedResults(measurand.name, moment, moment, level.level or "", instrument, f"{value:.14g}")


def picked_span(
    measurand: Measurand, level: Level, instrument: str, first: date, last: date, *, beside: Sequence[Measurand] = ()
) -> list[PickedResults]:
    """One row if the exports name the level as they name no other; else a row for each of its results.

    A test's plain name also stands for its sites that are set apart, so if any is `beside` it, instruments are named.
    """
    assert level.points
    places = np.flatnonzero(points_shown(level.points, instrument, first, last) & level.points.used).tolist()
    others = [other.level for other in measurand.levels if other is not level]
    alone = not measurand.levels_not_evaluated and (level.level not in others if level.level else not others)
    instruments = [instrument]
    if any(other.procedure and other.name.startswith(f"{measurand.name} (") for other in beside):
        instruments = sorted({level.points.instruments[level.points.instrument[place]] for place in places})
        alone = alone and all(instruments)
    if alone and places:
        return [
            PickedResults(measurand.name, str(first), str(last), level.level or "", name, "") for name in instruments
        ]
    return [picked_point(measurand, level, place) for place in places]


def suggested_outliers(results: Results, name: str | None = None) -> Iterator[PickedResults]:
    """The gross outliers of one test, or of all, unless the lab's rule has left them out already."""
    still_in = {
        measurand.name
        for measurand in results.measurands
        if name in (None, measurand.name)
        and any(level.outliers and not level.outliers.excluded for level in measurand.levels)
    }
    for outlier in results.suggested_exclusions:
        if outlier.measurand in still_in:
            yield _picked_outlier(outlier)


def comments_on_outliers(results: Results) -> dict[PickedResults, str]:
    """What the operator wrote beside each, which often says whether patients' results were released."""
    return {_picked_outlier(outlier): outlier.reason.partition(": ")[2] for outlier in results.suggested_exclusions}


def _picked_outlier(outlier: SuggestedExclusion) -> PickedResults:
    moment = outlier.moment.isoformat(timespec="seconds")
    return PickedResults(outlier.measurand, moment, moment, outlier.level, outlier.instrument, f"{outlier.value:.14g}")


def exclusion_rows(picked: Sequence[PickedResults], decision: Mapping[str, str]) -> list[RowEdit]:
    """A new row of exclusions.csv for each of the picked results.

    `decision` has the cells that they share: the reason, who decided, and whether results were released.
    """
    columns = ("measurand", "from", "to", "level", "instrument", "value")
    return [RowEdit({**dict(zip(columns, cells, strict=True)), **decision}) for cells in dict.fromkeys(picked)]


def heed_warning(released: str, *, confirmed: bool) -> None:
    if released == "yes" and not confirmed:
        raise RefusedEditError([FieldFault(None, "confirmed", say("Tick this to exclude them all the same."))])
