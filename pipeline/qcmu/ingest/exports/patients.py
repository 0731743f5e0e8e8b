"""Which rows are not QC. Nothing here may quote a cell."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from qcmu.ingest.advice import quoted, settle
from qcmu.ingest.cells.statuses import sample_kind
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.exports.roles import Roles, column_named
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.vocabulary import key, words
from qcmu.model.errors import InputError
from qcmu.model.names import name_key
from qcmu.model.source import Source


@dataclass(frozen=True, slots=True)
class Sorting:
    not_qc: Mask
    doubtful: Mask  # it names a control, but its kind of sample is not one that says QC
    private: bool  # some row may be a patient's


def sort_rows(block: Block, roles: Roles, source: Source, malformed: Mask) -> Sorting:
    columns = block.body.columns
    none = np.zeros(len(block.body), dtype=bool)
    if source.keep:
        kept = ~none
        for named, wanted in source.keep.items():
            column = columns[roles[named][0] if named in roles else column_named(block, named, "a column of keep")]
            kept &= _kept(column, wanted) | _slipped(column, malformed)
        if len(kept) and not kept.any():
            raise InputError(f"{block.body.origin}: no row has what keep asks for. Check keep in lab.toml.")
        return Sorting(~kept, none, private=not kept.all() or bool(malformed.any()))

    naming = [columns[at] for role in ("level", "control", "control_lot") for at in roles.get(role, ())]
    named_control = np.logical_or.reduce([none, *(column.where(_says_something) for column in naming)])
    not_qc, doubtful, says_qc = none.copy(), none.copy(), none.copy()
    for column in naming:
        not_qc |= column.where(lambda text: key(text) in ("patient", "patients", "paciente", "paziente"))
    for column in (columns[at] for at in roles.get("sample_type", ())):
        qc, other = (column.where(lambda text, kind=kind: sample_kind(text) == kind) for kind in ("qc", "not_qc"))  # type: ignore[misc]
        says_qc |= qc
        not_qc |= other
        if qc.any():
            not_qc |= ~qc & ~named_control & ~_slipped(column, malformed)
            doubtful |= ~qc & ~other & column.filled
    for column in (columns[at] for at in roles.get("patient", ())):
        is_patient = column.where(lambda text: _says_something(text) and sample_kind(text) != "qc")
        not_qc |= is_patient & ~named_control & ~says_qc
    if not naming and not says_qc.any() and not not_qc.any():
        _refuse_unmarked_samples(block, roles)
    unnamed = "sample" in roles and bool(naming) and not (named_control | says_qc).all()
    return Sorting(
        not_qc, doubtful & ~not_qc, private=bool(not_qc.any() or doubtful.any()) or "patient" in roles or unnamed
    )


def _says_something(text: str) -> bool:
    return bool(key(text)) and key(text) not in words("nothing")


def _kept(column: Column, wanted: tuple[str, ...]) -> Mask:
    patterns = [name_key(each).replace("[", "[[]") for each in wanted]
    return column.where(lambda text: any(fnmatchcase(name_key(text), pattern) for pattern in patterns))


def _slipped(column: Column, malformed: Mask) -> Mask:
    """Malformed rows whose cell here belongs to another column. They are invalid, whoever's they are."""
    if not malformed.any():
        return malformed
    return malformed & ~np.isin(column.codes, column.codes[~malformed])


def _refuse_unmarked_samples(block: Block, roles: Roles) -> None:
    for at in roles.get("sample", ()):
        column = block.body.columns[at]
        qc = column.where(lambda text: sample_kind(text) == "qc")
        if qc.any() and (column.filled & ~qc).any():
            label = str(block.label(at))
            raise InputError(
                f"{block.body.origin}: only some rows say QC under {quoted(label)}, so the others may be patients'. "
                "List what marks a QC row; * stands for any text. "
                + settle(block.body.origin.file, keep={label: ["QC*"]}, columns={"control": label})
            )
