"""A test's name becomes a file name that any system can hold."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qcmu.render.pdf.file_names import file_stems


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("Glucose", "Glucose"),
        ("Creatinine (Site A)", "Creatinine-Site-A"),
        ("<b>Na</b> & ../x", "b-Na-b-x"),
        ("Na+", "Na+"),
        ("血糖", "血糖"),
        ("..", "record"),
        ("NUL", "NUL-record"),
        ("com1", "com1-record"),
    ],
)
def test_a_name_stays_readable(name, stem):
    assert file_stems([name]) == [stem]


def test_names_that_would_clash_keep_their_files_in_any_order():
    names = ["Ca/P", "Ca P", "CA-P", "Urea"]
    forwards = dict(zip(names, file_stems(names), strict=True))
    assert forwards == dict(zip(names[::-1], file_stems(names[::-1]), strict=True))
    assert forwards["Urea"] == "Urea"


@given(st.lists(st.text(max_size=300) | st.text("aA/. ß", max_size=3), max_size=12))
def test_any_names_give_distinct_short_and_harmless_files(names):
    stems = file_stems(names)
    assert len({stem.casefold() for stem in stems}) == len(names)
    for stem in stems:
        assert 0 < len(stem.encode()) < 140
        assert not re.search(r'[\x00-\x20<>:"/\\|?*.]', stem)
