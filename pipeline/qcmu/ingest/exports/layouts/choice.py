"""The list of layouts, and the question to ask when none fits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qcmu.ingest.advice import NoRowsError, NoTableError, quoted
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.date_columns import holds_dates
from qcmu.ingest.cells.numbers import holds_results, is_number
from qcmu.ingest.exports.blocks import Block, about, find_blocks, is_list_of_details, side_by_side
from qcmu.ingest.exports.date_parts import with_whole_date
from qcmu.ingest.exports.days_across import blocks_by_day, has_days_across
from qcmu.ingest.exports.layouts import single_results, summaries, unity
from qcmu.ingest.exports.layouts.result_columns import ResultColumn
from qcmu.ingest.exports.roles import Roles, headings_listed
from qcmu.ingest.exports.titles import labels_in, last_bare_title
from qcmu.ingest.formats.grid import Grid
from qcmu.ingest.headings import could_be_result, heading
from qcmu.ingest.vocabulary import tokens, words
from qcmu.language.messages import joined, listed, say
from qcmu.model.errors import InputError
from qcmu.model.questions import Choice
from qcmu.model.source import Source

# The first that finds results is taken.
LAYOUTS: dict[str, Callable[[Block, Roles, Source], list[ResultColumn]]] = {
    "summaries": summaries.result_columns,
    "row_per_result": single_results.row_per_result,
    "column_per_replicate": single_results.column_per_replicate,
    "column_per_level": single_results.column_per_level,
    "column_per_measurand": single_results.column_per_measurand,
}
_AS_ROLE = {
    "date": say("as the date"),
    "measurand": say("as the measurand"),
    "value": say("as the result"),
    "n": say("as n, the number of results"),
    "sd": say("as the SD"),
}
_MOST_OFFERED = 6


def blocks_of(grid: Grid, source: Source) -> list[Block]:
    """The tables of a sheet."""
    if source.layout == "unity" or (not source.layout and source.header is None and unity.is_unity(grid)):
        return [unity.unity_block(grid)]
    if source.header is not False and "date" not in source.columns and has_days_across(grid):
        blocks = list(blocks_by_day(grid, source))
    else:
        blocks = [
            with_whole_date(block) for found in find_blocks(grid, source) for block in side_by_side(found, source)
        ]
    titles = [last_bare_title(block.above).get("measurand", "") for block in blocks] if len(blocks) > 1 else []
    return [replace(block, other_titles=tuple(filter(None, titles))) for block in blocks]


def stated_by(sheets: Sequence[Grid], source: Source) -> dict[str, str]:
    """The roles that a workbook's information sheets give to all of its results. One with two texts is not given."""
    said: dict[str, set[str]] = {}
    for sheet in sheets if source.header is not False else ():
        lines = sheet.lines(slice(None)) if is_list_of_details(sheet) and not has_days_across(sheet) else []
        # A row with several figures is a table's, and its labels are of that table alone.
        for line in lines if all(sum(map(is_number, line)) < 2 for line in lines) else ():
            for role, text in labels_in(line).items():
                if not heading(text).ranks:
                    said.setdefault(role, set()).add(text)
    return {role: texts.pop() for role, texts in said.items() if len(texts) == 1}


def choose_layout(block: Block, roles: Roles, source: Source) -> tuple[str, list[ResultColumn]]:
    for name, find in LAYOUTS.items():
        if source.layout in (None, "unity", name) and (found := find(block, roles, source)):
            return name, found
    return "", []


def missing_roles(block: Block, roles: Roles, missing: list[str]) -> InputError:
    """Names every role that is missing, so that one block of settings is enough."""
    columns = block.body.columns
    if not len(block.body) and "date" in roles:
        problem = say("it has headings and no rows. Export it again, or take it out of the lab.")
        return NoRowsError(about(block.body, problem))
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
    seen = joined(
        say("no column was recognised {as_roles}.", as_roles=listed((_AS_ROLE[role] for role in missing), style="or")),
        headings_listed(block) if block.header_row else say("It has no headings."),
    )
    choices = _answers(block, missing, likely, of_summaries="mean" in roles)
    error = refusal(question(block.body.origin, f"missing:{','.join(missing)}", seen, choices))
    figures = [
        at for at in numbers if not block.headings[at].ranks or ("date" in roles and at in roles.get("mean", ()))
    ]
    looks_like_results = "value" in roles or (figures and (likely["date"] or "date" in roles))
    is_details = "date" not in roles and not likely["date"] and is_list_of_details(block.body)
    return error if looks_like_results and not is_details else NoTableError(error.message)


def _answers(block: Block, missing: list[str], likely: dict[str, list[int]], *, of_summaries: bool) -> list[Choice]:
    """A role with one likely column is given it; where only one role is missing, each likely column is offered."""
    constants = {
        role: {"measurand": "NAME", "date": "YYYY-MM-DD"}[role]
        for role in missing
        if (role == "measurand" or (role == "date" and of_summaries)) and not likely[role]
    }
    if len(missing) == 1 and 1 < len(found := likely.get(missing[0], [])) <= _MOST_OFFERED:
        labels = [block.label(at) for at in found]
        return [
            choice(say("It is {column}.", column=quoted(str(label))), columns={missing[0]: label}) for label in labels
        ]
    columns = {
        role: block.label(found[0]) if len(found := likely.get(role, [])) == 1 else "HEADING"
        for role in missing
        if role not in constants
    }
    setting: dict[str, Any] = {name: said for name, said in (("columns", columns), ("constants", constants)) if said}
    blanks = [*constants.values(), *({"HEADING"} & set(columns.values()))]
    advice = say("Name the column.") if not constants else say("If it is the same for every row, give it.")
    choices = [choice(advice, blanks=blanks, **setting)]
    if list(constants) == missing == ["measurand"] and (title := last_bare_title(block.above)):
        choices.insert(0, choice(say("It is {column}.", column=quoted(title["measurand"])), constants=title))
    if "measurand" in constants:
        choices.append(choice(say('Give each table its own sheet, or write each title as "Analyte: NAME".')))
    return choices
