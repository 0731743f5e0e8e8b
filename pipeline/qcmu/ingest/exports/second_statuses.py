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
from qcmu.language.messages import Message, listed, say, say_n
from qcmu.model.questions import Choice

_FEW_WORDS = 4
_MOST_REMARKS = 200


def ask_about_second_status(read: ReadTable) -> None:
    """A tick under Excluded is a decision, which nothing overrules. So is a status column named in lab.toml."""
    statuses, part = read.table.roles.get("status", []), read.part
    if "status" in read.source.columns or not statuses or not part.arrays.get("rejected", np.zeros(0)).any():
        return
    others = [at for at in read.unused("comment") if _may_review(read.column(at))]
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
            if second in others and _reviews_failures(read, second, alone & failed, rejects[first]):
                _ask_about_reviews(read, first, second, alone & failed)
                return


def _may_review(column: Column) -> bool:
    return len(column.distinct) <= _FEW_WORDS or (
        len(column.distinct) <= _MOST_REMARKS and any(map(_overrules, column.texts))
    )


def _overrules(text: str) -> bool:
    """As in "accepted on review"; but "repeat accepted" speaks of another run."""
    said = set(tokens(text))
    return bool(said & words("overruled")) and not said & (words("negation") | words("rejected") | words("repeat"))


def _reviews_failures(read: ReadTable, at: int, failed: Mask, rejected: Mask) -> bool:
    """Whether a column that is no comment has a word for each failed row and for no other, and not always the same."""
    column = read.column(at)
    is_comment = at in read.table.roles.get("comment", ())
    return (
        not is_comment
        and 2 < len(column.distinct) <= _FEW_WORDS
        and bool(((column.filled == failed) & (failed == rejected)).all())
    )


def _ask_about_reviews(read: ReadTable, first: int, second: int, failed: Mask) -> None:
    said = sorted(filter(None, read.column(second).texts))
    seen = say(
        "results that failed under {first} have {cells} under {second}. Some may have been accepted on review.",
        first=quoted(read.name(first)),
        cells=listed(map(quoted, said), style="or"),
        second=quoted(read.name(second)),
    )
    choices = [
        choice(
            say("Use the rows that have {cell}", cell=quoted(text)),
            columns={"status": read.table.block.label(second)},
            status_words={"accepted": [text, ""], "rejected": [other for other in said if other != text]},
            harmless=[read.name(first)],
        )
        for text in said
    ]
    _leave_open(read, second, seen, choices, failed[read.places] & ~np.isnan(read.part.arrays["value"]))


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
    accepting = column.where(lambda text: _says_accepted(text, verdict_of(text)) or _overrules(text))
    return np.asarray(accepting & column.spread(only_rejected))


def _ask_which_decides(read: ReadTable, first: int, second: int, rows: Mask) -> None:
    block = read.table.block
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
    accepting = f"accepted_under:{read.name(second)}"
    if accepting in read.source.answered:
        _accept(read.part, rows)
        return
    choices.append(choice(say("They are valid: use them"), answered=[accepting, f"marks:{read.name(second)}"]))
    _leave_open(read, second, seen, choices, rows)


def _accept(part: Part, rows: Mask) -> None:
    part.texts["status"] = part.texts["status"].replaced(rows, Column.constant("", part.length))
    part.arrays["rejected"] = part.arrays["rejected"] & ~rows


def _leave_open(read: ReadTable, second: int, seen: Message, choices: list[Choice], rows: Mask) -> None:
    """Meanwhile the rows are used if that gives the larger u."""
    part = read.part
    asked = read.asking("statuses:", second, seen, choices)
    choices.append(choice(say("Leave out a result if either rejects it"), answered=[asked.id]))
    if asked.id in read.source.answered:
        return
    accepted = Part(part.length, part.texts, part.arrays | {"rejected": part.arrays["rejected"] & ~rows})
    evidence = Evidence(accepted)
    meanwhile = say("Meanwhile they are left out, which gives the larger uncertainty.")
    if evidence.widen(rows[evidence.rows]):
        _accept(part, rows)
        meanwhile = say("Meanwhile they are used, which gives the larger uncertainty.")
    leave_open(read.asking("statuses:", second, seen, choices), meanwhile, measurands=read.measurands(rows))
