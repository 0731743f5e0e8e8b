import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

from outputs.labs import PERIOD, results_of
from qcmu.model.levels import TrendPoint
from qcmu.model.revision import IndexedApproval, IndexedRevision
from qcmu.render.index.page import index_html
from qcmu.render.index.sparkline import sparkline
from support import write_lab

MARKUP = '<b>Na</b> & "x"</script><img src=x>'
# Each has a mean of 100 and an SD of 1, and then from April the SD given here.
SD_SINCE_APRIL = {"Albumin": 1, "Créatinine": 3, "Vitamin B6": 0.5, "Vitamin B12": 2, MARKUP: 1}
DEFINITIONS = [
    {"measurand": "Albumin", "section": "Proteins", "goal": 4, "goal_k": 1, "aliases": "ALB2"},
    {"measurand": "Créatinine", "section": "Renal", "goal": 1, "goal_k": 1},
    {"measurand": "Vitamin B6", "section": "Vitamins", "goal": 1, "goal_k": 1},
    {"measurand": "Vitamin B12", "section": "Vitamins"},
    {"measurand": "Zinc", "not_evaluated_because": "Referred elsewhere"},
]
RECORDS = {name: f"records/{number} #?%.pdf" for number, name in enumerate(SD_SINCE_APRIL)}
APPROVAL = IndexedApproval(
    by="QM <i>1</i>",
    role="Quality manager",
    approved_at="2024-07-03T09:00:00+00:00",
    conclusion="Fit for purpose",
    next_review="2025-07-03",
    signed_copy="approvals/1/summary-signed.pdf",
)
REVISIONS = [
    IndexedRevision(period="2024-05", number=1, folder="2024-05/r1", records={}, approvals=(), damaged="No manifest."),
    IndexedRevision(period=PERIOD, number=10, folder=f"{PERIOD}/r10", records=RECORDS, approvals=(APPROVAL,)),
    IndexedRevision(period=PERIOD, number=9, folder=f"{PERIOD}/r9", records=RECORDS, approvals=()),
]


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    folder = tmp_path_factory.mktemp("index")
    qc = [
        {"date": f"2024-0{month}-15", "measurand": name, "n": 50, "mean": "100.00", "sd": 1 if month < 4 else sd}
        for name, sd in SD_SINCE_APRIL.items()
        for month in range(1, 7)
    ]
    results = results_of(write_lab(folder / "lab", {"qc/qc.csv": qc, "measurands.csv": DEFINITIONS}))
    return write_lab(folder, {"index.html": index_html(results, REVISIONS)}) / "index.html"


@pytest.fixture
def page(browser, index):
    browser.set_window_size(1400, 900)
    browser.get("about:blank")
    browser.get_log("browser")  # what other tests left there
    browser.get(index.as_uri())
    yield browser
    assert browser.get_log("browser") == []


def find(within, selector):
    return within.find_element(By.CSS_SELECTOR, selector)


def shown(page):
    tests = page.find_elements(By.CSS_SELECTOR, "#tests tbody")
    return [each.get_attribute("data-name") for each in tests if each.is_displayed()]


def target(link):
    return Path(url2pathname(urlsplit(link.get_attribute("href")).path))


def sort_by(page, key):
    find(page, f"[data-sort={key}] button").click()
    return shown(page)


def test_what_needs_action_comes_first_with_its_u_goal_and_trend(page):
    first = find(page, "#tests tbody")
    # √((3·49·1 + 3·49·9)/299) = 2.217, and over the first 90 days √((3·49·1 + 49·9)/199) = 1.719.
    for text in ("Créatinine", "Action needed", "±4.4", "Not met", "222 % of ±2.00", "+29 %", "The goal is not met"):
        assert text in first.text
    assert "Not evaluated: Referred elsewhere" in find(page, "[data-name=Zinc]").text
    assert find(page, "#shown").text == "6 of 6 shown"


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("CREATININE", ["Créatinine"]),
        ("b12 vit", ["Vitamin B12"]),
        ("alb2", ["Albumin"]),
        ("<b>", [MARKUP]),
        (".*", []),
    ],
)
def test_search_finds_names_and_codes_whatever_their_case_or_accents(page, typed, expected):
    find(page, "#search").send_keys(typed + "\n")
    assert shown(page) == expected
    assert find(page, "#nothing").is_displayed() == (not expected)


