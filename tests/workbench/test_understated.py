"""What the screens say of a test that lost results as censored and has no bias study."""

import pytest

from labs import exactly, qc
from pages.labs import documents, lab_results, text_of
from workbench.visitors import Visitor

FILES = {
    "qc/a.csv": qc([*exactly(84, 6, 0.7), *["<5"] * 16], every=3, level=1, measurand="ALT"),
    "calculated.csv": [{"name": "Twice", "formula": "2 * ALT"}],
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    results = lab_results(folder, FILES)
    return Visitor(folder), results


def test_a_censored_input_makes_a_calculated_result_understated_wherever_it_is_shown(lab):
    visitor, results = lab
    record = text_of(documents(results, only="calculated")["Twice"])
    assert ("understated" in record, "provisional" in record) == (True, False)
    listing = visitor.get("/calculated").text
    assert "<em>understated</em>" in listing


def test_the_badge_of_a_censored_level_says_understated(lab):
    assert '<span class="status review">understated</span>' in lab[0].get("/test?name=ALT").text


def test_this_month_gives_remedies_without_the_names_of_files(lab):
    assert "Add a reference-material study or EQA rounds. If a study holds at other levels too, name them." in (
        lab[0].get("/").text
    )
