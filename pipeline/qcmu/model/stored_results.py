"""Results in the form of results.json, and the one reader that makes them typed again, whatever their format."""

from functools import cache
from typing import Any

from qcmu.language.messages import Message, verbatim
from qcmu.language.stored import from_stored, to_stored
from qcmu.model.plain import Plain, from_plain, to_plain
from qcmu.model.results import Results

# The key under which each English sentence of the results has its message, so that it can be said in any language.
MESSAGES = "messages"


def plain_results(results: Results) -> dict[str, Any]:
    """What results.json holds."""
    messages: dict[str, Any] = {}

    @cache
    def english(message: Message) -> str:
        text = str(message)
        if text not in messages and message != verbatim(text):
            messages[text] = to_stored(message)
        return text

    plain: dict[str, Any] = to_plain(results, english)
    return plain | {MESSAGES: messages}


def read_results(plain: Plain) -> Results:
    """Raises ValueError if they are not in a form that qcmu writes. Format 1 kept no messages, and stays English."""
    return from_plain(Results, plain, cache(lambda text: from_stored(plain.get(MESSAGES, {}).get(text, text))))