def test_filters_combine_and_can_be_cleared(page):
    Select(find(page, "#section")).select_by_visible_text("Vitamins")
    assert sorted(shown(page)) == ["Vitamin B12", "Vitamin B6"]
    Select(find(page, "#verdict")).select_by_visible_text("Met")
    assert shown(page) == ["Vitamin B6"]
    find(page, "[type=reset]").click()
    WebDriverWait(page, 30).until(lambda _: len(shown(page)) == 6)
    find(page, "#tiles [value=not_evaluated]").click()
    assert shown(page) == ["Zinc"]


def test_columns_sort_both_ways_with_gaps_last(page):
    by_name = [MARKUP, "Albumin", "Créatinine", "Vitamin B6", "Vitamin B12", "Zinc"]
    assert sort_by(page, "name") == by_name
    assert sort_by(page, "name") == by_name[::-1]
    assert sort_by(page, "goal")[:3] == ["Créatinine", "Vitamin B6", "Albumin"]
    assert sort_by(page, "goal")[:3] == ["Albumin", "Vitamin B6", "Créatinine"]
    by_trend = sort_by(page, "change")
    assert by_trend[:2] + by_trend[-2:] == ["Créatinine", "Vitamin B12", "Vitamin B6", "Zinc"]


def test_links_lead_to_the_latest_records_and_to_earlier_periods(page, index):
    assert target(find(page, "[data-name=Albumin] a")) == index.parent / PERIOD / "r10" / RECORDS["Albumin"]
    approval = find(page, "#approval")
    assert "Approved by QM <i>1</i>, Quality manager, on 3 Jul 2024" in approval.text
    assert target(find(approval, "a")) == index.parent / PERIOD / "r10" / APPROVAL.signed_copy
    latest, superseded, earlier = page.find_elements(By.CSS_SELECTOR, "#history tbody")
    assert "superseded" not in latest.text
    assert "superseded by r10" in superseded.text
    assert "Not approved" in superseded.text
    assert "Cannot be trusted. No manifest." in earlier.text
    assert target(find(earlier, "a")) == index.parent / "2024-05" / "r1" / "summary.pdf"


def test_users_text_stays_text_and_nothing_is_loaded(page):
    assert MARKUP in find(page, "#tests").text
    assert page.find_elements(By.CSS_SELECTOR, "[src], link, #tests th b, #approval i") == []
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_narrow_window_needs_no_sideways_scrolling(page):
    page.set_window_size(500, 900)
    overflow = "return [document.documentElement, ...document.querySelectorAll('.sheet')]"
    assert page.execute_script(overflow + ".map((each) => each.scrollWidth - each.clientWidth)") == [0, 0, 0]


def test_every_kind_of_result_is_listed(varied):
    html = index_html(varied, []).decode()
    assert html.count("<tbody data-name=") == len(varied.measurands) + 3
    assert all(f'data-name="{name}"' in html for name in ("Quotient", "Sum", "Sweat chloride"))


def month(period, expanded, provisional=False):
    return TrendPoint(
        period=period, n=50, u_imp=expanded / 2, U_stated=expanded, U_allowed=None, provisional=provisional
    )


def test_a_month_with_no_estimate_is_a_gap_in_the_trend():
    months = {"2023-06": 9.0, "2023-07": 1.0, "2024-05": 1.0, "2024-06": 2.0}
    line = sparkline(
        [month(key, value) for key, value in months.items()],
        PERIOD,
    )
    assert line.line == "M4.0 15.0h0M105.8 15.0h0L116.0 4.0"
    assert line.change == "+100 %"


def test_the_trends_change_is_not_reckoned_from_a_provisional_month():
    months = {"2024-04": (1.0, True), "2024-05": (2.0, False), "2024-06": (1.8, False)}
    trend = [month(key, u, few) for key, (u, few) in months.items()]
    assert sparkline(trend, PERIOD).change == "−10 %"


def test_the_index_needs_neither_pandas_nor_weasyprint():
    code = "import sys, qcmu.render.index.page; print({'pandas', 'weasyprint'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
