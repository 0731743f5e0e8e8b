"""One patient result beside the figures of an issued report."""

from dataclasses import replace

from qcmu.evaluation import scale
from qcmu.evaluation.handbook import change_value, grey_zone
from qcmu.evaluation.profile import Anchor, Profile, anchors_of
from qcmu.language.messages import joined, listed, say
from qcmu.metrology.goals import smallest_difference, within
from qcmu.metrology.typed_numbers import NumberError, read_number
from qcmu.model.calculated import CalculatedResult
from qcmu.model.errors import UsageError
from qcmu.model.names import name_key, nearest
from qcmu.model.query import BesideLimit, Enquiry, EnquiryError, QueryAnswer, SincePrevious, UnknownTestError
from qcmu.model.results import Measurand, Results
from qcmu.model.tables import Definition

Test = Measurand | CalculatedResult


def names_to_ask(results: Results) -> list[str]:
    """The tests that a clinician can ask about."""
    return sorted((test.name for test in _tests(results)), key=name_key)


def answer_query(
    results: Results, enquiry: Enquiry, *, revision: str, approved: bool, superseded_by: str | None = None
) -> QueryAnswer:
    profile = _profile(_find(results, enquiry.test, revision), enquiry.control)
    definition, k = profile.definition, results.policy.coverage_factor
    value = _concentration(enquiry, "value", definition)
    previous = None if enquiry.previous is None else _concentration(enquiry, "previous", definition)
    limit = None if enquiry.limit is None else _concentration(enquiry, "limit", definition)
    here = profile.at(value)
    expanded = k * here.u_stated
    return QueryAnswer(
        revision=revision,
        approved=approved,
        superseded_by=superseded_by,
        period=results.period,
        notice=results.laboratory.notice,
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
        decision_limits=tuple(_beside(profile, own_limit, value, k) for own_limit in definition.decision_limits),
    )


def _concentration(enquiry: Enquiry, field: str, definition: Definition) -> float:
    try:
        number = read_number(getattr(enquiry, field), decimal_commas=enquiry.decimal_commas)
    except NumberError as error:
        raise EnquiryError(error.message, field) from None
    if number <= 0 and scale.is_log(definition):
        problem = say("{name} is on the log scale. Give a concentration above zero.", name=definition.measurand)
        raise EnquiryError(problem, field)
    return number


def _tests(results: Results) -> list[Test]:
    return [*results.measurands, *results.calculated]


def _find(results: Results, name: str, revision: str) -> Test:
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


def _bare_name(test: Test) -> str:
    """Its name without the procedure or unit that set it apart. Any other bracket makes another test."""
    procedure, unit = test.procedure if isinstance(test, Measurand) else None, test.unit or "no unit"
    suffixes = (f" ({suffix})" for suffix in (f"{procedure}, {unit}", procedure, unit) if suffix)
    return min((test.name.removesuffix(suffix) for suffix in suffixes), key=len)


def _profile(test: Test, control: str) -> Profile:
    definition = replace(test.definition, measurand=test.name)
    if isinstance(test, Measurand):
        anchors = anchors_of(definition, test.levels)
    else:
        anchors = [Anchor(point.id, point.value, point.u_c, point.u_imp, point.provisional) for point in test.points]
    profile = Profile(definition, anchors, test.signed, control)
    try:
        profile.fitting()
    except UsageError as error:
        raise EnquiryError(error.message, "control") from None
    return profile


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
