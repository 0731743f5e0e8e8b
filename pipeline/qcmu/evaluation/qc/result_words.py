"""Results that are words: what each means, what each control should give, and which tests have no others."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from qcmu.evaluation.qc.catalogue import Catalogue, Identity
from qcmu.evaluation.qc.sorting import Numbers, grouped
from qcmu.evaluation.qc.table import QcTable
from qcmu.metrology.rounding import as_typed
from qcmu.model.evidence_tables import Meaning, StatedMeaning
from qcmu.model.names import level_key

MOST_NUMBERS = 0.1  # of the results of a test that is positive or negative only
_MOST_CODES = 10  # distinct numbers that could stand for words, as 1 and 0 do

# Only what can mean one thing. R, N, P, NR and ND cannot.
_WORDS: dict[Meaning, str] = {
    "positive": """+, ++, +++, ++++, 1+, 2+, 3+, 4+, pos, positive, reactive, detected, present, weak positive,
        weakly positive, strong positive, weakly reactive, positiv, reaktiv, nachweisbar, nachgewiesen, schwach positiv,
        positif, réactif, réactive, détecté, détectée, présence, positivo, positiva, reactivo, reactiva, detectado,
        detectable, presente, reagente, detectável, reattivo, rilevato, positief, reactief, aangetoond, aantoonbaar,
        dodatni, pozitif, pozitiv, pozitivní, positiivinen, påvist, påvisad, положительный, θετικό, 阳性, 陽性, 양성""",
    "negative": """-, neg, negative, non-reactive, not reactive, not detected, none detected, undetected, undetectable,
        target not detected, absent, negativ, nicht reaktiv, nicht nachweisbar, nicht nachgewiesen, négatif,
        non réactif, non détecté, non détectée, absence, negativo, negativa, no reactivo, no reactiva, no detectado,
        no detectable, indetectable, ausente, não reagente, não detectado, não detectável, non reattivo, non rilevato,
        assente, negatief, niet reactief, niet aangetoond, niet aantoonbaar, ujemny, negatif, negativní, negatiivinen,
        ikke påvist, ej påvisad, отрицательный, αρνητικό, 阴性, 陰性, 음성""",
    "equivocal": """±, +/-, +-, equivocal, borderline, indeterminate, inconclusive, grey zone, gray zone, grenzwertig,
        fraglich, Grauzone, douteux, équivoque, indéterminé, dudoso, indeterminado, duvidoso, inconclusivo, dubbio,
        indeterminato, dubieus""",
    "invalid": "invalid, error, no result, ungültig, Fehler, invalide, erreur, inválido, erro, non valido, ongeldig",
}
_CONTROLS: dict[Meaning, str] = {
    "positive": "PC, Positivkontrolle, PosControl, PosCtrl",
    "negative": "NC, NTC, Negativkontrolle, NegControl, NegCtrl",
}
_NEGATIONS = frozenset(("no", "non", "not", "nicht", "nao", "niet", "pas"))


def word_key(text: str) -> str:
    """Case, accents, spaces, points and hyphens do not count. Any other mark does: "pos?" is not "pos"."""
    letters = unicodedata.normalize("NFKD", re.sub("[−–]", "-", text).casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter) and not letter.isspace())
    return re.sub(r"[._]|(?<=\w)-(?=\w)", "", plain) if any(map(str.isalpha, plain)) else plain


def _by_key(words: dict[Meaning, str]) -> dict[str, Meaning]:
    return {word_key(word): meaning for meaning, listed in words.items() for word in listed.split(",")}


_KNOWN = _by_key(_WORDS)
_KNOWN_IN_NAMES = _KNOWN | _by_key(_CONTROLS)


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
        return self._words.get(key) or _KNOWN.get(key)

    def is_code(self, number: float) -> bool:
        """A number stands for a word only where the lab says so of this very test."""
        return as_typed(number) in self._codes

    def of_number(self, number: float) -> Meaning | None:
        return self.of(as_typed(number)) if self.is_code(number) else None

    def expected(self, names: Iterable[str]) -> Meaning | None:
        """Of a control, by its level and its name. Its results are never asked."""
        names = [name for name in names if name]
        stated = (self._controls.get(level_key(name)) for name in names)
        return next(filter(None, (*stated, *map(_named_as, names))), None)


def _named_as(name: str) -> Meaning | None:
    """What a name such as "HIV non-reactive control" says, if it says one thing."""
    parts = [word_key(part) for part in re.findall(r"[^\W\d_]+", name)] if word_key(name) not in ("+", "-") else [name]
    said, place = set(), 0
    while place < len(parts):
        length = next((n for n in (3, 2, 1) if word_key("".join(parts[place : place + n])) in _KNOWN_IN_NAMES), 0)
        if length:
            said.add(_KNOWN_IN_NAMES[word_key("".join(parts[place : place + length]))])
        elif parts[place] in _NEGATIONS:
            return None
        place += length or 1
    return said.pop() if said in ({"positive"}, {"negative"}) else None


def same_results(table: QcTable, rows: Numbers) -> Iterable[Numbers]:
    """The rows of each word, and of each number."""
    is_word = np.isnan(table.value[rows])
    yield from grouped(rows[is_word], table.value_text.codes[rows[is_word]])
    yield from grouped(rows[~is_word], np.unique(table.value[rows[~is_word]], return_inverse=True)[1])


def worded_tests(stated: Sequence[StatedMeaning], table: QcTable, catalogue: Catalogue) -> dict[Identity, Meanings]:
    """The tests that are positive or negative only."""
    found = {}
    if stated or any(word_key(text) in _KNOWN for text in table.value_text.texts):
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
