"""The list of layouts, and the question to ask when none fits."""

from collections.abc import Callable, Iterable

from qcmu.ingest.advice import NoRowsError, NoTableError, settle
from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.cells.numbers import holds_results
from qcmu.ingest.exports.blocks import Block, find_blocks
from qcmu.ingest.exports.date_parts import with_whole_date
from qcmu.ingest.exports.layouts import (
    column_per_level,
    column_per_measurand,
    column_per_replicate,
    row_per_result,
    summaries,
    unity,
)
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.roles import Roles, listed
from qcmu.ingest.formats.grid import Grid
from qcmu.ingest.headings import could_be_result
from qcmu.ingest.vocabulary import tokens, words
from qcmu.model.errors import InputError
from qcmu.model.source import Source

# The first that finds results is taken.
LAYOUTS: dict[str, Callable[[Block, Roles, Source], list[ResultColumn]]] = {
    "summaries": summaries.result_columns,
    "row_per_result": row_per_result.result_columns,
    "column_per_replicate": column_per_replicate.result_columns,
    "column_per_level": column_per_level.result_columns,
    "column_per_measurand": column_per_measurand.result_columns,
}
_CALLED = {"date": "the date", "measurand": "the measurand", "value": "the result", "n": "n, the number of results"}


def blocks_of(grid: Grid, source: Source) -> Iterable[Block]:
    if source.layout == "unity" or (not source.layout and source.header is None and unity.is_unity(grid)):
        return [unity.unity_block(grid)]
    return map(with_whole_date, find_blocks(grid, source))


def choose_layout(block: Block, roles: Roles, source: Source) -> tuple[str, list[ResultColumn]]:
    for name, find in LAYOUTS.items():
        if source.layout in (None, "unity", name) and (found := find(block, roles, source)):
            return name, found
    return "", []


def missing_roles(block: Block, roles: Roles, missing: list[str]) -> InputError:
    """Names every role that is missing, so that one block of settings is enough."""
    origin, columns = block.body.origin, block.body.columns
    if not len(block.body) and "date" in roles:
        return NoRowsError(f"{origin}: it has headings and no rows. Export it again, or move it out of qc/.")
    taken = {at for found in roles.values() for at in found}
    free = [at for at in range(len(columns)) if at not in taken and columns[at].filled.any()]
    dates = [at for at in free if holds_dates(columns[at])]
    numbers = [
        at for at in range(len(columns)) if at not in dates + roles.get("date", []) and holds_results(columns[at])
    ]
    if "value" in missing and "mean" in roles:
        missing = [role for role in missing if role != "value"] + (["n"] if "n" not in roles else ["sd"])
    likely = {
        "date": [at for at in dates if words("not_the_date").isdisjoint(tokens(block.headings[at].text))],
        "value": [at for at in numbers if at in free and could_be_result(block.headings[at])]
        or [at for at in numbers if at in free and words("not_the_result").isdisjoint(tokens(block.headings[at].text))],
        "measurand": [at for at in free if at not in dates + numbers],
    }
    example = {
        role: block.label(found[0]) if len(found := likely.get(role, [])) == 1 else "HEADING" for role in missing
    }
    constants = {
        role: {"measurand": "NAME", "date": "YYYY-MM-DD"}[role]
        for role in missing
        if (role == "measurand" or (role == "date" and "mean" in roles)) and not likely[role]
    }
    example = {role: label for role, label in example.items() if role not in constants}
    settings = {name: said for name, said in (("columns", example), ("constants", constants)) if said}
    message = (
        f"{origin}: no column was recognised as {' or as '.join(_CALLED.get(role, 'the SD') for role in missing)}. "
        f"{listed(block)}. {settle(origin.file, **settings)}"
    )
    figures = [
        at for at in numbers if not block.headings[at].ranks or ("date" in roles and at in roles.get("mean", ()))
    ]
    looks_like_results = "value" in roles or (figures and (dates or "date" in roles))
    return InputError(message) if looks_like_results else NoTableError(message)
