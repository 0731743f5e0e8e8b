"""Which column has which role. Where two could have one, and it matters, the user is asked."""

from collections.abc import Sequence

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import QuestionError, choice, question, refusal
from qcmu.ingest.cells.date_columns import holds_dates, split_dates
from qcmu.ingest.cells.dates import read_day
from qcmu.ingest.cells.numbers import holds_results, readings
from qcmu.ingest.cells.statuses import is_correction, sample_kind, verdict_of
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.level_names import split_level
from qcmu.ingest.formats.grid import Column
from qcmu.ingest.headings import could_be_result, places_called
from qcmu.ingest.vocabulary import key, tokens, words
from qcmu.language.messages import Argument, Message, joined, listed, say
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
ROLE_WORDS = {
    "date": say("the date of measurement"),
    "value": say("the result"),
    "measurand": say("the measurand"),
    "level": say("the level"),
    "control": say("the control"),
    "control_lot": say("the control lot"),
    "instrument": say("the instrument"),
    "unit": say("the unit"),
    "n": say("n, the number of results"),
    "mean": say("the mean"),
    "sd": say("the SD"),
    "cv": say("the CV"),
}


def columns_called(block: Block, named: str | int) -> list[int]:
    return places_called([heading.text for heading in block.headings], named)


def column_named(block: Block, named: str | int, setting: str) -> int:
    """The one column that a key of lab.toml names."""
    found, texts = columns_called(block, named), [heading.text for heading in block.headings]
    if len(found) == 1:
        return found[0]
    if found:
        fault = say(
            "Columns {numbers} both have that heading. Give the number.", numbers=listed(at + 1 for at in found)
        )
    elif str(named).isdecimal() or not any(texts):
        fault = say("The columns are numbered 1 to {last}. Give one of those numbers.", last=len(texts))
    elif meant := nearest(str(named), filter(None, texts)):
        fault = say("No column has that heading. The nearest is {heading}.", heading=quoted(meant))
    else:
        fault = joined(say("No column has that heading."), headings_listed(block))
    place = block.body.origin.message
    given = say("{place}: {setting} is given as {name}.", place=place, setting=setting, name=quoted(str(named)))
    raise InputError(joined(given, fault))


def headings_listed(block: Block) -> Message:
    texts = [quoted(heading.text) for heading in block.headings if heading.text]
    if not texts:
        return say("It has no headings.")
    return say(
        "The headings in row {row} are {headings}.",
        row=block.header_row or 0,
        headings=listed(texts[:40], style="comma"),
    )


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
        return [at for at in free if not block.headings[at].ranks.keys().isdisjoint((role, *also))]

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
    naming = (columns[at] for role in ("level", "control") for at in roles.get(role, ()))
    names_controls = any(len(column.distinct) > 2 or set(column.texts) - {"", "0", "-"} for column in naming)
    for at, column in enumerate(columns):
        few = at not in taken and len(column.distinct) <= _FEW
        if (
            few
            and (evident := _role_by_content(column, roles, names_controls=names_controls))
            and ("value" in roles or not _speaks_of_another(block, at))
        ):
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
    others = {key(heading.name) for heading in block.headings if heading.text and not heading.ranks}
    return len(said) > 1 and not others.isdisjoint((key("".join(said[:-1])), key("".join(said[1:]))))


def _role_by_content(column: Column, roles: Roles, *, names_controls: bool) -> str | None:
    """Under any heading, Accepted and Rejected are statuses, and QC and Patient are kinds of sample."""
    texts = [text for text in column.texts if text]
    if any(text != "=" for text in texts) and all(text in ("<", ">", "<=", ">=", "≤", "≥", "=") for text in texts):
        return "qualifier"
    if {"qc", "not_qc"} <= set(map(sample_kind, texts)) and any(key(text) in words("patient_sample") for text in texts):
        return "sample_type"
    # A file of patients or of external samples has no QC row to contrast with. PT is also a test, and Pat a name.
    kinds = words("external_sample") | (set() if names_controls else words("patient_sample"))
    if (
        texts
        and column.filled.mean() > 0.5
        and all((kinds - {"pt", "pat"}).intersection(tokens(text)) for text in texts)
    ):
        return "sample_type"
    if texts and column.filled.all() and all(key(text) in words("patient_sample") - {"pat"} for text in texts):
        return "sample_type"
    if "status" not in roles and any(map(is_correction, texts)) and all(map(verdict_of, texts)):
        return "status"
    verdicts = [verdict_of(text) for text in texts]
    return "status" if "rejected" in verdicts and ("accepted" in verdicts or None not in verdicts) else None


def _best(block: Block, role: str, found: Sequence[int]) -> list[int]:
    """Those of the best rank that are not empty."""
    if len(found) > 1:
        found = [at for at in found if block.body.columns[at].filled.any()] or found[:1]
    ranked = sorted(found, key=lambda at: block.headings[at].ranks[role])
    return [at for at in ranked if block.headings[at].ranks[role][0] == block.headings[ranked[0]].ranks[role][0]]


def _ask(block: Block, role: str, found: Sequence[int]) -> QuestionError:
    labels = [block.label(at) for at in found]
    names: list[Argument] = [
        quoted(label) if isinstance(label, str) else say("column {number}", number=label) for label in labels
    ]
    seen = say("{columns} could each be {role}, and they differ.", columns=listed(names), role=ROLE_WORDS[role])
    choices = [
        choice(say("Use {column}", column=name), columns={role: label})
        for name, label in zip(names, labels, strict=True)
    ]
    if role == "value":
        choices.append(choice(say("Each is another level"), layout="column_per_level"))
        choices.append(choice(say("They are replicates"), layout="column_per_replicate"))
    return refusal(question(block.body.origin, f"column:{role}", seen, choices, columns=found))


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
    if any(other.cells(slice(None)) != days[0].cells(slice(None)) for other in days[1:]):
        raise _ask(block, "date", found)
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
        if not found or not any("measurand" in heading.ranks for heading in headings):
            return [at for at in known if not found][:1]
        strangers = [at for at in free if not headings[at].ranks and at not in found and holds_results(columns[at])]
        if len(found) == 1 and strangers:
            return []
    if len(found) > 1:
        cells = [
            columns[at].map(lambda text: str([reading.value for reading in readings(text).values()][:1]))
            for at in found
        ]
        if any(other.cells(slice(None)) != cells[0].cells(slice(None)) for other in cells[1:]):
            raise _ask(block, "value", found)
    return found[:1]


def _one_of(block: Block, role: str, found: Sequence[int]) -> list[int]:
    """Test Name and Test Code say the same; Test (a panel) says less than Analyte."""
    if len(found) < 2:
        return list(found)
    rows = np.logical_and.reduce([block.body.columns[at].filled for at in found])
    codes = np.stack([block.body.columns[at].codes[rows] for at in found], axis=1)
    together = len(np.unique(codes, axis=0))
    finest = [at for at, labels in zip(found, codes.T, strict=True) if len(np.unique(labels)) == together]
    if len(finest) == len(found) or (finest and role in ("measurand", "control", "instrument", "level")):
        return finest[:1]
    raise _ask(block, role, found)
