import json
import pickle
from datetime import date, datetime

import jinja2
import pytest
from markupsafe import Markup

from qcmu.language.messages import Month, Number, joined, listed, say, say_in, say_n
from qcmu.language.sentences import ENGLISH, Language
from qcmu.language.stored import from_stored, to_stored
from qcmu.language.templates import environment_in

GERMAN = Language(
    "de",
    [
        b"""
msgid ""
msgstr "Language: de\\nContent-Type: text/plain; charset=utf-8\\n"

msgid "{n:,} row of {tests} on {day}, mean {mean}"
msgid_plural "{n:,} rows of {tests} on {day}, mean {mean}"
msgstr[0] "Am {day} {n:,} Zeile von {tests}, Mittel {mean}"
msgstr[1] "Am {day} {n:,} Zeilen von {tests}, Mittel {mean}"

msgctxt "state"
msgid "Open"
msgstr "Offen"
"""
    ],
)


def rows(n):
    return say_n(
        "{n:,} row of {tests} on {day}, mean {mean}",
        "{n:,} rows of {tests} on {day}, mean {mean}",
        n,
        tests=listed(["Na", "K", "Cl"]),
        day=date(2026, 3, 2),
        mean=Number("-0.25"),
    )


def test_plurals_lists_numbers_and_dates_follow_the_locale():
    assert str(rows(1)) == "1 row of Na, K and Cl on 2026-03-02, mean −0.25"
    assert ENGLISH.text(rows(1200)) == "1,200 rows of Na, K and Cl on 2\xa0Mar\xa02026, mean −0.25"
    assert GERMAN.text(rows(1200)) == "Am 02.03.2026 1.200 Zeilen von Na, K und Cl, Mittel −0,25"
    assert GERMAN.text(Month("2026-03")) == "März 2026"
    assert [GERMAN.text(said) for said in (say_in("state", "Open"), say("Open"))] == ["Offen", "Open"]


def test_a_long_list_is_cut():
    assert str(listed("ABCDE", 2)) == "A, B and 3 more"
    assert str(listed("ABC", 2, style="or")) == "A, B or C"


def test_a_users_text_is_neither_translated_nor_filled_in():
    assert GERMAN.text(say("{name}: {row}", name="{row} 1.5 Open", row=1663)) == "{row} 1.5 Open: 1663"


def test_an_unrounded_number_is_refused():
    with pytest.raises(TypeError):
        str(say("{mean}", mean=0.1 + 0.2))


def test_a_message_survives_json_and_a_worker():
    said = joined(rows(2), say_in("state", "Open"), None, Month("2026-03"), datetime(2026, 3, 2, 7, 30), by="\n")
    assert from_stored(json.loads(json.dumps(to_stored(said)))) == said
    assert pickle.loads(pickle.dumps(GERMAN)).text(said) == GERMAN.text(said)
    assert str(from_stored("A {sentence} of format 1.")) == "A {sentence} of format 1."


def test_a_template_escapes_all_but_markup():
    page = '{{ say("{name} < {link}", name=name, link=link) }} {{ said }}'
    template = environment_in(GERMAN, jinja2.DictLoader({"page": page})).get_template("page")
    html = template.render(name="<i>", link=Markup("<b>x</b>"), said=say("{a} {b}", a="&", b=Number("1.5")))
    assert html == "&lt;i&gt; &lt; <b>x</b> &amp; 1,5"
