"""One patient result beside the figures of an issued report."""

import math
import re
from dataclasses import replace
from typing import Literal

from qcmu.evaluation import across_procedures, scale
from qcmu.evaluation.derived.at_any_value import calculated_profile
from qcmu.evaluation.handbook import change_value, grey_zone, grey_zones
from qcmu.evaluation.kinds.assessing import replies, takes_numbers
from qcmu.evaluation.kinds.interface import Asked
from qcmu.evaluation.measuring_interval import is_outside
from qcmu.evaluation.profile import NoSuchResultError, Profile, profile_of
from qcmu.language.messages import joined, listed, say
from qcmu.metrology.goals import smallest_difference, within
from qcmu.metrology.rounding import decimals_of, fixed
from qcmu.metrology.typed_numbers import BOUND, NumberError, read_number
from qcmu.model.assessments import Assessment
from qcmu.model.calculated import CalculatedResult
from qcmu.model.errors import UsageError
from qcmu.model.judgement import GreyZone
from qcmu.model.names import bare_name, name_key, nearest, unit_key
from qcmu.model.query import (
    AcrossProcedures,
    AnyAnswer,
    AssessedAnswer,
    BesideLimit,
    Enquiry,
    EnquiryError,
    QueryAnswer,
    SincePrevious,
    UnknownTestError,
)
from qcmu.model.results import Measurand, Results
from qcmu.model.scales import LARGEST_LOGARITHM, Scale

Test = Measurand | CalculatedResult

_MORE_DIGITS = 6  # at most, to tell two figures apart


def names_to_ask(results: Results) -> list[str]:
    """The tests that a clinician can ask about."""
    return sorted((test.name for test in _tests(results)), key=name_key)


def name_asked(results: Results, typed: str, revision: str) -> str:
    """The full name of the test that is meant. Raises UnknownTestError."""
    return _find(results, typed, revision).name


def answer_query(
    results: Results, enquiry: Enquiry, *, revision: str, approved: bool, superseded_by: str | None = None
) -> AnyAnswer:
    test = _find(results, enquiry.test, revision)
    assessments = results.assessments_by_test().get(test.name, ())
    if isinstance(test, Assessment):
        value = _assessed_value(enquiry) if takes_numbers(assessments) else None
        return AssessedAnswer(
            revision=revision,
            approved=approved,
            superseded_by=superseded_by,
            period=results.period,
            notice=results.laboratory.notice,
            measurand=test.name,
            unit=test.unit,
            value=value,
            not_compared=enquiry.previous is not None or enquiry.limit is not None,
            assessments=replies(assessments, Asked(value=value, k=results.policy.coverage_factor), alone=True),
        )
    profile, k = _profile(test, results, enquiry.control), results.policy.coverage_factor
    definition, unit = profile.definition, test.unit or None
    if BOUND.match(enquiry.value):
        raise EnquiryError(say("A result of {result} has no interval. Give a number.", result=enquiry.value), "value")
    value = _concentration(enquiry, "value", profile)
    across = _across(enquiry, test, results, value) if enquiry.previous_from else None
    previous = None if enquiry.previous is None or across else _since(enquiry, profile, unit, value, k)
    limit = None if enquiry.limit is None else _concentration(enquiry, "limit", profile)
    here = profile.at(value)
    used = [here, profile.at(previous.value)] if previous else [here]
    expanded = k * here.u_stated
    return QueryAnswer(
        revision=revision,
        approved=approved,
        superseded_by=superseded_by,
        period=results.period,
        notice=results.laboratory.notice,
        measurand=definition.measurand,
        unit=unit,
        control=here.control,
        value=value,
        u=here.u_stated,
        u_imp=here.u_imp,
        k=k,
        U=expanded,
        U_stated=expanded,
        U_reported=scale.report_uncertainty(definition, expanded),
        factor_reported=scale.report_factor(definition, expanded),
        interval=profile.scale.interval_around(value, expanded),
        interval_reported=scale.report_interval(definition, value, expanded),
        extrapolated=here.extrapolated,
        provisional=any(found.provisional for found in used),
        understated=any(found.understated for found in used),
        measuring_interval=definition.measuring_interval or None,
        outside_measuring_interval=is_outside(definition, unit, value),
        assumed_inputs=here.inputs,
        previous=previous,
        limit=None if limit is None else _beside(profile, grey_zone(profile, limit, k), value, expanded),
        decision_limits=tuple(_beside(profile, zone, value, expanded) for zone in grey_zones(profile, k)),
        assessments=replies(
            assessments,
            Asked(
                value=value,
                previous=previous.value if previous else None,
                limit=limit,
                k=k,
                interval=_widest_interval(profile, value, expanded),
                procedure_named=bool(enquiry.previous_from),
            ),
            alone=False,
        ),
        across_procedures=across,
    )


