"""Results that are words: what each means, what each control should give, and which tests have no others."""

from collections.abc import Iterable, Sequence

import numpy as np

from qcmu.evaluation.qc.arrays import QcTable
from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.sorting import grouped
from qcmu.metrology.groups import Numbers
from qcmu.metrology.rounding import as_typed
from qcmu.model.evidence_tables import Meaning, StatedMeaning
from qcmu.model.known_words import KNOWN_WORDS, named_as, word_key
from qcmu.model.names import level_key

MOST_NUMBERS = 0.1  # of the results of a test that is positive or negative only
_MOST_CODES = 10  # distinct numbers that could stand for words, as 1 and 0 do


class Meanings:
    """For one test. What the lab states of it outranks what it states of all tests, and that the known words."""

    def __init__(self, stated: Sequence[StatedMeaning], identity: Identity, catalogue: Catalogue) -> None:
        for_all = [row for row in stated if row.measurand in ("", "*")]
        own = [row for row in stated if row not in for_all and identity in (catalogue.named(row.measurand) or ())]
        self._words = {word_key(row.word): row.means for row in (*for_all, *own) if row.word}
        self._controls = {level_key(row.control): row.means for row in (*for_all, *own) if row.control}
        self._codes = {word_key(row.word) for row in own if row.word}

    def of(self, word: str) -> Meaning | None:
        key = word_key(word)
        return self._words.get(key) or KNOWN_WORDS.get(key)

    def is_code(self, number: float) -> bool:
        """A number stands for a word only where the lab says so of this very test."""
        return as_typed(number) in self._codes

    def of_number(self, number: float) -> Meaning | None:
        return self.of(as_typed(number)) if self.is_code(number) else None

    def expected(self, names: Iterable[str]) -> Meaning | None:
        """Of a control, by its level and its name. Its results are never asked."""
        names = [name for name in names if name]
        stated = (self._controls.get(level_key(name)) for name in names)
        return next(filter(None, (*stated, *map(named_as, names))), None)


def same_results(table: QcTable, rows: Numbers) -> Iterable[Numbers]:
    """The rows of each word, and of each number."""
    is_word = np.isnan(table.value[rows])
    yield from grouped(rows[is_word], table.value_text.codes[rows[is_word]])
    yield from grouped(rows[~is_word], np.unique(table.value[rows[~is_word]], return_inverse=True)[1])


def worded_tests(stated: Sequence[StatedMeaning], table: QcTable, catalogue: Catalogue) -> dict[Identity, Meanings]:
    """The tests that are positive or negative only."""
    found = {}
    if stated or any(word_key(text) in KNOWN_WORDS for text in table.value_text.texts):
        for identity in catalogue.identities:
            meanings = Meanings(stated, identity, catalogue)
            if not identity.definition.not_evaluated_because and _is_worded(identity, table, meanings):
                found[identity] = meanings
    return found


def _is_worded(identity: Identity, table: QcTable, meanings: Meanings) -> bool:
    rows = identity.rows[table.in_window.take(identity.rows)]
    values = table.value.take(rows)
    numbers = values[~np.isnan(values)]
    codes = [number for number in np.unique(numbers[:1000])[:_MOST_CODES].tolist() if meanings.is_code(number)]
    if len(numbers) - np.isin(numbers, codes).sum() > MOST_NUMBERS * len(rows):
        return False
    words = (table.value_text.texts[code] for code in np.unique(table.value_text.codes.take(rows)).tolist())
    # A dash alone more often marks a day with no result.
    return bool(codes) or any(meanings.of(word) in ("positive", "negative") for word in words if word_key(word) != "-")
