"""What a clinician needs: the ± for each concentration interval, the smallest real difference, and grey zones."""

import math

from qcmu.evaluation.profile import Anchor, Profile
from qcmu.evaluation.scale import report_factor, report_interval, report_uncertainty, report_value, result_step
from qcmu.metrology.goals import CVA, CVA_OF_LOGARITHMS, TWO_SIDED_95, change_values, smallest_difference
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.judgement import ChangeValue, GreyZone, HandbookLine
from qcmu.model.tables import Definition

WORTH_SAYING = 1.25  # times the interval's U


def handbook_lines(profile: Profile, k: float) -> tuple[HandbookLine, ...]:
    """A line for each interval. A level gets its own where there are none, or where it is of another matrix."""
    intervals = profile.definition.intervals
    lines = [_line(profile, anchor, interval, k) for interval in intervals if (anchor := profile.anchor_for(*interval))]
    covered = profile.fitting() if lines else []
    alone = sorted((anchor for anchor in profile.anchors if anchor not in covered), key=lambda anchor: anchor.at)
    return (*lines, *(_line(profile, anchor, None, k) for anchor in alone))


def grey_zones(profile: Profile, k: float) -> tuple[GreyZone, ...]:
    limits = profile.definition.decision_limits
    return tuple(grey_zone(profile, limit, k) for limit in limits if profile.at_if_possible(limit))


def grey_zone(profile: Profile, limit: float, k: float) -> GreyZone:
    there = profile.at(limit)
    expanded = k * there.u_stated
    low, high = profile.scale.interval_around(limit, expanded)
    low_reported, high_reported = report_interval(profile.definition, limit, expanded)
    return GreyZone(
        limit=limit,
        control=there.control,
        U_stated=expanded,
        low=low,
        high=high,
        low_reported=low_reported,
        high_reported=high_reported,
        extrapolated=there.extrapolated,
        provisional=there.provisional,
        understated=there.understated,
    )


def change_value(profile: Profile, *, at: float, u_imp: float) -> ChangeValue | None:
    """The reference change value, where the lab gives CVI and the measurand has a CV."""
    is_blank = any(anchor.near_zero and at <= anchor.at for anchor in profile.anchors)
    if not profile.scale.in_logs and (not profile.scale.has_cv or at <= 0 or is_blank):
        return None
    return worked_change_value(SCRAP, profile.definition, mean=at, u_imp=u_imp)


def worked_change_value(sheet: Worksheet, definition: Definition, *, mean: float, u_imp: float) -> ChangeValue | None:
    if definition.cvi is None:
        return None
    cva = sheet.step(CVA_OF_LOGARITHMS if definition.scale.in_logs else CVA, u_Imp=u_imp, mean=mean)
    cvi = sheet.stored(definition.cvi, "/definition/cvi")
    symmetric, rise, fall = change_values(cva=cva, cvi=cvi, z=TWO_SIDED_95, sheet=sheet)
    return ChangeValue(z=TWO_SIDED_95, cva=cva, cvi=cvi, symmetric=symmetric, rise=rise, fall=fall)


def _line(profile: Profile, anchor: Anchor, interval: tuple[float, float] | None, k: float) -> HandbookLine:
    definition, expanded = profile.definition, k * anchor.u_stated
    reported = report_uncertainty(definition, expanded)
    ends = [end for end in interval or () if math.isfinite(end)]
    at_ends = [(k * found.u_stated, end) for end in ends if (found := profile.at_if_possible(end, anchor.material))]
    largest, rising_at = max(at_ends, default=(0.0, None))
    rising_to = report_uncertainty(definition, largest) if largest > WORTH_SAYING * expanded else reported
    step = result_step(definition, anchor.at) if anchor.finer_than_results else 0.0
    difference = smallest_difference(u_first=anchor.u_imp, u_second=anchor.u_imp, k=k, steps=(step, step))
    return HandbookLine(
        low=interval[0] if interval else None,
        high=interval[1] if interval else None,
        at=anchor.at,
        at_reported=report_value(definition, anchor.at, expanded),
        level_id=anchor.id,
        control=profile.control_of(anchor),
        U_stated=expanded,
        U_reported=reported,
        factor_reported=report_factor(definition, expanded),
        rising_to=rising_to if rising_to != reported else None,
        rising_at=rising_at if rising_to != reported else None,
        difference=difference,
        difference_reported=report_uncertainty(definition, difference),
        difference_factor_reported=report_factor(definition, difference),
        change_value=change_value(profile, at=anchor.at, u_imp=anchor.u_imp),
        provisional=anchor.provisional,
        understated=anchor.understated,
        from_formula=anchor not in profile.anchors,
    )
