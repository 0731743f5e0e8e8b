"""What the charts draw."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pages.labs import lab_results, qc_rows
from qcmu.language.messages import say
from qcmu.language.sentences import ENGLISH
from qcmu.render.formats import Formats
from qcmu.render.pdf import charts
from qcmu.render.pdf.charts_qc import levey_jennings

FORMATS = Formats(ENGLISH)


def dots(chart):
    return [(float(x), float(y)) for x, y in re.findall(r"M([\d.]+) ([\d.]+)h\.01", chart.svg)]


@pytest.fixture(scope="module")
def long_level(tmp_path_factory):
    rows = qc_rows(levels=(100,), instruments="ABCDEFGHIJ", days=range(365), control_lot="One")
    return lab_results(tmp_path_factory.mktemp("lab"), {"qc/a.csv": rows}).measurands[0].levels[0]


def test_a_short_series_has_a_dot_for_every_result(tmp_path):
    level = lab_results(tmp_path, {"qc/a.csv": qc_rows()}).measurands[0].levels[0]
    chart = levey_jennings(FORMATS, level, level.points)
    assert (chart.band, len(dots(chart)), chart.marks) == (None, 53, [("Q", say("control lot"))])


def test_a_long_series_is_a_band_and_every_result_outside_it(long_level):
    values = long_level.mean + np.random.default_rng(1).uniform(-1, 1, long_level.n) * long_level.u_imp
    extreme = np.arange(7, long_level.n, 101)
    values[extreme] = long_level.mean + 2.1 * long_level.u_imp
    chart = levey_jennings(FORMATS, long_level, replace(long_level.points, value=values))
    heights = [y for _, y in dots(chart)]
    assert chart.band == 2
    assert chart.svg.count(f'fill="{charts.PALE}"') == 1
    assert heights == [heights[0]] * len(extreme)


def test_results_off_the_scale_or_left_out_are_marked(long_level):
    values, used = np.full(long_level.n, long_level.mean), np.ones(long_level.n, bool)
    values[[10, 500, 900]] = 1000, 999, -5
    used[[1500, 2500]] = False
    chart = levey_jennings(FORMATS, long_level, replace(long_level.points, value=values, used=used))
    assert (chart.below, chart.above) == (-5, 1000)
    assert (chart.svg.count("h-4z"), chart.svg.count("l3.4 3.4")) == (3, 2)


@given(st.floats(-1e9, 1e9), st.floats(1e-6, 1e9), st.integers(3, 6))
def test_an_axis_has_a_few_true_labels_inside_its_range(low, length, most):
    high = low + max(length, abs(low) * 1e-9)
    ticks = charts.ticks(FORMATS, low, high, most)
    assert 2 <= len(ticks) <= most
    for value, label in ticks:
        assert low - 1e-5 * (high - low) <= value <= high + 1e-5 * (high - low)
        assert float(label.replace("−", "-")) == pytest.approx(value, abs=1e-5 * (high - low))
