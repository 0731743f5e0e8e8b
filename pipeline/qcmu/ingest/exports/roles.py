"""Which column has which role. Where two could have one, and it matters, the user is asked."""

from collections.abc import Sequence

import numpy as np

from qcmu.ingest.advice import quoted, settle
from qcmu.ingest.cells.date_columns import holds_dates, split_dates
from qcmu.ingest.cells.dates import read_day
from qcmu.ingest.cells.numbers import holds_results, readings
from qcmu.ingest.cells.statuses import sample_kind, verdict_of
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.level_names import split_level
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import could_be_result
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.model.errors import InputError
from qcmu.model.names import nearest
from qcmu.model.source import Source

Roles = dict[str, list[int]]

_STATUS = ("status", "accepted", "rejected", "rejected_because")
_SEVERAL = ("status", "comment", "patient", "sample", "sample_type")
_OF_SUMMARY = ("mean", "sd", "cv")
_IDENTIFYING = ("measurand", "level", "control", "control_lot", "instrument", "unit", "n", *_OF_SUMMARY)
_DESCRIBING = ("time", "reagent_lot", "calibrator_lot", "operator", "target_mean", "target_sd")
_FEW = 20


def column_named(block: Block, named: str | int, setting: str) -> int:
    texts = [each.text for each in block.headings]
    found = [] if isinstance(named, int) else [at for at, text in enumerate(texts) if text == named]
    if isinstance(named, str) and not found and key(named):
        found = [at for at, each in enumerate(block.headings) if key(named) in (key(each.text), key(each.name))]
    if not found and str(named).isdecimal() and len(str(named)) < 6 and 0 < int(named) <= len(texts):
        found = [int(named) - 1]
    if len(found) == 1:
        return found[0]
    if found:
        fault = f"columns {' and '.join(str(at + 1) for at in found)} both have that heading. Give the number"
    elif str(named).isdecimal() or not any(texts):
        fault = f"the columns are numbered 1 to {len(texts)}. Give one of those numbers"
    else:
        meant = nearest(str(named), filter(None, texts))
        fault = "no column has that heading. " + (f"The nearest is {quoted(meant)}" if meant else listed(block))
    raise InputError(f"{block.body.origin}: {setting} is given as {quoted(str(named))}, but {fault}.")


def listed(block: Block) -> str:
    texts = [quoted(each.text) for each in block.headings if each.text]
    return f"The headings in row {block.header_row} are {', '.join(texts[:40])}" if texts else "It has no headings"


def assign_roles(block: Block, source: Source) -> Roles:
    roles: Roles = {role: [column_named(block, named, role)] for role, named in source.columns.items() if named != ""}
    settled = {*source.columns, *source.constants}
    taken = {at for columns in roles.values() for at in columns}
    columns = block.body.columns

    def claim(role: str, found: Sequence[int]) -> None:
        if found and role not in settled:
            roles[role] = list(found)
            taken.update(found)

    def candidates(role: str, *also: str) -> list[int]:
        free = (at for at in range(len(columns)) if at not in taken and role not in settled)
        return [at for at in free if any(each in block.headings[at].ranks for each in (role, *also))]

    claim("date", _date(block, candidates("date"), candidates("date", "time")))
    if "value" not in settled and source.layout in (None, "row_per_result", "unity"):
        claim("value", _value(block, [at for at in range(len(columns)) if at not in taken]))
    for role in _SEVERAL:
        claim(
            role, [at for at in candidates(*_STATUS) if _is_status(block, at)] if role == "status" else candidates(role)
        )
    if "value" in roles and not candidates("n") and "n" not in roles:
        claim("target_mean", candidates("target_mean", "mean")[:1])
        claim("target_sd", candidates("target_sd", "sd")[:1])
    for role in _IDENTIFYING:
        found = _best(block, role, candidates(role))
        claim(role, found[:1] if role in _OF_SUMMARY and "n" not in roles else _one_of(block, role, found))
    for role in _DESCRIBING:
        claim(role, _best(block, role, candidates(role))[:1])
    for at, column in enumerate(columns):
        few = at not in taken and len(column.distinct) <= _FEW
        if few and (evident := _role_by_content(column)) and ("value" in roles or not _speaks_of_another(block, at)):
            claim(evident, [*roles.get(evident, ()), at] if "value" in roles or evident != "qualifier" else [])
    return roles


def _is_status(block: Block, at: int) -> bool:
    """ "Valid from" and "Approval" sound like statuses, but hold dates and initials."""
    heading, column = block.headings[at], block.body.columns[at]
    if not heading.is_composed or "rejected_because" in heading.ranks or "status" in tokens(heading.name):
        return True
    return "rejected" in heading.ranks or any(verdict_of(text, "accepted") for text in column.texts[:200] if text)


