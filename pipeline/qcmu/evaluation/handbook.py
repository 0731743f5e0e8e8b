"""What a clinician needs: the ± for each concentration interval, the smallest real difference, and grey zones."""

import math
from collections.abc import Sequence

from qcmu.evaluation import scale
from qcmu.evaluation.profile import Anchor, Profile
from qcmu.metrology.goals import TWO_SIDED_95, log_normal_change_value, reference_change_value, smallest_difference
from qcmu.model.judgement import ChangeValue, GreyZone, HandbookLine
from qcmu.model.tables import Definition

WORTH_SAYING = 1.25  # times the interval's U


def handbook_lines(
    definition: Definition, anchors: Sequence[Anchor], *, k: float, signed: bool
) -> tuple[HandbookLine, ...]:
    """A line for each interval. A level gets its own where there are none, or where it is of another matrix."""
    profile = Profile(definition, anchors, signed)
    fitting = profile.fitting() if definition.intervals else []
    lines = [_line(profile, _anchor_for(fitting, *interval), interval, k) for interval in definition.intervals]
    alone = sorted((each for each in anchors if each not in fitting), key=lambda each: each.at)
    return (*lines, *(_line(profile, each, None, k) for each in alone))


def grey_zones(definition: Definition, anchors: Sequence[Anchor], *, k: float, signed: bool) -> tuple[GreyZone, ...]:
    profile = Profile(definition, anchors, signed)
    return tuple(grey_zone(profile, limit, k) for limit in definition.decision_limits)


def grey_zone(profile: Profile, limit: float, k: float) -> GreyZone:
    there = profile.at(limit)
    expanded = k * there.u_stated
    low, high = scale.interval_around(profile.definition, limit, expanded)
    low_reported, high_reported = scale.report_interval(profile.definition, limit, expanded)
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
    )


def change_value(profile: Profile, *, at: float, u_imp: float) -> ChangeValue | None:
    """The reference change value, where the lab gives CVI and the measurand has a CV."""
    cvi = profile.definition.cvi
    if cvi is None or profile.signed or at <= 0:
        return None
    cva = math.sqrt(math.expm1((u_imp * math.log(10)) ** 2)) if scale.is_log(profile.definition) else u_imp / at
    rise, fall = log_normal_change_value(cva=cva, cvi=cvi / 100, z=TWO_SIDED_95)
    symmetric = reference_change_value(cva=cva, cvi=cvi / 100, z=TWO_SIDED_95)
    return ChangeValue(
        z=TWO_SIDED_95, cva=100 * cva, cvi=cvi, symmetric=100 * symmetric, rise=100 * rise, fall=100 * fall
    )


def _anchor_for(anchors: Sequence[Anchor], low: float, high: float) -> Anchor:
    """The level inside the interval (the one with the largest U, if several), else the nearest."""
    return min(anchors, key=lambda each: (max(low - each.at, each.at - high, 0.0), -each.u_stated))


def _line(profile: Profile, anchor: Anchor, interval: tuple[float, float] | None, k: float) -> HandbookLine:
    definition, expanded = profile.definition, k * anchor.u_stated
    reported = scale.report_uncertainty(definition, expanded)
    ends = [end for end in interval or () if math.isfinite(end)]
    largest, rising_at = max(
        ((k * profile.in_material(end, anchor.material).u_stated, end) for end in ends), default=(0.0, None)
    )
    rising_to = scale.report_uncertainty(definition, largest) if largest > WORTH_SAYING * expanded else reported
    difference = smallest_difference(u_first=anchor.u_imp, u_second=anchor.u_imp, k=k)
    return HandbookLine(
        low=interval[0] if interval else None,
        high=interval[1] if interval else None,
        at=anchor.at,
        at_reported=scale.report_value(definition, anchor.at, expanded),
        level_id=anchor.id,
        control=profile.control_of(anchor),
        U_stated=expanded,
        U_reported=reported,
        factor_reported=scale.report_factor(definition, expanded),
        rising_to=rising_to if rising_to != reported else None,
        rising_at=rising_at if rising_to != reported else None,
        difference=difference,
        difference_reported=scale.report_uncertainty(definition, difference),
        difference_factor_reported=scale.report_factor(definition, difference),
        change_value=change_value(profile, at=anchor.at, u_imp=anchor.u_imp),
        provisional=anchor.provisional,
    )
