"""A new method's precision study: its SDs against the maker's claims, and a provisional U until QC takes over."""

import statistics
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from qcmu.evaluation.findings.raising import about
from qcmu.evaluation.goals import judge
from qcmu.evaluation.in_force import Scope
from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.naming import RowsOfTest, by_test
from qcmu.evaluation.kinds.wording import EXPANDED, FigureWording, reply_around
from qcmu.evaluation.profile import Anchor, Profile
from qcmu.evaluation.scale import worked_amount
from qcmu.language.messages import Argument, Message, joined, listed, say, verbatim
from qcmu.metrology import verification as ep15
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Outcome
from qcmu.model.evidence_tables import VerificationResult
from qcmu.model.figures import figure, figures_apart, typed_figure
from qcmu.model.findings import Finding
from qcmu.model.names import level_key, name_key
from qcmu.model.results import NotEvaluated
from qcmu.model.tables import Amount, SetAside

FULL_RUNS, FULL_DOF = 5, 18  # EP15 asks for five runs of five results, and bears the loss of two
_FLOOR = Equation(
    "u",
    "u",
    "max(s_WL, step / sqrt(12))",
    say("At least the rounding of results"),
    OWN,
    "uncertainty",
    states="figures/u_standard",
)
_GOAL = Equation("goal", "u", "u", say("Against the goal"), OWN, "goal")
_LIMIT = Equation("u_limit", "limit", "limit", say("Goal"), OWN, "goal", states="figures/u_limit", detail=True)


class _Level(NamedTuple):
    id: str
    label: Message
    runs: dict[str, list[float]]  # as reported
    claims: dict[str, Amount]


def assess(sources: Sources) -> Iterator[Found]:
    window = sources.run.window
    tests, amiss = by_test(sources.tables.verification, sources)
    yield from amiss
    for test in tests:
        days = [row.date for row in test.rows if row.date]
        if days and max(days) > window.end:
            continue
        if days and max(days) < window.start and not test.measurand:
            reason = say("Its verification, of {day}, is older than the window, and it has no QC.", day=max(days))
            yield NotEvaluated(name=test.name, reason=reason)
            yield Finding(code="no_data", severity="action", measurand=test.name, message=reason)
        else:
            yield from _assessed(test, sources)


def _assessed(test: RowsOfTest[VerificationResult], sources: Sources) -> Iterator[Found]:
    wording, levels = FigureWording(test.definition), []
    by_level: dict[str, list[VerificationResult]] = {}
    for row in test.rows:
        by_level.setdefault(level_key(row.level), []).append(row)
    for rows in by_level.values():
        found = _level(rows, wording)
        if isinstance(found, SetAside):
            yield found
        else:
            levels.append(found)
    if not levels:
        return
    levels.sort(key=lambda level: statistics.fmean(value for run in level.runs.values() for value in run))
    outcomes = [_outcome(level, len(levels), wording, sources) for level in levels]
    yield from _findings(test, levels, outcomes, wording)
    taken_over = test.measurand is not None and not all(level.provisional for level in test.measurand.levels)
    advice = (
        Advice(
            results=say("near {value}", value=outcome.at or ""),
            words=say("{U} (provisional)", U=outcome.stated),
        )
        for outcome in outcomes
    )
    days = [row.date for row in test.rows if row.date]
    yield Assessment(
        name=test.name,
        kind="verification",
        clause="h",
        title=say("Verification of a new method"),
        unit=test.definition.unit or None,
        scale=wording.scale,
        definition=test.definition,
        statements=tuple(_statement(outcome, taken_over=taken_over) for outcome in outcomes),
        caveat=say("QC has taken over: the uncertainty no longer rests on this study.")
        if taken_over
        else say(
            "This is provisional until QC takes over. A few days show no change of lot or calibration, and bias and "
            "the calibrator's uncertainty are not included, so the long-term U is likely to be larger."
        ),
        outcomes=tuple(outcomes),
        exhibits=(*_claims_table(outcomes), _results_table(levels, test)),
        handbook=() if taken_over else tuple(advice),
        basis=joined(
            say("From {first} to {last}.", first=min(days), last=max(days)) if days else None,
            say(
                "One-way analysis of variance, after CLSI EP15-A3, which is known at second hand. A claim is verified "
                "if the SD is at most its upper verification limit, for a 5 % risk over all levels together."
            ),
        ),
    )


