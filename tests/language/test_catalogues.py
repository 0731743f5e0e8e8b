"""The shipped catalogues against the code. `make messages` brings them up to date."""

from collections import Counter

import pytest

from messages import calls, collected
from qcmu.language.po_files import placeholders, read_catalogue, read_translations
from qcmu.language.sentences import CATALOGUES, SHIPPED


@pytest.fixture(scope="module")
def all_calls():
    return list(calls())


def english_of(call):
    return call.texts[call.function == "say_in" :]


def keys_of(catalogue):
    return {(entry.context, entry.id) for entry in catalogue if entry.id}


def test_every_text_is_one_literal(all_calls):
    assert len(all_calls) > 1000
    assert [(call.file, call.line) for call in all_calls if None in call.texts] == []


def test_every_placeholder_is_given(all_calls):
    def lacks_one(call):
        given = call.names | ({"n"} if call.function == "say_n" else set())
        wanted = [placeholders(text or "") for text in english_of(call)]
        return None in wanted or (None not in given and not set().union(*wanted) <= given)

    assert [(call.file, call.line) for call in all_calls if lacks_one(call)] == []


def test_a_text_has_one_plural_or_none(all_calls):
    """A catalogue knows a message by its singular alone."""
    wordings = {call.texts for call in all_calls if call.function != "say_in"}
    assert [text for text, count in Counter(texts[0] for texts in wordings).items() if count > 1] == []


@pytest.mark.parametrize("name", ["qcmu.pot", *(f"{code}.po" for code in SHIPPED[1:])])
def test_a_catalogue_has_every_message_and_no_stale_one(name):
    assert keys_of(read_catalogue("en", (CATALOGUES / name).read_bytes())) == keys_of(collected())


@pytest.mark.parametrize("code", SHIPPED[1:])
def test_every_message_is_translated_with_its_placeholders(code):
    forms = read_translations(code, (CATALOGUES / f"{code}.po").read_bytes()).forms
    keys = ((context, text if isinstance(text, str) else text[0]) for context, text in keys_of(collected()))
    assert [key for key in keys if not all(forms.get(key, [""]))] == []