def _speaks_of_another(block: Block, at: int) -> bool:
    """ "Glucose status", beside "Glucose", is the status of that column alone."""
    said = block.headings[at].name.split()
    others = {key(each.name) for each in block.headings if each.text and not each.ranks}
    return len(said) > 1 and not others.isdisjoint((key("".join(said[:-1])), key("".join(said[1:]))))


def _role_by_content(column: Column) -> str | None:
    """Under any heading, Accepted and Rejected are statuses, and QC and Patient are kinds of sample."""
    texts = [text for text in column.texts if text]
    if any(text != "=" for text in texts) and all(text in ("<", ">", "<=", ">=", "≤", "≥", "=") for text in texts):
        return "qualifier"
    if {"qc", "not_qc"} <= set(map(sample_kind, texts)) and any(key(text) in words("patient_sample") for text in texts):
        return "sample_type"
    verdicts = [verdict_of(text) for text in texts]
    return "status" if "rejected" in verdicts and ("accepted" in verdicts or None not in verdicts) else None


def _best(block: Block, role: str, found: Sequence[int]) -> list[int]:
    """Those of the best rank that are not empty."""
    if len(found) > 1:
        found = [at for at in found if block.body.columns[at].filled.any()] or found[:1]
    ranked = sorted(found, key=lambda at: block.headings[at].ranks[role])
    return [at for at in ranked if block.headings[at].ranks[role][0] == block.headings[ranked[0]].ranks[role][0]]


def _ask(block: Block, role: str, found: Sequence[int], what: str) -> InputError:
    labels = [block.label(at) for at in found]
    several = ', unless all are results: then set layout = "column_per_level" or "column_per_replicate"' * (
        role == "value"
    )
    names = " and ".join(quoted(each) if isinstance(each, str) else f"column {each}" for each in labels)
    return InputError(
        f"{block.body.origin}: {names} could each be {what}, and they differ. Choose one{several}. "
        + settle(block.body.origin.file, columns={role: labels[0]})
    )


def _date(block: Block, dates: Sequence[int], dates_or_times: Sequence[int]) -> list[int]:
    columns = block.body.columns
    found = [at for at in dates if holds_dates(columns[at])]
    if not found:
        others = [at for at in dates if len(block.headings[at].ranks) == 1 and block.headings[at].ranks["date"][0] < 3]
        return [at for at in dates_or_times if holds_dates(columns[at])][:1] or _best(block, "date", others)[:1]
    found = _best(block, "date", found)
    if len(found) == 1:
        return found
    split = {at: split_dates(columns[at]) for at in found}
    days = [split[at].days.map(lambda text: str(sorted(set(read_day(text).by_order.values())))) for at in found]
    if any(each.cells(slice(None)) != days[0].cells(slice(None)) for each in days[1:]):
        raise _ask(block, "date", found, "the date of measurement")
    return [max(found, key=lambda at: len(split[at].times.distinct))]


def _value(block: Block, free: Sequence[int]) -> list[int]:
    columns, headings = block.body.columns, block.headings
    likely = [at for at in free if could_be_result(headings[at]) and not split_level(headings[at].name)[1]]
    known = [at for at in likely if "value" in headings[at].ranks]
    if len(likely) == len(known) == 1:
        return known
    found = [at for at in likely if holds_results(columns[at])]
    if not any(at in known for at in found):
        # Without a column for the measurand, "Glucose result" and "Sodium result" are two measurands.
        if not found or not any("measurand" in each.ranks for each in headings):
            return [at for at in known if not found][:1]
        strangers = [at for at in free if not headings[at].ranks and at not in found and holds_results(columns[at])]
        if len(found) == 1 and strangers:
            return []
    if len(found) > 1:
        cells = [
            columns[at].map(lambda text: str([each.value for each in readings(text).values()][:1])) for at in found
        ]
        if any(each.cells(slice(None)) != cells[0].cells(slice(None)) for each in cells[1:]):
            raise _ask(block, "value", found, "the result")
    return found[:1]


def _one_of(block: Block, role: str, found: Sequence[int]) -> list[int]:
    """Test Name and Test Code say the same; Test (a panel) says less than Analyte."""
    if len(found) < 2:
        return list(found)
    rows = np.logical_and.reduce([block.body.columns[at].filled for at in found])
    codes = np.stack([block.body.columns[at].codes[rows] for at in found], axis=1)
    together = len(np.unique(codes, axis=0))
    finest = [at for at, each in zip(found, codes.T, strict=True) if len(np.unique(each)) == together]
    if len(finest) == len(found) or (finest and role in ("measurand", "control", "instrument", "level")):
        return finest[:1]
    raise _ask(block, role, found, f"the {role.replace('_', ' ')}")
