"""Nothing is clipped, overlaps or stands on a nearly empty page, as Poppler measures the words."""

import itertools
import statistics

import pytest

from pages.labs import PERIOD, documents, lab_results, qc_rows, sample, word_boxes

LONG = "Antibodies to cyclic citrullinated peptide, immunoglobulin G, by chemiluminescent microparticle immunoassay"
SIDE = 17 * 72 / 25.4


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    rows = qc_rows("Six levels", levels=(0.05, 0.5, 2, 20, 2000, 200000))
    rows += qc_rows("Ten instruments", instruments=[f"Analyser module {i} at the north site" for i in range(10)])
    rows += qc_rows(LONG, levels=(5,), unit="arbitrary units per millilitre of whole blood", control=LONG)
    rows += qc_rows("Креатинин " + "Ш" * 100, levels=(-1,), days=(363, 364), control_lot="X" * 90, unit="мкмоль/л")
    branding = f'[laboratory]\nname = "{LONG}"\nnotice = "{LONG}"\nfooter = "{LONG} {LONG}"\n'
    files = {
        "lab.toml": branding + PERIOD + "compare_methods = true",
        "qc/a.csv": rows,
        "measurands.csv": [{"measurand": LONG, "notes": f"{LONG}. " * 30}],
        "exclusions.csv": [{"reason": LONG, "from": "2025-01-08"}],
    }
    return documents(lab_results(tmp_path_factory.mktemp("lab"), files))


def faults(document, folder):
    pages = word_boxes(document, folder)
    for number, ((width, height), words) in enumerate(pages, 1):
        for word, left, top, right, bottom in words:
            if left < SIDE - 1 or right > width - SIDE + 1 or top < 10 or bottom > height - 10:
                yield f"page {number}: {word} is in the margin"
        for one, other in itertools.combinations(words, 2):
            # The boxes of neighbouring lines and of subscripts touch, where the letters do not.
            if min(one[3], other[3]) - max(one[1], other[1]) > 1 and min(one[4], other[4]) - max(one[2], other[2]) > 3:
                yield f"page {number}: {one[0]} overlaps {other[0]}"
        if number > 1 and max(word[4] for word in words if word[4] < 0.9 * height) < 0.2 * height:
            yield f"page {number} is nearly empty"


def test_awkward_names_levels_and_instruments(awkward, tmp_path):
    assert {name: found for name, each in awkward.items() if (found := list(faults(each, tmp_path)))} == {}


def test_the_demo_lab(tmp_path):
    made = sample("demo-lab")[1]
    assert {name: found for name, each in made.items() if (found := list(faults(each, tmp_path)))} == {}


def test_a_long_number_is_not_cut_in_two(tmp_path):
    rows = [each | {"value": f"0.0000{2 + i % 2}"} for i, each in enumerate(qc_rows(levels=(1,), control_lot="A"))]
    made = documents(lab_results(tmp_path, {"qc/a.csv": rows}))
    sd = f"{statistics.stdev(float(each['value']) for each in rows):.9f}"
    for name, number in (("Glucose", sd), ("summary", "0.000025")):
        assert number in [word for word, *_ in word_boxes(made[name], tmp_path)[0][1]]
        assert list(faults(made[name], tmp_path)) == []


def test_a_right_to_left_name_does_not_turn_the_figures_after_it_round(tmp_path):
    made = documents(lab_results(tmp_path, {"qc/a.csv": qc_rows("سكر الدم")}))
    _, words = word_boxes(made["سكر الدم"], tmp_path)[0]
    assert "December" in [word for word, *_ in words]
