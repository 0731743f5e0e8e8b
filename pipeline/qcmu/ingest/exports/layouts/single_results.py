"""The layouts of single results: one in each row, or a column for each replicate, level or measurand."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn, is_qualitative, tests_in_words, unclaimed_results
from qcmu.ingest.exports.level_names import is_level, split_level
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.headings import could_be_result, split_unit
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.model.known_words import KNOWN_WORDS, word_key
from qcmu.model.source import Source


def row_per_result(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    if "value" not in roles:
        return []
    at = roles["value"][0]
    return [ResultColumn(at=at, says={"unit": block.headings[at].unit})]


def column_per_replicate(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    """Rep 1, Rep 2. All are results of the row's measurand and level."""
    found = [
        column
        for name, columns in unclaimed_results(block, roles).items()
        for column in columns
        if re.sub(r"\d+$", "", key(name)) in words("replicate")
        or (source.layout and could_be_result(block.headings[column.at]))
    ]
    return found if len(found) > 1 else []


def column_per_level(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    """The measurand is in a column, in the heading ("Glucose L1"), in a title, or is the sheet's name."""
    found = unclaimed_results(block, roles)
    split = {name: split_level(name) for name in found}
    levels = Counter(measurand for measurand, level in split.values() if level)
    one_measurand = "measurand" in source.constants and len(found) > 1
    if (
        source.layout
        or one_measurand
        or ("level" not in roles and (_are_numbered(found) or _are_controls(block, found)))
    ):
        split = {name: split[name] if split[name][1] else ("", name) for name in found}
    elif "" in levels and "level" not in roles:
        split = {name: parts for name, parts in split.items() if parts[1]}
    elif "" in levels or max(levels.values(), default=0) < 2:
        return []
    if any(len(set(block.body.columns[at].texts) - {""}) > 1 for at in roles.get("measurand", ())):
        # Beside a column of tests, Multiqual L1 names the control.
        split = {name: ("", name if len(levels) > 1 else level) for name, (_, level) in split.items()}
    elif all(measurand for measurand, _ in split.values()):
        for name, column in tests_in_words(block, roles, found).items():
            if all(parts := split_level(name)):
                split[name], found[name] = parts, [column]
    return [
        replace(column, says={**column.says, **_named(measurand, level, column.says["unit"])})
        for name, (measurand, level) in split.items()
        for column in found[name]
    ]


def column_per_measurand(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    """Each filled cell is one result."""
    if "measurand" in roles and not source.layout:
        return []
    found = unclaimed_results(block, roles)
    if found and "measurand" not in source.constants:
        found |= {name: [column] for name, column in tests_in_words(block, roles, found).items()}
    return [
        replace(column, says={**column.says, "measurand": name})
        for name, columns in found.items()
        for column in columns
        if not ("level" in roles and is_level(name))  # beside a level, Low and High are limits
    ]


def _named(measurand: str, level: str, unit: str) -> dict[str, str]:
    name, own_unit = split_unit(measurand)
    return {"measurand": name, "level": level, "unit": unit or own_unit}


def _are_controls(block: Block, found: Mapping[str, list[ResultColumn]]) -> bool:
    """Columns of words, headed such as "Positive control" and "Negative control"."""
    bare = (word_key("".join(word for word in tokens(name) if word not in words("level_word"))) for name in found)
    columns = (block.body.columns[column.at] for same_name in found.values() for column in same_name)
    return all(name in KNOWN_WORDS for name in bare) and all(map(is_qualitative, columns))


def _are_numbered(names: Collection[str]) -> bool:
    """PCCC1 and PCCC2 are levels; C3 and C4 are not."""
    stem = re.sub(r"1$", "", next(iter(names), ""))
    return len(names) > 1 and len(stem) > 2 and list(names) == [f"{stem}{at + 1}" for at in range(len(names))]
