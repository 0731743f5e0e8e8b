"""Patients' samples measured twice: their repeatability, alone or beside that of the controls."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qcmu.evaluation.findings.raising import about
from qcmu.evaluation.kinds.interface import Asked, Found, KindOfEvidence, Reply, Sources, outcome_of, rows_of
from qcmu.evaluation.kinds.naming import RowsOfTest, by_test
from qcmu.evaluation.kinds.wording import EXPANDED, FigureWording, reply_around
from qcmu.evaluation.profile import profile_of
from qcmu.language.messages import Message, joined, listed, say, say_n
from qcmu.metrology import pairs as formulas
from qcmu.metrology.equations import OWN, Equation
from qcmu.metrology.working import SCRAP, Worksheet
from qcmu.model.assessments import Advice, Assessment, Exhibit, Mark, Outcome
from qcmu.model.evidence_tables import DuplicatePair
from qcmu.model.figures import figure, typed_figure
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.levels import Level
from qcmu.model.results import Measurand, NotEvaluated
from qcmu.model.tables import Origin

ENOUGH_PAIRS = 20  # fewer are provisional, and no range of results gets fewer
MOST_RANGES = 3
LIKE = 2.0  # a pair within this factor of a control's mean is at a like concentration
LEAST_COMPARED = 5
MOST_DRAWN = 500

_LOWEST = Equation("lowest", "low", "x", say("Lowest pair"), OWN, "imprecision", "concentration", detail=True)
_HIGHEST = _LOWEST.but(id="highest", symbol="high", label=say("Highest pair"))
_FLOOR = Equation(
    "floor", "u", "max(s_r, step / sqrt(12))", say("At least the rounding of results"), OWN, "uncertainty"
)
_RELATIVE = EXPANDED.but(id="U_percent", formula="k * CV_r", unit="percent", states="figures/U_percent")
_CONTROL_SD = Equation("sd_control", "s_QC", "s", say("The control's SD"), OWN, "goal", states="figures/sd_control")
_RATIO = Equation("ratio", "ratio", "(s_r / s_QC)^2", say("Ratio of the variances"), OWN, "goal", "number")
# Whether the SD or the CV is constant near the control is not known, so the smaller of the two ratios is tested.
_SMALLER_RATIO = "min(s_r / s_QC, CV_r / 100 * mean_QC / s_QC)^2"


class _Pair(NamedTuple):
    size: float  # the mean of its two results, as reported
    on_scale: tuple[float, float]
    origin: Origin


def assess(sources: Sources) -> Iterator[Found]:
    window = sources.run.window
    tests, amiss = by_test(sources.tables.duplicates, sources)
    yield from amiss
    for entered in tests:
        test = replace(entered, rows=_once(row for row in entered.rows if window.start <= row.date <= window.end))
        wording = FigureWording(test.definition)
        pairs = sorted(_pairs(test.rows, wording), key=lambda pair: pair[:2])
        if len(pairs) > 1:
            yield from _assessed(test, pairs, wording, sources)
        elif not test.measurand:
            yield NotEvaluated(name=test.name, reason=say("It has under two pairs of numbers in the window."))


def _once(rows: Iterable[DuplicatePair]) -> list[DuplicatePair]:
    """A pair that two files both have counts once. Within a file, equal pairs are different samples."""
    seen: Counter[object] = Counter()
    kept: dict[object, DuplicatePair] = {}
    for row in rows:
        pair = (row.date, row.first, row.second)
        seen[row.origin.file, pair] += 1
        kept.setdefault((pair, seen[row.origin.file, pair]), row)
    return list(kept.values())


def _pairs(rows: Sequence[DuplicatePair], wording: FigureWording) -> Iterator[_Pair]:
    for row in rows:
        if row.first is not None and row.second is not None and wording.admits(min(row.first, row.second)):
            both = wording.scale.value_of(row.first), wording.scale.value_of(row.second)
            yield _Pair(wording.scale.result_of(sum(both) / 2), both, row.origin)


def _assessed(
    test: RowsOfTest[DuplicatePair], pairs: list[_Pair], wording: FigureWording, sources: Sources
) -> Iterator[Assessment | Finding]:
    step = wording.step_of(result for row in test.rows for result in (row.first, row.second) if result is not None)
    compared = list(_beside_controls(test.measurand, pairs, wording, sources)) if test.measurand else []
    ranges = [_repeatability(part, place, step, wording, sources) for place, part in enumerate(_ranges(pairs), 1)]
    if compared:
        outcomes, statements = [outcome for outcome, _ in compared], [said for _, said in compared]
    else:
        outcomes, statements = ranges, [_alone(outcome) for outcome in ranges]
        if test.measurand:
            statements.append(say("Too few pairs lie near a control's concentration to compare them with it."))
    for outcome, said in compared:
        if outcome.verdict == "not_met":
            yield Finding(
                code="patients_scatter_more", severity="review", measurand=test.name, level_id=outcome.id, message=said
            )
    chart, far = _chart(pairs, test.rows, step, wording)
    if far:
        statements.append(
            say_n(
                "{n} pair differs far more than the others, and is counted: check {rows}.",
                "{n} pairs differ far more than the others, and are counted: check {rows}.",
                len(far),
                rows=listed((origin.message for origin in far), MOST_NAMED),
            )
        )
    advice = (Advice(results=outcome.at or outcome.label, words=_at_least(outcome)) for outcome in ranges)
    yield Assessment(
        name=test.name,
        kind="duplicates",
        title=say("Patients' samples in duplicate"),
        unit=test.definition.unit or None,
        scale=wording.scale,
        definition=test.definition,
        statements=tuple(statements),
        caveat=say(
            "Duplicates show whether patients' samples scatter more than the control. They do not show commutability."
        )
        if test.measurand
        else say("This is repeatability only. Variation between days, lots and instruments, and any bias, add to it."),
        outcomes=tuple(outcomes),
        exhibits=(chart, *([_table(ranges)] if compared or len(ranges) > 1 else [])),
        handbook=() if test.measurand else tuple(advice),
        basis=say(
            "The SD is √(Σd²/2n), where d is a pair's difference (Dahlberg 1940). U is given in percent where a "
            "constant CV fits the pairs better than a constant SD. Nothing that identifies a patient is kept."
        ),
    )


def _ranges(pairs: list[_Pair]) -> list[list[_Pair]]:
    """Equal parts, by concentration. Pairs of one size stay together."""
    count = min(max(len(pairs) // ENOUGH_PAIRS, 1), MOST_RANGES)
    starts = [pairs[len(pairs) * part // count].size for part in range(count)]
    parts = [
        [pair for pair in pairs if start <= pair.size < end]
        for start, end in zip(starts, (*starts[1:], math.inf), strict=True)
    ]
    return parts if all(2 * len(part) >= ENOUGH_PAIRS for part in parts) else [pairs]


def _repeatability(pairs: list[_Pair], place: int, step: float, wording: FigureWording, sources: Sources) -> Outcome:
    sheet, k = Worksheet(), sources.run.policy.coverage_factor
    low = sheet.step(_LOWEST.but(states="figures/lowest"), x=pairs[0].size)
    high = sheet.step(_HIGHEST.but(states="figures/highest"), x=pairs[-1].size)
    scatter = formulas.scatter_of(sheet, [pair.on_scale for pair in pairs], has_cv=wording.scale.has_cv)
    floor = step / math.sqrt(12)
    if scatter.grows and scatter.cv_percent and scatter.cv_percent / 100 * low >= floor:
        stated = joined("±", figure(sheet.step(_RELATIVE, k=k, CV_r=scatter.cv_percent), "%", 2), by="")
    else:
        u = sheet.step(_FLOOR.but(detail=scatter.sd >= floor), s_r=scatter.sd, step=step)
        stated = wording.plus_or_minus(sheet.step(EXPANDED, k=k, u=u))
    return outcome_of(
        sheet,
        id=f"range {place}",
        label=say_n("{n} pair", "{n} pairs", len(pairs)),
        n=len(pairs),
        at=say("{low} to {high}", low=_short(low), high=_short(high, wording.definition.unit)),
        stated=say("at least {U}", U=stated),
        judged=say("Repeatability only"),
        provisional=len(pairs) < ENOUGH_PAIRS,
    )


def _short(result: float, unit: str | None = None) -> Message:
    return typed_figure(float(f"{result:.4g}"), unit)


def _at_least(outcome: Outcome) -> Message:
    return say("{U} (provisional)", U=outcome.stated) if outcome.provisional else outcome.stated


def _alone(outcome: Outcome) -> Message:
    return say(
        "Results from {range} have an uncertainty of {U}, from {pairs}.",
        range=outcome.at or "",
        U=_at_least(outcome),
        pairs=outcome.label,
    )


def _beside_controls(
    measurand: Measurand, pairs: list[_Pair], wording: FigureWording, sources: Sources
) -> Iterator[tuple[Outcome, Message]]:
    near: dict[str, list[_Pair]] = {anchor.id: [] for anchor in profile_of(measurand).fitting()}
    levels = [level for level in measurand.levels if level.id in near]
    means = [wording.scale.result_of(level.mean) for level in levels]
    by_ratio = min(means) > 0 and (wording.scale.has_cv or wording.scale.takes_logs)
    for pair in pairs:
        if by_ratio and pair.size <= 0:
            continue
        gaps = [abs(math.log(pair.size / mean) if by_ratio else pair.size - mean) for mean in means]
        if not by_ratio or min(gaps) <= math.log(10 if wording.scale.takes_logs else LIKE):
            near[levels[gaps.index(min(gaps))].id].append(pair)
    compared = [level for level in levels if len(near[level.id]) >= LEAST_COMPARED]
    for level in compared:
        yield _compared(level, near[level.id], wording, sources.run.policy.alpha / len(compared))


def _control_sd(level: Level) -> tuple[float, int, bool]:
    """The control's SD, a cautious count of its degrees of freedom, and whether it is the SD within days.

    For a control that ran only once a day, it is u_Imp.
    """
    within_days = next((share.u for share in level.components if share.name == "within days"), None)
    days = sum((series.last - series.first).days + 1 for series in level.series)
    dof = level.n - days
    if within_days is None or dof < ENOUGH_PAIRS:
        return level.u_imp, max(level.n - len(level.lots), 1), False
    return max(within_days, level.floor), dof, True


def _compared(level: Level, pairs: list[_Pair], wording: FigureWording, alpha: float) -> tuple[Outcome, Message]:
    sheet = Worksheet()
    scatter = formulas.scatter_of(sheet, [pair.on_scale for pair in pairs], has_cv=wording.scale.has_cv)
    of_control, dof, is_repeatability = _control_sd(level)
    own = sheet.step(_CONTROL_SD, s=of_control)
    sheet.comment(own, say("Within days.") if is_repeatability else say("This is u_Imp."))
    limit = formulas.largest_variance_ratio(sheet, dof=len(pairs), other_dof=dof, alpha=alpha)
    equation = _RATIO.but(
        formula=_RATIO.formula if scatter.cv_percent is None else _SMALLER_RATIO, states="figures/ratio"
    )
    ratio = sheet.work(equation, {"s_r": scatter.sd, "CV_r": scatter.cv_percent, "s_QC": own, "mean_QC": level.mean})
    alike = sheet.compare(ratio, "<=", limit, decides="verdicts/like_control")
    sds = {"sd": wording.spread(scatter.sd), "control": wording.spread(of_control)}
    if is_repeatability:
        seen = say("{n} pairs have an SD of {sd}, and the control's repeatability is {control}.", n=len(pairs), **sds)
    else:
        seen = say(
            "{n} pairs have an SD of {sd}. The control has too few replicates, so its u_Imp is used: {control}.",
            n=len(pairs),
            **sds,
        )
    if alike:
        conclusion = say("They do not show that patients' samples scatter more.")
    else:
        conclusion = say("Patients' samples scatter more, so U may be too small for them.")
    outcome = outcome_of(
        sheet,
        id=level.id,
        label=level.title,
        n=len(pairs),
        at=figure(wording.scale.result_of(scatter.mean), wording.definition.unit),
        stated=say("SD {sd}, control {control}", **sds),
        judged=say("No more scatter shown") if alike else say("More scatter than the control"),
        provisional=len(pairs) < ENOUGH_PAIRS,
    )
    return outcome, about(level.title, None, joined(seen, conclusion))


def _chart(
    pairs: list[_Pair], entered: Sequence[DuplicatePair], step: float, wording: FigureWording
) -> tuple[Exhibit, list[Origin]]:
    """The chart of the pairs, and the rows of those that differ far more than the others, outright and for size."""
    differences = [pair.on_scale[1] - pair.on_scale[0] for pair in pairs]
    far = formulas.far_apart(differences, least=step)
    if (
        formulas.scatter_of(SCRAP, [pair.on_scale for pair in pairs], has_cv=wording.scale.has_cv).cv_percent
        is not None
    ):
        relative = formulas.far_apart(
            [difference / pair.size for difference, pair in zip(differences, pairs, strict=True)]
        )
        far = [outright and for_size for outright, for_size in zip(far, relative, strict=True)]
    rows, days = len(entered), [row.date for row in entered]
    every = math.ceil(len(pairs) / MOST_DRAWN)
    marks = [Mark(x=pair.size, y=y, strong=strong) for pair, y, strong in zip(pairs, differences, far, strict=True)]
    note = joined(
        say("From {first} to {last}.", first=min(days), last=max(days)),
        say("The second result less the first, by the pair's mean."),
        say("The differences are in log₁₀.") if wording.scale.takes_logs else None,
        say("One pair in {n} is drawn.", n=every) if every > 1 else None,
        say_n(
            "{n} pair is left out, since one of its results is not a usable number.",
            "{n} pairs are left out, since one of their results is not a usable number.",
            rows - len(pairs),
        )
        if rows > len(pairs)
        else None,
    )
    points = tuple(mark for place, mark in enumerate(marks) if mark.strong or not place % every)
    chart = Exhibit(title=say("The pairs"), note=note, points=points, lines=(Mark(y=0.0, strong=True),))
    return chart, [pair.origin for pair, strong in zip(pairs, far, strict=True) if strong]


def _table(ranges: Sequence[Outcome]) -> Exhibit:
    return Exhibit(
        title=say("Repeatability by concentration"),
        headings=(say("Results"), say("Pairs"), say("SD"), say("CV %")),
        rows=rows_of(
            (
                outcome.at or "",
                outcome.n or 0,
                figure(outcome.figures["sd"]),
                figure(outcome.figures["cv_percent"]) if "cv_percent" in outcome.figures else "–",
            )
            for outcome in ranges
        ),
        number_columns=(1, 2, 3),
    )


def look_up(assessment: Assessment, asked: Asked) -> Reply | None:
    if scattering := [outcome.at or outcome.label for outcome in assessment.outcomes if outcome.verdict == "not_met"]:
        said = say(
            "Near {values}, they scatter more than the control, so U may be too small.", values=listed(scattering)
        )
        return Reply(sentences=(said,), figures={})
    if (value := asked.value) is None or not assessment.handbook:
        return None

    def distance(outcome: Outcome) -> float:
        return max(outcome.figures["lowest"] - value, value - outcome.figures["highest"], 0.0)

    nearest = min(assessment.outcomes, key=distance)
    figures = nearest.figures
    lowest, highest = assessment.outcomes[0].figures["lowest"], assessment.outcomes[-1].figures["highest"]
    # Beyond the pairs, whichever of a constant SD and a constant CV gives more.
    if "U_percent" in figures:
        expanded = figures["U_percent"] / 100 * max(value, lowest)
    else:
        expanded = figures["U"] * (max(value / highest, 1) if "cv_percent" in figures else 1)
    outside = not lowest <= value <= highest
    return reply_around(
        assessment, value, expanded, at_least=True, extrapolated=outside, provisional=nearest.provisional
    )


KIND = KindOfEvidence(assess=assess, look_up=look_up)
