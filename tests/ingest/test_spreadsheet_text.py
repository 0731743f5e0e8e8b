import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from qcmu.model.spreadsheet_text import guarded, unguarded


@given(st.text(alphabet="=+-@;,' \"1.a", max_size=8))
@example("'=1")
@example("'-1")
@example("a;'-1")
def test_text_reads_back_as_typed_and_no_cell_starts_a_formula(text):
    assert unguarded(guarded(text)) == text
    assert not re.search(r"(^|[;,])\"*[=+@]", guarded(text))


@pytest.mark.parametrize("text", ["-3", "-0,5;-2", "Na - Cl", "1; -2", "BE;-2,5;ok", "BE,-2.5,ok"])
def test_numbers_and_plain_text_stay_as_they_are(text):
    assert guarded(text) == text


@pytest.mark.parametrize("text", ["-2,5-2,5", "-2.5-2.5", "-1,5+A1", "-1;A1", "\n =1"])
def test_what_only_begins_like_a_negative_number_is_guarded(text):
    assert (guarded(text), unguarded(guarded(text))) == (f"'{text}", text)
