"""How the screens write what a person reads, where a language or a count could go wrong."""

import re

import pytest

from qcmu.language.messages import joined, say
from qcmu.language.sentences import CATALOGUES, SHIPPED, language_of
from qcmu.workbench.screen_words import on_screen
from workbench.visitors import Visitor, small_lab, text_of

FRENCH = on_screen(language_of("fr"))


def test_a_revision_is_named_in_words_unless_its_folder_is_meant():
    names = {"revision": "2021-07/r1", "later": "2021-07/r2"}
    superseded = say("{revision} is superseded by {later}.", **names)
    lost = say("{revision}/approvals has lost an approval that it had when {later} was issued.", **names)
    assert FRENCH.text(superseded) == "La révision 1 (juillet 2021) est remplacée par la révision 2 (juillet 2021)."
    assert FRENCH.text(lost).startswith("2021-07/r1/approvals")
    assert "2021-07/r2" in language_of("fr").text(superseded)


def test_a_columns_role_is_named_in_words():
    assert FRENCH.text(say("{role} of {name}", role="control_lot", name="K")).startswith("Lot de contrôle")


def test_french_has_its_space_before_a_colon_and_a_capital_for_a_month_that_heads_a_page(tmp_path):
    visitor = Visitor(small_lab(tmp_path / "lab", **{"lab.toml": '[laboratory]\nlanguage = "fr"'}))
    assert text_of(visitor.get("/")).startswith("Décembre 2025")
    for address in ("/", "/test?name=Glucose", "/test/rows?name=Glucose&table=eqa"):
        assert re.findall(r"\w+: ", text_of(visitor.get(address))) == []
    assert FRENCH.text(joined("K", "4", by=": ")) == "K\u00a0: 4"


@pytest.mark.parametrize("code", SHIPPED[1:])
def test_no_line_breaks_before_a_percent_sign(code):
    assert re.findall(r"msgstr.*[\d}] %", (CATALOGUES / f"{code}.po").read_text(encoding="utf-8")) == []


def test_the_records_to_be_issued_include_those_of_tests_without_numbers(lab):
    rows = "".join(f"2025-11-{day},HIV,Positive control,Reactive\n" for day in range(13, 16))
    (lab / "qc/hiv.csv").write_text(f"Date,Test,Level,Result\n{rows}")
    assert "and 3 records." in text_of(Visitor(lab).get("/reports"))