def _across(enquiry: Enquiry, test: Test, results: Results, value: float) -> AcrossProcedures | None:
    """The comparison with a previous result from another procedure. None if it is from the same one."""
    here = test if isinstance(test, Measurand) else None
    there = across_procedures.procedure_named(enquiry.previous_from, here, results)
    if enquiry.previous is None:
        raise EnquiryError(say("Give the previous result too."), "previous")
    if here is None or there is here:
        return None
    if BOUND.match(enquiry.previous):
        problem = say("A result of {result} has no interval. Give a number.", result=enquiry.previous)
        raise EnquiryError(problem, "previous")
    previous, k = _concentration(enquiry, "previous", profile_of(there)), results.policy.coverage_factor
    return across_procedures.compare(here, there, value=value, previous=previous, k=k, control=enquiry.control)


def _assessed_value(enquiry: Enquiry) -> float:
    try:
        return read_number(enquiry.value.removesuffix("%").strip(), decimal_commas=enquiry.decimal_commas)
    except NumberError as error:
        raise EnquiryError(error.message, "value") from None


def _without_unit(typed: str, unit: str, field: str) -> str:
    """A result may be typed as it is reported, with the test's own unit."""
    parts = re.fullmatch(r"(.*?\d(?:[eE][-+]?\d+)?)(?:\s+|(?=%|[^\W\deE]))(\S.*)", typed.strip()[:100])
    if not (parts and unit):
        return typed
    if unit_key(parts[2]) == unit_key(unit):
        return parts[1]
    if re.search("[/%]", parts[2]):
        raise EnquiryError(say("Give the result in {unit}.", unit=unit), field)
    return typed


def _concentration(enquiry: Enquiry, field: str, profile: Profile) -> float:
    typed = _without_unit(getattr(enquiry, field), profile.definition.unit, field)
    try:
        number = read_number(
            BOUND.sub("", typed) if field == "previous" and re.search(r"\d", typed) else typed,
            decimal_commas=enquiry.decimal_commas,
        )
        name = profile.definition.measurand
        if profile.scale is Scale.LOGGED and abs(number) > LARGEST_LOGARITHM:
            raise EnquiryError(say("Give the result of {name} as its logarithm.", name=name), field)
        if number <= 0 and profile.scale.takes_logs:
            raise EnquiryError(say("{name} is on the log scale. Give a concentration above zero.", name=name), field)
        profile.at(number)
    except (NumberError, NoSuchResultError) as error:
        raise EnquiryError(error.message, field) from None
    return number


def _tests(results: Results) -> list[Test | Assessment]:
    """A test that has only assessments is represented by its first."""
    return [*results.measurands, *results.calculated, *(found[0] for found in results.assessed_only().values())]


def _find(results: Results, name: str, revision: str) -> Test | Assessment:
    key = name_key(name)
    tests = _tests(results)
    found = [test for test in tests if name_key(test.name) == key] or [
        test for test in tests if key in map(name_key, (*test.definition.aliases, _bare_name(test)))
    ]
    if len(found) == 1:
        return found[0]
    if found:
        names = listed(test.name for test in found)
        raise UnknownTestError(say("{name} could be {names}. Name one of them in full.", name=name, names=names))
    for gap in results.not_evaluated:
        if name_key(gap.name) == key:
            raise UnknownTestError(
                say(
                    "{name} is not evaluated in {revision}: {reason}",
                    name=gap.name,
                    revision=revision,
                    reason=gap.reason,
                )
            )
    known = [test.name for test in tests]
    near = nearest(name, known)
    remedy = say("Did you mean {name}?", name=near) if near else say("It has {names}.", names=listed(known, 12))
    raise UnknownTestError(
        joined(say("{revision} has no measurand called {name}.", revision=revision, name=name), remedy)
    )


def _bare_name(test: Test | Assessment) -> str:
    return test.test_name if isinstance(test, Measurand) else bare_name(test.name, None, test.unit)


def _profile(test: Test, results: Results, control: str) -> Profile:
    profile: Profile
    if isinstance(test, Measurand):
        profile = profile_of(_with_censoring(test, results), control)
    else:
        inputs = {source.measurand for source in test.qc}
        measurands = [_with_censoring(found, results) for found in results.measurands if found.name in inputs]
        profile = replace(calculated_profile(test, measurands), control=control)
    profile = replace(profile, definition=replace(profile.definition, measurand=test.name))
    try:
        profile.fitting()
    except UsageError as error:
        raise EnquiryError(error.message, "control") from None
    return profile


def _with_censoring(measurand: Measurand, results: Results) -> Measurand:
    """Format 1 has no such mark on a level. It has a finding, whose English quotes the commonest lost result."""
    if results.format > 1:
        return measurand
    censored = {
        finding.level_id
        for finding in results.findings
        if (finding.code, finding.measurand) == ("results_not_numeric", measurand.name)
        and re.search('such as "[<>≤≥＜＞]', str(finding.message))
    }
    levels = tuple(replace(level, understated=level.id in censored) for level in measurand.levels)
    return replace(measurand, levels=levels)


