"""Findings on one QC level's results. Each check is a function, listed in CHECKS."""

from collections.abc import Callable, Iterator
from datetime import date

import numpy as np

from qcmu.evaluation.findings.on_instruments import instruments_disagree, instruments_not_comparable
from qcmu.evaluation.findings.raising import at_level
from qcmu.evaluation.goals import against_goal, goal_findings
from qcmu.evaluation.levels.conditions import change_days
from qcmu.evaluation.levels.level import too_little
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.evaluation.qc.arrays import date_of, day_of
from qcmu.evaluation.qc.sorting import grouped
from qcmu.language.messages import joined, listed, say, say_n
from qcmu.metrology.shifts import find_step, worsening
from qcmu.model.figures import figure, figures_apart, signed_figure
from qcmu.model.findings import Finding, Severity
from qcmu.model.levels import Level

MANY_NOT_NUMERIC = 0.1
CLUSTERS_APART = 6.0  # times the wider cluster's interquartile range
SMALLEST_CLUSTER = 0.15
COMMENTS_SHOWN = 3
LARGEST_LOT_SHIFT = 4.0  # in SDs: a routine change of reagent lot moves the mean less


def level_findings(level: Level, data: LevelData) -> Iterator[Finding]:
    for check in CHECKS:
        yield from check(level, data)


def goal_missed(level: Level, data: LevelData) -> Iterator[Finding]:
    subject = data.subject
    yield from goal_findings(level.goal, name=subject.name, level_id=level.id, label=level.title, unit=subject.unit)
    for alone in level.instruments:
        if alone.goal.verdict == "not_met" and level.goal.verdict != "not_met":
            severity: Severity = "review" if alone.goal.uncertain or alone.provisional else "action"
            yield at_level(
                "goal_not_met", severity, level, data, against_goal(alone.goal, subject.unit), alone.instrument
            )
    if (error := level.total_error) and error.verdict == "not_met":
        total, allowable = figures_apart(error.total_error, error.allowable, subject.unit)
        said = say(
            "the total error is {total}, and {allowed} is allowed (sigma {sigma}).",
            total=total,
            allowed=allowable,
            sigma=figure(error.sigma, digits=2),
        )
        yield at_level("total_error_exceeded", "review", level, data, said)


def gross_outliers(level: Level, data: LevelData) -> Iterator[Finding]:
    if (found := level.outliers) is None:
        return
    with_them, without = figures_apart(found.u_imp_with, found.u_imp_without, data.subject.unit)
    if found.excluded:
        count = say_n(
            "{n:,} gross outlier left out by the lab's rule.",
            "{n:,} gross outliers left out by the lab's rule.",
            found.n,
        )
    else:
        count = say_n(
            "{n:,} gross outlier among {total:,} results.",
            "{n:,} gross outliers among {total:,} results.",
            found.n,
            total=level.n,
        )
    effect = say_n(
        "u_Imp is {with_them} with it and {without} without.",
        "u_Imp is {with_them} with them and {without} without.",
        found.n,
        with_them=with_them,
        without=without,
    )
    comments = [say('"{comment}" ({n})', comment=comment, n=n) for comment, n in found.comments if comment]
    said = joined(
        count,
        effect,
        say("They fit the long tail of skewed results, for which the log10 scale may suit.")
        if found.long_tail
        else None,
        say("Comments: {comments}.", comments=listed(comments, COMMENTS_SHOWN)) if comments else None,
    )
    yield at_level("gross_outliers", "action" if found.inflating else "note", level, data, said, arose=found.last)


def too_little_data(level: Level, data: LevelData) -> Iterator[Finding]:
    n = sum(lot.n for lot in level.lots if lot.pooled)
    if because := too_little(n, level.conditions.days, data.subject.run.policy):
        yield at_level(
            "too_little_data",
            "review",
            level,
            data,
            say("the estimate is provisional: {reasons}.", reasons=listed(because)),
        )


def one_reagent_lot(level: Level, data: LevelData) -> Iterator[Finding]:
    if level.conditions.reagent_lots == 1:
        said = say("the results are from one reagent lot, so u_Imp holds no variation between lots.")
        yield at_level("one_reagent_lot", "note", level, data, said)


def resolution_floor(level: Level, data: LevelData) -> Iterator[Finding]:
    if level.floor_applied:
        sd, floor = (figure(value, data.subject.unit) for value in (level.sd_pooled, level.floor))
        said = say(
            "the SD of {sd} is less than rounding to the reporting step gives, so u_Imp is step/√12 = {floor}.",
            sd=sd,
            floor=floor,
        )
        yield at_level("resolution_floor", "note", level, data, said)


