"""One row for the n, mean and SD of a month or a lot, perhaps among rows of single results."""

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.roles import Roles
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    if not ("n" in roles and "mean" in roles and ("sd" in roles or "cv" in roles)):
        return []
    mean = roles["mean"][0]
    says = {"unit": block.headings[mean].unit}
    if "value" not in roles:
        return [ResultColumn(at=mean, says=says, roles={"summary": [mean]})]
    value = roles["value"][0]
    counted = block.body.columns[roles["n"][0]].filled
    # Beside a result, n, mean and SD are running figures.
    if not counted.any() or (counted & block.body.columns[value].filled).any():
        return []
    return [
        ResultColumn(at=value, says={"unit": block.headings[value].unit}, rows="singles"),
        ResultColumn(at=mean, says=says, roles={"summary": [mean]}, rows="summaries"),
    ]
