"""The words for positive and negative results, in many languages."""

import re
import unicodedata

from qcmu.model.evidence_tables import Meaning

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


KNOWN_WORDS = _by_key(_WORDS)
_KNOWN_IN_NAMES = KNOWN_WORDS | _by_key(_CONTROLS)


def named_as(name: str) -> Meaning | None:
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