def _since(enquiry: Enquiry, profile: Profile, unit: str | None, value: float, k: float) -> SincePrevious:
    definition, previous = profile.definition, _concentration(enquiry, "previous", profile)
    sign = BOUND.match(enquiry.previous or "")
    bound: Literal["<", ">"] | None = None if not sign else "<" if sign[1] in "<≤＜" else ">"
    difference = profile.scale.value_of(value) - profile.scale.value_of(previous)
    smallest = _smallest_difference(profile, previous, value, k)
    changed = not within(value=abs(difference), limit=smallest)
    # From <5, only a rise from 5 itself is sure.
    is_open = bound is not None and not (changed and (difference > 0) == (bound == "<"))
    percent = None if bound else profile.scale.change_percent(previous, value)
    expected = None if bound else change_value(profile, at=previous, u_imp=profile.at(previous).u_imp)
    factor = scale.report_factor(definition, smallest)
    return SincePrevious(
        value=previous,
        bound=bound,
        outside_measuring_interval=None if bound else is_outside(definition, unit, previous),
        difference=difference,
        smallest_difference=smallest,
        smallest_difference_reported=_apart_from(
            abs(difference), smallest, scale.report_uncertainty(definition, smallest)
        ),
        factor_reported=factor and _apart_from(10 ** abs(difference), 10**smallest, factor),
        changed=None if is_open else changed,
        rounding_would_explain=_explaining_step(enquiry, profile, previous, value, k)
        if changed and not is_open
        else None,
        change_percent=percent,
        change_value=expected,
        beyond_change_value=None
        if expected is None or percent is None
        else not expected.fall <= percent <= expected.rise,
    )


def _smallest_difference(profile: Profile, previous: float, value: float, k: float) -> float:
    before, here = profile.at(previous), profile.at(value)
    steps = (
        scale.result_step(profile.definition, previous) if before.finer_than_results else 0.0,
        scale.result_step(profile.definition, value) if here.finer_than_results else 0.0,
    )
    return smallest_difference(u_first=before.u_imp, u_second=here.u_imp, k=k, steps=steps)


def _explaining_step(enquiry: Enquiry, profile: Profile, previous: float, value: float, k: float) -> float | None:
    """The step of the values as typed, if the lab has given no decimals and such rounding would explain the change."""
    if profile.definition.decimals is not None:
        return None
    typed = re.findall(r"[.,](\d+)", f"{enquiry.value} {enquiry.previous}")
    decimals = max(map(len, typed), default=0)
    rounded = replace(profile.definition, decimals=decimals)
    steps = scale.result_step(rounded, previous), scale.result_step(rounded, value)
    limit = smallest_difference(u_first=profile.at(previous).u_imp, u_second=profile.at(value).u_imp, k=k, steps=steps)
    difference = abs(profile.scale.value_of(value) - profile.scale.value_of(previous))
    # Over two steps, rounding is not what decides.
    return 10.0**-decimals if within(value=difference, limit=min(limit, 2 * max(steps))) else None


def _apart_from(difference: float, limit: float, reported: str) -> str:
    """The rounded limit, with the digits that it takes to stand on the same side of the difference as the limit."""
    decimals = decimals_of(reported)
    for text in (reported, *(fixed(limit, decimals + more) for more in range(1, _MORE_DIGITS + 1))):
        if not math.isclose(float(text), difference, rel_tol=1e-9) and (float(text) < difference) == (
            limit < difference
        ):
            return text
    return reported


def _beside(profile: Profile, zone: GreyZone, value: float, expanded: float) -> BesideLimit:
    """A result is clearly on one side only if no figure, exact or as printed, lets it reach the limit."""
    printed_zone = (float(zone.low_reported), float(zone.high_reported))
    in_zone = any(_between(value, *ends) for ends in (printed_zone, (zone.low, zone.high)))
    reaches = in_zone or _between(zone.limit, *_widest_interval(profile, value, expanded))
    return BesideLimit(
        limit=zone.limit,
        verdict="grey_zone" if reaches else "above" if value > zone.limit else "below",
        grey_zone=zone,
        in_printed_zone=_between(value, *printed_zone),
    )


def _widest_interval(profile: Profile, value: float, expanded: float) -> tuple[float, float]:
    """The result's interval: exact, as printed, or from its printed U."""
    ends = (
        *map(float, scale.report_interval(profile.definition, value, expanded)),
        *profile.scale.interval_around(value, expanded),
        *profile.scale.interval_around(value, float(scale.report_uncertainty(profile.definition, expanded))),
    )
    return min(ends), max(ends)


def _between(value: float, low: float, high: float) -> bool:
    return low <= value <= high or any(math.isclose(value, end, rel_tol=1e-9) for end in (low, high))
