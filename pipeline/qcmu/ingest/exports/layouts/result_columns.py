"""What a layout gives, and what the layouts with several columns of results share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Literal

from qcmu.ingest.cells.numbers import holds_results, is_number, is_result
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.level_names import is_level, split_level
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import heading
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.model.known_words import KNOWN_WORDS, word_key

_LOT = re.compile(r"(?i)[\s,]+\(?(?:lot|charge|lote|lotto)[\s:#.]+([\w-]*\d[\w-]*)\)?$")
_OWN_ROLES = (
    "target_mean",
    "target_sd",
    "mean",
    "other",
    "unit",
    "control_lot",
    "reagent_lot",
    "calibrator_lot",
    "comment",
    "status",
    "accepted",
    "rejected",
)


@dataclass(frozen=True, slots=True, kw_only=True)
class ResultColumn:
    """A column that holds results."""

    at: int
    says: Mapping[str, str] = field(default_factory=dict)  # what its heading gives: measurand, level, unit
    roles: Roles = field(default_factory=dict)  # columns that speak of this one alone, such as "Glucose lot"
    # Which rows hold one of its results: all; those where it is filled; or those where n is filled, or is not.
    rows: Literal["all", "filled", "summaries", "singles"] = "all"


def statistics_by_name(block: Block) -> dict[str, Roles]:
    """Columns such as "L1 Mean" and "L1 SD", where they come together and no column "L1" has the results."""
    found: dict[str, Roles] = {}
    for at, title in enumerate(block.headings):
        name, _, last = title.name.replace("_", " ").rpartition(" ")
        ranks = heading(f"{last} [{title.unit}]" if title.unit else last).ranks
        for role in ranks.keys() & {"n", "mean", "sd", "cv"} if name and not title.ranks else ():
            found.setdefault(name, {}).setdefault(role, [at])
    plain = {key(_without_result_word(title.name)) for title in block.headings}
    return {name: own for name, own in found.items() if "mean" in own and len(own) > 1 and key(name) not in plain}


def unclaimed_results(block: Block, roles: Roles) -> dict[str, list[ResultColumn]]:
    """The columns of numbers that have no role, by their names. "Glucose SD" beside "Glucose" is not one."""
    free = {at: block.headings[at] for at in _without_a_role(block, roles)}
    beside_units = any(title.unit for title in free.values())
    names = {
        at: _without_result_word(_LOT.sub("", title.name))
        for at, title in free.items()
        if _is_of_results(block.body.columns[at], has_unit=bool(title.unit))
        and (title.unit or is_level(title.name) or not _is_of_flags(block.body.columns[at], beside_units=beside_units))
    }
    names = names or {at: title.name for at, title in free.items() if is_qualitative(block.body.columns[at])}
    owners = {key(name): at for at, name in names.items()}
    own_roles: dict[int, Roles] = {at: {} for at in names}
    for at, title in free.items():
        for owner, rest in _owners(title.name, owners):
            ranks = heading(rest).ranks.keys() - {"value"}
            # Protein S is not the SD of Protein.
            if owner != at and key(rest) != "s" and (ranks or set(tokens(rest)) <= words("not_the_result")):
                names.pop(at, None)
                for role in ranks.intersection(_OWN_ROLES):
                    own_roles[owner].setdefault("status" if role in ("accepted", "rejected") else role, []).append(at)
    found: dict[str, list[ResultColumn]] = {}
    for at, name in names.items():
        lot = _LOT.search(free[at].name)
        says = {"unit": free[at].unit, "control_lot": lot[1] if lot else ""}
        found.setdefault(name, []).append(ResultColumn(at=at, says=says, roles=own_roles[at], rows="filled"))
    return found


def tests_in_words(
    block: Block, roles: Roles, results: Mapping[str, Sequence[ResultColumn]]
) -> dict[str, ResultColumn]:
    """Beside these results, the columns of positive and negative that are tests, and do not interpret a number."""
    used = {
        at for columns in results.values() for column in columns for at in chain([column.at], *column.roles.values())
    }
    measurands = [set(tokens(split_level(name)[0])) for name in results]
    no_test = words("not_the_result") | words("interpretation") | words("result_word")
    found = {}
    for at in (at for at in _without_a_role(block, roles) if at not in used):
        name = _without_result_word(block.headings[at].name)
        own = set(tokens(name))
        interprets = no_test & own or any(other and other <= own for other in measurands)
        if not interprets and is_qualitative(block.body.columns[at]):
            found[name] = ResultColumn(at=at, says={"unit": ""}, rows="filled")
    return found


def _without_a_role(block: Block, roles: Roles) -> list[int]:
    taken = {at for own in (roles, *statistics_by_name(block).values()) for columns in own.values() for at in columns}
    return [
        at
        for at, title in enumerate(block.headings[: _side_table(block, taken)])
        if title.text and at not in taken and title.ranks.keys() <= {"value"}
    ]


def _side_table(block: Block, taken: set[int]) -> int | None:
    """Where a small table of statistics begins, to the right of the results."""
    for at, column in enumerate(block.body.columns):
        if at > 1 and at not in taken and len(column.distinct) < 30:
            named = {role for text in column.texts for role in heading(text).ranks}
            if named & {"mean", "target_mean"} and named & {"sd", "cv", "target_sd"}:
                return at
    return None


def _is_of_results(column: Column, *, has_unit: bool) -> bool:
    cells = column.sample()
    if len(cells) > 5 and all(cell.isdecimal() and len(cell) < 20 for cell in cells) and not has_unit:
        return not all(int(before) < int(after) for before, after in pairwise(cells))  # a running number
    few_words = has_unit or len({cell for cell in cells if not is_result(cell)}) <= 3
    return holds_results(column) or (
        few_words and any(is_number(cell) and (has_unit or not cell.isdigit()) for cell in cells)
    )


def is_qualitative(column: Column) -> bool:
    cells = column.sample()
    return 2 * sum(KNOWN_WORDS.get(word_key(cell)) in ("positive", "negative") for cell in cells if cell != "-") > len(
        cells
    )


def _is_graded(column: Column) -> bool:
    """A control is not chosen to give 0 in a quarter of its runs."""
    if len(column.distinct) > 11 or not all(text.isdecimal() for text in column.texts if text):
        return False
    return bool(4 * column.where("0".__eq__).sum() >= column.filled.sum() > 5)


def _is_of_flags(column: Column, *, beside_units: bool) -> bool:
    """Nothing but 0 and 1; a few whole grades, often 0; or only single digits, where other columns have units."""
    if _is_graded(column):
        return True
    digits = set("0123456789" if beside_units else "01")
    return len(column.distinct) <= 11 and set(column.texts) <= {"", *digits} and len(column.codes) > 5


def _without_result_word(name: str) -> str:
    """Glucose Result is Glucose, and Result Level 1 is Level 1."""
    measurand, level = split_level(name)
    if level and "value" in heading(measurand).ranks:
        return level
    parts = re.fullmatch(r"(.+?)[\s_:-]+(\w+)", name)
    return parts[1] if parts and "value" in heading(parts[2]).ranks else name


def _owners(name: str, owners: Mapping[str, int]) -> list[tuple[int, str]]:
    """Each column whose name begins or ends this one, and the rest of this one."""
    found = []
    for gap in re.finditer(r"[\s_:]+", name[:200]):
        before, after = name[: gap.start()], name[gap.end() :]
        found += [
            (owners[key(own)], rest)
            for own, rest in ((before, after), (after, before))
            if key(own) in owners and key(rest)
        ]
    return found
