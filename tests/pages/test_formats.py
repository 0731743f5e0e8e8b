"""Numbers as the pages print them."""

import pytest

from qcmu.language.sentences import ENGLISH, NBSP, Language
from qcmu.render import lettering
from qcmu.render.formats import Formats

formats = Formats(ENGLISH)


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.11, "0.1100"),
        (0.00002, "0.00002000"),
        (12345.6, "12346"),
        (-0.193, "−0.1930"),
        (9.99996, "10.00"),
        (None, "–"),
    ],
)
def test_four_digits_with_no_exponent_and_no_whole_digit_lost(value, text):
    assert formats.sig(value) == text


def test_a_mean_has_the_decimals_of_its_uncertainty():
    assert formats.like(10000000.2, 0.1) == "10000000.2000"
    assert formats.like(140.12345, 1.251) == "140.123"


def test_a_figure_beside_its_limit_shows_on_which_side_it_lies():
    assert (formats.apart(0.120004, 0.12), formats.apart(0.12, 0.120004)) == ("0.120004", "0.120000")
    assert formats.apart(0.12, 0.12) == "0.1200"


def test_a_printed_figure_rounds_by_hand_to_the_reported_one():
    assert formats.before_rounding(0.24996, "0.2") == "0.24996"
    assert formats.before_rounding(0.2503244, "0.3") == "0.2503"


@pytest.mark.parametrize(
    ("k", "words"), [(1, "about 68 %"), (2, "about 95 %"), (3, "about 99.7 %"), (4, "over 99.9 %")]
)
def test_a_coverage_factor_is_not_always_95_percent(k, words):
    assert formats.coverage(k).replace(NBSP, " ") == words


def test_a_column_aligns_on_the_decimal_point():
    assert formats.column(["1.251", "15.7", "140"]) == ["1.251", "15.7\u2007\u2007", "140\u2008\u2007\u2007\u2007"]


def test_a_decimal_comma_is_aligned_signed_and_kept_apart_from_a_lists_commas():
    german = Formats(Language("de"))
    assert german.column([german.sig(1.251), german.typed(15.7)]) == ["1,251", "15,7\u2007\u2007"]
    assert [german.plus(german.fixed(bias, 2)) for bias in (0.2, 0, -0.2)] == ["+0,20", "0,00", "−0,20"]
    assert german.in_a_row(["1,5", "2"]) == "1,5; 2"


def test_symbols_become_subscripts_and_markup_stays_text():
    assert lettering.symbols("<i>u_Imp</i>, menu_Imp") == "&lt;i&gt;u<sub>Imp</sub>&lt;/i&gt;, menu_Imp"
    assert lettering.lines("<br>\n\nb") == "&lt;br&gt;<br>b"


@pytest.mark.parametrize(("fraction", "text"), [(0, "0"), (0.004, "<1"), (0.994, "99"), (0.996, ">99"), (1, "100")])
def test_a_share_is_none_or_all_only_if_it_is(fraction, text):
    assert formats.share(fraction) == f"{text}{NBSP}%"
