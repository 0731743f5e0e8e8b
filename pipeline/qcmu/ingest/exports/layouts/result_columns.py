"""What a layout gives, and what the layouts with several columns of results share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from qcmu.ingest.cells.numbers import holds_results, is_number
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.roles import Roles
from qcmu.ingest.headings import heading
from qcmu.ingest.vocabulary import key, tokens, words

_OWN_ROLES = ("unit", "control_lot", "reagent_lot", "calibrator_lot", "comment", "status", "accepted", "rejected")


@dataclass(frozen=True, slots=True, kw_only=True)
class ResultColumn:
    at: int
    says: Mapping[str, str] = field(default_factory=dict)  # what its heading gives: measurand, level, unit
    roles: Roles = field(default_factory=dict)  # columns that speak of this one alone, such as "Glucose lot"
    # Which rows hold one of its results: all; those where it is filled; or those where n is filled, or is not.
    rows: Literal["all", "filled", "summaries", "singles"] = "all"


def unclaimed_results(block: Block, roles: Roles) -> dict[str, list[ResultColumn]]:
    """The columns of numbers that have no role, by their names. "Glucose SD" beside "Glucose" is not one."""
    taken = {at for columns in roles.values() for at in columns}
    free = {
        at: each
        for at, each in enumerate(block.headings)
        if each.text and at not in taken and each.ranks.keys() <= {"value"}
    }
    columns = block.body.columns
    names = {
        at: _without_result_word(each.name)
        for at, each in free.items()
        if holds_results(columns[at]) or (each.unit and any(map(is_number, columns[at].sample())))
    }
    owners = {key(name): at for at, name in names.items()}
    own_roles: dict[int, Roles] = {at: {} for at in names}
    for at, each in free.items():
        for owner, rest in _owners(each.name, owners):
            ranks = heading(rest).ranks
            if owner != at and (ranks.keys() - {"value"} or set(tokens(rest)) <= words("not_the_result")):
                names.pop(at, None)
                for role in ranks.keys() & set(_OWN_ROLES):
                    own_roles[owner]["status" if role in ("accepted", "rejected") else role] = [at]
    found: dict[str, list[ResultColumn]] = {}
    for at, name in names.items():
        says = {"unit": free[at].unit} if free[at].unit else {}
        found.setdefault(name, []).append(ResultColumn(at=at, says=says, roles=own_roles[at], rows="filled"))
    return found


def _without_result_word(name: str) -> str:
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
