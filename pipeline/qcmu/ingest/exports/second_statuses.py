"""Rows that one status rejects and another accepts, as when a failed run is accepted on review."""

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import choice, leave_open
from qcmu.ingest.cells.statuses import verdict_of, yes_or_no
from qcmu.ingest.exports.column_evidence import Evidence
from qcmu.ingest.exports.read_table import ReadTable
from qcmu.ingest.exports.rejections import verdicts_of
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.qc_table import Part
from qcmu.ingest.vocabulary import tokens, words
from qcmu.language.messages import say, say_n

_FEW_WORDS = 4


def ask_about_second_status(read: ReadTable) -> None:
    """A tick under Excluded is a decision, which nothing overrules. So is a status column named in lab.toml."""
    statuses, part = read.table.roles.get("status", []), read.part
    if "status" in read.source.columns or not statuses or not part.arrays.get("rejected", np.zeros(0)).any():
        return
    others = [at for at in read.unused("comment") if len(read.column(at).distinct) <= _FEW_WORDS]
    if len(statuses) + len(others) < 2:
        return
    verdicts = {at: verdicts_of(read.table.block, at, read.source) for at in statuses}
    rejects = {at: read.column(at).where(lambda text, at=at: verdicts[at][text] == "rejected") for at in statuses}  # type: ignore[misc]
    for first in statuses:
        if not read.table.block.headings[first].ranks.keys().isdisjoint(("rejected", "rejected_because")):
            continue
        alone = rejects[first] & (np.sum(list(rejects.values()), axis=0) == 1)
        failed = read.column(first).where(lambda text: not words("failed").isdisjoint(tokens(text)))
        for second in (at for at in (*statuses, *others) if at != first and alone.any()):
            column = read.column(second)
            if second in statuses:
                accepts = column.where(lambda text, at=second: _says_accepted(text, verdicts[at][text]))  # type: ignore[misc]
                accepts &= rejects[second].any() | failed
                accepts &= "rejected" not in read.table.block.headings[second].ranks or failed
            else:
                accepts = _accepting_rows(column, rejects[first])
            rows = (alone & accepts)[read.places] & ~np.isnan(part.arrays["value"]) & ~part.text("problem").filled
            if rows.any():
                _ask_which_decides(read, first, second, rows)
                return


def _says_accepted(text: str, verdict: str | None) -> bool:
    """A rule's name or an empty cell merely does not reject."""
    return verdict == "accepted" and (yes_or_no(text) is not None or not words("accepted").isdisjoint(tokens(text)))


def _accepting_rows(column: Column, rejected: Mask) -> Mask:
    """In any language, a review has one word for nearly all accepted rows, and another for rejected rows only."""
    of_rejected = np.bincount(column.codes[rejected], minlength=len(column.texts))
    of_accepted = np.bincount(column.codes, minlength=len(column.texts)) - of_rejected
    usual = int(of_accepted.argmax())
    only_rejected = (of_rejected > 0) & (of_accepted == 0)
    if column.texts[usual] and of_accepted[usual] >= 0.98 * of_accepted.sum() and only_rejected.any():
        return np.asarray(column.codes == usual)
    accepting = column.where(lambda text: _says_accepted(text, verdict_of(text)))
    return np.asarray(accepting & column.spread(only_rejected))


def _ask_which_decides(read: ReadTable, first: int, second: int, rows: Mask) -> None:
    part, block = read.part, read.table.block
    seen = say_n(
        "{n} result is rejected under {first} and accepted under {second}.",
        "{n} results are rejected under {first} and accepted under {second}.",
        int(rows.sum()),
        first=quoted(read.name(first)),
        second=quoted(read.name(second)),
    )
    choices = [
        choice(
            say("Go by {column} alone", column=quoted(read.name(at))),
            columns={"status": block.label(at)},
            harmless=[read.name(other)],
        )
        for at, other in ((second, first), (first, second))
    ]
    asked = read.asking("statuses:", second, seen, choices)
    choices.append(choice(say("Leave out a result if either rejects it"), answered=[asked.id]))
    if asked.id in read.source.answered:
        return
    accepted = Part(part.length, part.texts, part.arrays | {"rejected": part.arrays["rejected"] & ~rows})
    evidence = Evidence(accepted)
    meanwhile = say("Meanwhile they are left out, which gives the larger uncertainty.")
    if evidence.widen(rows[evidence.rows]):
        part.texts["status"] = part.texts["status"].replaced(rows, Column.constant("", part.length))
        part.arrays["rejected"] = accepted.arrays["rejected"]
        meanwhile = say("Meanwhile they are used, which gives the larger uncertainty.")
    leave_open(read.asking("statuses:", second, seen, choices), meanwhile, measurands=read.measurands(rows))
