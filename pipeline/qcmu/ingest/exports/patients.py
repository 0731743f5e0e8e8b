"""Which rows are not QC. Nothing here may quote a cell."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, question, refusal
from qcmu.ingest.cells.statuses import sample_kind
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.roles import Roles, column_named
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.vocabulary import key, words
from qcmu.language.messages import say
from qcmu.model.names import name_key
from qcmu.model.questions import Question
from qcmu.model.source import Source

DAYS_OF_A_CONTROL = 10


@dataclass(frozen=True, slots=True)
class Sorting:
    not_qc: Mask
    doubtful: Mask  # it names a control, but its kind of sample is not one that says QC
    private: bool  # some row may be a patient's


def sort_rows(block: Block, roles: Roles, source: Source, *, malformed: Mask, days: Column) -> Sorting:
    columns = block.body.columns
    none = np.zeros(len(block.body), dtype=bool)
    if source.keep:
        kept = ~none
        for named, wanted in source.keep.items():
            column = columns[roles[named][0] if named in roles else column_named(block, named, "keep")]
            kept &= _kept(column, wanted) | _slipped(column, malformed)
        return Sorting(~kept, none, private=not kept.all() or bool(malformed.any()))

    naming = [columns[at] for role in ("level", "control", "control_lot") for at in roles.get(role, ())]
    named_control = np.logical_or.reduce([none, *(column.where(_says_something) for column in naming)])
    not_qc, doubtful, says_qc = none.copy(), none.copy(), none.copy()
    for column in naming:
        not_qc |= column.where(lambda text: key(text) in words("patient_sample") - {"pat"})
    for column in (columns[at] for at in roles.get("sample_type", ())):
        qc, other = column.where(_says_qc), column.where(lambda text: sample_kind(text) == "not_qc")
        says_qc |= qc
        not_qc |= other
        if qc.any():
            not_qc |= ~qc & ~named_control & ~_slipped(column, malformed)
            doubtful |= ~qc & ~other & column.filled
        elif named_control.any():
            not_qc |= ~named_control & column.where(lambda text: key(text) in words("request"))
    if "patient" in roles:
        # A patient's row may have a reagent's lot, the material Serum, or the level 0.
        firm = (columns[at].where(_names_a_control) for role in ("level", "control") for at in roles.get(role, ()))
        firmly_named = np.logical_or.reduce([none, *firm])
        for column in (columns[at] for at in roles["patient"]):
            named_control &= firmly_named | ~(column.where(_names_a_patient) & _seldom_seen(column, days))
    unmarked = ~named_control & ~says_qc & ~not_qc
    if not named_control.any() and not says_qc.any() and not not_qc.any():
        _refuse_unmarked_samples(block, roles)
    elif unmarked.any():
        for at in roles.get("patient", ()):
            not_qc |= unmarked & columns[at].where(_names_a_patient)
        for at in roles.get("sample", ()):
            not_qc |= unmarked & ~malformed & columns[at].where(_names_a_patient) & _seldom_seen(columns[at], days)
    # In a row whose cells have slipped, nothing shows whose it is.
    unknown = not roles.keys().isdisjoint(("sample", "sample_type")) and bool(malformed.any())
    unknown |= "patient" in roles or ("sample" in roles and bool(unmarked.any()))
    private = bool(not_qc.any() or doubtful.any()) or unknown
    return Sorting(not_qc, doubtful & ~not_qc, private)


def _says_qc(text: str) -> bool:
    return sample_kind(text) == "qc"


def _names_a_control(text: str) -> bool:
    return _says_something(text) and text != "0" and key(text) not in words("matrix")


def _names_a_patient(text: str) -> bool:
    return _says_something(text) and not _says_qc(text)


def _seldom_seen(samples: Column, days: Column) -> Mask:
    """A control comes back day after day."""
    pairs = np.unique(samples.codes.astype(np.int64) * len(days.distinct) + days.codes)
    return samples.spread(np.bincount(pairs // len(days.distinct), minlength=len(samples.distinct)) < DAYS_OF_A_CONTROL)


def _says_something(text: str) -> bool:
    return bool(key(text)) and key(text) not in words("nothing")


def _kept(column: Column, wanted: tuple[str, ...]) -> Mask:
    patterns = [name_key(text).replace("[", "[[]") for text in wanted]
    return column.where(lambda text: any(fnmatchcase(name_key(text), pattern) for pattern in patterns))


def _slipped(column: Column, malformed: Mask) -> Mask:
    """Malformed rows whose cell here belongs to another column. They are invalid, whoever's they are."""
    if not malformed.any():
        return malformed
    return malformed & ~np.isin(column.codes, column.codes[~malformed])


def _refuse_unmarked_samples(block: Block, roles: Roles) -> None:
    """Where no column names a control or a kind of sample, only the samples' names could tell."""
    for role in ("sample", "patient"):
        for at in roles.get(role, ()):
            column = block.body.columns[at]
            if any(map(_names_a_patient, column.texts)) and (role == "patient" or any(map(_says_qc, column.texts))):
                raise refusal(_which_rows_are_qc(block, at))


def _which_rows_are_qc(block: Block, at: int) -> Question:
    label, texts = str(block.label(at)), block.body.columns[at].texts
    choices = []
    if any(map(_says_qc, texts)):
        if any(fnmatchcase(name_key(text), "qc*") for text in texts):
            said = say("The rows that begin with QC there are QC")
            choices.append(choice(said, keep={label: ["QC*"]}, columns={"control": label}))
    elif "" in texts:
        choices.append(choice(say("The rows that are empty there are QC"), keep={label: [""]}))
    choices += [
        choice(
            say("Some rows are QC: say what marks them (* is any text)"),
            blanks=["TEXT"],
            keep={label: ["TEXT"]},
            columns={"control": label},
        ),
        choice(say("None of it is QC: take the file out")),
    ]
    seen = say("not every row says QC under {column}, so some may be patients'.", column=quoted(label))
    return question(block.body.origin, f"samples:{label}", seen, choices, private=True, columns=[at])
