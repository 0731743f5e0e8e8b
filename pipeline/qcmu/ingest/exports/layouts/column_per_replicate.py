"""One column a replicate: Rep 1, Rep 2. All are results of the row's measurand and level."""

import re

from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.layouts.result_columns import ResultColumn, unclaimed_results
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.headings import could_be_result
from qcmu.ingest.vocabulary import key, words
from qcmu.model.source import Source


def result_columns(block: Block, roles: Roles, source: Source) -> list[ResultColumn]:
    found = [
        column
        for name, columns in unclaimed_results(block, roles).items()
        for column in columns
        if re.sub(r"\d+$", "", key(name)) in words("replicate")
        or (source.layout and could_be_result(block.headings[column.at]))
    ]
    return found if len(found) > 1 else []
