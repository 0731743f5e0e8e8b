"""One patient result beside the figures of an issued report."""

from collections.abc import Mapping
from typing import Any

from qcmu.evaluation import scale
from qcmu.evaluation.handbook import change_value, grey_zone
from qcmu.evaluation.profile import Anchor, Profile
from qcmu.evaluation.words import listed
from qcmu.metrology.goals import smallest_difference, within
from qcmu.model.errors import InputError, UsageError
from qcmu.model.names import name_key, nearest
from qcmu.model.query import BesideLimit, QueryAnswer, SincePrevious
from qcmu.model.tables import Definition

Plain = Mapping[str, Any]  # in the form of results.json


def answer_query(
    results: Plain,
    *,
    revision: str,
    approved: bool,
    name: str,
    value: float,
    previous: float | None,
    limit: float | None,
    control: str,
) -> QueryAnswer:
    profile, k = _profile(_find(results, name, revision), control), results["policy"]["coverage_factor"]
    definition = profile.definition
    for each in (value, previous, limit):
        if each is not None and each <= 0 and scale.is_log(definition):
            raise UsageError(f"{definition.measurand} is on the log scale. Give a concentration above zero.")
    here = profile.at(value)
    expanded = k * here.u_stated
    return QueryAnswer(
        revision=revision,
        approved=approved,
        period=results["period"],
        notice=results["laboratory"]["notice"],
        measurand=definition.measurand,
        unit=definition.unit or None,
        control=here.control,
        value=value,
        u=here.u_stated,
        u_imp=here.u_imp,
        k=k,
        U=expanded,
        U_stated=expanded,
        U_reported=scale.report_uncertainty(definition, expanded),
        factor_reported=scale.report_factor(definition, expanded),
        interval=scale.interval_around(definition, value, expanded),
        interval_reported=scale.report_interval(definition, value, expanded),
        extrapolated=here.extrapolated,
        provisional=here.provisional or (previous is not None and profile.at(previous).provisional),
        previous=None if previous is None else _since(profile, previous, value, k),
        limit=None if limit is None else _beside(profile, limit, value, k),
        decision_limits=tuple(_beside(profile, each, value, k) for each in definition.decision_limits),
    )


def _find(results: Plain, name: str, revision: str) -> Plain:
    key, everything = name_key(name), [*results["measurands"], *results["calculated"]]
    found: list[Plain] = [each for each in everything if name_key(each["name"]) == key] or [
        each for each in everything if key in map(name_key, (*each["definition"]["aliases"], _test_of(each)))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(f"{name} could be {listed([each['name'] for each in found])}. Name one of them in full.")
    for gap in results["not_evaluated"]:
        if name_key(gap["name"]) == key:
            raise InputError(f"{gap['name']} is not evaluated in {revision}: {gap['reason']}")
    names = [each["name"] for each in everything]
    near = nearest(name, names)
    remedy = f"Did you mean {near}?" if near else f"It has {listed(names)}."
    raise InputError(f"{revision} has no measurand called {name}. {remedy}")


def _test_of(result: Plain) -> str:
    """Its name without the procedure or unit that set it apart. Any other bracket makes another test."""
    procedure, unit = result.get("procedure"), result["unit"] or "no unit"
    suffixes = (f" ({each})" for each in (f"{procedure}, {unit}", procedure, unit) if each)
    return min((str(result["name"]).removesuffix(each) for each in suffixes), key=len)


def _profile(result: Plain, control: str) -> Profile:
    stored = result["definition"]
    definition = Definition(
        measurand=result["name"],
        decision_limits=tuple(stored["decision_limits"]),
        **{cell: stored[cell] for cell in ("unit", "decimals", "system", "scale", "cvi")},
    )
    anchors = [
        Anchor(
            each["id"],
            scale.concentration_of(definition, each["mean"]),
            each["U_stated"] / each["k"],
            each["u_imp"],
            each["provisional"],
            each["material"],
            each["control"] or "",
        )
        for each in result.get("levels", ())
    ] + [
        Anchor(each["id"], each["value"], each["u_c"], each["u_imp"], each["provisional"])
        for each in result.get("points", ())
    ]
    return Profile(definition, anchors, result["signed"], control)


def _since(profile: Profile, previous: float, value: float, k: float) -> SincePrevious:
    definition, before = profile.definition, profile.at(previous)
    smallest = smallest_difference(u_first=before.u_imp, u_second=profile.at(value).u_imp, k=k)
    difference = scale.on_scale(definition, value) - scale.on_scale(definition, previous)
    percent = 100 * (value - previous) / previous if previous > 0 and not profile.signed else None
    expected = change_value(profile, at=previous, u_imp=before.u_imp)
    return SincePrevious(
        value=previous,
        difference=difference,
        smallest_difference=smallest,
        smallest_difference_reported=scale.report_uncertainty(definition, smallest),
        factor_reported=scale.report_factor(definition, smallest),
        changed=not within(value=abs(difference), limit=smallest),
        change_percent=percent,
        change_value=expected,
        beyond_change_value=None
        if expected is None or percent is None
        else not expected.fall <= percent <= expected.rise,
    )


def _beside(profile: Profile, limit: float, value: float, k: float) -> BesideLimit:
    zone = grey_zone(profile, limit, k)
    return BesideLimit(
        limit=limit,
        verdict="above" if value > zone.high else "below" if value < zone.low else "grey_zone",
        grey_zone=zone,
    )
