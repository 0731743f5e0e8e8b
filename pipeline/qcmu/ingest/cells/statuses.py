"""Whether a row's status rejects it, and whether its sample is QC."""

import re
from functools import cache
from typing import Literal

from qcmu.ingest.vocabulary import data_file, key, keys, tokens, words
from qcmu.model.source import Verdict

# Westgard's rules: 1-2s, 2:2S, R4s, 10x, 7T, 2of3-2s, 2SD.
_RULE = re.compile(r"(?i)(?<!\w)(?:(?:\d ?of ?\d|\d|r)?[ _:/(-]?\d(?:[.,]5)? ?sd?\)?|\d\d?[ _:-]?[xt])(?![a-z])")
_SYMBOLS = {"✓": "yes", "✔": "yes", "☑": "yes", "☐": "no", "-1": "yes", "1.0": "yes", "0.0": "no"}


def yes_or_no(text: str) -> bool | None:
    word = key(_SYMBOLS.get(text, text))
    return True if word in words("yes") else False if word in words("no") else None


def is_correction(text: str) -> bool:
    """Whether the status says that this result replaces an earlier one."""
    return key(text) in _correction_words()


@cache
def _correction_words() -> frozenset[str]:
    return frozenset(keys(data_file("headings")["amended"]))


def verdict_of(text: str, yes_means: Verdict | None = None) -> Verdict | None:
    """None if the word is not understood. A rule's violation by itself is not a rejection."""
    if yes_means and (answer := yes_or_no(text)) is not None:
        return "accepted" if answer == (yes_means == "accepted") else "rejected"
    if not text.strip("-–. ") or key(text) in words("nothing") or is_correction(text):
        return "accepted"
    without_rules = _RULE.sub(" ", text)
    said = [word for word in tokens(without_rules) if word not in words("rule_filler")]
    flagged = without_rules != text or any(word in words("warning") for word in said)
    if key(text) in words("warning"):
        return "accepted"
    said = [word for word in said if word not in words("warning")]
    if flagged and not said:
        return "accepted"
    if without_rules != text and said[0].startswith("fail"):
        return None  # "1-2s failed" may speak of the rule or of the run
    if plain := _plain("".join(said)):
        return plain
    if said and said[0] in words("negation") and (negated := _plain("".join(said[1:]))):
        if key("".join(said[1:])) in ("reviewed", "final", "complete", "completed", "normal", "inrange", "verified"):
            return None  # not yet judged, or merely flagged
        return "accepted" if negated == "rejected" else "rejected"
    first, *reason = re.split(r"\s*[:(,;]|\s[-–]\s|\sby\s", text, maxsplit=1)
    verdict = _plain(key(first)) if reason else None
    contradicted = any(_plain(word) not in (None, verdict) for word in tokens("".join(reason)) if len(word) > 4)
    return None if contradicted else verdict


def _plain(word: str) -> Verdict | None:
    return "accepted" if word in words("accepted") else "rejected" if word in words("rejected") else None


def sample_kind(text: str) -> Literal["qc", "not_qc"] | None:
    said = {key(text), *tokens(re.sub(r"\d+", " ", text))}
    if said & (words("patient_sample") | words("external_sample")):
        return "not_qc"
    if said & words("qc_sample"):
        return "not_qc" if said & words("negation") else "qc"
    return "not_qc" if said & words("other_sample") else None