def _level(rows: Sequence[VerificationResult], wording: FigureWording) -> _Level | SetAside:
    first, key = rows[0], level_key(rows[0].level)
    label = say("Level {level}", level=key) if key.isdigit() else verbatim(first.level)

    def set_aside(row: VerificationResult, problem: Message) -> SetAside:
        return SetAside(origin=row.origin, problem=about(label, None, problem), measurand=row.measurand)

    runs: dict[str, list[float]] = {}
    claims: dict[str, Amount] = {}
    days: dict[str, date] = {}
    for row in rows:
        if (row.origin.file, row.origin.sheet) != (first.origin.file, first.origin.sheet):
            problem = say("it is also in {place}. Keep one study of each level.", place=first.origin.message)
            return set_aside(row, problem)
        if not wording.admits(row.value):
            return set_aside(row, say("a result of zero or less has no logarithm."))
        # A run may go on past midnight.
        if row.date and abs(row.date - (day := days.setdefault(name_key(row.run), row.date))).days > 1:
            problem = say(
                "run {run} has the dates {first} and {last}. Keep one study of each level.",
                run=row.run,
                first=day,
                last=row.date,
            )
            return set_aside(row, problem)
        runs.setdefault(name_key(row.run), []).append(row.value)
        for name in ep15.CLAIMS:
            if (claim := getattr(row, f"claimed_{name}")) and claims.setdefault(name, claim) != claim:
                return set_aside(row, say("its rows give two values for {name}. Keep one.", name=f"claimed_{name}"))
    if not 1 < len(runs) < len(rows):
        return set_aside(first, say("it needs two runs or more, with replicates in them. Number the runs under run."))
    return _Level(key if key.isdigit() else first.level, label, runs, claims)


def _outcome(level: _Level, levels: int, wording: FigureWording, sources: Sources) -> Outcome:
    sheet, k = Worksheet(), sources.run.policy.coverage_factor
    found = ep15.precision_of(sheet, [[wording.scale.value_of(value) for value in run] for run in level.runs.values()])
    claims = {
        name: _claimed_sd(sheet, name, level.claims[name], found.mean, wording)
        for name in ep15.CLAIMS
        if name in level.claims
    }
    verified = [_verified(sheet, found, name, claims, levels) for name in claims]
    step = wording.step_of(value for run in level.runs.values() for value in run)
    u = sheet.step(_FLOOR.but(detail=found.within_lab >= step / 12**0.5), s_WL=found.within_lab, step=step)
    expanded = sheet.step(EXPANDED, k=k, u=u)
    judged = [say("Verified") if all(verified) else say("Not verified")] if verified else [say("No claim")]
    scope = Scope(is_level=lambda name: level_key(name) == level_key(level.id))
    goal = judge(wording.definition, at=found.mean, U_stated=expanded, k=k, scope=scope)
    if goal.u_limit is not None:
        limit, against = sheet.step(_LIMIT, limit=goal.u_limit), sheet.step(_GOAL, u=u)
        met = sheet.compare(against, "<=", limit, decides="verdicts/goal")
        sheet.comment(
            against, joined(goal.basis, say("Source: {source}", source=goal.source or say("not stated")), by=". ")
        )
        judged.append(say("goal met so far") if met else say("goal not met"))
    return outcome_of(
        sheet,
        id=level.id,
        label=level.label,
        n=found.n,
        at=wording.result(wording.scale.result_of(found.mean), expanded),
        stated=wording.plus_or_minus(expanded),
        judged=listed(judged, style="comma"),
        provisional=True,
    )


def _claimed_sd(sheet: Worksheet, name: str, claim: Amount, mean: float, wording: FigureWording) -> float:
    equation = ep15.for_claim(ep15.CLAIM, name).but(formula="CV / 100" if claim.relative else "claim")
    inputs = {"claim": claim.value, "CV": float(f"{100 * claim.value:.12g}")}
    return worked_amount(sheet, wording.definition, equation, inputs, relative=claim.relative, at=mean)


def _verified(sheet: Worksheet, found: ep15.Precision, name: str, claims: dict[str, float], levels: int) -> bool:
    if name == "repeatability":
        dof = round(sheet.step(ep15.for_claim(ep15.DOF, name), N=found.n, runs=found.runs))
    else:
        both = (claims[name], claims["repeatability"]) if len(claims) > 1 else (found.within_lab, found.repeatability)
        dof = ep15.within_lab_dof(sheet, found, within_lab=both[0], repeatability=both[1])
    limit = ep15.verification_limit(sheet, name, claim=claims[name], dof=dof, levels=levels)
    judged = sheet.step(ep15.for_claim(ep15.JUDGED, name), s=getattr(found, name))
    return sheet.compare(judged, "<=", limit, decides=f"verdicts/{name}")


