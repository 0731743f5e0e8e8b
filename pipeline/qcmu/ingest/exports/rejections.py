"""Which rows the status columns reject. A word that is not understood is asked about."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from qcmu.ingest.advice import quoted
from qcmu.ingest.asking import QuestionError, choice, question, refusal
from qcmu.ingest.cells.statuses import verdict_of, yes_or_no
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import Heading, heading
from qcmu.ingest.vocabulary import tokens, words
from qcmu.language.messages import Argument, Message, listed, say, verbatim
from qcmu.language.packed import packed, unpacked
from qcmu.model.names import name_key
from qcmu.model.source import Source, Verdict


def rejections(block: Block, columns: Sequence[int], source: Source, sound: Mask, tally: Counter[Message]) -> Column:
    """For each rejected row, what said so. The sound rows' statuses are added to the tally."""
    said = Column.constant("", len(sound))
    for at in reversed(columns):
        cells, verdicts = block.body.columns[at].as_text(), verdicts_of(block, at, source)
        counts = dict(
            zip(cells.texts, np.bincount(cells.codes[sound], minlength=len(cells.texts)).tolist(), strict=True)
        )
        if unknown := {text: count for text, count in counts.items() if count and not verdicts[text]}:
            raise _ask_about(block, at, source, unknown, sound)
        labels = {text: rejection_text(block, at, text) for text in counts}
        tally.update({_judged(labels[text], verdicts[text]): count for text, count in counts.items() if count})
        if "rejected" in verdicts.values():
            reasons = cells.map({text: labels[text] * (verdicts[text] == "rejected") for text in labels}.__getitem__)
            said = reasons if at == columns[-1] else said.replaced(reasons.filled, reasons)
    return said


def rejection_text(block: Block, at: int, text: str) -> str:
    """A heading and a cell, as the QC table's status holds them."""
    name = block.headings[at].text
    if name and text:
        return f"{name}: {text}"
    column = name or say("Column {number}", number=at + 1)
    return packed(say("{place}: {problem}", place=column, problem=text or say("(empty)")))


def _judged(label: str, verdict: Verdict | None) -> Message:
    if verdict == "rejected":
        return say("{status} (rejected)", status=unpacked(label))
    return say("{status} (accepted)", status=unpacked(label))


def verdicts_of(block: Block, at: int, source: Source) -> dict[str, Verdict | None]:
    """What each text of a status column means. None if it is not understood."""
    stated: dict[str, Verdict] = {
        name_key(word): "rejected" if meaning == "rejected" else "accepted"
        for meaning, status_words in source.status_words.items()
        for word in status_words
    }
    texts, yes_means = block.body.columns[at].texts, _meaning_of_yes(block.headings[at])
    verdicts = {text: stated.get(name_key(text)) or verdict_of(text, yes_means) for text in texts}
    # Where accepted rows are ticked and none says no, a blank may be the no.
    if yes_means == "accepted" and {yes_or_no(text) for text in texts if text} == {True}:
        verdicts[""] = stated.get("")
    if "rejected_because" in block.headings[at].ranks:
        return {text: verdict or verdict_of(text, "rejected") or "rejected" for text, verdict in verdicts.items()}
    return verdicts


def _meaning_of_yes(column: Heading) -> Verdict | None:
    """From a heading such as "Excluded" or "Level 1 accepted"."""
    if not column.ranks.keys() & {"accepted", "rejected"} and not words("negation").isdisjoint(tokens(column.name)):
        return None
    ranks = column.ranks or heading(column.name.rpartition(" ")[2]).ranks
    return "rejected" if "rejected" in ranks else "accepted" if "accepted" in ranks else None


def _ask_about(block: Block, at: int, source: Source, unknown: Mapping[str, int], sound: Mask) -> QuestionError:
    """One word at a time, as a later block's list of words replaces an earlier one's."""
    word, name = max(unknown, key=unknown.__getitem__), str(block.label(at))
    seen = say(
        "under {column}, these could mean accepted or rejected: {words}.",
        column=quoted(name),
        words=listed((say("{text} ({n:,})", text=_shown(text), n=count) for text, count in unknown.items()), most=12),
    )
    stated: dict[str, list[str]] = {"accepted": [], "rejected": []}
    stated |= {meaning: list(status_words) for meaning, status_words in source.status_words.items()}
    meanings = {
        "accepted": say("Use the results that have {word}", word=_shown(word)),
        "rejected": say("Leave out the results that have {word}", word=_shown(word)),
        "corrected": say("A result that has {word} replaces an earlier one", word=_shown(word)),
    }
    choices = [
        choice(said, status_words=stated | {meaning: [*stated.get(meaning, ()), word]})
        for meaning, said in meanings.items()
        if word or meaning != "corrected"
    ]
    choices.append(choice(say("The column is no status"), columns={"status": ""}))
    first = int((block.body.columns[at].where(word.__eq__) & sound).argmax())
    return refusal(question(block.body.at(first), f"status:{name}:{word}", seen, choices, columns=[at]))


def _shown(text: str) -> Argument:
    return verbatim(quoted(text)) if text else say("an empty cell")
