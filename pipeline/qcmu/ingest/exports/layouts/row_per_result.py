"""One row a result."""

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.roles import Roles
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    if "value" not in roles:
        return []
    at = roles["value"][0]
    return [ResultColumn(at=at, says={"unit": block.headings[at].unit})]
