"""Findings on how a level's instruments compare."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import combinations

from scipy.special import fdtrc

from qcmu.evaluation.findings.raising import at_level
from qcmu.evaluation.levels.level_data import LevelData
from qcmu.language.messages import Message, joined, listed, say
from qcmu.metrology.imprecision import Summary, merged
from qcmu.metrology.instrument_gap import gap_exceeds_lots
from qcmu.model.figures import figure, percent
from qcmu.model.findings import MOST_NAMED, Finding
from qcmu.model.levels import Level
from qcmu.model.names import lot_key
from qcmu.model.results import FLEET

DISAGREEING_SHARE = 0.5
DISAGREEING_P = 0.01
ALIKE = 0.8


def instruments_disagree(level: Level, data: LevelData) -> Iterator[Finding]:
    if len(level.deviations) >= FLEET and any(found.stands_out for found in level.deviations):
        return  # that finding says which instrument it is
    lots = [(merged(list(series.values())), series) for series in data.lots.values()]
    total = sum(whole.squares for whole, _ in lots)
    between = sum(summary.n * (summary.mean - whole.mean) ** 2 for whole, series in lots for summary in series.values())
    contrasts = sum(len(series) - 1 for _, series in lots)
    dof = level.n - len(lots) - contrasts
    if not contrasts or dof < 1 or level.floor_applied or between <= DISAGREEING_SHARE * total:
        return
    if between < total and fdtrc(contrasts, dof, between / contrasts / ((total - between) / dof)) > DISAGREEING_P:
        return
    widest = max(
        (series for _, series in lots if len(series) > 1), key=lambda series: merged([*series.values()]).squares
    )
    ordered = sorted(widest, key=lambda number: widest[number].mean)
    if not gap_exceeds_lots(data.observations, low=ordered[0], high=ordered[-1]):
        return
    means = [_mean_of([number], widest[number], data) for number in (ordered[0], ordered[-1])]
    said = say(
        "{share} of the variance lies between instruments ({means}). "
        "A control may read differently on another procedure where patients' samples would not.",
        share=percent(between / total),
        means=joined(*means, by="; "),
    )
    yield at_level("instruments_disagree", "review", level, data, said)


def instruments_not_comparable(level: Level, data: LevelData) -> Iterator[Finding]:
    groups = _sharing_a_lot(data)
    if len(groups) < 2:
        return
    means = [
        _mean_of(
            sorted(group),
            merged([summary for series in data.lots.values() for n, summary in series.items() if n in group]),
            data,
        )
        for group in groups
    ]
    said = say(
        "these share no control lot, so their difference is missing from u_Imp: {means}.", means=joined(*means, by="; ")
    )
    labels = data.subject.run.table.control_lot.names
    lots = [
        {labels[part.control_lot] for part, series in data.lots.items() if group & series.keys()} for group in groups
    ]
    alike = [
        (first, second)
        for first_lots, second_lots in combinations(lots, 2)
        for first in sorted(first_lots)
        for second in sorted(second_lots)
        if _look_alike(first, second)
    ]
    if alike:
        said = joined(
            said, say('The labels "{first}" and "{second}" look like one lot.', first=alike[0][0], second=alike[0][1])
        )
    yield at_level("instruments_not_comparable", "action" if alike else "review", level, data, said)


def _sharing_a_lot(data: LevelData) -> list[set[int]]:
    """The instruments, in groups that control lots link."""
    groups: list[set[int]] = []
    for series in data.lots.values():
        linked = [group for group in groups if group & series.keys()]
        groups = [*(group for group in groups if group not in linked), set(series).union(*linked)]
    return sorted(groups, key=min)


def _mean_of(instruments: list[int], summary: Summary, data: LevelData) -> Message:
    names = listed([data.subject.run.instrument_name(number) for number in instruments], MOST_NAMED)
    return say("{instruments}, mean {mean}", instruments=names, mean=figure(summary.mean, data.subject.unit, 4))


def _look_alike(first: str, second: str) -> bool:
    """The same lot number, with other words or marks around it."""
    bare, other = (re.sub(r"[\W_]", "", lot_key(label)).lstrip("0") for label in (first, second))
    if not bare or not other:
        return False
    numbers = [[int(digits) for digits in re.findall(r"\d{1,18}", label)] for label in (first, second)]
    same_number = all(numbers) and max(numbers[0]) == max(numbers[1]) and max(numbers[0]) > 2100
    similar = numbers[0] == numbers[1] and min(len(bare), len(other)) > 5
    return bare == other or same_number or (similar and SequenceMatcher(None, bare, other).ratio() > ALIKE)
