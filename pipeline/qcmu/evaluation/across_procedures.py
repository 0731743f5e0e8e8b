"""A patient's result beside an earlier one from another procedure of the same test, such as another site's."""

from qcmu.evaluation.profile import profile_of
from qcmu.evaluation.scale import report_factor, report_uncertainty, report_value, result_step
from qcmu.evaluation.shared_controls import offset_at, other_procedures, shared_controls
from qcmu.language.messages import joined, listed, say
from qcmu.metrology.goals import smallest_difference, within
from qcmu.model.errors import UsageError
from qcmu.model.names import name_key
from qcmu.model.query import AcrossProcedures, EnquiryError
from qcmu.model.results import Measurand, Results


def procedure_named(name: str, test: Measurand | None, results: Results) -> Measurand:
    """By its name in full, by its [[procedure]] block's, or by one of its instruments. It may be the test's own."""
    if test is None or not (others := other_procedures(test, results.measurands)):
        raise EnquiryError(say("This test has no other procedure in the same unit."), "previous_from")
    for candidate in (test, *others):
        instruments = (series.instrument for level in candidate.levels for series in level.series)
        if name_key(name) in map(name_key, filter(None, (candidate.name, candidate.procedure, *instruments))):
            return candidate
    known = say("It has {names}.", names=listed(other.name for other in (test, *others)))
    raise EnquiryError(joined(say("This test has no procedure called {name}.", name=name), known), "previous_from")


def compare(
    here: Measurand, there: Measurand, *, value: float, previous: float, k: float, control: str
) -> AcrossProcedures:
    """Patients' samples may differ as the controls do, or not at all. A verdict must hold either way.

    No bias cancels between two procedures, so each result counts with its whole uncertainty.
    """
    try:
        now, before = profile_of(here, control).at(value), profile_of(there, control).at(previous)
    except UsageError as error:
        raise EnquiryError(error.message, "control") from None
    steps = (
        result_step(there.definition, previous) if before.finer_than_results else 0.0,
        result_step(here.definition, value) if now.finer_than_results else 0.0,
    )
    smallest = smallest_difference(u_first=before.u_stated, u_second=now.u_stated, k=k, steps=steps)
    scale, suitable = here.scale, {anchor.id for anchor in profile_of(here, control).fitting()}
    shared = [common for common in shared_controls(here, there) if common.level.id in suitable]
    earlier = scale.value_of(previous)
    difference = scale.value_of(value) - earlier
    offset = offset_at(shared, earlier, proportional=scale.has_cv) if shared else None
    sides = {
        0 if within(value=abs(left), limit=smallest) else 1 if left > 0 else -1
        for left in (difference, difference - (offset or 0.0))
    }
    equivalent = None if offset is None else scale.result_of(earlier + offset)
    return AcrossProcedures(
        measurand=there.name,
        value=previous,
        difference=difference,
        control_offset=offset,
        equivalent=equivalent,
        equivalent_reported=None if equivalent is None else report_value(here.definition, equivalent, k * now.u_stated),
        smallest_difference=smallest,
        smallest_difference_reported=report_uncertainty(here.definition, smallest),
        factor_reported=report_factor(here.definition, smallest),
        changed=None if len(sides) > 1 else sides != {0},
        provisional=before.provisional or before.understated,
        extrapolated=before.extrapolated,
    )
