"""Headings and sheet names that name a level."""

import re

from qcmu.ingest.vocabulary import tokens, words

_NUMBER = re.compile(r"0?[1-9]|i{1,3}|iv")


def is_level(text: str) -> bool:
    """Level 1, L2, QC III, 1, High, Low control, L1 (Normal)."""
    said = [part for token in tokens(text) for part in re.findall(r"\d+|\D+", token)] if len(text) < 40 else []
    telling = [word for word in said if word not in words("level_word")]
    numbers = [word for word in telling if _NUMBER.fullmatch(word)]
    names = [word for word in telling if word in words("level_name")]
    return 0 < len(telling) == len(numbers) + len(names) and len(numbers) <= 1 and not text.startswith(("-", "<", ">"))


def split_level(text: str) -> tuple[str, str]:
    """Glucose L1, and L1 Glucose, give ("Glucose", "L1"). The level is "" if there is none."""
    if is_level(text):
        return "", text
    for gap in re.finditer(r"[\s_:/-]+|\s*(?=\()", text[:200]):
        before, after = text[: gap.start()], text[gap.end() :]
        for name, level in ((before, after), (after, before)):
            if name and is_level(level) and not re.fullmatch(r"(?i)\W*[\div]+\W*", level):
                return name, level[1:-1] if level[0] + level[-1] == "()" else level
    return text, ""
