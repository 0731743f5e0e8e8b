"""Which rows the status columns reject. A word that is not understood is asked about."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from qcmu.ingest.advice import quoted, settle
from qcmu.ingest.cells.statuses import verdict_of, yes_or_no
from qcmu.ingest.exports.blocks import Block
from qcmu.ingest.formats.grid import Column, Mask
from qcmu.ingest.headings import Heading, heading
from qcmu.ingest.vocabulary import tokens, words
from qcmu.model.errors import InputError
from qcmu.model.names import name_key
from qcmu.model.source import Source, Verdict


def rejections(block: Block, columns: Sequence[int], source: Source, sound: Mask, tally: Counter[str]) -> Column:
    """For each rejected row, what said so. The sound rows' statuses are added to the tally."""
    stated = {name_key(word): verdict for verdict, listed in source.status_words.items() for word in listed}
    said = Column.constant("", len(sound))
    for at in reversed(columns):
        cells, name = block.body.columns[at].as_text(), block.headings[at].text or f"Column {at + 1}"
        verdicts = _verdicts(cells, _meaning_of_yes(block.headings[at]), stated)
        if "rejected_because" in block.headings[at].ranks:
            verdicts = {
                text: verdict or verdict_of(text, "rejected") or "rejected" for text, verdict in verdicts.items()
            }
        counts = dict(
            zip(cells.texts, np.bincount(cells.codes[sound], minlength=len(cells.texts)).tolist(), strict=True)
        )
        if unknown := {text: count for text, count in counts.items() if count and not verdicts[text]}:
            raise _ask_about(block, name, unknown, int((cells.where(unknown.__contains__) & sound).argmax()))
        labels = {text: f"{name}: {text or '(empty)'}" for text in counts}
        tally.update({f"{labels[text]} ({verdicts[text]})": count for text, count in counts.items() if count})
        if "rejected" in verdicts.values():
            reasons = cells.map({text: labels[text] * (verdicts[text] == "rejected") for text in labels}.__getitem__)
            said = reasons if at == columns[-1] else said.replaced(reasons.filled, reasons)
    return said


def _meaning_of_yes(column: Heading) -> Verdict | None:
    """From a heading such as "Excluded" or "Level 1 accepted"."""
    if not column.ranks.keys() & {"accepted", "rejected"} and not words("negation").isdisjoint(tokens(column.name)):
        return None
    ranks = column.ranks or heading(column.name.rpartition(" ")[2]).ranks
    return "rejected" if "rejected" in ranks else "accepted" if "accepted" in ranks else None


def _verdicts(cells: Column, yes_means: Verdict | None, stated: Mapping[str, Verdict]) -> dict[str, Verdict | None]:
    verdicts = {text: stated.get(name_key(text)) or verdict_of(text, yes_means) for text in cells.texts}
    # Where accepted rows are ticked and none says no, a blank may be the no.
    if yes_means == "accepted" and {yes_or_no(text) for text in cells.texts if text} == {True}:
        verdicts[""] = stated.get("")
    return verdicts


def _ask_about(block: Block, name: str, unknown: Mapping[str, int], first: int) -> InputError:
    shown = list(unknown)[:12]
    listed = ", ".join(f"{quoted(text) if text else 'an empty cell'} ({unknown[text]:,})" for text in shown)
    usual = [text for text in shown if 2 * unknown[text] > len(block.body)]
    example = {"accepted": usual, "rejected": [text for text in shown if text not in usual]}
    return InputError(
        f"{block.body.at(first)}: under {quoted(name)}, these could mean accepted or rejected: {listed}. "
        'Put each in the right list, or write columns = { status = "" } if the column is no status. '
        + settle(block.body.origin.file, status_words=example)
    )
