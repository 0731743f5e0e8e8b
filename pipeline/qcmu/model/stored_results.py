"""Results in the form of results.json, and the one reader that makes them typed again, whatever their format."""

from functools import cache
from typing import Any

from qcmu.language.messages import Message, verbatim
from qcmu.language.stored import from_stored, to_stored
from qcmu.model.plain import Plain, from_plain, to_plain
from qcmu.model.results import Results

# The key under which each English sentence of the results has its message, so that it can be said in any language.
# They are a list, since two sentences may differ only in case, and PowerShell refuses such keys.
MESSAGES = "messages"
# Two thirds of the results, which a comparison of their figures can do without.
WORKINGS = frozenset(("working", "working_steps", "rows_not_used"))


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
    return plain | {MESSAGES: [{"text": text, "message": message} for text, message in messages.items()]}


def read_results(plain: Plain, without: frozenset[str] = frozenset()) -> Results:
    """Raises ValueError if they are not in a form that qcmu writes. Format 1 kept no messages, and stays English."""
    try:
        messages = {entry["text"]: entry["message"] for entry in plain.get(MESSAGES, ())}
    except (AttributeError, KeyError, TypeError) as error:
        raise ValueError(f"not a list of {MESSAGES}") from error
    return from_plain(Results, plain, cache(lambda text: from_stored(messages.get(text, text))), without)