def _findings(
    test: RowsOfTest[VerificationResult], levels: Sequence[_Level], outcomes: Sequence[Outcome], wording: FigureWording
) -> Iterator[Finding]:
    for level, outcome in zip(levels, outcomes, strict=True):
        found: list[tuple[str, Message]] = []
        for name in (name for name in ep15.CLAIMS if outcome.verdicts.get(name) == "not_met"):
            sd, limit = figures_apart(outcome.figures[name], outcome.figures[f"{name}_limit"], wording.unit_of_spread)
            said = say(
                "{what} is {sd}, and its verification limit is {limit}.", what=ep15.CLAIMS[name], sd=sd, limit=limit
            )
            found.append(("claim_not_verified", said))
        if not test.measurand and outcome.verdicts.get("goal") == "not_met":
            found.append(("goal_not_met", say("the provisional U, {U}, exceeds the goal.", U=outcome.stated)))
        runs, n = len(level.runs), outcome.n or 0
        if not test.measurand and (runs < FULL_RUNS or n - runs < FULL_DOF):
            said = say("the study has {n} results in {runs} runs, where five runs of five are usual.", n=n, runs=runs)
            found.append(("too_little_data", said))
        for code, said in found:
            yield Finding(
                code=code,
                severity="review" if code == "too_little_data" else "action",
                measurand=test.name,
                level_id=outcome.id,
                message=about(level.label, None, said),
                origin=test.rows[0].origin,
            )


def _statement(outcome: Outcome, *, taken_over: bool) -> Message:
    claimed = [outcome.verdicts[name] for name in ep15.CLAIMS if name in outcome.verdicts]
    if not claimed:
        verdict = say("No claim was given to verify.")
    elif "not_met" in claimed:
        verdict = say("The maker's claim is not verified.")
    else:
        verdict = say("The maker's claim is verified.")
    if taken_over:
        return about(outcome.label, None, verdict)
    stated = say(
        "{level}: a result of {value} has a provisional uncertainty of {U}.",
        level=outcome.label,
        value=outcome.at or "",
        U=outcome.stated,
    )
    goal = {"met": say("So far, the goal is met."), "not_met": say("The goal is not met.")}
    return joined(stated, verdict, goal.get(outcome.verdicts.get("goal", "")))


def _claims_table(outcomes: Sequence[Outcome]) -> Iterator[Exhibit]:
    def row(outcome: Outcome, name: str) -> tuple[Argument, ...]:
        figures = outcome.figures
        if name not in outcome.verdicts:
            return outcome.label, ep15.CLAIMS[name], figure(figures[name], digits=4), "–", "–", say("No claim")
        sd, claim, limit = (figure(figures[key], digits=4) for key in (name, f"{name}_claim", f"{name}_limit"))
        verdict = say("Verified") if outcome.verdicts[name] == "met" else say("Not verified")
        return outcome.label, ep15.CLAIMS[name], sd, claim, limit, verdict

    yield Exhibit(
        title=say("Precision against the maker's claims"),
        headings=(say("Level"), say("Precision"), say("SD"), say("Claim"), say("Verification limit"), say("Verdict")),
        rows=rows_of(row(outcome, name) for outcome in outcomes for name in ep15.CLAIMS),
        number_columns=(2, 3, 4),
    )


def _results_table(levels: Sequence[_Level], test: RowsOfTest[VerificationResult]) -> Exhibit:
    typed = {name_key(row.run): row.run for row in test.rows}
    return Exhibit(
        title=say("Results"),
        headings=(say("Run"), *(level.label for level in levels)),
        rows=rows_of(
            (name, *(joined(*map(typed_figure, level.runs.get(run, ())), by="; ") for level in levels))
            for run, name in typed.items()
            if any(run in level.runs for level in levels)
        ),
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    if asked.value is None or not assessment.handbook:
        return None
    wording = FigureWording(assessment.definition)
    wording.refuse_unless_admitted(asked.value)
    anchors = [
        Anchor(
            outcome.id,
            wording.scale.result_of(outcome.figures["mean"]),
            outcome.figures["u_standard"],
            outcome.figures["u_standard"],
            True,
        )
        for outcome in assessment.outcomes
    ]
    here = Profile(assessment.definition, anchors, wording.scale.or_signed(anchors[0].at <= 0)).at(asked.value)
    expanded = asked.k * here.u_stated
    return reply_around(
        assessment, asked.value, expanded, at_least=False, extrapolated=here.extrapolated, provisional=True
    )


KIND = KindOfEvidence(assess=assess, look_up=look_up)
