"""One column a level. The measurand is in a column, in the heading ("Glucose L1"), or is the sheet's name."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn, unclaimed_results
from qcmu.ingest.exports.level_names import split_level
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.headings import split_unit
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    found = unclaimed_results(block, roles)
    split = {name: split_level(name) for name in found}
    levels = Counter(measurand for measurand, level in split.values() if level)
    one_measurand = "measurand" in source.constants and len(found) > 1
    if source.layout or one_measurand or ("level" not in roles and _numbered(found)):
        split = {name: split[name] if split[name][1] else ("", name) for name in found}
    elif "" in levels and "level" not in roles:
        split = {name: parts for name, parts in split.items() if parts[1]}
    elif "" in levels or max(levels.values(), default=0) < 2:
        return []
    return [
        replace(column, says={**column.says, **_says(measurand, level, column.says["unit"])})
        for name, (measurand, level) in split.items()
        for column in found[name]
    ]


def _says(measurand: str, level: str, unit: str) -> dict[str, str]:
    name, own_unit = split_unit(measurand)
    return {"measurand": name, "level": level, "unit": unit or own_unit}


def _numbered(names: Collection[str]) -> bool:
    """PCCC1 and PCCC2 are levels; C3 and C4 are not."""
    stem = re.sub(r"1$", "", next(iter(names), ""))
    return len(names) > 1 and len(stem) > 2 and list(names) == [f"{stem}{at + 1}" for at in range(len(names))]