def step_in_mean(level: Level, data: LevelData) -> Iterator[Finding]:
    observed = data.sound_observations
    for step in find_step(observed, step=level.step, changes=change_days(data)):
        day, instrument = date_of(step.day), data.subject.run.table.instrument.names[step.instrument]
        that_day = (observed.instrument == step.instrument) & (observed.day == step.day)
        may_be_lot = (observed.reagent_lot[that_day] < 0).all() and abs(step.size) < LARGEST_LOT_SHIFT * step.sd
        said = joined(
            say(
                "the mean stepped by {size} on about {day}.", size=signed_figure(step.size, data.subject.unit), day=day
            ),
            say("No reagent lots are recorded, and a new one may explain it.") if may_be_lot else None,
        )
        yield at_level("step_in_mean", "note" if may_be_lot else "review", level, data, said, instrument or None, day)


def imprecision_worse(level: Level, data: LevelData) -> Iterator[Finding]:
    period_start: date = data.subject.run.window.end.replace(day=1)
    if found := worsening(data.all_sound_observations, period_start=day_of(period_start), step=level.step):
        recent, before = figures_apart(found.recent, found.before, data.subject.unit)
        since = date_of(found.since)
        said = say(
            "since {day} the day-to-day SD is {recent}; before, it was {before}.",
            day=since,
            recent=recent,
            before=before,
        )
        yield at_level("imprecision_worse", "review", level, data, said, arose=since)


def results_not_numeric(level: Level, data: LevelData) -> Iterator[Finding]:
    rows, texts = data.level.rows, data.subject.run.table.value_text
    codes = texts.codes[rows.index[rows.recent & np.isnan(rows.value)]]
    codes = codes[[bool(texts.texts[code]) for code in codes]] if len(codes) else codes
    if len(codes) > max(MANY_NOT_NUMERIC * (level.n + len(codes)), 2):
        commonest = min(zip(-np.bincount(codes), texts.texts, strict=False))[1]
        said = say_n(
            '{n:,} result, such as "{text}", could not be used beside {usable:,} that could.',
            '{n:,} results, such as "{text}", could not be used beside {usable:,} that could.',
            len(codes),
            text=commonest,
            usable=level.n,
        )
        yield at_level("results_not_numeric", "review", level, data, said)


def levels_mixed(level: Level, data: LevelData) -> Iterator[Finding]:
    """With no level column, a low and a high control would pass for one very imprecise control."""
    rows = data.recent
    if level.level is not None or len(rows) < 10 or level.from_summaries:
        return
    for lot in np.unique(rows.control_lot):
        values = np.sort(rows.value[rows.control_lot == lot])
        least = max(int(SMALLEST_CLUSTER * len(values)), 4)
        gaps = np.diff(values)[least - 1 : len(values) - least]
        if not len(gaps):
            continue
        clusters = np.split(values, [least + int(gaps.argmax())])
        spread = min(float(np.subtract(*np.percentile(cluster, [75, 25]))) for cluster in clusters)
        low, high = (float(np.median(cluster)) for cluster in clusters)
        if gaps.max() > CLUSTERS_APART * max(spread, level.step) and high - low > 0.1 * max(abs(low), abs(high)):
            said = say(
                "the export names no level, and the results gather near {low} and {high}.",
                low=figure(low),
                high=figure(high),
            )
            yield at_level("levels_mixed", "action", level, data, said)
            return


def summaries_cumulative(level: Level, data: LevelData) -> Iterator[Finding]:
    """Lot-to-date figures, exported month after month, hold the early results many times over."""
    if not level.from_summaries:
        return
    rows = data.recent.where(data.recent.n > 0)
    for counts in grouped(rows.n, rows.control_lot, rows.instrument):
        if len(counts) > 2 and (np.diff(counts) > counts[-1] / (3 * len(counts))).all() and counts[-1] > 2 * counts[0]:
            said = say(
                "n grows from {first} to {last}, as if each summary held the results of those before it.",
                first=int(counts[0]),
                last=int(counts[-1]),
            )
            yield at_level("summaries_cumulative", "review", level, data, said)
            return


CHECKS: tuple[Callable[[Level, LevelData], Iterator[Finding]], ...] = (
    goal_missed,
    gross_outliers,
    levels_mixed,
    summaries_cumulative,
    instruments_not_comparable,
    instruments_disagree,
    step_in_mean,
    imprecision_worse,
    too_little_data,
    results_not_numeric,
    one_reagent_lot,
    resolution_floor,
)
