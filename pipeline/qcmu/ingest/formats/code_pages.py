"""Which code page a few words are in.

An export is nearly all ASCII, which leaves too little for the statistics of a general detector. So each code page
is asked how much of its reading a person might have written, and charset-normalizer only breaks ties among scripts.
"""

import re
import unicodedata
from collections.abc import Sequence

_WESTERN = ("äöüßé", "àâçèéêëîïôùûüœ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "éèëïöü", "åäöæøé")
# The letters of each language that a code page serves, the likelier pages first.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("âçğıİîöşûü",),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюя", "абвгдежзийклмнопрстуфхцчшщьюяіїєґ"),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊ",),
}
_UNSPEAKABLE = re.compile("[бвгджзйклмнпрстфхцчшщьъ]{5}|[βγδζθκλμνξπρσςτφχψ]{4}|ς\\w|[άέήίόύώ]\\w*[άέήίόύώ]")
_LATIN = ("cp1252", "cp1250", "cp1254", "cp850", "mac_roman")
# The ranges of each double-byte page that hold its kana, hangul or everyday characters, and its symbols.
_EVERYDAY = {
    "cp932": ((0x8140, 0x83D6), (0x8740, 0x9872)),
    "cp949": ((0xA1A1, 0xA3FE), (0xA5C1, 0xA5F8), (0xA7A1, 0xA7EF), (0xB0A1, 0xC8FE)),
    "gb18030": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xC67E),),
}
_SYMBOLS = "µ°±²³×–—‘’“”„«»€®™©·§ºª½¼‰…№\xa0"


def likeliest(words: Sequence[bytes]) -> list[str]:
    scores = {}
    for encoding in (*_ALPHABETS, *_EVERYDAY):
        try:
            texts = [word.decode(encoding) for word in words]
        except UnicodeDecodeError:
            continue
        by_language = [
            [usual for text in texts for usual in _alphabetic(text, alphabet, latin=encoding in _LATIN)]
            for alphabet in _ALPHABETS.get(encoding, ())
        ] or [[usual for text in texts for usual in _double_byte(text, encoding)]]
        scores[encoding] = max(sum(usual) / max(len(usual), 1) for usual in by_language)
    ranked = sorted(scores, key=lambda encoding: -scores[encoding])
    tied = [encoding for encoding in ranked if scores[encoding] == scores[ranked[0]]]
    if len(tied) > 1 and tied[0] not in _LATIN:
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=tied).best()
        if best and best.coherence:
            return [best.encoding, *ranked]
    return ranked


def _alphabetic(word: str, alphabet: str, *, latin: bool) -> list[bool]:
    """For each character beyond ASCII, whether it is a usual one in a usual place."""
    usual = []
    for run in re.finditer(r"[^\0-\x7f]+", word):
        text, before, after = run[0], word[: run.start()][-1:], word[run.end() :][:1]
        letters = "".join(character for character in text if character not in _SYMBOLS)
        in_latin_word = before.isalpha() or after.isalpha()
        odd_case = re.search(
            "lU|UUl", "".join("U" if character.isupper() else "l" for character in _cased(before + text + after))
        )
        if latin:
            fits = len(text) <= 3 and (in_latin_word or len(letters) <= 1)
        else:
            fits = not in_latin_word or (len(letters) == 1 and letters in "μαβγ")
            fits &= not _UNSPEAKABLE.search(text.lower())
        for character in text:
            if character in _SYMBOLS:
                inside = before.isalpha() and after.isalpha() and character not in "µ’–·°\xa0"
                usual.append(len(text) <= 2 and not inside and (not letters or character in "‘’“”„«»"))
            else:
                known = character in alphabet or character.lower() in alphabet
                usual.append(known and fits and not odd_case)
    return usual


def _cased(text: str) -> str:
    return "".join(character for character in text if character.isalpha() and character not in "ßµºª")


def _double_byte(word: str, encoding: str) -> list[bool]:
    usual = []
    for character in word:
        if not character.isascii():
            code = int.from_bytes(character.encode(encoding, errors="replace"))
            everyday = any(low <= code <= high for low, high in _EVERYDAY[encoding])
            second_byte_fits = encoding in ("cp932", "cp950") or code & 0xFF > 0xA0
            usual.append(everyday and second_byte_fits and unicodedata.category(character) != "Co")
    return usual
