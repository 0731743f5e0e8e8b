"""One column a measurand. Each filled cell is one result."""

from dataclasses import replace

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn, unclaimed_results
from qcmu.ingest.exports.level_names import is_level
from qcmu.ingest.exports.roles import Roles
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    if "measurand" in roles and not source.layout:
        return []
    return [
        replace(column, says={**column.says, "measurand": name})
        for name, columns in unclaimed_results(block, roles).items()
        for column in columns
        if not ("level" in roles and is_level(name))  # beside a level, Low and High are limits
    ]
